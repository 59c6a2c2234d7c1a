# From the core's reply to a result.

# Run the core's procedure of this name. A new procedure needs nothing but a call of this.
run_procedure <- function(name, arguments, class = NULL, is_random = TRUE) {
  arguments <- with_defaults_settled(with_own_ranges(arguments), is_random)
  as_result(call_with_options(name, arguments), arguments, class)
}

# The seed, the progress bar and the workers, as far as the procedure has them.
with_defaults_settled <- function(arguments, is_random = TRUE) {
  takes <- function(argument) argument %in% names(arguments)
  if (takes("seed") && is_random) arguments$seed <- seed_or_new(arguments$seed)
  if (takes("progress") && is.null(arguments$progress)) arguments$progress <- interactive()
  if (takes("n_jobs") && !isTRUE(arguments$n_jobs == 1)) declare_python("joblib")
  arguments
}

# The core's reply as a result, with the names and labels of the input.
as_result <- function(reply, arguments, class) {
  fields <- with_input(reply$fields, unlist(reply$columns), arguments)
  fields$regions[names(reply$last_columns)] <- reply$last_columns
  fields <- with_range_ends(fields, arguments)
  fields$diagnostics <- as.data.frame(fields$diagnostics)
  if (length(reply$unlisted) > 0) {
    attributes(fields$options)[c("unlisted", "class")] <- list(reply$unlisted, listed_options)
  }
  structure(
    fields,
    columns = unlist(reply$columns), title = reply$title, class = c(class, "plis_result")
  )
}

# Replicate tests keep the row ranges of their container, for a call that places no units itself.
with_own_ranges <- function(arguments) {
  tests <- tested_values(arguments)
  is_placed <- !all(vapply(arguments[c("segments", "positions", "graph")], is.null, TRUE))
  ranges <- if (is_replicates(tests)) attr(tests, "ranges")
  if (!is_placed && !is.null(ranges)) arguments$positions <- ranges
  arguments
}

# They list the call's own options. Released programs may still ask for those that they had before.
listed_options <- c("plis_options", "list")

#' @export
`[[.plis_options` <- function(x, i, ...) {
  c(c(x), attr(x, "unlisted"))[[i, ...]]
}

#' @export
`$.plis_options` <- function(x, name) {
  x[[name, exact = FALSE]]
}

#' @export
print.plis_options <- function(x, ...) {
  print(c(x), ...)
  invisible(x)
}

with_input <- function(fields, columns, arguments) {
  x <- as_plain(unit_values(tested_values(arguments)))
  values <- if (is.data.frame(x)) as.matrix(x) else if (is.list(x)) lapply(x, as_plain) else x
  if (!is.null(fields[["variance_ratio"]])) values <- fields$x
  fields$x <- structure(as.double(unlist(values, use.names = FALSE)), dim = dim(fields$rejected))
  if (!is.null(names(x)) || !is.null(dimnames(x))) {
    by_unit <- c("x", "rejected", "region_labels", columns, "calibration", "p")
    for (name in intersect(by_unit, names(fields))) fields[[name]] <- named_like(fields[[name]], x)
  }
  segments <- with_ranges_read(arguments)[["segments"]]
  fields["segments"] <- list(if (!is.null(segments)) segment_labels(segments))
  fields$regions <- regions_table(fields$regions, fields$segments)
  with_unit_names(fields, is_graph = !is.null(arguments[["graph"]]))
}

with_unit_names <- function(fields, is_graph) {
  if (is_graph && is.null(fields$graph_axis)) {
    fields$regions$units <- region_units(fields$region_labels)
  }
  is_named <- !is.null(names(fields$x)) && is.null(fields[["positions"]])
  if (is_named && !is.null(fields$regions$peak)) {
    fields$regions$peak_name <- names(fields$x)[peak_units(fields)]
  }
  fields
}

regions_table <- function(regions, segments) {
  corners <- lapply(c("start", "end"), function(corner) {
    axes <- seq_len(ncol(regions[[corner]]))
    columns <- lapply(axes, function(axis) regions[[corner]][, axis])
    stats::setNames(columns, if (length(axes) == 1) corner else paste0(corner, "_", axes))
  })
  table <- data.frame(corners, regions[c("size", "mean")])
  if (!is.null(segments)) table$segment <- segments[table$start]
  further <- setdiff(names(regions), c("start", "end", "size", "mean"))
  table[further] <- regions[further]
  table
}

peak_units <- function(fields) {
  labels <- fields$region_labels
  is_peak <- labels > 0 & fields$x == c(NA, fields$regions$peak)[labels + 1]
  which(is_peak)[match(seq_len(nrow(fields$regions)), labels[is_peak])]
}

# The units of each region, by name if they have names.
region_units <- function(labels) {
  found <- which(labels > 0)
  unname(split(if (is.null(names(found))) found else names(found), labels[found]))
}

# The core knows a range as one point. Its extent and its genome are put back here.
with_range_ends <- function(fields, arguments) {
  ranges <- given_ranges(arguments)
  if (is.null(ranges)) {
    return(fields)
  }
  fields$seqinfo <- as.data.frame(GenomicRanges::seqinfo(ranges))
  if (is_ranges(arguments[["positions"]]) || is.null(arguments[["positions"]])) {
    inside <- which(fields$region_labels > 0)
    by_region <- function(values, extreme) {
      vapply(split(values[inside], fields$region_labels[inside]), extreme, 0, USE.NAMES = FALSE)
    }
    fields$positions <- as.double(GenomicRanges::start(ranges))
    fields$regions$start_position <- by_region(fields$positions, min)
    fields$regions$end_position <- by_region(as.double(GenomicRanges::end(ranges)), max)
    fields$regions$extent <- NULL
    fields$regions$extent_bp <- fields$regions$end_position - fields$regions$start_position + 1
    if (!is.null(fields$regions[["peak_position"]])) {
      fields$regions$peak_position <- fields$positions[peak_units(fields)]
    }
  }
  fields
}
