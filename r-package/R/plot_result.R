# The Okabe-Ito palette, which people with any common colour blindness tell apart.
palette_colours <- c(
  "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"
)
other_colour <- "#A6A6A6"

base_plot <- function(data, ...) {
  need_package("ggplot2", "Plotting")
  ggplot2::ggplot(data, ggplot2::aes(...)) +
    ggplot2::theme_bw() +
    ggplot2::theme(panel.grid.minor = ggplot2::element_blank())
}

show_plot <- function(plot) {
  print(plot)
  invisible(plot)
}

#' Plot a result
#'
#' @param x,object A result of [plis()] or [derandomized_plis()].
#' @param type `"values"`: the values with discoveries and segments marked, or an image with the
#'   discoveries outlined; wild values are drawn at the edge. `"mirror"`: the mirror process with
#'   its threshold. `"discoveries"`: their number against `alpha`. A derandomized result has only
#'   the first.
#' @param layer For a volume, the position along the last axis; by default that with the most
#'   discoveries.
#' @param ... Passed from `plot()` to `autoplot()`.
#' @return A ggplot, which `plot()` also draws.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' result <- plis(plis_simulate("hmm", seed = 1)$x, seed = 1)
#' plot(result)
#' plot(result, type = "mirror")
#' @export
plot.plis_result <- function(x, ...) {
  show_plot(autoplot.plis_result(x, ...))
}

#' @rdname plot.plis_result
#' @exportS3Method ggplot2::autoplot
autoplot.plis_result <- function(object, type = "values", layer = NULL, ...) { # nolint
  types <- if (is.null(object[["qvalues"]])) "values" else c("values", "mirror", "discoveries")
  if (!isTRUE(type %in% types)) {
    stop_plis("`type` must be one of ", toString(dQuote(types, FALSE)), " for this result.")
  }
  title <- sprintf(
    "%s discoveries at FDR level %g", format(sum(object$rejected), big.mark = ","), object$alpha
  )
  switch(type,
    mirror = plot_mirror(object),
    discoveries = plot_discoveries(object),
    if (is.null(dim(object$x))) plot_sequence(object, title) else plot_image(object, layer, title)
  )
}

plot_sequence <- function(result, title) {
  is_p <- result$options$kind == "p"
  values <- if (is_p) -log10(pmax(result$x, 1e-300)) else result$x
  points <- as.data.frame(call_core("points", x = values, groups = result$rejected + 0))
  kinds <- c("not rejected", "discovery")
  points$kind <- factor(kinds[result$rejected[points$position] + 1], kinds)
  base_plot(points, .data$position, .data$value, colour = .data$kind, shape = .data$kind) +
    segment_marks(result$segments) +
    ggplot2::geom_point(size = if (length(values) < 20000) 1.2 else 0.5, stroke = 0) +
    ggplot2::scale_colour_manual(NULL, values = c(other_colour, palette_colours[1]), drop = FALSE) +
    ggplot2::scale_shape_manual(NULL, values = c(16, 17), drop = FALSE) +
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = list(size = 2.5))) +
    ggplot2::labs(title = title, y = if (is_p) "-log10(p)" else "x") +
    ggplot2::theme(legend.position = "bottom")
}

segment_marks <- function(segments) {
  runs <- rle(as.character(segments))
  if (!length(runs$lengths) %in% 1:200) {
    return(ggplot2::scale_x_continuous(labels = function(at) format(at, scientific = FALSE)))
  }
  ends <- cumsum(runs$lengths)
  roomy <- runs$lengths >= 0.011 * length(segments) * nchar(runs$values)
  list(
    ggplot2::geom_vline(xintercept = utils::head(ends, -1) + 0.5, linetype = 3, linewidth = 0.3),
    if (any(roomy)) {
      middles <- ends - runs$lengths / 2
      ggplot2::scale_x_continuous("segment", breaks = middles[roomy], labels = runs$values[roomy])
    },
    ggplot2::theme(panel.grid.major.x = ggplot2::element_blank())
  )
}

plot_image <- function(result, layer, title) {
  if (length(dim(result$x)) > 3) {
    stop_plis("`x` has more than three axes, which cannot be drawn. Plot a slice of it.")
  }
  image <- call_core("image", x = result$x, rejected = result$rejected, layer = layer)
  cells <- data.frame(
    row = c(row(image$values)), column = c(col(image$values)), x = c(image$values)
  )
  borders <- stats::setNames(as.data.frame(image$outline), c("column", "row", "across", "down"))
  outline <- function(colour, width) {
    ends <- ggplot2::aes(xend = .data$across, yend = .data$down)
    ggplot2::geom_segment(ends, borders, colour = colour, linewidth = width, lineend = "square")
  }
  if (length(dim(result$x)) == 3) title <- paste0(title, " (layer ", image$layer, ")")
  base_plot(cells, .data$column, .data$row) +
    ggplot2::geom_raster(ggplot2::aes(fill = .data$x)) +
    outline("black", 1) +
    outline("white", 0.4) +
    ggplot2::scale_fill_viridis_c(option = "cividis", na.value = "white") +
    ggplot2::scale_y_reverse() +
    ggplot2::coord_fixed(expand = FALSE) +
    ggplot2::labs(title = title, x = "column (discoveries are outlined)")
}

plot_mirror <- function(result) {
  rule <- result$options$rule
  curve <- as.data.frame(call_core("mirror_curve", sx = result$sx, sy = result$sy, rule = rule))
  reached <- is.finite(result$threshold)
  base_plot(curve, .data$t, .data$q) +
    ggplot2::geom_step(colour = palette_colours[2]) +
    ggplot2::geom_hline(yintercept = result$alpha, linetype = "dashed") +
    ggplot2::geom_vline(
      xintercept = result$threshold[reached], linetype = "dotted", colour = palette_colours[1]
    ) +
    ggplot2::scale_y_log10() +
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
