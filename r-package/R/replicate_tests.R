#' Test every unit of a study
#'
#' The test is that of `anova(lm(y ~ adjust), lm(y ~ adjust + predictor))`: a t-test for one degree
#' of freedom, and an F-test for more. Print the result to see how the model was read. It keeps the
#' residuals, which show how the noise is correlated. Give it to [permutation_plis()], or as the
#' scenario of [plis_study()] to measure the FDR on your own noise.
#'
#' @param data A matrix, data frame or array with one row a replicate, and one to three further
#'   axes of units; or a list of replicates, which are aligned by their names. `NA` lowers that
#'   unit's degrees of freedom, and a row without any value is left out. A `SummarizedExperiment`,
#'   an `ExpressionSet` and limma's `EList` and `MAList` bring their sample sheets, and row ranges
#'   give the positions. With `unit`, it is a long table.
#' @param predictor What is tested: groups or numbers, one entry a row. With `sheet`, also a
#'   column's name or a formula such as `~ group:sex`. Of two groups, the second level is compared
#'   with the first. Without a predictor, the test is whether the mean is 0. For a long table, the
#'   formula may name the measurements on its left, as in `force ~ group` or `force ~ 1`.
#' @param adjust What to adjust for: columns, or with `sheet` their names or a formula.
#' @param sheet The sample sheet, a data frame. If it has the row names of `data`, as its own or as
#'   a column, rows are matched by them.
#' @param subject Marks the rows of one subject, who is then the replicate. A predictor that varies
#'   within subjects is fitted within each, and those effects are tested.
#' @param compare Two levels of the predictor, of which the first minus the second is tested. Or the
#'   weights of a contrast as a named vector, such as `c(a = -1, b = 0.5, c = 0.5)`. The rows of
#'   other levels are left out.
#' @param variance `"auto"` pools the groups' variances; `"unequal"` is Welch's test; `"moderated"`
#'   draws each unit's towards that of all, as limma's `eBayes` does.
#' @param mask The units to test, as a logical array. `data` may hold all units, or in each row only
#'   `volume[mask]`. For a brain image, set `attr(mask, "affine")` to the 4 by 4 matrix of its
#'   NIfTI header, and tables and plots are in millimetres.
#' @param match The column of `sheet` that holds the row names of `data`, or `FALSE` to match by
#'   position. By default it is found from the names. In a long table, it names further columns
#'   that tell the replicates apart, such as the trial.
#' @param value In a long table, the name of the column of measurements.
#' @param unit In a long table, the names of one to three columns that say which unit a value
#'   belongs to, such as `"time"` or `c("channel", "time")`.
#' @param strata Marks the rows of one site or batch. The strata are adjusted for, and permutations
#'   stay within them.
#' @param effect For a predictor that varies within subjects: `"within"` fits it within each, as
#'   `"auto"` does, and `"between"` tests the subjects' means, as for families or cages.
#' @param null_value What a one-sample test compares the mean with, such as a chance level. The
#'   estimate is then the mean minus this value.
#' @param assay The name or number of the assay of a `SummarizedExperiment` or an `ExpressionSet`.
#'   Without it the first is tested, with a warning if there are several.
#' @return A `plis_replicates`: a list whose `estimate`, `se`, `statistic`, `df`, `p` and `z` are
#'   shaped like one replicate. They are `NA` for a unit that is constant, is fitted perfectly or
#'   has too few values. It has [the usual methods][plis_replicates] of a model.
#' @references
#' * Smyth (2004), Stat. Appl. Genet. Mol. Biol. 3, article 3: moderated tests.
#' * Welch (1947), Biometrika 34, 28-35: unequal variances.
#' * Greenhouse and Geisser (1959), Psychometrika 24, 95-112: the df of repeated measures.
#' @examples
#' set.seed(1)
#' data <- matrix(rnorm(20 * 300), 20)
#' sheet <- data.frame(group = rep(c("control", "treated"), each = 10), age = runif(20, 20, 70))
#' data[11:20, 101:140] <- data[11:20, 101:140] + 1.5
#' tests <- replicate_tests(data, ~group, adjust = ~age, sheet = sheet)
#' tests
#' permutation_plis(tests)
#'
#' # A long table, with a row for each chick and day.
#' replicate_tests(ChickWeight, weight ~ Diet, unit = "Time", subject = "Chick")
#' @export
replicate_tests <- function(data, predictor = NULL, adjust = NULL, sheet = NULL, subject = NULL,
                            compare = NULL, variance = "auto", mask = NULL, match = NULL,
                            value = NULL, unit = NULL, strata = NULL, effect = "auto",
                            null_value = 0, assay = NULL) {
  force(data)
  study <- read_study(mget(names(formals())))
  tests <- do.call(call_core, c("replicate_tests", study$arguments), quote = TRUE)
  as_replicates(tests, study)
}

# The core's arguments for those of replicate_tests(), the labels of the units, and their ranges.
read_study <- function(given) {
  terms <- given[c("predictor", "adjust", "subject", "strata")]
  study <- if (is.null(given$value) && is.null(given$unit)) {
    wide_study(given$data, terms, given$sheet, given$mask, given$match, given$assay)
  } else {
    long_study(
      given$data, terms, given$sheet, given$mask, given$match, given$assay, given$value, given$unit
    )
  }
  choices <- given[intersect(c("variance", "effect", "null_value"), names(given))]
  study$arguments <- c(study$arguments, list(compare = as_comparison(given$compare)), choices)
  study
}

