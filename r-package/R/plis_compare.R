#' Run several methods on the same data
#'
#' Each method gets the data in the form that it needs. If it cannot use them, its row says why.
#'
#' The built-in methods have these names, in which case and punctuation do not matter.
#'
#' * `"plis"`, which is also called `"plis_hmm"`: the published procedure with its defaults.
#' * `"BH"` (or `"fdr"`) and `"BY"`, as in [stats::p.adjust()]; and `"Storey"`, which is BH with an
#'   estimate of the proportion of nulls, at `lambda = 0.5`.
#' * `"adaptMT"` (or `"adapt"`): that package's `adapt_glm`, with splines of the covariate.
#' * `"permutation_plis"` (a default one for replicates), `"adaptive_plis"`, `"conditional_plis"`,
#'   `"plis_regions"` and `"derandomized_plis"` (or `"derandomized"`).
#' * `"plis_two_group"`, `"plis_lattice"`, `"plis_graph"`, `"plis_cbh"`, `"plis_sym"`, `"plis_mlr"`,
#'   `"plis_draws"` (four draws) and `"plis_noise_ar"`: [plis()] with that option.
#' * `"adadetect"`, and `"lis"`, Sun and Cai's procedure, which has no guarantee.
#'
#' @inheritParams plis
#' @param alpha The level of every method.
#' @param methods Names of methods, or a list whose names label its methods. A method is a name; a
#'   list of [plis()] options, whose entry `method` may name another base than `"plis_hmm"`; or a
#'   `function(x, alpha)` that returns decisions. A function is also given `seed`, `covariate`,
#'   `replicates` and the data's options, if it has arguments of those names.
#' @param ... What describes the data: `kind`, `alternative`, `null`, `null_samples`, `segments`,
#'   `graph`, `positions`, `max_gap` and `correlation`, as in the procedures.
#' @param truth `TRUE` for each signal, if known.
#' @param covariate The covariates of `"adaptive_plis"`, and what `"adapt"` orders the tests by; for
#'   that, by default their position.
#' @return A data frame with one row a method: `method`, `discoveries`, `fdp`, `power`, `seconds`,
#'   `error` if it failed, and the same by region.
#'   `attr(, "rejected")` has each method's decisions, and it
#'   [plots][plot.plis_comparison].
#' @examples
#' data <- plis_simulate("hmm", seed = 1)
#' plis_compare(data$x, 0.05, c("plis", "BH", "BY", "Storey"), truth = data$truth, seed = 1)
#' methods <- list("plis", mlr = list(score = "mlr"))
#' plis_compare(data$x, 0.05, methods, truth = data$truth, seed = 1)
#' @export
plis_compare <- function(x, alpha = 0.05,
                         methods = c("plis_hmm", "plis_two_group", "bh", "adadetect"), ...,
                         truth = NULL, seed = NULL, covariate = NULL) {
  if (missing(methods) && is_replicates(x)) {
    methods <- call_core("default_methods", checkpoint = NULL)
  }
  check_same_order(list(x = x, truth = truth, covariate = covariate, ...))
  given <- c(list(...), Filter(Negate(is.null), list(covariate = covariate)))
  described <- with_segment_labels(as_core_options(given, x), given)
  chosen <- as_core_methods(methods, given, x)
  compared <- call_core(
    "compare",
    x = x, alpha = alpha, methods = chosen, truth = truth, seed = seed_or_new(seed),
    covariate = described[["covariate"]], options = described[names(described) != "covariate"],
    engines = r_engines()
  )
  table <- as.data.frame(compared$columns)
  rejected <- lapply(compared$rejected, named_like, unit_values(x))
  names(rejected) <- names(chosen)[match(names(rejected), table$method)]
  table$method <- names(chosen)
  segments <- with_ranges_read(given)[["segments"]]
  layout <- c(compared$layout, list(segments = if (!is.null(segments)) segment_labels(segments)))
  structure(
    table,
    x = compared$x, truth = compared$truth, rejected = rejected, seed = compared$seed,
    kind = compared$kind, layout = layout, class = c("plis_comparison", "data.frame")
  )
}
