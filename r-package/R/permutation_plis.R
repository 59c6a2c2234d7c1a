#' Find the units and regions with an effect, in a study of subjects or samples
#'
#' One set of permutations gives a p-value for any signal, units and regions at their false
#' discovery rates, family-wise p-values, and lower bounds on the signals in any set of units.
#'
#' Each unit's test is weighted by what its neighbours and its variance say about it, and is
#' compared with permutations of the subjects. For groups and slopes it is also compared with a
#' wild bootstrap, which allows for unequal variances, and the more cautious answer is reported.
#'
#' The p-value for any signal, the family-wise p-values and the bounds have proofs if the subjects
#' are exchangeable or, in a one-sample test, if the noise is symmetric. So has the FDR if there is
#' no signal at all. Otherwise the FDR is supported by simulation. Skew that the resampling does not
#' allow for, correlated rows, and missing values that depend on the predictor draw a warning.
#'
#' @inheritParams plis
#' @param tests The result of [replicate_tests()].
#' @param alpha The false discovery rate to hold, over units and over regions. The bounds have
#'   confidence `1 - alpha`.
#' @param graph The neighbours, in any form that [plis()] takes. For an array it joins the axis
#'   that it fits, such as the channels.
#' @param threshold The z-value beyond which neighbours form a cluster. `"auto"` tries 1.5, 2.3 and
#'   3.1, and corrects for trying three. It does not bear on the units' own tests.
#' @param permutations How many to draw, at most 100,000. If fewer exist, all are used. The wild
#'   bootstrap draws as many again.
#' @param seed For the permutations. `NULL` takes one from R's generator.
#' @param n_jobs The number of workers, or -1 for one per processor. It never changes the result.
#' @param progress Whether to show progress; by default, when R is interactive.
#' @return A [plis_result] with:
#'   * `p_any`: the p-value for no signal anywhere. Above `alpha`, nothing is reported.
#'   * `rejected`, `qvalues`: the units.
#'   * `regions`, `region_labels`: the regions, which are tested apart from the units. Each has its
#'     `q`, a `p_fwer` that is corrected for all regions and thresholds, and `signals_at_least`.
#' * `is_exact`: whether the proofs apply to this design and these data.
#' @references
#' * Genovese, Roeder and Wasserman (2006), Biometrika 93, 509-524: weighted BH.
#' * Storey (2002), JRSS B 64, 479-498: estimating the proportion of nulls.
#' * Fithian and Lei (2022), Ann. Statist. 50, 3091-3118: conditioning on a unit's own data.
#' * Tusher, Tibshirani and Chu (2001), PNAS 98, 5116-5121: SAM, for the permutation FDR.
#' * Dekker, Krackhardt and Snijders (2007), Psychometrika 72, 563-581: permuting residuals.
#' * Blanchard, Neuvial and Roquain (2020), Ann. Statist. 48, 1281-1303: the bounds.
#' * Andreella and others (2023), Stat. Med. 42, 2311-2340: their shifted template.
#' @examples
#' set.seed(1)
#' data <- matrix(rnorm(20 * 300), 20)
#' data[, 101:140] <- data[, 101:140] + 1
#' result <- permutation_plis(replicate_tests(data))
#' result
#' signals_at_least(result, 1:300 <= 150)
#' @export
permutation_plis <- function(tests, alpha = 0.05, alternative = "two-sided", segments = NULL,
                             graph = NULL, positions = NULL, max_gap = NULL, threshold = "auto",
                             permutations = 1000, seed = 0, n_jobs = 1, progress = NULL) {
  force(tests)
  run_procedure("permutation_plis", mget(names(formals())), "plis_permutation")
}

#' How many of some units are signals, at least
#'
#' The confidence is `1 - alpha` for all sets at once, so the set may be chosen by eye.
#'
#' @param result A result of [permutation_plis()].
#' @param mask `TRUE` for each unit of the set, in the shape of one replicate. By default, all.
#' @return A count.
#' @examples
#' set.seed(1)
#' result <- permutation_plis(replicate_tests(matrix(rnorm(20 * 100, 0.5), 20)))
#' signals_at_least(result, result$x > 2)
#' @export
signals_at_least <- function(result, mask = NULL) {
  if (!inherits(result, "plis_permutation")) {
    stop_plis("`result` must be a result of permutation_plis(). No other procedure gives bounds.")
  }
  bound <- result$bound
  units <- labelled(result$x, kind = result[["space"]]$kind)
  call_core(
    "signals_at_least",
    mask = labelled(mask), units = units, statistic = bound$statistic, allowed = bound$allowed
  )
}
