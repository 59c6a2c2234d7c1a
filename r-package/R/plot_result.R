#' Plot a result
#'
#' @param x,object A result of any procedure, such as [plis()].
#' @param type What to draw.
#'   * `"values"`: the values with discoveries and segments marked, or an image with the
#'     discoveries outlined. Wild values are drawn at the edge. Channels by times are drawn with
#'     their names, the discoveries in full colour and the regions outlined.
#'   * `"estimate"`: for t-tests along one axis, the estimate with its pointwise band.
#'   * `"diagnostics"`: the bulk and tails against the null, and the noise's autocorrelation.
#'   * `"discoveries"`: their number against `alpha`, for a result with q-values.
#'   * `"mirror"`: for [plis()], the mirror process with its threshold.
#'   * `"threshold"`: for [adaptive_plis()], the fitted threshold against a covariate.
#' @param layer For a volume, the position along the last axis; by default that with the most
#'   discoveries.
#' @param segment The label of one segment, to draw it alone.
#' @param covariate The name of the covariate to draw; by default the first.
#' @param ... `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`, as in [plot()]. Of a long
#'   sequence only some points are drawn, and `xlim` picks them anew.
#' @return A ggplot, which `plot()` also draws.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' result <- plis(plis_simulate("hmm", seed = 1)$x, seed = 1)
#' plot(result, main = "The first 500 units", xlim = c(1, 500))
#' plot(result, type = "diagnostics")
#' @export
plot.plis_result <- function(x, ...) {
  show_plot(autoplot.plis_result(x, ...))
}

#' @rdname plot.plis_result
#' @exportS3Method ggplot2::autoplot
autoplot.plis_result <- function(object, type = "values", layer = NULL, segment = NULL, # nolint
                                 covariate = NULL, ...) {
  needs <- c(
    values = "x", diagnostics = "x", mirror = "sx", discoveries = "qvalues",
    threshold = "covariates", estimate = "effects"
  )
  types <- names(needs)[needs %in% names(Filter(length, unclass(object)))]
  if (!isTRUE(type %in% types)) {
    stop_plis("`type` must be one of ", toString(dQuote(types, FALSE)), " for this result.")
  }
  xlim <- checked_limits(list(...)$xlim, "xlim")
  plot <- switch(type,
    diagnostics = plot_diagnostics(object),
    mirror = plot_mirror(object),
    threshold = plot_threshold(object, covariate),
    discoveries = plot_discoveries(object),
    estimate = plot_estimate(object, segment, xlim),
    if (is.null(dim(object$x))) plot_sequence(object, segment, xlim) else plot_image(object, layer)
  )
  with_plot_arguments(plot, ...)
}

# Results stored in format 1 have no title of their own.
result_title <- function(result) {
  found <- format(sum(result$rejected), big.mark = ",")
  c(attr(result, "title"), sprintf("%s discoveries at FDR level %g", found, result$alpha))[1]
}

plot_sequence <- function(result, segment, xlim) {
  is_p <- identical(result$options$kind, "p")
  drawn <- laid_out(result, result$x, segment, xlim, is_p = is_p)
  base_plot(drawn$points, .data$position, .data$value) +
    drawn$background +
    marked_points(nrow(drawn$points)) +
    ggplot2::labs(title = result_title(result), x = drawn$title) +
    ggplot2::ylab(if (is_p) "-log10(p)" else "x")
}

plot_estimate <- function(result, segment, xlim) {
  if (!is.null(dim(result$x)) || all(is.na(result$effects$estimate))) {
    stop_plis(
      "This result has no curve of estimates. It needs t-tests from replicate_tests, along one ",
      "axis. For an F-test, choose two levels with `compare`."
    )
  }
  drawn <- laid_out(result, result$effects$estimate, segment, xlim, with_track = TRUE)
  band <- call_core("band", alpha = result$alpha, effects = result$effects)
  band <- band[drawn$order, , drop = FALSE]
  curve <- data.frame(position = drawn$at, value = band[, 1], low = band[, 2], high = band[, 3])
  curve$piece <- findInterval(curve$position, drawn$bands[, 1])
  found <- curve[drawn$points$unit[drawn$points$kind == "discovery"], ]
  ends <- ggplot2::aes(ymin = .data$low, ymax = .data$high, group = .data$piece)
  base_plot(curve[!is.na(curve$position), ], .data$position, .data$value) +
    drawn$background +
    ggplot2::geom_hline(yintercept = 0, linewidth = 0.3) +
    ggplot2::geom_ribbon(ends, fill = palette_colours[2], alpha = 0.25) +
    ggplot2::geom_line(
      ggplot2::aes(group = .data$piece),
      colour = palette_colours[2], na.rm = TRUE
    ) +
    ggplot2::geom_point(data = found, colour = palette_colours[1], shape = 17) +
    ggplot2::labs(
      title = result_title(result), x = drawn$title, y = "estimate",
      caption = sprintf("Band: %g%%, pointwise. Triangles: discoveries.", 100 * (1 - result$alpha))
    )
}

