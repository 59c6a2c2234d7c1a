#' Test each term of a model, for a between, within or mixed design
#'
#' Each term gets, at every unit, the type II test of `car::Anova()`: it is adjusted for all the
#' terms that do not contain it, and its error is that of the whole model. Those tests then go
#' through [permutation_plis()], all with the same seed. The error rates hold for each term apart,
#' and are not corrected for the number of terms.
#'
#' @inheritParams replicate_tests
#' @inheritParams permutation_plis
#' @param predictor The terms to test, as a formula such as `~ group * sex`. With `subject`, a
#'   factor that varies within subjects is a repeated measure. For a long table, the left side may
#'   name the measurements.
#' @param alpha The false discovery rate to hold for each term.
#' @param adjust Covariates that every test is adjusted for, and that get no row of their own.
#' @return A `plis_anova`: a list with each term's result of [permutation_plis()], which
#'   `[["group:sex"]]` gives, as does `["group:sex"]`. `as.data.frame()` and `tidy()` have one row
#'   per term: `term`; `df1` and `df2`, the degrees of freedom of the term and of its error before
#'   any correction; `p_any`; the numbers of `discoveries` and `regions`; `signals_at_least`; and
#'   the number of `warnings`. `tidy(component = "regions")` has all terms' regions.
#'   [methods_text()] describes the whole analysis.
#' @examples
#' set.seed(1)
#' sheet <- data.frame(group = rep(c("a", "b"), each = 12), sex = c("f", "m"))
#' data <- matrix(rnorm(24 * 200), 24)
#' data[13:24, 81:120] <- data[13:24, 81:120] + 1.5
#' terms <- permutation_anova(data, ~ group * sex, sheet = sheet, permutations = 200)
#' terms
#' terms[["group"]]$regions
#' @export
permutation_anova <- function(data, predictor, alpha = 0.05, adjust = NULL, sheet = NULL,
                              subject = NULL, compare = NULL, variance = "auto", mask = NULL,
                              match = NULL, value = NULL, unit = NULL, strata = NULL,
                              effect = "auto", assay = NULL, alternative = "two-sided",
                              segments = NULL, graph = NULL, positions = NULL, max_gap = NULL,
                              threshold = "auto", permutations = 1000, seed = 0, n_jobs = 1,
                              progress = NULL) {
  force(data)
  force(predictor)
  given <- mget(names(formals()))
  study <- read_study(given)
  tests <- do.call(call_core, c("type_two_tests", study$arguments), quote = TRUE)
  tests <- lapply(tests, as_replicates, study)

  # All terms have the same units, so the first serves to read the graph and the ranges.
  arguments <- c(list(tests = tests[[1]]), given[names(formals(permutation_plis))[-1]])
  arguments <- with_defaults_settled(with_own_ranges(arguments))
  options <- replace(core_arguments(arguments), "tests", list(tests))
  reply <- do.call(call_core, c("analysed_terms", options), quote = TRUE)
  results <- Map(function(own_reply, own_tests) {
    as_result(own_reply, replace(arguments, "tests", list(own_tests)), "plis_permutation")
  }, reply$results, tests)
  structure(
    results,
    table = as.data.frame(reply$table), text = reply$text, methods = reply$methods,
    class = "plis_anova"
  )
}

#' @export
`[[.plis_anova` <- function(x, i, ...) {
  if (!is.character(i)) {
    return(unclass(x)[[i]])
  }
  factors <- function(term) sort(trimws(strsplit(term, ":", fixed = TRUE)[[1]]))
  is_term <- vapply(names(x), function(term) identical(factors(term), factors(i[1])), TRUE)
  if (length(i) != 1 || !any(is_term)) {
    stop_plis(
      "There is no term ", toString(dQuote(i, FALSE)), ". The terms are ",
      toString(dQuote(names(x), FALSE)), "."
    )
  }
  unclass(x)[[which(is_term)[1]]]
}

#' @export
`[.plis_anova` <- function(x, i, ...) {
  if (is.character(i) && length(i) == 1) x[[i]] else unclass(x)[i]
}

#' @export
print.plis_anova <- function(x, ...) {
  writeLines(attr(x, "text"))
  invisible(x)
}

#' @export
summary.plis_anova <- function(object, ...) {
  object
}

#' @export
as.data.frame.plis_anova <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  attr(x, "table")
}

#' @exportS3Method generics::tidy
tidy.plis_anova <- function(x, component = "terms", ...) { # nolint
  if (identical(component, "terms")) {
    return(as_tidy(as.data.frame(x)))
  }
  if (!identical(component, "regions")) {
    stop_plis("`component` must be \"terms\" or \"regions\". For units, tidy one term's result.")
  }
  tables <- Map(function(term, result) {
    cbind(term = rep(term, nrow(result$regions)), with_broom_names(result$regions))
  }, names(x), unclass(x))
  # A t-test's regions have other columns than an F-test's.
  columns <- unique(unlist(lapply(tables, names)))
  as_tidy(do.call(rbind, lapply(tables, function(table) {
    table[setdiff(columns, names(table))] <- list(rep(NA, nrow(table)))
    table[columns]
  })))
}

#' @export
plot.plis_anova <- function(x, ...) {
  stop_plis("Each term has its own plot. Choose one, as in plot(x[[\"", names(x)[1], "\"]]).")
}
