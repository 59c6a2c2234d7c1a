#' Working models
#'
#' A working model ranks the units. It sees only masked data, so a poor one costs power and never
#' validity. Give one as the `model` of [plis()].
#'
#' * `model_hmm()`: a Markov chain of null and non-null states. Given parameters are held fixed,
#'   and the others are fitted. Unless `mean` is given, it finds signals of either sign or both.
#' * `model_two_group()`: one density ratio for all units, whatever their neighbours.
#' * `model_lattice()`, `model_graph()`: an Ising-type field on an array or on a graph.
#' * `model_hmmlearn()`: an estimator from Python's hmmlearn, fitted to the baseline. A state is
#'   null if the root mean square of its values is below 1.75, or if its mean lies on the side that
#'   is not tested; at least one state is null, and one is not.
#' * `model_custom()`: your own.
#'
#' @param a00 The chance that a null unit is followed by a null one.
#' @param a11 The chance that a non-null unit is followed by another of its kind.
#' @param mean,sd The law of a non-null value, on the z scale.
#' @param max_iter The most steps in one fit.
#' @param bandwidth Of the Gaussian kernel, on the z scale; by default Silverman's rule.
#' @param classifier `"logistic"`, `"random_forest"` or `"gradient_boosting"`, to learn the ratio
#'   by positive-unlabelled learning with scikit-learn instead.
#' @param estimator `"GaussianHMM"` or `"GMMHMM"`.
#' @param n_components The number of states.
#' @param ... Further arguments of the estimator, such as `n_iter` and `n_mix`.
#' @param fit A function of the masked data that returns a function of `z`. Entry `i` of that
#'   function's value is the log odds that unit `i` is non-null, were its value `z[i]`. The masked
#'   data are a list of `baseline`, `candidates` (each unit's values, sorted), `observed`, `starts`,
#'   `shape`, `edges`, `training`, `alternative`, `score` and `seed`. The units of an array come in
#'   row-major order. `fit` must not look at `x` by other means.
#' @return A `plis_model`, which is plain data.
#' @examples
#' x <- plis_simulate("hmm", seed = 1)$x
#' plis(x, model = model_hmm(a00 = 0.95, a11 = 0.7, mean = 2, sd = 1), seed = 1)
#' plis(x, model = model_two_group(bandwidth = 0.3), seed = 1)
#'
#' neighbours <- model_custom(function(masked) {
#'   w <- masked$baseline
#'   support <- c(0, head(w, -1)) + c(w[-1], 0)
#'   function(z) 2.5 * z + 0.7 * support - 7
#' })
#' plis(x, model = neighbours, seed = 1)
#' @name models
NULL

new_model <- function(name, parameters) {
  model <- structure(list(name = name, parameters = parameters), class = "plis_model")
  call_core("check_model", model = model)
  model
}

#' @rdname models
#' @export
model_hmm <- function(a00 = NULL, a11 = NULL, mean = NULL, sd = NULL, max_iter = 500) {
  new_model("hmm", list(a00 = a00, a11 = a11, mean = mean, sd = sd, max_iter = max_iter))
}

#' @rdname models
#' @export
model_two_group <- function(bandwidth = NULL, classifier = NULL) {
  if (!is.null(classifier)) declare_python("scikit-learn")
  new_model("two_group", list(bandwidth = bandwidth, classifier = classifier))
}

#' @rdname models
#' @export
model_lattice <- function(max_iter = 200) {
  new_model("lattice", list(max_iter = max_iter))
}

#' @rdname models
#' @export
model_graph <- function(max_iter = 200) {
  new_model("graph", list(max_iter = max_iter))
}

#' @rdname models
#' @export
model_hmmlearn <- function(estimator = "GaussianHMM", n_components = 2, ...) {
  declare_python("hmmlearn")
  new_model("hmmlearn", list(estimator = estimator, n_components = n_components, ...))
}

#' @rdname models
#' @export
model_custom <- function(fit) {
  if (!is.function(fit)) {
    stop_plis("`fit` must be a function of the masked data. See ?model_custom.")
  }
  seeded <- function(masked) {
    log_odds <- with_fixed_seed(masked$seed, fit(masked))
    if (is.function(log_odds)) function(z) with_fixed_seed(masked$seed, log_odds(z))
  }
  new_model("custom", list(fit = structure(seeded, original = fit)))
}

#' @export
print.plis_model <- function(x, ...) {
  given <- Filter(function(value) is.atomic(value) && length(value) == 1, x$parameters)
  settings <- if (length(given) > 0) paste0(" (", toString(paste(names(given), "=", given)), ")")
  cat("PLIS working model: ", x$name, settings, "\n", sep = "")
  invisible(x)
}

# The kinds are named because future's workers use another generator.
with_fixed_seed <- function(seed, code) {
  withr::with_seed(
    seed, code,
    .rng_kind = "Mersenne-Twister", .rng_normal_kind = "Inversion", .rng_sample_kind = "Rejection"
  )
}
