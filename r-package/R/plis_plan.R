#' Plan how many subjects a study needs
#'
#' Predicts the power of [permutation_plis()] and of BH for studies of several sizes. Each simulated
#' study repeats the pilot's design, with its groups in the same proportions. Its noise is normal,
#' with the pilot's variances, smoothness and missing values. The effect is yours to state, because
#' a pilot's own estimate overstates it. The table is the one that Python's `plan_study` gives.
#'
#' @inheritParams permutation_plis
#' @inheritParams plis_study
#' @param pilot The t-tests of a pilot study, from [replicate_tests()].
#' @param sizes The numbers of subjects to try, in all groups together.
#' @param effect The true value of what the tests estimate, in the data's units: a mean, a
#'   difference or a slope. Give one number per unit, in the shape of a replicate and with 0 where
#'   there is no effect. A single number is an effect at every unit.
#' @param reps The number of simulated studies of each size.
#' @param alpha The FDR level of both methods.
#' @param permutations The number for each simulated study.
#' @param seed By default one from R's generator.
#' @return A data frame that [plots][plot.plis_plan], with one row per `size` and `method`. `power`
#'   is the mean proportion of the effect's units that are discovered, and `any` is the probability
#'   of discovering at least one of them. `power_se` and `any_se` are their Monte Carlo standard
#'   errors, which do not include the uncertainty of the pilot.
#' @examples
#' set.seed(1)
#' pilot <- replicate_tests(matrix(rnorm(12 * 100), 12))
#' plis_plan(pilot, c(15, 30), effect = ifelse(1:100 <= 20, 0.6, 0), reps = 10, seed = 1)
#' @export
plis_plan <- function(pilot, sizes, effect = NULL, reps = 100, alpha = 0.05,
                      alternative = "two-sided", segments = NULL, graph = NULL, positions = NULL,
                      permutations = 200, seed = NULL, n_jobs = NULL, progress = NULL) {
  progress <- wants_progress(progress)
  if (!is_replicates(pilot)) {
    stop_plis("`pilot` must be the result of replicate_tests. Call that on its data first.")
  }
  described <- list(
    tests = pilot, alternative = alternative, segments = segments, graph = graph,
    positions = positions
  )
  options <- core_arguments(with_own_ranges(described))
  check_same_order(list(tests = pilot, effect = effect), of = "pilot")
  plan <- list(
    pilot = pilot, sizes = sizes, effect = labelled(effect), reps = reps, alpha = alpha,
    permutations = permutations, seed = seed_or_new(seed),
    options = options[names(options) != "tests"]
  )
  opened <- call_core("plan_open", plan = plan, n_jobs = n_jobs)
  if (!is.null(n_jobs)) local_workers(n_jobs)
  records <- in_rounds(opened$tasks, progress, function(tasks, workers) {
    on_workers(run_plan, plan, tasks, workers)
  })
  table <- as.data.frame(call_core("plan_table", sizes = opened$sizes, records = records))
  structure(table, seed = plan$seed, class = c("plis_plan", "data.frame"))
}

run_plan <- function(plan, tasks) {
  call_core("plan_run", plan = plan, tasks = tasks)
}

#' Plot a plan
#'
#' Draws the power, and the probability of finding any of the effect, against the study's size. The
#' bars are two Monte Carlo standard errors.
#'
#' @param x,object A table from [plis_plan()], or rows of it.
#' @param ... `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`, as in [plot()].
#' @return A ggplot, which `plot()` also draws.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' set.seed(1)
#' pilot <- replicate_tests(matrix(rnorm(12 * 100), 12))
#' plot(plis_plan(pilot, c(15, 30), effect = ifelse(1:100 <= 20, 0.6, 0), reps = 5, seed = 1))
#' @export
plot.plis_plan <- function(x, ...) {
  show_plot(autoplot.plis_plan(x, ...))
}

#' @rdname plot.plis_plan
#' @exportS3Method ggplot2::autoplot
autoplot.plis_plan <- function(object, ...) { # nolint
  titles <- c(power = "proportion of the effect found", any = "probability of finding any of it")
  if (!all(c("size", "method", names(titles), "power_se", "any_se") %in% names(object))) {
    stop_plis("`x` is no plan. Give the table that plis_plan returned.")
  }
  curves <- do.call(rbind, lapply(names(titles), function(measure) {
    data.frame(
      size = object$size, method = factor(object$method, unique(object$method)),
      value = object[[measure]], bar = 2 * object[[paste0(measure, "_se")]],
      panel = factor(titles[[measure]], titles)
    )
  }))
  bars <- ggplot2::aes(ymin = .data$value - .data$bar, ymax = .data$value + .data$bar)
  plot <- base_plot(curves, .data$size, .data$value, colour = .data$method) +
    (if (length(unique(curves$size)) > 1) ggplot2::geom_line()) +
    ggplot2::geom_linerange(bars, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$method)) +
    ggplot2::facet_wrap("panel") +
    ggplot2::coord_cartesian(ylim = c(0, 1)) +
    ggplot2::scale_colour_manual(values = palette_colours[1:2]) +
    ggplot2::labs(x = "number of subjects", y = "power", caption = "Bars: two standard errors.")
  with_plot_arguments(plot, ...)
}
