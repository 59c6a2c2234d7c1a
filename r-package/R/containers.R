# Containers that hold plain values in a form of their own.

as_plain <- function(value) {
  if (inherits(value, "integer64")) {
    need_package("bit64", "Reading integer64 values")
    numbers <- suppressWarnings(as.double(value))
    attributes(numbers) <- attributes(value)[c("dim", "dimnames", "names")[has_shape(value)]]
    numbers
  } else if (inherits(value, "POSIXlt")) {
    as.POSIXct(value)
  } else if (is.data.frame(value)) {
    plain_frame(value)
  } else if (isS4(value) && !is.function(value)) {
    plain_s4(value)
  } else {
    value
  }
}

has_shape <- function(value) {
  c("dim", "dimnames", "names") %in% names(attributes(value))
}

plain_frame <- function(frame) {
  frame <- as.data.frame(frame)
  is_special <- vapply(frame, function(column) isS4(column) || is.object(column), TRUE)
  if (any(is_special)) frame[is_special] <- lapply(frame[is_special], as_plain)
  frame
}

plain_s4 <- function(value) {
  if (methods::is(value, "Rle")) {
    as_plain(S4Vectors::decode(value))
  } else if (methods::is(value, "DataFrame")) {
    plain_frame(methods::as(value, "data.frame"))
  } else if (methods::is(value, "List") && !methods::is(value, "Ranges")) {
    unlist(lapply(methods::as(value, "list"), as_plain), use.names = FALSE)
  } else if (is.null(dim(value))) {
    value
  } else {
    tryCatch(methods::as(value, "array"), error = function(error) methods::as(value, "matrix"))
  }
}

# A column that is not numeric stands for the whole frame, so that the error names its kind.
as_plain_matrix <- function(frame) {
  others <- Filter(Negate(holds_numbers), frame)
  if (length(others) > 0) others[[1]] else as.matrix(frame)
}

holds_numbers <- function(column) {
  is.numeric(column) || (is.logical(column) && all(is.na(column)))
}

# An array with the labels of its axes, for the core to match and to report. `...` may give the
# `notes` and `doubts` on how it was read, its `kind`, and whether it `has_row_numbers`. A
# volume may have an attribute `affine`.
labelled <- function(values, ...) {
  if (is.data.frame(values) && all(vapply(values, is_plain, TRUE))) values <- as.matrix(values)
  labels <- if (is.null(dim(values))) list(names(values)) else dimnames(values)
  is_array <- (is.numeric(values) || is.logical(values)) && !isS4(values) && length(values) > 1
  affine <- attr(values, "affine")
  if (!is_array || length(Filter(length, c(labels, list(affine, ...)))) == 0) {
    return(values)
  }
  axes <- seq_len(max(length(dim(values)), 1))
  wire_object(
    "labelled",
    values = values, names = as.list(c(names(labels), character(length(axes)))[axes]),
    labels = lapply(axes, function(axis) unname(labels[[axis]])), affine = affine, ...
  )
}

as_labels <- function(labels) {
  if (length(labels) > 0) as.list(as.character(labels))
}

# NULL for those that only count the rows.
own_labels <- function(labels) {
  if (!identical(labels, as.character(seq_along(labels)))) as_labels(labels)
}

# Refuse what holds results or has another layout, rather than coerce it to an array.
check_is_data <- function(value, name) {
  if (inherits(value, "MArrayLM")) {
    stop_plis(
      "`", name, "` is a limma fit (MArrayLM), which holds several statistics for each gene. Give ",
      "the expression values to replicate_tests(), or one coefficient's z-values, such as ",
      "limma::zscoreT(fit$t[, 2], fit$df.total), to conditional_plis()."
    )
  }
  check_not_censored(value, name)
  is_known_s4 <- function(class) methods::is(value, class)
  arrays <- c("Matrix", "Array", "Rle", "DataFrame", "List", "numeric", "array")
  is_unknown <- if (isS4(value)) {
    !any(vapply(arrays, is_known_s4, TRUE))
  } else {
    is.list(value) && is.object(value) && !inherits(value, c("data.frame", "list", "AsIs", "by"))
  }
  if (is_unknown && !is_replicates(value) && !inherits(value, "POSIXlt")) {
    stop_plis(
      "`", name, "` is of class ", class(value)[1], ", which plis cannot read here. Take its ",
      "values out, and give them as numbers: a vector or array for a procedure, or a matrix with ",
      "one row a replicate for replicate_tests()."
    )
  }
}

# R numbers an array's units down the columns. This gives the core's numbers, along the rows.
row_major <- function(shape) {
  aperm(array(seq_len(prod(shape)), rev(shape)))
}

# Bytes that are not UTF-8 would crash reticulate. They cross as "<e9>".
as_valid_text <- function(text) {
  text <- enc2utf8(as.character(text))
  Encoding(text) <- "UTF-8"
  is_invalid <- !validUTF8(text)
  text[is_invalid] <- iconv(text[is_invalid], "UTF-8", "UTF-8", sub = "byte")
  still <- !validUTF8(text)
  text[still] <- iconv(text[still], "latin1", "ASCII", sub = "byte")
  text
}

is_replicates <- function(x) {
  inherits(x, "plis_replicates")
}

unit_values <- function(x) {
  if (is_replicates(x)) x$z else x
}

unit_names <- function(x) {
  x <- unit_values(x)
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
    if (length(values) == length(unit_names(x))) names(values) <- unit_names(x)
  } else if (identical(dim(values), dim(x))) {
    dimnames(values) <- dimnames(x)
  } else if (is.matrix(values) && nrow(values) == length(unit_names(x))) {
    rownames(values) <- unit_names(x)
  }
  values
}
