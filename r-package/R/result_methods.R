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
  extents <- grep("^extent", names(regions), value = TRUE)
  dropped <- c("peak_position", "peak_name", "connections", extents)
  if (!is.null(regions$p_fwer)) dropped <- c(dropped, "mean", "sign", "threshold")
  if (!is.null(regions[["peak_statistic"]])) dropped <- c(dropped, "peak")
  if (any(grepl("^(start_\\D|units$|nodes$|peak_x_mm$)", names(regions)))) {
    dropped <- c(dropped, grep("^(start|end)(_[0-9])?$", names(regions), value = TRUE))
  }
  first <- intersect(c("region", "segment"), names(regions))
  shown <- regions[setdiff(c(first, names(regions)), dropped)]
  for (name in names(Filter(is.list, shown))) {
    shown[[name]] <- vapply(shown[[name]], toString, "", width = 36)
  }
  for (name in grep("_position$", names(shown))) {
    shown[[name]] <- format(shown[[name]], digits = 7, scientific = FALSE)
  }
  short <- c(start_position = "from", end_position = "to", signals_at_least = "signals")
  short["peak_statistic"] <- if (is.null(regions[["df"]])) "F" else "t"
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
