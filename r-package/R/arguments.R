# R's conventions for arguments, put into the core's.

# Taking the seed from R's generator is what makes set.seed() work.
seed_or_new <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1L) else seed
}

tested_name <- function(arguments) {
  c(intersect(c("p", "tests"), names(arguments)), "x")[1]
}

tested_values <- function(arguments) {
  arguments[[tested_name(arguments)]]
}

as_core_options <- function(options, x = tested_values(options)) {
  force(x)
  of <- tested_name(options)
  options <- with_ranges_read(options)
  converters <- list(
    alternative = function(value) if (identical(value, "two.sided")) "two-sided" else value,
    null = as_distribution,
    segments = as_segment_codes,
    graph = function(graph) as_graph(graph, x, of),
    correlation = function(correlation) as_correlation(correlation, x),
    covariates = function(table) as_columns(table, "covariates", x, of),
    covariate = function(table) if (is_plain(table)) table else as_columns(table, "covariate", x)
  )
  for (name in intersect(names(converters), names(Filter(Negate(is.null), options)))) {
    options[[name]] <- converters[[name]](options[[name]])
  }
  options
}

# Values are matched by position, which is wrong when the names say otherwise.
check_same_order <- function(arguments, units = unit_names(tested_values(arguments)),
                             of = tested_name(arguments)) {
  matched <- c(
    "segments", "positions", "calibration", "y", "truth", "covariate", "covariates", "effect"
  )
  for (name in intersect(matched, names(arguments))) {
    if (is_in_other_order(arguments[[name]], name, units, unit_values(tested_values(arguments)))) {
      stop_plis(
        "`", name, "` has the names of `", of, "` in another order, and values are matched by ",
        "position. Put it in the order of `", of, "`."
      )
    }
  }
}

is_in_other_order <- function(value, name, units, x) {
  if (is.list(value) && !is.object(value)) {
    return(any(vapply(value, is_in_other_order, TRUE, name, units, x)))
  }
  if (length(dim(x)) > 1 && identical(dim(value), dim(x)) && !is.data.frame(value)) {
    return(has_moved_axis(dimnames(value), dimnames(x)))
  }
  is_moved(matched_names(value, name), units)
}

matched_names <- function(value, name) {
  if (name == "covariates" && is.matrix(value)) rownames(value) else unit_names(value)
}

is_moved <- function(own, known) {
  length(own) == length(known) && !identical(own, known) && setequal(own, known)
}

has_moved_axis <- function(own, known) {
  length(own) > 0 && length(known) > 0 && any(mapply(is_moved, own, known))
}

call_with_options <- function(name, arguments) {
  do.call(call_core, c(list(name), core_arguments(arguments)), quote = TRUE)
}

core_arguments <- function(arguments) {
  check_is_data(tested_values(arguments), tested_name(arguments))
  check_same_order(arguments)
  options <- with_segment_labels(as_core_options(arguments), arguments)
  tested <- with_numeric_names(tested_values(arguments))
  options[tested_name(arguments)] <- list(labelled(tested))
  options
}

# The names of a vector stay in R, unless they are numbers, such as times, that place its units.
with_numeric_names <- function(x) {
  if (!is.atomic(x) || !is.null(dim(x))) {
    return(x)
  }
  has_numbers <- !anyNA(suppressWarnings(as.numeric(utils::head(names(x), 20))))
  if (has_numbers && !is.null(own_labels(names(x)))) x else unname(x)
}

# The core puts segments in the order of their labels, and looks for one that is spelt in two ways.
with_segment_labels <- function(options, arguments) {
  labels <- segment_labels(with_ranges_read(arguments)[["segments"]])
  if (is.character(labels) || is.factor(labels)) options$segments <- as_column(labels, "segments")
  options
}

wire_object <- function(type, ...) {
  structure(list(type = type, fields = list(...)), class = "plis_wire")
}

# reticulate presents a Python callable as a function too.
is_r_function <- function(value) {
  is.function(value) && !inherits(value, "python.builtin.object")
}

as_distribution <- function(null) {
  if (!is_r_function(null)) {
    return(null)
  }
  if (!"lower.tail" %in% names(formals(null))) {
    return(wire_object("distribution", cdf = null))
  }
  wire_object("distribution", cdf = null, sf = function(q) null(q, lower.tail = FALSE))
}

# A GRanges, given as either argument, supplies both.
with_ranges_read <- function(options) {
  ranges <- given_ranges(options)
  if (is.null(ranges)) {
    return(options)
  }
  is_open <- function(value) is.null(value) || is_ranges(value)
  if (is_open(options[["segments"]])) options$segments <- as.data.frame(unname(ranges))$seqnames
  if (any(c("positions", "max_gap") %in% names(options)) && is_open(options[["positions"]])) {
    options$positions <- range_positions(ranges, options$segments, options[["max_gap"]])
  }
  options
}

is_ranges <- function(value) {
  isS4(value) && methods::is(value, "GenomicRanges")
}

given_ranges <- function(options) {
  Find(is_ranges, list(options[["positions"]], options[["segments"]]))
}

segment_labels <- function(segments) {
  if (is.data.frame(segments) && ncol(segments) == 1) segments <- segments[[1]]
  # As doubles, the largest of these would be equal.
  if (inherits(segments, "integer64")) {
    need_package("bit64", "Reading integer64 values")
    return(unname(segments))
  }
  segments <- as_plain(segments)
  if (is.list(segments)) segments <- do.call(c, unname(segments))
  dim(segments) <- NULL
  unname(segments)
}

# Only where the label changes matters, so the labels themselves stay in R.
as_segment_codes <- function(segments) {
  labels <- segment_labels(segments)
  if (inherits(labels, "integer64")) labels <- as.character(labels)
  if (is.numeric(labels) || is.factor(labels)) {
    return(as.double(labels))
  }
  replace(match(labels, unique(labels)), is.na(labels), NA)
}
