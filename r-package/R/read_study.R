# Read the data and the design of a study, for replicate_tests() and permutation_anova().
#
# Here `given` is the named list of all the arguments of such a call.

# These arguments are the terms of the design.
term_arguments <- c("predictor", "adjust", "subject", "strata")

# These fields of replicate tests have one entry per unit. All but `epsilon`, the correction of the
# degrees of freedom for repeated measures, are columns of their table.
per_unit_test_columns <- c("z", "df", "estimate", "se", "statistic", "p")
per_unit_test_fields <- c(per_unit_test_columns, "epsilon")

# Read a study. The result is a list of the core's `arguments` and, where the data have them, the
# labels along the `axes` of the units and the units' genomic `ranges`.
read_study <- function(given) {
  is_long <- !is.null(given$value) || !is.null(given$unit)
  study <- if (is_long) read_long_study(given) else read_wide_study(given)
  comparison <- list(compare = as_comparison(given$compare))
  choices <- given[intersect(c("variance", "effect", "null_value"), names(given))]
  study$arguments <- c(study$arguments, comparison, choices)
  study
}

# Read a study whose data have one row, or one entry of a list, per replicate.
read_wide_study <- function(given) {
  container <- unpack_container(given$data, given$assay)
  sheet <- given$sheet %||% container$sheet
  terms <- given[term_arguments]
  if (is_list_of_replicates(container$data)) {
    design <- as_design(terms, sheet, length(container$data), reserved = given$match)
    replicates <- read_replicate_list(container$data)
  } else {
    values <- as_numeric_table(as_plain(container$data))
    design <- as_design(terms, sheet, NROW(values), reserved = given$match)
    replicates <- read_replicate_array(values, given$mask, container$notes, container$warnings)
  }
  others <- list(data = replicates$data, mask = as_labelled_array(given$mask), match = given$match)
  list(arguments = c(design, others), axes = replicates$axes, ranges = container$ranges)
}

# Convert a list with one entry per replicate. The result is a list of the `data` for the core, and
# the labels along the `axes` of the first replicate, to which the core aligns the others.
read_replicate_list <- function(data) {
  replicates <- unname(data)
  values <- lapply(replicates, function(replicate) as_numeric_table(as_plain(replicate)))
  parts <- Map(as_labelled_array, values, has_row_numbers = lapply(replicates, has_row_numbers))
  list(
    data = wire_object("listed", parts = parts, labels = as_labels(names(data))),
    axes = axis_labels(values[[1]])
  )
}

# Convert an array with one row per replicate, and return a list as read_replicate_list() does. The
# `notes` and `warnings` say how its container was read.
read_replicate_array <- function(values, mask, notes, warnings) {
  holds_only_mask <- is.array(mask) && is.matrix(values) && isTRUE(ncol(values) == sum(mask > 0))
  if (holds_only_mask) {
    # Each row is `volume[mask]`, in R's order of the units, and the core expects its own order.
    core_numbers <- row_major_numbers(dim(mask))[which(mask > 0)]
    values <- values[, order(core_numbers), drop = FALSE]
  }
  list(
    data = as_labelled_array(values, notes = as.list(notes), doubts = as.list(warnings)),
    axes = if (holds_only_mask) dimnames(mask) else dimnames(values)[-1]
  )
}

# Read a study whose data are a long table, which has one row per value and is its own sample sheet.
read_long_study <- function(given) {
  table <- as_plain(given$data)
  if (!is.data.frame(table) || !is.null(given$sheet) || !is.null(given$assay)) {
    stop_plis(
      "`value` and `unit` are for a long table: a data frame that is its own sample sheet. Give ",
      "that as `data`, without `sheet` or `assay`."
    )
  }
  terms <- given[term_arguments]
  value <- given$value
  formula <- given$predictor
  if (inherits(formula, "formula") && length(formula) == 3) {
    if (!is.null(value)) {
      stop_plis("`value` and `predictor` both name the measurements. Drop one.")
    }
    value <- deparse1(formula[[2]])
    if (is.call(formula[[2]])) {
      table[[value]] <- compute_response(formula, table)
    }
    terms["predictor"] <- list(predictor_of(formula))
  }
  table <- with_dates_as_labels(table, given$unit)

  design <- as_design(terms, table, nrow(table), reserved = c(value, given$unit, given$match))
  names(design)[names(design) == "sheet"] <- "data"
  mask <- as_labelled_array(given$mask)
  others <- list(mask = mask, match = given$match, value = value, unit = given$unit)
  list(arguments = c(design, others))
}

