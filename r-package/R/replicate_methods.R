#' Methods for replicate tests
#'
#' The tests of [replicate_tests()] answer to the usual verbs of a fitted model, with one
#' coefficient per unit. The units of an array come in R's order, down the columns. An F-test has no
#' estimate, so choose two levels with `compare` to have one. `coef()`, `confint()` and `nobs()`
#' work on a result of such tests too.
#'
#' @param object,x The result of [replicate_tests()].
#' @param parm The numbers or names of some units; by default all.
#' @param level The confidence level. The intervals are pointwise, and are not corrected for the
#'   number of units or for selecting among them.
#' @param row.names,optional,... Not used.
#' @return `coef()` gives the estimates, and `confint()` a matrix with one row per unit. `nobs()`
#'   gives the number of replicates, which are the subjects if there are any. `summary()` gives the
#'   printed model and the table of units as `coefficients`, and prints the units with the smallest
#'   p-values. [tidy()][plis_tidiers] works too.
#' @examples
#' set.seed(1)
#' tests <- replicate_tests(matrix(rnorm(20 * 30), 20), gl(2, 10))
#' summary(tests)
#' confint(tests, 1:3)
#' @name plis_replicates
NULL

#' @export
print.plis_replicates <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @rdname plis_replicates
#' @export
as.data.frame.plis_replicates <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  values <- lapply(unclass(x)[intersect(by_unit_fields[-7], names(x))], as.vector)
  place <- unit_places(x$z)
  table <- data.frame(c(place, list(name = names(x$z))[!is.null(names(x$z))], values))
  labels <- labelled_places(x, place, names(table))
  table[names(labels)] <- labels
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
  tails <- format(100 * c(1 - level, 1 + level) / 2, trim = TRUE, digits = 3)
  dimnames(ends) <- list(flat_names(object$z), paste(tails, "%"))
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

#' @export
coef.plis_result <- function(object, ...) {
  coef.plis_replicates(effects_of(object))
}

#' @export
confint.plis_result <- function(object, parm, level = 0.95, ...) {
  confint.plis_replicates(effects_of(object), parm, level)
}

#' @export
nobs.plis_result <- function(object, ...) {
  if (is.null(object[["study"]])) {
    stop_plis("This result does not record any replicates. For its units, use glance().")
  }
  object$study$replicates
}

# The estimates that a result keeps, under the units' names.
effects_of <- function(result) {
  check_has_estimates(result[["effects"]])
  c(result$effects, list(z = result$x))
}

#' @rdname plis_replicates
#' @export
summary.plis_replicates <- function(object, ...) {
  table <- as.data.frame(object)
  table <- table[intersect(c("estimate", "se", "statistic", "df", "p", "z"), names(table))]
  names <- flat_names(object$z)
  if (!is.null(names)) rownames(table) <- make.unique(as_valid_text(names))
  structure(list(text = object$text, coefficients = table), class = "summary.plis_replicates")
}

#' @export
print.summary.plis_replicates <- function(x, ...) {
  writeLines(x$text)
  table <- Filter(function(values) !all(is.na(values)), x$coefficients)
  if (ncol(table) > 0) {
    evidence <- if (is.null(table[["p"]])) -abs(table$z) else table$p
    cat("\nThe units with the smallest p-values, before any correction:\n")
    print(table[utils::head(order(evidence, na.last = NA)), ], digits = 3)
    cat("Give the tests to permutation_plis() to control the false discovery rate.\n")
  }
  invisible(x)
}

# A name for each unit. For an array it joins the labels of the axes, as in "Fz:200".
flat_names <- function(values) {
  if (length(dim(values)) < 2) {
    return(names(values))
  }
  labels <- lapply(seq_along(dim(values)), function(axis) {
    if (is.null(dimnames(values)[[axis]])) seq_len(dim(values)[axis]) else dimnames(values)[[axis]]
  })
  do.call(paste, c(unname(expand.grid(labels)), sep = ":"))
}

# `effects` is replicate tests, or that field of a result.
check_has_estimates <- function(effects) {
  if (is.null(effects) || (all(is.na(effects$estimate)) && !all(is.na(effects$df)))) {
    stop_plis(
      "There is no estimate here. It needs t-tests from replicate_tests(). For an F-test, choose ",
      "two levels with `compare`."
    )
  }
}

# The pointwise intervals of the estimates, as a matrix with one row per unit.
t_interval <- function(effects, level, name) {
  check_has_estimates(effects)
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    stop_plis("`", name, "` must be a single number between 0 and 1, such as 0.95.")
  }
  if (is.null(effects[["se"]])) {
    stop_plis("These tests were stored without standard errors. Call replicate_tests() again.")
  }
  margin <- stats::qt((1 + level) / 2, as.vector(effects$df)) * as.vector(effects$se)
  as.vector(effects$estimate) + cbind(-margin, margin, deparse.level = 0)
}
