# Take plain values out of the containers that R users have, and refuse those that hold no data.

# S4 objects of these classes hold values that as_plain() can take out.
readable_s4_classes <- c("Matrix", "Array", "Rle", "DataFrame", "List", "numeric", "array")

# A list with an S3 class is a model or some other object, unless it has one of these classes.
readable_list_classes <- c("data.frame", "list", "AsIs", "by")

# Convert integer64 values, POSIXlt times and S4 containers to base R's vectors, arrays and data
# frames. Any other value is returned as it is.
as_plain <- function(value) {
  if (inherits(value, "integer64")) {
    plain_integer64(value)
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

# Convert integer64 values to doubles with the same shape and names.
plain_integer64 <- function(value) {
  need_package("bit64", "Reading integer64 values")
  numbers <- suppressWarnings(as.double(value))
  kept <- intersect(c("dim", "dimnames", "names"), names(attributes(value)))
  attributes(numbers) <- attributes(value)[kept]
  numbers
}

# Convert any kind of data frame to a base one whose columns are plain.
plain_frame <- function(frame) {
  frame <- as.data.frame(frame)
  has_class <- vapply(frame, function(column) isS4(column) || is.object(column), logical(1))
  if (any(has_class)) {
    frame[has_class] <- lapply(frame[has_class], as_plain)
  }
  frame
}

# Convert an S4 container to a vector, a data frame or an array. Ranges, and other objects without
# dimensions, are returned as they are.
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

# Convert a data frame of numbers to a matrix. If a column is not numeric, return that column alone,
# so that the core's error names its kind.
as_plain_matrix <- function(frame) {
  other_columns <- Filter(Negate(holds_numbers), frame)
  if (length(other_columns) > 0) other_columns[[1]] else as.matrix(frame)
}

# Tell whether a column is numeric. One that holds only NA counts, although R makes it logical.
holds_numbers <- function(column) {
  is.numeric(column) || (is.logical(column) && all(is.na(column)))
}

# Stop if `value`, the argument called `name`, holds results or has a layout that is not known.
# Coercing such an object to an array would give numbers that mean something else.
check_is_data <- function(value, name) {
  if (inherits(value, "MArrayLM")) {
    stop_plis(
      "`", name, "` is a limma fit (MArrayLM), which holds several statistics for each gene. Give ",
      "the expression values to replicate_tests(), or one coefficient's z-values, such as ",
      "limma::zscoreT(fit$t[, 2], fit$df.total), to conditional_plis()."
    )
  }
  check_not_censored(value, name)
  if (is_unknown_container(value)) {
    stop_plis(
      "`", name, "` is of class ", class(value)[1], ", which plis cannot read here. Take its ",
      "values out, and give them as numbers: a vector or array for a procedure, or a matrix with ",
      "one row per replicate for replicate_tests()."
    )
  }
}

# Tell whether a value is an S4 object, or a list with a class, that this package cannot read.
is_unknown_container <- function(value) {
  if (is_replicates(value) || inherits(value, "POSIXlt")) {
    return(FALSE)
  }
  if (isS4(value)) {
    return(!any(vapply(readable_s4_classes, is_s4_class, logical(1), value = value)))
  }
  is.list(value) && is.object(value) && !inherits(value, readable_list_classes)
}

# Stop if `values`, the argument called `name`, holds censored survival times.
check_not_censored <- function(values, name) {
  if (inherits(values, c("Surv", "Surv2"))) {
    stop_plis(
      "`", name, "` is a Surv object, and a linear model cannot take censored times. Fit coxph() ",
      "at each unit and give its z-values to conditional_plis, or test the residuals of ",
      "coxph(Surv(time, status) ~ 1) as the predictor."
    )
  }
}
