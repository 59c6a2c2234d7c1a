# The methods by which replicate tests, and results of them, behave like a fitted model.

#' Methods for replicate tests
#'
#' The tests of [replicate_tests()] have the usual methods of a fitted model, with one coefficient
#' per unit. `coef()`, `confint()` and `nobs()` also work on a procedure's result for such tests.
#'
#' @details
#' The units of an array come in R's order, down the columns. An F-test has no estimate, so choose
#' two factor levels with `compare` to have one. The intervals are pointwise, and are not corrected
#' for the number of units or for selecting among them.
#'
#' @param object,x The result of [replicate_tests()], or of a procedure that was given it.
#' @param parm The numbers or names of some units. The default is all units.
#' @param level The confidence level.
#' @param row.names,optional,... These are not used.
#' @return `coef()` returns the estimates. `confint()` returns a matrix, and `as.data.frame()` a
#'   table, with one row per unit. `nobs()` returns the number of replicates, which are the subjects
#'   if there are any. `summary()` returns the printed model and the table of units as
#'   `coefficients`, and prints the units with the smallest p-values. `print()` returns `x`.
#' @references The sources of the tests are those of [replicate_tests()].
#' @seealso The manual's page \file{docs/designs.md}.
#'
#'   [tidy()][plis_tidiers] works too.
#' @examples
#' set.seed(1)
#' tests <- replicate_tests(matrix(rnorm(20 * 30), 20), gl(2, 10))
#' summary(tests)
#' confint(tests, 1:3)
#' @name plis_replicates
NULL

#' @rdname plis_replicates
#' @export
print.plis_replicates <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @rdname plis_replicates
#' @export
as.data.frame.plis_replicates <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  indices <- unit_indices(x$z)
  name_column <- drop_null(list(name = names(x$z)))
  test_columns <- lapply(unclass(x)[intersect(per_unit_test_columns, names(x))], as.vector)
  table <- data.frame(c(indices, name_column, test_columns))
  coordinates <- unit_coordinates(x, indices, taken = names(table))
  table[names(coordinates)] <- coordinates
  table
}

#' @rdname plis_replicates
#' @importFrom stats coef
#' @export
coef.plis_replicates <- function(object, ...) {
  check_has_estimates(object)
  stats::setNames(as.vector(object$estimate), flat_names(object$z))
}

#' @rdname plis_replicates
#' @importFrom stats confint
#' @export
confint.plis_replicates <- function(object, parm, level = 0.95, ...) {
  ends <- t_interval(object, level, "level")
  percentages <- format(100 * c(1 - level, 1 + level) / 2, trim = TRUE, digits = 3)
  dimnames(ends) <- list(flat_names(object$z), paste(percentages, "%"))
  if (missing(parm)) {
    return(ends)
  }
  tryCatch(ends[parm, , drop = FALSE], error = function(error) {
    stop_plis("`parm` must hold numbers or names of units, as coef() lists them. Check them.")
  })
}

#' @rdname plis_replicates
#' @importFrom stats nobs
#' @export
nobs.plis_replicates <- function(object, ...) {
  NROW(object$contrast)
}

#' @rdname plis_replicates
#' @export
coef.plis_result <- function(object, ...) {
  coef.plis_replicates(effects_of(object))
}

#' @rdname plis_replicates
#' @export
confint.plis_result <- function(object, parm, level = 0.95, ...) {
  confint.plis_replicates(effects_of(object), parm, level)
}

#' @rdname plis_replicates
#' @export
nobs.plis_result <- function(object, ...) {
  if (is.null(object[["study"]])) {
    stop_plis("This result does not record any replicates. For its units, use glance().")
  }
  object$study$replicates
}

# Return the `effects` of a result as replicate tests would hold them, with `z` to name the units.
effects_of <- function(result) {
  check_has_estimates(result[["effects"]])
  c(result$effects, list(z = result$x))
}

#' @rdname plis_replicates
#' @export
summary.plis_replicates <- function(object, ...) {
  table <- as.data.frame(object)
  table <- table[intersect(c("estimate", "se", "statistic", "df", "p", "z"), names(table))]
  labels <- flat_names(object$z)
  if (!is.null(labels)) {
    rownames(table) <- make.unique(as_valid_text(labels))
  }
  structure(list(text = object$text, coefficients = table), class = "summary.plis_replicates")
}

#' @rdname plis_replicates
#' @export
print.summary.plis_replicates <- function(x, ...) {
  writeLines(x$text)
  table <- Filter(function(values) !all(is.na(values)), x$coefficients)
  if (ncol(table) > 0) {
    sort_key <- table[["p"]] %||% -abs(table$z)
    strongest <- utils::head(order(sort_key, na.last = NA))
    cat("\nThe units with the smallest p-values, before any correction:\n")
    print(table[strongest, ], digits = 3)
    cat("Give the tests to permutation_plis() to control the false discovery rate.\n")
  }
  invisible(x)
}

# Stop unless `effects`, which is replicate tests or that field of a result, comes from t-tests.
check_has_estimates <- function(effects) {
  is_f_test <- all(is.na(effects$estimate)) && !all(is.na(effects$df))
  if (is.null(effects) || is_f_test) {
    stop_plis(
      "There is no estimate here. It needs t-tests from replicate_tests(). For an F-test, choose ",
      "two levels with `compare`."
    )
  }
}

# Return the t-intervals of the estimates, as a matrix with one row per unit. `level` is their
# confidence, and `name` is the argument that gave it.
t_interval <- function(effects, level, name) {
  check_has_estimates(effects)
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    stop_plis("`", name, "` must be a single number between 0 and 1, such as 0.95.")
  }
  check_errors_were_stored(effects)
  margin <- stats::qt((1 + level) / 2, as.vector(effects$df)) * as.vector(effects$se)
  as.vector(effects$estimate) + cbind(-margin, margin, deparse.level = 0)
}