# Return a formula without its left side, or NULL for `value ~ 1`, which is a one-sample test.
predictor_of <- function(formula) {
  if (!identical(formula[[3]], 1)) formula[-2]
}

# Evaluate the left side of a formula in a long table, and return it as a vector.
compute_response <- function(formula, table) {
  values <- tryCatch(eval(formula[[2]], table, environment(formula)), error = function(error) {
    stop_plis(
      "The left side of `predictor` could not be computed (", conditionMessage(error), "). Add it ",
      "to `data` as a column."
    )
  })
  as_one_vector(values, "predictor")
}

# Turn dates in the named columns into factors, whose levels are in the order of time. They would
# otherwise reach the core as numbers.
with_dates_as_labels <- function(table, columns) {
  is_date <- names(table) %in% columns & vapply(table, inherits, logical(1), c("Date", "POSIXct"))
  table[is_date] <- lapply(table[is_date], function(dates) factor(format(dates)))
  table
}

# Convert the argument `compare` to two factor levels, or to the named list of a contrast's weights.
as_comparison <- function(compare) {
  if (is.factor(compare) || is.logical(compare)) {
    return(as.character(compare))
  }
  if (!is.numeric(compare) || is.null(names(compare))) {
    return(compare)
  }
  if (anyDuplicated(names(compare)) || !all(nzchar(names(compare)))) {
    stop_plis("`compare` must name each level once, as in c(a = -1, b = 0.5, c = 0.5).")
  }
  # Two weights have opposite signs. So c(treated = 2, control = 1) names two numeric factor levels.
  names_two_levels <- length(compare) == 2 && isTRUE(prod(compare) >= 0)
  if (names_two_levels) unname(compare) else as.list(compare)
}

# Tell whether `data` is a list with one vector, array or data frame per replicate.
is_list_of_replicates <- function(data) {
  if (!is.list(data) || is.data.frame(data) || length(data) == 0) {
    return(FALSE)
  }
  is_replicate <- function(entry) is.array(entry) || is.data.frame(entry) || is.numeric(entry)
  all(vapply(data, is_replicate, logical(1)))
}

# Tell whether a replicate is a data frame whose row names are row numbers. A data frame keeps those
# when it is split or sorted, and they label no unit.
has_row_numbers <- function(replicate) {
  is.data.frame(replicate) && is.integer(attr(replicate, "row.names"))
}

# Convert a data frame to a matrix, or stop if it is not all numbers. Other data stay as they are.
as_numeric_table <- function(data) {
  if (!is.data.frame(data)) {
    return(data)
  }
  not_numeric <- names(Filter(Negate(holds_numbers), data))
  if (length(not_numeric) > 0) {
    stop_plis(
      "`data` must hold numbers, but it holds text, categories or dates. The column is \"",
      not_numeric[1], "\": if it describes the rows, make it their names, or move it to `sheet`. ",
      "If the table is long, with a row for each value, give `value` and `unit`."
    )
  }
  as.matrix(data)
}

# Give the core's replicate tests the labels and the ranges of the `study` from read_study().
label_tests <- function(tests, study) {
  axes <- study$axes %||% dimnames_of_space(tests$space)
  for (field in intersect(per_unit_test_fields, names(Filter(length, tests)))) {
    if (!is.null(dim(tests[[field]]))) {
      dimnames(tests[[field]]) <- axes
    } else if (length(axes) == 1 && length(axes[[1]]) == length(tests[[field]])) {
      names(tests[[field]]) <- axes[[1]]
    }
  }
  structure(tests, ranges = study$ranges)
}

# Return the core's description of the axes, `space`, as dimnames, or NULL if no axis has labels.
dimnames_of_space <- function(space) {
  axes <- lapply(space$labels, function(labels) if (!is.null(labels)) as.character(labels))
  if (!anyNA(space$names)) {
    names(axes) <- space$names
  }
  if (any(lengths(axes) > 0)) axes
}
