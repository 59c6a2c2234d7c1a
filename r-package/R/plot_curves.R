# The plots of a result other than that of its values.

plot_mirror <- function(result) {
  rule <- result$options$rule
  view <- call_core(
    "mirror_curve",
    sx = result$sx, sy = result$sy, rule = rule, alpha = result$alpha
  )
  curve <- as.data.frame(view[c("t", "q")])
  reached <- is.finite(result$threshold)
  base_plot(curve[!view$is_log | curve$t > 0, ], .data$t, .data$q) +
    ggplot2::geom_step(colour = palette_colours[2]) +
    ggplot2::geom_hline(yintercept = result$alpha, linetype = "dashed") +
    ggplot2::geom_vline(
      xintercept = result$threshold[reached], linetype = "dotted", colour = palette_colours[1]
    ) +
    ggplot2::scale_x_continuous(trans = if (view$is_log) "log10" else "identity") +
    ggplot2::coord_cartesian(view$limits, c(0, view$top)) +
    ggplot2::labs(
      title = "The mirror process Q(t)",
      subtitle = paste0(
        "dashed: alpha", if (reached) sprintf("; dotted: threshold %.3g", result$threshold)
      ),
      x = if (rule == "sym") "score difference t" else "score t",
      y = "estimated false discovery proportion"
    )
}

plot_discoveries <- function(result) {
  curve <- call_core("discovery_curve", qvalues = result$qvalues, alpha = result$alpha)
  found <- sum(result$rejected)
  base_plot(as.data.frame(curve), .data$alpha, .data$discoveries) +
    ggplot2::geom_step(colour = palette_colours[2]) +
    ggplot2::annotate("point", result$alpha, found, colour = palette_colours[1], size = 2.5) +
    ggplot2::labs(
      title = "Discoveries against alpha", x = "FDR level alpha",
      subtitle = sprintf("point: %d at alpha %g", found, result$alpha)
    )
}

plot_diagnostics <- function(result) {
  profile <- result[["profile"]]
  if (is.null(profile)) profile <- call_core("profile", x = result$x, null = result$options$null)
  panels <- c("Bulk and tails", "Autocorrelation of the noise")
  across <- c("quantile of the null distribution", "distance (units)")
  up <- c("observed quantile, as a z-value", "correlation")
  found <- profile$autocorrelation
  axes <- paste("along axis", seq_len(ncol(found)))
  if (ncol(found) == 1) axes <- "estimated from small z-values"
  series <- c("all units", "units whose neighbours look null", axes)
  counts <- c(length(profile$all), length(profile$quiet), rep(nrow(found), ncol(found)))
  points <- data.frame(
    x = c(profile$null, profile$null, row(found)),
    y = c(pmin(pmax(c(profile$all, profile$quiet), -12), 12), found),
    series = factor(rep(series, counts), series),
    panel = factor(rep(panels, c(2 * length(profile$all), length(found))), panels)
  )
  on <- function(panel, ...) data.frame(panel = factor(panels[panel], panels), ...)
  band <- ggplot2::aes(xmin = -Inf, xmax = Inf, ymin = -.data$band, ymax = .data$band)
  line <- ggplot2::aes(slope = .data$slope, intercept = 0)
  caption <- c(
    "Dashed: the null. Grey band: independent noise.",
    if (!is.null(result[["p_any"]])) {
      "Permutations allow for correlated units, which can move points off the line."
    }
  )
  base_plot(points) +
    ggplot2::geom_rect(band, on(2, band = profile$band), fill = "#E4E4E4") +
    ggplot2::geom_abline(line, on(1, slope = 1), linetype = "dashed") +
    ggplot2::geom_blank(ggplot2::aes(1, .data$y), on(2, y = c(-0.25, 1))) +
    ggplot2::geom_point(ggplot2::aes(.data$x, .data$y, colour = .data$series), na.rm = TRUE) +
    facets_with_axis_titles(across, up, scales = "free") +
    ggplot2::scale_colour_manual(NULL, values = c(other_colour, rep_len(palette_colours[-1], 99))) +
    ggplot2::labs(x = NULL, y = NULL, caption = paste(caption, collapse = "\n")) +
    ggplot2::theme(legend.position = "bottom")
}

plot_threshold <- function(result, covariate) {
  name <- c(covariate, names(result$covariates))[1]
  if (!name %in% names(result$covariates)) {
    stop_plis("`covariate` must be one of ", toString(dQuote(names(result$covariates), FALSE)), ".")
  }
  curve <- result$covariates[[name]]
  drawn <- call_core("threshold", p = result$p, rejected = result$rejected, curve = curve)
  points <- as.data.frame(drawn$points)
  kinds <- c("no discovery", "discovery")
  points$kind <- factor(kinds[points$found + 1], kinds)
  line <- data.frame(at = curve$at, value = drawn$line)
  across <- ggplot2::aes(.data$at - 0.4, xend = .data$at + 0.4, yend = .data$value)
  blue <- palette_colours[2]
  threshold <- if (is.null(curve$levels)) {
    ggplot2::geom_line(data = line, colour = blue, linewidth = 0.9, na.rm = TRUE)
  } else {
    list(
      ggplot2::geom_segment(across, line, colour = blue, linewidth = 0.9, na.rm = TRUE),
      ggplot2::scale_x_continuous(breaks = seq_along(curve$levels) - 1, labels = curve$levels)
    )
  }
  base_plot(points, .data$at, .data$value) +
    marked_points(nrow(points)) +
    threshold +
    ggplot2::labs(title = result_title(result), subtitle = "line: the fitted threshold") +
    ggplot2::labs(x = name, y = "-log10(p-value), cut off at the top")
}
