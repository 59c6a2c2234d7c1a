# R's conventions for arguments, put into the core's.

# Taking the seed from R's generator is what makes set.seed() work.
seed_or_new <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1L) else seed
}

as_core_options <- function(options) {
  converters <- list(
    alternative = function(value) if (identical(value, "two.sided")) "two-sided" else value,
    null = as_distribution,
    segments = as_segment_codes,
    graph = as_graph
  )
  for (name in intersect(names(converters), names(Filter(Negate(is.null), options)))) {
    options[[name]] <- converters[[name]](options[[name]])
  }
  options
}

# Values are matched by position, which is wrong when the names say otherwise.
check_same_order <- function(arguments) {
  units <- unit_names(arguments[["x"]])
  for (name in c("segments", "calibration", "y", "truth", "covariate")) {
    own <- unit_names(arguments[[name]])
    if (length(own) == length(units) && !identical(own, units) && setequal(own, units)) {
      stop_plis(
        "`", name, "` has the names of `x` in another order, and values are matched by position. ",
        "Put it in the order of `x`."
      )
    }
  }
}

call_with_options <- function(name, arguments) {
  check_same_order(arguments)
  do.call(call_core, c(list(name), as_core_options(arguments)), quote = TRUE)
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

segment_labels <- function(segments) {
  if (is.data.frame(segments) && ncol(segments) == 1) segments <- segments[[1]]
  if (is.list(segments)) segments <- unlist(segments)
  dim(segments) <- NULL
  unname(segments)
}

# Only where the label changes matters, so the labels themselves stay in R.
as_segment_codes <- function(segments) {
  labels <- segment_labels(segments)
  if (is.numeric(labels) || is.factor(labels)) {
    return(as.double(labels))
  }
  replace(match(labels, unique(labels)), is.na(labels), NA)
}

as_graph <- function(graph) {
  if (inherits(graph, "Matrix")) {
    entries <- methods::as(graph, "TsparseMatrix")
    weights <- if (methods::.hasSlot(entries, "x")) entries@x else rep(1, length(entries@i))
    return(wire_object("sparse", i = entries@i, j = entries@j, x = weights + 0, dim = dim(graph)))
  }
  if (is.data.frame(graph)) graph <- as_plain_matrix(graph)
  if (is.numeric(graph) && is.matrix(graph) && ncol(graph) == 2) graph - 1 else graph
}

unit_names <- function(x) {
  if (is.data.frame(x)) {
    if (.row_names_info(x) > 0) rownames(x)
  } else if (is.matrix(x)) {
    dimnames(x)[[which.max(dim(x))]]
  } else {
    names(x)
  }
}

# Give a value with one entry, or one row, for each unit the names that x has.
named_like <- function(values, x) {
  if (is.null(dim(values))) {
    names(values) <- unit_names(x)
  } else if (identical(dim(values), dim(x))) {
    dimnames(values) <- dimnames(x)
  } else if (is.matrix(values)) {
    rownames(values) <- unit_names(x)
  }
  values
}
