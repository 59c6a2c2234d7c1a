new_result <- function(fields, x, segments) {
  # The core checks x, and must do so before R converts it.
  force(fields)
  values <- as.double(if (is.data.frame(x)) as.matrix(x) else unlist(x, use.names = FALSE))
  dim(values) <- dim(fields$rejected)
  fields$x <- values
  by_unit <- c("x", "rejected", "qvalues", "evalues", "sx", "sy", "calibration", "frequency")
  if (!is.null(names(x)) || !is.null(dimnames(x))) {
    for (name in intersect(by_unit, names(fields))) {
      fields[[name]] <- named_like(fields[[name]], x)
    }
  }
  fields["segments"] <- list(if (!is.null(segments)) segment_labels(segments))
  fields$regions <- regions_table(fields$regions, fields$segments)
  structure(fields, class = "plis_result")
}

regions_table <- function(regions, segments) {
  corners <- lapply(c("start", "end"), function(corner) {
    axes <- seq_len(ncol(regions[[corner]]))
    columns <- lapply(axes, function(axis) regions[[corner]][, axis])
    stats::setNames(columns, if (length(axes) == 1) corner else paste0(corner, "_", axes))
  })
  table <- data.frame(corners, size = regions$size, mean = regions$mean)
  if (!is.null(segments)) table$segment <- segments[table$start]
  table
}

#' Print, summarise and tabulate a result
#'
#' A result is plain data: it can be stored with [saveRDS()], and these methods work without
#' Python.
#'
#' @param x,object A result of [plis()] or [derandomized_plis()].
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

#' @rdname plis_result
#' @export
print.plis_result <- function(x, ...) {
  writeLines(x$text)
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
    print(x$regions[largest, ], digits = 3, row.names = FALSE)
  }
  invisible(x)
}

#' @rdname plis_result
#' @export
as.data.frame.plis_result <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  size <- length(x$rejected)
  place <- list(position = seq_len(size))
  if (!is.null(dim(x$rejected))) {
    place <- as.data.frame(arrayInd(seq_len(size), dim(x$rejected)))
    names(place) <- letters[8 + seq_along(place)]
  }
  sy <- if (!is.null(x$sy)) do.call(pmin, as.data.frame(matrix(x$sy, size)))
  columns <- list(
    name = names(x$rejected), x = x$x, rejected = x$rejected, qvalue = x[["qvalues"]],
    evalue = x$evalues, sx = x$sx, sy = sy, frequency = x$frequency
  )
  columns <- c(place, list(segment = x$segments), lapply(columns, as.vector))
  table <- data.frame(Filter(Negate(is.null), columns), row.names = row.names)
  if (is.null(row.names) && !anyDuplicated(table$name) && !anyNA(table$name)) {
    rownames(table) <- table$name
  }
  table
}
