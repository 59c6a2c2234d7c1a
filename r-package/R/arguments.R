# Convert the arguments of a procedure from R's conventions to the core's.
#
# Here `arguments` is the named list of all the arguments of a call. One of them holds the tested
# values, and the others are the options.

# These arguments have one entry per unit, and are matched to the tested values by position.
per_unit_arguments <- c(
  "segments", "positions", "calibration", "y", "truth", "covariate", "covariates", "effect"
)

# This many names of a vector are read to see whether they are numbers. Reading all of them would
# be slow for a long vector.
n_names_inspected <- 20

# Return the name of the argument that holds the tested values: "p", "tests" or "x".
tested_name <- function(arguments) {
  c(intersect(c("p", "tests"), names(arguments)), "x")[1]
}

# Return the argument that holds the tested values.
tested_values <- function(arguments) {
  arguments[[tested_name(arguments)]]
}

# Check the arguments of a call, and return them in the form that the core takes.
core_arguments <- function(arguments) {
  x <- tested_values(arguments)
  x_name <- tested_name(arguments)
  check_is_data(x, x_name)
  check_same_order(arguments)
  converted <- as_core_options(arguments)
  converted <- with_segment_labels(converted, arguments)
  converted[x_name] <- list(as_labelled_array(keep_numeric_names(x)))
  converted
}

# Convert those options whose form differs between the languages, and return the whole list. Graphs,
# correlations and covariates are read against the tested values `x`.
as_core_options <- function(options, x = tested_values(options)) {
  force(x)
  x_name <- tested_name(options)
  options <- with_ranges_read(options)
  converters <- list(
    alternative = as_alternative,
    null = as_distribution,
    segments = as_segment_codes,
    graph = function(graph) as_graph(graph, x, x_name),
    correlation = function(correlation) as_correlation(correlation, x),
    covariates = function(table) as_columns(table, "covariates", x, x_name),
    covariate = function(table) {
      if (is_plain_numeric(table)) table else as_columns(table, "covariate", x)
    }
  )
  for (name in intersect(names(converters), names(drop_null(options)))) {
    convert <- converters[[name]]
    options[[name]] <- convert(options[[name]])
  }
  options
}

# Accept R's usual spelling "two.sided" for the core's "two-sided".
as_alternative <- function(alternative) {
  if (identical(alternative, "two.sided")) "two-sided" else alternative
}

# Describe the R function `null` as a distribution with a `cdf` and, if it has the argument
# `lower.tail`, a survival function `sf`. Any other value is returned as it is.
as_distribution <- function(null) {
  if (!is_r_function(null)) {
    return(null)
  }
  if (!"lower.tail" %in% names(formals(null))) {
    return(wire_object("distribution", cdf = null))
  }
  # The code of `sf`, with its names, is part of a checkpoint's fingerprint, so it must not change.
  wire_object("distribution", cdf = null, sf = function(q) null(q, lower.tail = FALSE))
}

# Drop the names of a vector, unless they are numbers, such as times, that say where its units lie.
# The core needs no other names, and R puts them back on the result.
keep_numeric_names <- function(x) {
  if (!is.atomic(x) || !is.null(dim(x))) {
    return(x)
  }
  first_names <- utils::head(names(x), n_names_inspected)
  are_numbers <- !anyNA(suppressWarnings(as.numeric(first_names)))
  if (are_numbers && !is.null(informative_labels(names(x)))) x else unname(x)
}

# Stop if a per-unit argument has the names of the tested values in another order, since matching by
# position would then be wrong. The message calls the tested values `x_name`.
check_same_order <- function(arguments, x_name = tested_name(arguments)) {
  for (name in intersect(per_unit_arguments, names(arguments))) {
    if (is_in_other_order(arguments[[name]], name, unit_values(tested_values(arguments)))) {
      stop_plis(
        "`", name, "` has the names of `", x_name, "` in another order, and values are matched by ",
        "position. Put it in the order of `", x_name, "`."
      )
    }
  }
}

# Tell whether `value`, the argument called `name`, has the names of `x` in another order. A list is
# checked entry by entry, and an array with the shape of `x` axis by axis.
is_in_other_order <- function(value, name, x) {
  if (is.list(value) && !is.object(value)) {
    return(any(vapply(value, is_in_other_order, logical(1), name, x)))
  }
  if (length(dim(x)) > 1 && identical(dim(value), dim(x)) && !is.data.frame(value)) {
    return(has_reordered_axis(dimnames(value), dimnames(x)))
  }
  has_row_per_unit <- name == "covariates" && is.matrix(value)
  labels <- if (has_row_per_unit) rownames(value) else unit_names(value)
  is_reordering(labels, unit_names(x))
}

# Tell whether `labels` are the `reference` labels in another order.
is_reordering <- function(labels, reference) {
  length(labels) == length(reference) &&
    !identical(labels, reference) &&
    setequal(labels, reference)
}

# Tell whether two lists of dimnames have the same labels in different orders along some axis.
has_reordered_axis <- function(axes, reference) {
  length(axes) > 0 && length(reference) > 0 && any(mapply(is_reordering, axes, reference))
}
