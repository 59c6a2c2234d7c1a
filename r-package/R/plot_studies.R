#' Plot a study
#'
#' Draws FDR and power curves, with bars of two standard errors and the nominal level.
#'
#' @param x,object A table from [plis_study()], or rows of it.
#' @param along The grid's column for the horizontal axis; by default that with the most values.
#'   The others that vary get a row of panels for each combination.
#' @param ... `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`, as in [plot()].
#' @return A ggplot, which `plot()` also draws.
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
  grid <- names(object)[seq_len(match("fdr", names(object)) - 1)][-1]
  for (name in c("method", grid)) object[[name]] <- as_axis(object[[name]])
  counts <- vapply(object[grid], function(values) length(unique(values)), 0)
  varying <- grid[order(-counts)][sort(-counts) < -1]
  if (!is.null(along) && !isTRUE(along %in% grid)) {
    stop_plis("`along` must be one of ", toString(dQuote(grid, FALSE)), ".")
  }
  along <- c(along, varying, "method")[1]
  curves <- study_curves(object, along, setdiff(varying, along))
  nominal <- unique(curves[curves$measure == "FDR", c("panel", "alpha")])
  count <- nlevels(curves$method)
  plot <- base_plot(curves, .data$along, .data$value, colour = .data$method, group = .data$method) +
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$alpha), nominal, linetype = "dashed") +
    (if (length(varying) > 0) ggplot2::geom_line(na.rm = TRUE)) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$low, ymax = .data$high), na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$method), na.rm = TRUE) +
    ggplot2::facet_wrap("panel", ncol = 2, scales = "free_y") +
    ggplot2::expand_limits(y = 0) +
    ggplot2::scale_colour_manual(values = rep_len(palette_colours, count)) +
    ggplot2::scale_shape_manual(values = rep_len(c(16, 15, 17, 18, 6, 3, 4), count)) +
    ggplot2::labs(x = along, y = NULL, caption = "Bars: two standard errors. Dashed: nominal FDR.")
  with_plot_arguments(plot, ...)
}

as_axis <- function(values) {
  if (is.list(values)) values <- vapply(values, function(value) toString(format(value)), "")
  if (is.character(values)) as_valid_text(values) else values
}

study_curves <- function(study, along, others) {
  setting <- character(nrow(study))
  for (name in others) setting <- paste0(setting, ", ", name, " = ", study[[name]])
  measures <- c(fdr = "FDR", power = "power")
  curves <- do.call(rbind, lapply(names(measures), function(column) {
    value <- study[[column]]
    bar <- 2 * study[[paste0(column, "_se")]]
    data.frame(
      method = factor(study$method, unique(study$method)), along = study[[along]],
      value = value, low = value - bar, high = value + bar, alpha = study$alpha,
      measure = measures[[column]], panel = paste0(measures[[column]], setting)
    )
  }))
  curves$panel <- factor(curves$panel, outer(measures, unique(setting), paste0))
  curves
}
