#' Average many PLIS runs, so that the seed matters less
#'
#' Algorithm 3 of Zhao and Sun (2025): the e-values of independent runs are averaged, and [ebh()]
#' is applied to the means. The guarantee is that of [plis()].
#'
#' @inheritParams plis
#' @param runs How many runs, each with new calibration values.
#' @param run_alpha The level of every run, or one level a run; by default `alpha / 2`. Levels of
#'   `alpha` or more seldom leave any discovery.
#' @param n_jobs Workers, through Python's joblib; -1 is one a processor. It never changes the
#'   result. With an R function as `null` or in `model`, the runs stay in this process.
#' @param progress Whether to show progress; by default, when R is interactive.
#' @return A `plis_result` as from [plis()], whose `evalues` are means and which has no q-values or
#'   scores. It also has `frequency` (the share of runs that rejected each unit), `run_alpha`,
#'   `run_discoveries` and `models`.
#' @examples
#' set.seed(1)
#' x <- rnorm(1000)
#' x[401:500] <- x[401:500] + 3
#' derandomized_plis(x, 0.1, runs = 10)
#' @export
derandomized_plis <- function(x, alpha = 0.05, runs = 30, run_alpha = NULL, n_jobs = 1, kind = "z",
                              alternative = "two-sided", null = NULL, null_samples = NULL,
                              segments = NULL, model = "hmm", baseline = "max_abs", rule = "plis",
                              score = "lis", draws = 1, noise_ar = NULL, graph = NULL, seed = NULL,
                              progress = NULL,
                              positions = NULL, max_gap = NULL) {
  force(x)
  run_procedure("derandomized_plis", mget(names(formals())), "plis_derandomized")
}

# NULL would make `which(result$qvalues <= 0.1)` look like a finding of nothing.
#' @export
`$.plis_derandomized` <- function(x, name) {
  if (name == "qvalues") {
    stop_plis("A derandomized result has no `qvalues`. Use `rejected`, or run at another `alpha`.")
  }
  NextMethod()
}
