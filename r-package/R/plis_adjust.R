#' Adjust p-values, in place of p.adjust
#'
#' `plis_adjust(p) <= alpha` gives the decisions of [adaptive_plis()] at any `alpha`. Neighbours
#' lend each other strength, so keep the natural order. A table sorted by `p` gives a warning, and
#' its order is ignored.
#'
#' At the level `alpha`, the method makes either no discovery or at least `1 / (draws * alpha)`. So
#' a few very small p-values can get larger q-values than under BH, and a warning says when that
#' hides what BH finds.
#'
#' @inheritParams adaptive_plis
#' @param p The p-values. `NA` marks a missing one.
#' @param positions Where each unit lies. With them, the rows may come in any order.
#' @param alpha The level at which you will read the q-values. It changes none of them, and bears
#'   only on that warning, which by default looks at 0.05 and, for very small p-values, 0.01.
#' @return Q-values, with the names, the shape and the missing values of `p`.
#' @examples
#' p <- 2 * pnorm(-abs(plis_simulate("hmm", seed = 1)$x))
#' c(plis = sum(plis_adjust(p) <= 0.05), bh = sum(p.adjust(p, "BH") <= 0.05))
#' @export
plis_adjust <- function(p, covariates = NULL, segments = NULL, model = "auto", graph = NULL,
                        draws = "auto", positions = NULL, alpha = NULL) {
  force(p)
  named_like(call_with_options("plis_adjust", mget(names(formals()))), p)
}
