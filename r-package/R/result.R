# Run the core's procedure of this name. A new procedure needs nothing but a call of this.
run_procedure <- function(name, arguments, class = NULL, is_random = TRUE) {
  arguments <- with_own_ranges(arguments)
  takes <- function(argument) argument %in% names(arguments)
  if (takes("seed") && is_random) arguments$seed <- seed_or_new(arguments$seed)
  if (takes("progress") && is.null(arguments$progress)) arguments$progress <- interactive()
  if (takes("n_jobs") && !isTRUE(arguments$n_jobs == 1)) declare_python("joblib")
  reply <- call_with_options(name, arguments)
  fields <- with_input(reply$fields, unlist(reply$columns), arguments)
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
  with_range_ends(with_unit_names(fields, is_graph = !is.null(arguments[["graph"]])), arguments)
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
    if (!is.null(fields$regions[["peak_position"]])) {
      fields$regions$peak_position <- fields$positions[peak_units(fields)]
    }
  }
  fields
}

#' Print, summarise and tabulate a result
#'
#' A result is plain data: it can be stored with [saveRDS()], and these methods work without
#' Python.
#'
#' @param x,object A result of any procedure, such as [plis()].
#' @param row.names Row names; by default the names of the input, if they are unique.
#' @param optional,... Not used.
#' @return `summary()` gives the printed text, the number of `discoveries` and the `regions`, and
#'   prints the largest regions too. `as.data.frame()` gives one row a unit, with its `position`
#'   (for an array `i`, `j` and `k`), its `name` if the input had names, and the smallest `sy`.
#' @examples
#' result <- plis(plis_simulate("hmm", m = 500, seed = 1)$x, seed = 1)
#' summary(result)
#' head(as.data.frame(result))
#' @name plis_result
NULL

has_tested_regions <- function(result) {
  inherits(result, c("plis_regions", "plis_permutation"))
}

#' @rdname plis_result
#' @export
print.plis_result <- function(x, ...) {
  if (has_tested_regions(x)) print(summary(x)) else writeLines(x$text)
  invisible(x)
}

#' @rdname plis_result
#' @export
summary.plis_result <- function(object, ...) {
  structure(
    list(text = object$text, discoveries = sum(object$rejected), regions = object$regions),
    class = "summary.plis_result"
  )
}

#' @export
print.summary.plis_result <- function(x, ...) {
  writeLines(x$text)
  if (nrow(x$regions) > 0) {
    largest <- sort(utils::head(order(-x$regions$size), 10))
    cat(if (nrow(x$regions) > 10) "\nThe ten largest regions:\n" else "\nRegions:\n")
    print(for_print(x$regions[largest, ]), digits = 3, row.names = FALSE)
  }
  invisible(x)
}

# The columns that a printout has room for, as in Python.
for_print <- function(regions) {
  dropped <- c("peak_position", "peak_name", "connections")
  if (!is.null(regions$p_fwer)) dropped <- c(dropped, "mean", "sign", "threshold")
  if (any(grepl("^(start_\\D|units$|nodes$)", names(regions)))) {
    dropped <- c(dropped, grep("^(start|end)(_[0-9])?$", names(regions), value = TRUE))
  }
  shown <- regions[setdiff(c(intersect("segment", names(regions)), names(regions)), dropped)]
  for (name in names(Filter(is.list, shown))) {
    shown[[name]] <- vapply(shown[[name]], toString, "", width = 36)
  }
  for (name in grep("_position$", names(shown))) {
    shown[[name]] <- format(shown[[name]], digits = 7, scientific = FALSE)
  }
  short <- c(start_position = "from", end_position = "to", signals_at_least = "signals")
  stats::setNames(shown, ifelse(names(shown) %in% names(short), short[names(shown)], names(shown)))
}

#' @rdname plis_result
#' @export
as.data.frame.plis_result <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  size <- length(x$rejected)
  place <- unit_places(x$rejected)
  fields <- c(x = "x", rejected = "rejected", table_columns(x))
  taken <- c(names(fields), "estimate", "se", "p", "segment", "name", "statistic", letters[9:11])
  place <- c(place, labelled_places(x, place, taken))
  place <- place[!duplicated(names(place), fromLast = TRUE)]
  smallest <- function(values) {
    if (length(values) == size) values else do.call(pmin, as.data.frame(matrix(values, size)))
  }
  values <- lapply(fields[fields %in% names(x)], function(field) as.vector(smallest(x[[field]])))
  columns <- c(place, list(segment = x$segments, name = names(x$rejected)), values)
  for (name in intersect(c("estimate", "se", "p"), names(x[["effects"]]))) {
    columns[[name]] <- as.vector(x$effects[[name]])
  }
  table <- data.frame(Filter(Negate(is.null), columns), row.names = row.names)
  if (is.null(row.names) && !anyDuplicated(table$name) && !anyNA(table$name)) {
    rownames(table) <- table$name
  }
  table
}

# Each unit's label along each axis, and its position. A name that is `taken` gets "_label".
labelled_places <- function(result, place, taken) {
  axes <- seq_along(place)
  lattice <- setdiff(axes, result[["graph_axis"]])
  space <- result[["space"]]
  found <- list()
  for (axis in axes[lengths(space$labels) > 0]) {
    labels <- space$labels[[axis]]
    usual <- if (is.character(labels)) "channel" else paste0("axis_", axis)
    name <- c(setdiff(space$names[axis], c("", NA)), if (length(axes) > 1) usual)[1]
    if (identical(space$kind, "connectivity")) name <- c("from", "to")[axis]
    if (name %in% c(taken, names(found))) name <- paste0(name, "_label")
    if (!is.na(name)) found[[name]] <- labels[place[[axis]]]
  }
  if (!is.null(result[["positions"]])) found$position <- result$positions[place[[max(lattice)]]]
  found
}

unit_places <- function(values) {
  if (is.null(dim(values))) {
    return(list(position = seq_along(values)))
  }
  place <- as.data.frame(arrayInd(seq_along(values), dim(values)))
  stats::setNames(place, letters[8 + seq_along(place)])
}

# The field behind each further column. The first release's results do not say.
table_columns <- function(result) {
  first <- c(qvalue = "qvalues", evalue = "evalues", sx = "sx", sy = "sy", frequency = "frequency")
  if (is.null(attr(result, "columns"))) first else attr(result, "columns")
}
