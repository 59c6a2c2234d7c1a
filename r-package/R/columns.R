# Convert covariates and the columns of a design, which hold numbers or categories, for the core.

# Convert `table`, the argument called `name`, to a list of columns with unique names.
#
# It may be a vector, a list, a data frame, or an array whose last axis numbers the columns. If the
# tested values `x` are an image, each column runs through the image in R's order, and an array with
# the image's shape is one column. Messages call the tested values `x_name`.
as_columns <- function(table, name, x = NULL, x_name = "x") {
  shape <- dim(unit_values(x))
  image_shape <- if (has_several_axes(shape)) shape
  check_not_censored(table, name)
  table <- as_plain(table)
  columns <- if (is.list(table)) {
    columns_of_list(table, name)
  } else if (length(dim(table)) > 1 && !identical(dim(table), image_shape)) {
    columns_of_array(table, name, image_shape, x_name)
  } else {
    stats::setNames(list(table), name)
  }
  stats::setNames(lapply(columns, as_column, name, image_shape), column_names(columns, name))
}

# Return the columns of a list or a data frame. Those of `adjust` take the frame's row names, by
# which the core matches them to the replicates.
columns_of_list <- function(table, name) {
  columns <- as.list(table)
  row_labels <- if (is.data.frame(table) && name == "adjust") unit_names(table)
  if (is.null(row_labels)) columns else lapply(columns, stats::setNames, row_labels)
}

# Split an array into columns along its last axis. One that has the image's size and number of axes
# is refused, since it is probably the image transposed.
columns_of_array <- function(table, name, image_shape, x_name) {
  is_reshaped_image <- length(dim(table)) == length(image_shape) &&
    length(table) == prod(image_shape)
  if (is_reshaped_image) {
    stop_plis("`", name, "` must have the shape of `", x_name, "`.")
  }
  slices <- asplit(table, length(dim(table)))
  # c() keeps the row names of a matrix.
  lapply(slices, if (is.matrix(table)) c else as.vector)
}

# Return a unique name for each column. One without a name is called as in "covariates 2".
column_names <- function(columns, name) {
  labels <- names(columns) %||% character(length(columns))
  is_unnamed <- labels == ""
  labels[is_unnamed] <- paste(name, seq_along(columns))[is_unnamed]
  make.unique(as_valid_text(labels), sep = " ")
}

# Return `values`, the argument called `name`, as an atomic vector, or stop if it cannot be one.
as_one_vector <- function(values, name) {
  check_not_censored(values, name)
  values <- as_plain(values)
  if (is.data.frame(values) && ncol(values) == 1) {
    values <- values[[1]]
  }
  if (!is.atomic(values) || is.complex(values)) {
    stop_plis("`", name, "` must hold numbers or categories. Give a vector or a data frame.")
  }
  values
}

# Describe one column for the core. Categories cross as codes from 0, with their factor levels. If
# the column has one entry per unit of an image, it takes `image_shape`, so that the core can put it
# into its own order.
as_column <- function(values, name, image_shape = NULL) {
  row_labels <- if (is.null(image_shape)) informative_labels(unit_names(values))
  values <- as_one_vector(values, name)
  contrasts <- assigned_contrasts(values)
  sets_the_sign <- isTRUE(attr(values, "sets_the_sign"))
  is_text <- is.character(values)
  if (is_text) {
    values <- as_valid_text(values)
  }

  factor_levels <- NULL
  if (is_text || is.factor(values) || is.logical(values)) {
    # factor() drops unused factor levels, but the contrasts have a row for each of them.
    categories <- if (is.null(contrasts)) factor(values) else values
    factor_levels <- as_labels(levels(categories))
    numbers <- as.integer(categories) - 1
  } else {
    numbers <- as.double(values)
  }
  if (!is.null(image_shape) && length(numbers) == prod(image_shape)) {
    dim(numbers) <- image_shape
  }
  wire_object(
    "column",
    values = numbers, levels = factor_levels, is_text = is_text, labels = row_labels,
    contrasts = contrasts, sets_the_sign = sets_the_sign
  )
}

# Return the contrasts that were assigned to a factor, with one row per factor level, or NULL.
assigned_contrasts <- function(values) {
  if (!is.null(attr(values, "contrasts")) && is_one_column(values) && nlevels(values) > 1) {
    unname(as.matrix(stats::contrasts(values)))
  }
}

# Tell whether a variable can cross as one column. A matrix cannot, nor can a factor with fewer
# contrasts than usual. Each of those stands for the numeric columns of its model matrix.
is_one_column <- function(values) {
  contrasts <- attr(values, "contrasts")
  is.null(dim(values)) && (!is.matrix(contrasts) || ncol(contrasts) >= nlevels(values) - 1)
}
