# Draw the simulated error rates and power of a study or a plan.

# An error bar extends this many standard errors to each side, which gives about 95% confidence.
error_bar_multiple <- 2

#' Plot a study
#'
#' Draws each method's false discovery rate and power against a parameter of the grid.
#'
#' @details
#' The bars extend two Monte Carlo standard errors to each side, and the dashed line is the level.
#' Each combination of the other parameters that vary gets a row of panels.
#'
#' @param x,object A table from [plis_study()], or rows of it.
#' @param along The grid's column for the horizontal axis. The default is the one with the most
#'   values.
#' @param ... `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`, as in [plot()].
#' @return A ggplot, which `plot()` also draws.
#' @references The help of [plis_compare()] lists the sources of the methods.
#' @seealso The manual's page \file{docs/studies.md}.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' plot(plis_study("hmm", list(mu = c(2, 3)), c("plis_hmm", "bh"), reps = 10, seed = 1))
#' @export
plot.plis_study <- function(x, ...) {
  show_plot(autoplot.plis_study(x, ...))
}

#' @rdname plot.plis_study
#' @exportS3Method ggplot2::autoplot
autoplot.plis_study <- function(object, along = NULL, ...) { # nolint
  if (!all(c("method", "fdr", "fdr_se", "power", "power_se", "alpha") %in% names(object))) {
    stop_plis("`x` is no study. Give the table that plis_study returned.")
  }
  # The grid's columns lie between the first column, `method`, and the first measure.
  parameters <- names(object)[seq_len(match("fdr", names(object)) - 1)][-1]
  if (!is.null(along) && !isTRUE(along %in% parameters)) {
    stop_plis("`along` must be one of ", quoted_list(parameters), ".")
  }
  for (name in c("method", parameters)) {
    object[[name]] <- as_displayable(object[[name]])
  }
  varying <- varying_columns(object[parameters])
  along <- c(along, varying, "method")[1]
  curves <- study_curves(object, along, others = setdiff(varying, along))
  with_plot_arguments(draw_study(curves, along, has_lines = length(varying) > 0), ...)
}

# Return the names of the columns that have several values, beginning with the one that has most.
varying_columns <- function(table) {
  n_values <- vapply(table, function(values) length(unique(values)), numeric(1))
  by_count <- order(-n_values)
  names(table)[by_count[n_values[by_count] > 1]]
}

# Return a study in long form, with one row per point to draw. `along` names the parameter on the
# horizontal axis. Each measure has one `panel` per combination of the parameters in `others`.
study_curves <- function(study, along, others) {
  setting <- character(nrow(study))
  for (name in others) {
    setting <- paste0(setting, ", ", name, " = ", study[[name]])
  }
  titles <- c(fdr = "FDR", power = "power")
  curves <- do.call(rbind, lapply(names(titles), function(measure) {
    value <- study[[measure]]
    bar <- error_bar_multiple * study[[paste0(measure, "_se")]]
    data.frame(
      method = factor(study$method, unique(study$method)), along = study[[along]],
      value = value, low = value - bar, high = value + bar, alpha = study$alpha,
      measure = titles[[measure]], panel = paste0(titles[[measure]], setting)
    )
  }))
  curves$panel <- factor(curves$panel, outer(titles, unique(setting), paste0))
  curves
}

# Draw the result of study_curves(), with the axis title `along`. Lines join the points of a method
# if `has_lines`.
draw_study <- function(curves, along, has_lines) {
  nominal <- unique(curves[curves$measure == "FDR", c("panel", "alpha")])
  n_methods <- nlevels(curves$method)
  shapes <- shapes_of("circle", "square", "triangle", "diamond", "open_triangle", "plus", "cross")
  lines <- if (has_lines) ggplot2::geom_line(na.rm = TRUE)
  base_plot(curves, .data$along, .data$value, colour = .data$method, group = .data$method) +
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$alpha), nominal, linetype = "dashed") +
    lines +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$low, ymax = .data$high), na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$method), na.rm = TRUE) +
    ggplot2::facet_wrap("panel", ncol = 2, scales = "free_y") +
    ggplot2::expand_limits(y = 0) +
    ggplot2::scale_colour_manual(values = rep_len(palette_colours, n_methods)) +
    ggplot2::scale_shape_manual(values = rep_len(shapes, n_methods)) +
    ggplot2::labs(x = along, y = NULL, caption = "Bars: two standard errors. Dashed: nominal FDR.")
}

#' Plot a plan
#'
#' Draws the power, and the probability of finding any of the effect, against the study's size.
#'
#' @details
#' The bars extend two Monte Carlo standard errors to each side. They do not include the uncertainty
#' of the pilot.
#'
#' @param x,object A table from [plis_plan()], or rows of it.
#' @param ... `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`, as in [plot()].
#' @return A ggplot, which `plot()` also draws.
#' @references The sources are those of [plis_plan()] and [permutation_plis()].
#' @seealso The manual's page \file{docs/planning.md}.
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
  curve_of <- function(measure) {
    data.frame(
      size = object$size, method = factor(object$method, unique(object$method)),
      value = object[[measure]], bar = error_bar_multiple * object[[paste0(measure, "_se")]]
    )
  }
  curves <- by_panel(as.list(names(titles)), curve_of, unname(titles))
  bars <- ggplot2::aes(ymin = .data$value - .data$bar, ymax = .data$value + .data$bar)
  lines <- if (length(unique(curves$size)) > 1) ggplot2::geom_line()
  plot <- base_plot(curves, .data$size, .data$value, colour = .data$method) +
    lines +
    ggplot2::geom_linerange(bars, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$method)) +
    ggplot2::facet_wrap("panel") +
    ggplot2::coord_cartesian(ylim = c(0, 1)) +
    ggplot2::scale_colour_manual(values = palette_colours[1:2]) +
    ggplot2::labs(x = "number of subjects", y = "power", caption = "Bars: two standard errors.")
  with_plot_arguments(plot, ...)
}
