#' The scores of the data and of their calibration values
#'
#' By default a score is the working model's probability that the unit is null, were its value put
#' in the place of its baseline. Small means evidence.
#'
#' @inheritParams plis
#' @param x z-values.
#' @param y Null z-values, shaped like `x` or with one column a draw. By default they are drawn
#'   from the standard normal law, as [plis()] draws them under the same seed.
#' @param seed For `y`, and for a model that needs random numbers.
#' @return A list of `sx` and `sy`, for [conformal_qvalues()] and its kin.
#' @examples
#' model <- model_hmm(a00 = 0.9, a11 = 0.8, mean = 3, sd = 1)
#' plis_scores(c(0.1, 3.2, 2.9), c(-0.4, 0.3, 1), model = model)
#' @export
plis_scores <- function(x, y = NULL, model = "hmm", score = "lis", baseline = "max_abs",
                        alternative = "two-sided", segments = NULL, graph = NULL, seed = NULL) {
  force(x)
  arguments <- mget(names(formals()))
  if (is.null(y)) arguments$seed <- seed_or_new(seed)
  lapply(call_with_options("plis_scores", arguments), named_like, x)
}

#' From scores to decisions
#'
#' A unit is a hit when its `sx` is below all of its `sy`, and a mirror when one of its `sy`
#' is below its `sx`. With `K` draws, the estimated false discovery proportion at score `t` is
#' `Q(t) = (1 + mirrors up to t) / (K * max(1, hits up to t))`.
#'
#' @param sx The test scores. Small means evidence, and `NA` marks a missing unit.
#' @param sy The calibration scores, shaped like `sx` or with one column a draw.
#' @param alpha The false discovery rate to hold.
#' @return
#' * `plis_threshold()`: the largest score with `Q` at most `alpha`, or `-Inf`. The hits up
#'   to it are rejected.
#' * `conformal_qvalues()`: the smallest level at which each unit is rejected, capped at 1.
#' * `plis_evalues()`: the generalized e-values, on which [ebh()] gives the same decisions. Their
#'   expected sum over the nulls is at most the number of tests.
#' * `mirror_process()`: a data frame of `t` and `q` at each step of `Q`.
#' @examples
#' sx <- c(0.1, 0.2, 0.9)
#' sy <- c(0.8, 0.7, 0.3)
#' plis_threshold(sx, sy, 0.5)
#' conformal_qvalues(sx, sy)
#' plis_evalues(sx, sy, 0.5)
#' mirror_process(sx, sy)
#' @export
plis_threshold <- function(sx, sy, alpha) {
  call_core("plis_threshold", sx = sx, sy = sy, alpha = alpha)
}

#' @rdname plis_threshold
#' @export
conformal_qvalues <- function(sx, sy) {
  named_like(call_core("conformal_qvalues", sx = sx, sy = sy), sx)
}

#' @rdname plis_threshold
#' @export
plis_evalues <- function(sx, sy, alpha) {
  named_like(call_core("plis_evalues", sx = sx, sy = sy, alpha = alpha), sx)
}

#' @rdname plis_threshold
#' @export
mirror_process <- function(sx, sy) {
  as.data.frame(call_core("mirror_process", sx = sx, sy = sy))
}

#' The e-BH procedure
#'
#' Rejects the `k` largest of `m` e-values, for the largest `k` at which they are all at least
#' `m / (alpha * k)`.
#'
#' @param e E-values. `NA` marks a missing unit, which does not count and is never rejected.
#' @param alpha The false discovery rate to hold.
#' @return `TRUE` for each discovery.
#' @examples
#' ebh(c(a = 3, b = 3, c = 0), 0.5)
#' @export
ebh <- function(e, alpha) {
  named_like(call_core("ebh", e = e, alpha = alpha), e)
}
