# The names and numbers of the units: read them from the input, send them to the core, and put them
# on per-unit output. A unit is one hypothesis.

# Tell whether a value is the result of replicate_tests().
is_replicates <- function(x) {
  inherits(x, "plis_replicates")
}

# Return one value per unit: the z-values of replicate tests, or else `x` itself.
unit_values <- function(x) {
  if (is_replicates(x)) x$z else x
}

# Return the names of the units, or NULL. Those of a matrix are the names along its longer side. A
# data frame's automatic row names do not count.
unit_names <- function(x) {
  values <- unit_values(x)
  if (is.data.frame(values)) {
    has_row_names <- .row_names_info(values) > 0
    if (has_row_names) rownames(values)
  } else if (is.matrix(values)) {
    dimnames(values)[[which.max(dim(values))]]
  } else {
    names(values)
  }
}

# Give `values`, which has one entry or one row per unit, the names that the units have in `x`.
named_like <- function(values, x) {
  labels <- unit_names(x)
  if (is.null(dim(values))) {
    if (length(values) == length(labels)) {
      names(values) <- labels
    }
  } else if (identical(dim(values), dim(x))) {
    dimnames(values) <- dimnames(x)
  } else if (is.matrix(values) && nrow(values) == length(labels)) {
    rownames(values) <- labels
  }
  values
}

# Tell whether an array of this shape extends along more than one axis, unlike a single column.
has_several_axes <- function(shape) {
  sum(shape > 1) > 1
}

# Return an array of the given shape that holds each unit's number in the core, counted from 1. R
# numbers the units down the columns, and the core along the rows.
row_major_numbers <- function(shape) {
  aperm(array(seq_len(prod(shape)), rev(shape)))
}

# Return labels as a list of strings, or NULL if there are none. A vector with only one label would
# reach the core as a string, and not as a sequence.
as_labels <- function(labels) {
  if (length(labels) > 0) as.list(as.character(labels))
}

# Return labels as as_labels() does, or NULL if they only count the rows from 1.
informative_labels <- function(labels) {
  only_count <- identical(labels, as.character(seq_along(labels)))
  if (!only_count) as_labels(labels)
}

# Return the labels along each axis of a vector or an array, as a list or NULL.
axis_labels <- function(values) {
  if (is.null(dim(values))) list(names(values)) else dimnames(values)
}

# Describe an array together with the names and labels of its axes, for the core to match and to
# report. A volume's attribute `affine` goes with it.
#
# `...` may give further fields: the `notes` and warnings (`doubts`) on how it was read, its `kind`,
# and whether it `has_row_numbers`. A value that is no array, or that has nothing to go with it, is
# returned without a description.
as_labelled_array <- function(values, ...) {
  if (is.data.frame(values) && all(vapply(values, is_plain_numeric, logical(1)))) {
    values <- as.matrix(values)
  }
  labels <- axis_labels(values)
  affine <- attr(values, "affine")
  is_array <- (is.numeric(values) || is.logical(values)) && !isS4(values) && length(values) > 1
  if (!is_array || all(lengths(c(labels, list(affine, ...))) == 0)) {
    return(values)
  }
  n_axes <- max(length(dim(values)), 1)
  wire_object(
    "labelled",
    values = values,
    names = as.list(names(labels) %||% character(n_axes)),
    labels = lapply(seq_len(n_axes), function(axis) unname(labels[[axis]])),
    affine = affine,
    ...
  )
}

# Return one name per unit, or NULL for a vector without names. For an array, a name joins the
# unit's labels or numbers along the axes, as in "Fz:200".
flat_names <- function(values) {
  if (length(dim(values)) < 2) {
    return(names(values))
  }
  labels <- lapply(seq_along(dim(values)), function(axis) {
    dimnames(values)[[axis]] %||% seq_len(dim(values)[axis])
  })
  do.call(paste, c(unname(expand.grid(labels)), sep = ":"))
}
