# Tables whose columns hold numbers or categories.

is_plain <- function(values) {
  is.numeric(values) && !is.object(values)
}

# For an image, a column's entries run through it in R's order.
as_columns <- function(table, name, x = NULL, of = "x") {
  x <- unit_values(x)
  shape <- if (sum(dim(x) > 1) > 1) dim(x)
  check_not_censored(table, name)
  table <- as_plain(table)
  if (is.list(table)) {
    rows <- if (is.data.frame(table) && name == "adjust") unit_names(table)
    columns <- as.list(table)
    if (!is.null(rows)) columns <- lapply(columns, stats::setNames, rows)
  } else if (length(dim(table)) > 1 && !identical(dim(table), shape)) {
    is_turned <- length(table) == prod(shape) && length(dim(table)) == length(shape)
    if (is_turned && !is.null(shape)) stop_plis("`", name, "` must have the shape of `", of, "`.")
    columns <- lapply(asplit(table, length(dim(table))), if (is.matrix(table)) c else as.vector)
  } else {
    columns <- stats::setNames(list(table), name)
  }
  labels <- c(names(columns), character(length(columns)))[seq_along(columns)]
  labels[labels == ""] <- paste(name, seq_along(columns))[labels == ""]
  stats::setNames(lapply(columns, as_column, name, shape), make.unique(as_valid_text(labels), " "))
}

check_not_censored <- function(values, name) {
  if (inherits(values, c("Surv", "Surv2"))) {
    stop_plis(
      "`", name, "` is a Surv object, and a linear model cannot take censored times. Fit coxph() ",
      "at each unit and give its z-values to conditional_plis, or test the residuals of ",
      "coxph(Surv(time, status) ~ 1) as the predictor."
    )
  }
}

as_one_vector <- function(values, name) {
  check_not_censored(values, name)
  values <- as_plain(values)
  if (is.data.frame(values) && ncol(values) == 1) values <- values[[1]]
  if (!is.atomic(values) || is.complex(values)) {
    stop_plis("`", name, "` must hold numbers or categories. Give a vector or a data frame.")
  }
  values
}

as_column <- function(values, name, shape = NULL) {
  labels <- if (is.null(shape)) own_labels(unit_names(values))
  values <- as_one_vector(values, name)
  levels <- NULL
  contrasts <- own_contrasts(values)
  is_text <- is.character(values)
  sets_the_sign <- isTRUE(attr(values, "sets_the_sign"))
  if (is_text) values <- as_valid_text(values)
  if (is.character(values) || is.factor(values) || is.logical(values)) {
    categories <- if (is.null(contrasts)) factor(values) else values
    levels <- as.list(levels(categories))
    values <- as.integer(categories) - 1
  }
  values <- as.double(values)
  if (!is.null(shape) && length(values) == prod(shape)) dim(values) <- shape
  wire_object(
    "column",
    values = values, levels = if (length(levels) > 0) levels, is_text = is_text, labels = labels,
    contrasts = contrasts, sets_the_sign = sets_the_sign
  )
}

# The contrasts that a factor was given, with a row for each level, or NULL.
own_contrasts <- function(values) {
  if (!is.null(attr(values, "contrasts")) && is_one_column(values) && nlevels(values) > 1) {
    unname(as.matrix(stats::contrasts(values)))
  }
}
