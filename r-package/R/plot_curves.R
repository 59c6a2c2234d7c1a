# The plots of a result that explain its decisions or check its assumptions.

# The plot of the diagnostics clips z-values at this size, so that the rest stay legible.
max_drawn_z <- 12

# Its axis of correlations always covers this range, so that slight ones look slight.
correlation_range <- c(-0.25, 1)
independence_band_fill <- "#E4E4E4"

# The threshold of a category extends this far to each side. Categories lie 1 apart.
category_half_width <- 0.4

# Plot the mirror process of plis(), with the level and the threshold at which it falls below that.
plot_mirror <- function(result) {
  rule <- result$options$rule
  view <- call_core(
    "mirror_curve",
    sx = result$sx, sy = result$sy, rule = rule, alpha = result$alpha
  )
  curve <- as.data.frame(view[c("t", "q")])
  has_threshold <- is.finite(result$threshold)
  threshold_note <- if (has_threshold) sprintf("; dotted: threshold %.3g", result$threshold)
  is_drawable <- !view$is_log | curve$t > 0
  base_plot(curve[is_drawable, ], .data$t, .data$q) +
    ggplot2::geom_step(colour = curve_colour) +
    ggplot2::geom_hline(yintercept = result$alpha, linetype = "dashed") +
    ggplot2::geom_vline(
      xintercept = result$threshold[has_threshold], linetype = "dotted", colour = discovery_colour
    ) +
    ggplot2::scale_x_continuous(trans = if (view$is_log) "log10" else "identity") +
    ggplot2::coord_cartesian(view$limits, c(0, view$top)) +
    ggplot2::labs(
      title = "The mirror process Q(t)",
      subtitle = paste0("dashed: alpha", threshold_note),
      x = if (rule == "sym") "score difference t" else "score t",
      y = "estimated false discovery proportion"
    )
}

# Plot the number of discoveries against the level, with a point at the level of the call.
plot_discoveries <- function(result) {
  curve <- call_core("discovery_curve", qvalues = result$qvalues, alpha = result$alpha)
  n_discoveries <- sum(result$rejected)
  base_plot(as.data.frame(curve), .data$alpha, .data$discoveries) +
    ggplot2::geom_step(colour = curve_colour) +
    ggplot2::annotate("point", result$alpha, n_discoveries, colour = discovery_colour, size = 2.5) +
    ggplot2::labs(
      title = "Discoveries against alpha", x = "FDR level alpha",
      subtitle = sprintf("point: %d at alpha %g", n_discoveries, result$alpha)
    )
}

# Plot the values' quantiles against those of the null distribution, and beside that the
# autocorrelation of the noise.
plot_diagnostics <- function(result) {
  profile <- result[["profile"]] %||% format_1_profile(result)
  titles <- c("Centre and tails", "Autocorrelation of the noise")
  panels <- factor(titles, titles)
  points <- diagnostic_points(profile, panels)

  null_line <- data.frame(panel = panels[1], slope = 1)
  independence_band <- data.frame(panel = panels[2], band = profile$band)
  axis_extent <- data.frame(panel = panels[2], y = correlation_range)
  band <- ggplot2::aes(xmin = -Inf, xmax = Inf, ymin = -.data$band, ymax = .data$band)
  line <- ggplot2::aes(slope = .data$slope, intercept = 0)
  colours <- c(other_colour, rep_len(palette_colours[-1], nlevels(points$series)))
  caption <- c(
    "Dashed: the null. Grey band: independent noise.",
    if (!is.null(result[["p_any"]])) {
      "Permutations allow for correlated units, which can move points off the line."
    }
  )
  base_plot(points) +
    ggplot2::geom_rect(band, independence_band, fill = independence_band_fill) +
    ggplot2::geom_abline(line, null_line, linetype = "dashed") +
    ggplot2::geom_blank(ggplot2::aes(1, .data$y), axis_extent) +
    ggplot2::geom_point(ggplot2::aes(.data$x, .data$y, colour = .data$series), na.rm = TRUE) +
    facets_with_axis_titles(
      across = c("quantile of the null distribution", "distance (units)"),
      up = c("observed quantile, as a z-value", "correlation"),
      scales = "free"
    ) +
    ggplot2::scale_colour_manual(NULL, values = colours) +
    ggplot2::labs(x = NULL, y = NULL, caption = paste(caption, collapse = "\n")) +
    ggplot2::theme(legend.position = "bottom")
}

# Return the points of both `panels` of the diagnostics. A result's `profile` has the quantiles of
# the `null` distribution, of `all` units, and of those whose neighbours look null (`quiet`). Its
# `autocorrelation` has one row per lag and one column per axis.
diagnostic_points <- function(profile, panels) {
  quantiles <- pmin(pmax(c(profile$all, profile$quiet), -max_drawn_z), max_drawn_z)
  correlations <- profile$autocorrelation
  n_axes <- ncol(correlations)
  axes <- if (n_axes == 1) "estimated from small z-values" else paste("along axis", seq_len(n_axes))
  series <- c("all units", "units whose neighbours look null", axes)
  series_sizes <- c(length(profile$all), length(profile$quiet), rep(nrow(correlations), n_axes))
  data.frame(
    x = c(profile$null, profile$null, row(correlations)),
    y = c(quantiles, correlations),
    series = factor(rep(series, series_sizes), series),
    panel = rep(panels, c(length(quantiles), length(correlations)))
  )
}

# Plot the p-values and the fitted threshold of adaptive_plis() against the named covariate.
plot_threshold <- function(result, covariate) {
  name <- c(covariate, names(result$covariates))[1]
  if (!name %in% names(result$covariates)) {
    stop_plis("`covariate` must be one of ", quoted_list(names(result$covariates)), ".")
  }
  curve <- result$covariates[[name]]
  layout <- call_core("threshold", p = result$p, rejected = result$rejected, curve = curve)
  points <- points_with_kind(layout$points)
  base_plot(points, .data$at, .data$value) +
    discovery_points(nrow(points)) +
    threshold_layers(data.frame(at = curve$at, value = layout$line), curve$levels) +
    ggplot2::labs(title = result_title(result), subtitle = "line: the fitted threshold") +
    ggplot2::labs(x = name, y = "-log10(p-value), cut off at the top")
}

# Return the layers that draw a `threshold`, which has the columns `at` and `value`. It is a curve,
# or one short line per category if the covariate has `categories`.
threshold_layers <- function(threshold, categories) {
  if (is.null(categories)) {
    curve <- ggplot2::geom_line(
      data = threshold, colour = curve_colour, linewidth = 0.9, na.rm = TRUE
    )
    return(curve)
  }
  line <- ggplot2::aes(
    .data$at - category_half_width,
    xend = .data$at + category_half_width, yend = .data$value
  )
  list(
    ggplot2::geom_segment(line, threshold, colour = curve_colour, linewidth = 0.9, na.rm = TRUE),
    ggplot2::scale_x_continuous(breaks = seq_along(categories) - 1, labels = categories)
  )
}