as_replicates <- function(tests, study) {
  axes <- if (is.null(study$axes)) axes_of_space(tests$space) else study$axes
  structure(named_by_axes(tests, axes), ranges = study$ranges)
}

# The same for data with one row per replicate.
wide_study <- function(data, terms, sheet, mask, match, assay) {
  study <- unpacked(data, assay)
  data <- study$data
  if (is.null(sheet)) sheet <- study$sheet
  if (is_list_of_replicates(data)) {
    design <- as_design(terms, sheet, length(data), match)
    parts <- lapply(unname(data), function(part) numeric_table(as_plain(part)))
    axes <- if (is.null(dim(parts[[1]]))) list(names(parts[[1]])) else dimnames(parts[[1]])
    parts <- Map(labelled, parts, has_row_numbers = lapply(unname(data), has_row_numbers))
    data <- wire_object("listed", parts = parts, labels = as_labels(names(data)))
  } else {
    data <- numeric_table(as_plain(data))
    design <- as_design(terms, sheet, NROW(data), match)
    is_inside_only <- is.array(mask) && is.matrix(data) && isTRUE(ncol(data) == sum(mask > 0))
    if (is_inside_only) data <- data[, order(row_major(dim(mask))[which(mask > 0)]), drop = FALSE]
    axes <- if (is_inside_only) dimnames(mask) else dimnames(data)[-1]
    data <- labelled(data, notes = as.list(study$notes), doubts = as.list(study$doubts))
  }
  arguments <- c(design, list(data = data, mask = labelled(mask), match = match))
  list(arguments = arguments, axes = axes, ranges = study$ranges)
}

# The same for a long table, which is its own sample sheet.
long_study <- function(data, terms, sheet, mask, match, assay, value, unit) {
  if (!is.data.frame(as_plain(data)) || !is.null(sheet) || !is.null(assay)) {
    stop_plis(
      "`value` and `unit` are for a long table: a data frame that is its own sample sheet. Give ",
      "that as `data`, without `sheet` or `assay`."
    )
  }
  data <- as_plain(data)
  formula <- terms$predictor
  if (inherits(formula, "formula") && length(formula) == 3) {
    if (!is.null(value)) stop_plis("`value` and `predictor` both name the measurements. Drop one.")
    value <- deparse1(formula[[2]])
    if (is.call(formula[[2]])) data[[value]] <- response_of(formula, data)
    terms["predictor"] <- list(if (!identical(formula[[3]], 1)) formula[-2])
  }
  # Dates would reach the core as numbers, so they go as ordered labels.
  is_date <- names(data) %in% unit & vapply(data, inherits, TRUE, c("Date", "POSIXct"))
  data[is_date] <- lapply(data[is_date], function(dates) factor(format(dates)))
  design <- as_design(terms, data, nrow(data), c(value, unit, match))
  names(design)[names(design) == "sheet"] <- "data"
  others <- list(mask = labelled(mask), match = match, value = value, unit = unit)
  list(arguments = c(design, others))
}

response_of <- function(formula, data) {
  values <- tryCatch(eval(formula[[2]], data, environment(formula)), error = function(error) {
    stop_plis(
      "The left side of `predictor` could not be computed (", conditionMessage(error), "). Add it ",
      "to `data` as a column."
    )
  })
  as_one_vector(values, "predictor")
}

# Named numbers are the weights of a contrast.
as_comparison <- function(compare) {
  if (is.factor(compare) || is.logical(compare)) {
    return(as.character(compare))
  }
  if (is.numeric(compare) && !is.null(names(compare))) as_weights(compare) else compare
}

as_weights <- function(compare) {
  if (anyDuplicated(names(compare)) || !all(nzchar(names(compare)))) {
    stop_plis("`compare` must name each level once, as in c(a = -1, b = 0.5, c = 0.5).")
  }
  # c(treated = 2, control = 1) names two numeric levels, and is no contrast.
  if (length(compare) == 2 && isTRUE(prod(compare) >= 0)) unname(compare) else as.list(compare)
}

axes_of_space <- function(space) {
  labels <- lapply(space$labels, function(own) if (!is.null(own)) as.character(own))
  if (!anyNA(space$names)) names(labels) <- space$names
  if (any(lengths(labels) > 0)) labels
}

named_by_axes <- function(tests, axes) {
  for (name in intersect(by_unit_fields, names(Filter(length, tests)))) {
    if (!is.null(dim(tests[[name]]))) {
      dimnames(tests[[name]]) <- axes
    } else if (length(axes) == 1 && length(axes[[1]]) == length(tests[[name]])) {
      names(tests[[name]]) <- axes[[1]]
    }
  }
  tests
}

by_unit_fields <- c("z", "df", "estimate", "se", "statistic", "p", "epsilon")

# A data frame keeps the numbers of its rows when it is split or sorted. They label no unit.
has_row_numbers <- function(part) {
  is.data.frame(part) && is.integer(attr(part, "row.names"))
}

is_list_of_replicates <- function(data) {
  is_replicate <- function(part) is.array(part) || is.data.frame(part) || is.numeric(part)
  is.list(data) && !is.data.frame(data) && length(data) > 0 && all(vapply(data, is_replicate, TRUE))
}

numeric_table <- function(data) {
  if (!is.data.frame(data)) {
    return(data)
  }
  others <- names(Filter(Negate(holds_numbers), data))
  if (length(others) > 0) {
    stop_plis(
      "`data` must hold numbers, but it holds text, categories or dates. The column is \"",
      others[1], "\": if it describes the rows, make it their names, or move it to `sheet`. If ",
      "the table is long, with a row for each value, give `value` and `unit`."
    )
  }
  as.matrix(data)
}