# Where the values go along the axis, and the segments and regions behind them.
laid_out <- function(result, values, segment, xlim, ...) {
  order <- if (is.null(result[["order"]])) seq_along(values) else result$order
  runs <- rle(as_valid_text(result$segments[order]))
  is_shaded <- has_tested_regions(result) && is.null(result$regions$units)
  spans <- cbind(match(result$regions$start, order), match(result$regions$end, order))
  drawn <- call_core(
    "points",
    x = values[order], groups = result$rejected[order] + 0,
    positions = result[["positions"]][order],
    starts = cumsum(c(1, runs$lengths)), labels = if (length(runs$values)) as.list(runs$values),
    segment = if (!is.null(segment)) as.character(segment), limits = xlim,
    shaded = if (is_shaded) spans, space = result[["space"]], ...
  )
  kinds <- c("not rejected", "discovery")
  drawn$points <- as.data.frame(drawn$points)
  drawn$points$kind <- factor(kinds[result$rejected[order][drawn$points$unit] + 1], kinds)
  background <- list(
    segment_bands(drawn, runs$values, is_zoomed = !is.null(xlim)),
    shades(drawn$shaded, ggplot2::alpha(palette_colours[1], 0.2))
  )
  c(drawn, list(order = order, background = background))
}

shades <- function(spans, colour) {
  spans <- spans[!is.na(spans[, 1]), , drop = FALSE]
  if (NROW(spans) > 0) {
    ggplot2::annotate(
      "rect",
      xmin = spans[, 1], xmax = spans[, 2], ymin = -Inf, ymax = Inf, fill = colour, colour = colour
    )
  }
}

segment_bands <- function(drawn, labels, is_zoomed) {
  if (!nrow(drawn$bands) %in% 1:200) {
    return(ggplot2::scale_x_continuous(labels = function(at) format(at, scientific = FALSE)))
  }
  fits <- drawn$is_labelled | is_zoomed
  list(
    shades(drawn$bands[seq_along(labels) %% 2 == 0, , drop = FALSE], "#F0F0F0"),
    ggplot2::scale_x_continuous(breaks = rowMeans(drawn$bands)[fits], labels = labels[fits]),
    ggplot2::theme(panel.grid.major = ggplot2::element_blank())
  )
}

plot_image <- function(result, layer) {
  if (length(dim(result$x)) > 3) {
    stop_plis("`x` has more than three axes, which cannot be drawn. Plot a slice of it.")
  }
  channels <- if (is.matrix(result$x)) channel_parts(result)
  if (!is.null(channels)) {
    return(plot_channels(result, channels))
  }
  regions <- if (inherits(result, "plis_permutation")) result$region_labels > 0
  space <- result[["space"]]
  image <- image_parts(result$x, result$rejected, layer, space = space, regions = regions)
  plot <- draw_image(image) +
    ggplot2::labs(title = result_title(result), subtitle = if (nzchar(image$name)) image$name)
  if (is.null(regions)) {
    return(plot)
  }
  plot + borders(image$regions, palette_colours[2], image$width / 2) +
    ggplot2::labs(x = paste(image$columns$title, "(discoveries are outlined, and regions in blue)"))
}

image_parts <- function(x, rejected, layer = NULL, ...) {
  image <- call_core("image", x = x, rejected = rejected, layer = layer, ...)
  values <- image$values
  image$cells <- data.frame(row = c(row(values)), column = c(col(values)), x = c(values))
  as_borders <- function(ends) {
    stats::setNames(as.data.frame(ends), c("column", "row", "across", "down"))
  }
  image$borders <- as_borders(image$outline)
  if (!is.null(image$regions)) image$regions <- as_borders(image$regions)
  image
}

draw_image <- function(image) {
  with_ticks <- function(scale, ticks) {
    if (length(ticks$places) == 0) {
      return(scale())
    }
    scale(breaks = ticks$places + 1, labels = ticks$labels)
  }
  is_labelled <- length(c(image$rows$places, image$columns$places)) > 0
  coordinates <- if (is_labelled) ggplot2::coord_cartesian else ggplot2::coord_fixed
  vertical <- if (image$rises) ggplot2::scale_y_continuous else ggplot2::scale_y_reverse
  base_plot(image$cells, .data$column, .data$row) +
    ggplot2::geom_raster(ggplot2::aes(fill = .data$x)) +
    borders(image$borders, palette_colours[1], image$width / 2) +
    ggplot2::scale_fill_gradient(low = "black", high = "white", na.value = "#DCE9F2") +
    with_ticks(ggplot2::scale_x_continuous, image$columns) +
    with_ticks(vertical, image$rows) +
    coordinates(expand = FALSE) +
    ggplot2::guides(x = ggplot2::guide_axis(angle = if (image$columns$are_names) 90)) +
    ggplot2::xlab(paste(image$columns$title, "(discoveries are outlined)")) +
    ggplot2::ylab(image$rows$title)
}

borders <- function(ends, colour, width) {
  ggplot2::geom_segment(
    ggplot2::aes(.data$column, .data$row, xend = .data$across, yend = .data$down), ends,
    colour = colour, linewidth = width, lineend = "square"
  )
}
