# Draw a sequence with its discoveries marked, or curves with their confidence bands.
#
# Here `layout` is the core's reply, which says what to draw where. The arguments `segment`,
# `channel` and `xlim` are those of plot().

# More segments than this would be too narrow to shade and to label.
max_shaded_segments <- 200
segment_fill <- "#F0F0F0"

# Plot the values of a sequence as points.
plot_sequence <- function(result, segment, channel, xlim) {
  layout <- call_core(
    "sequence",
    picture = picture_of(result), segment = as_segment_label(segment),
    channel = as_channel_label(channel), limits = xlim
  )
  points <- points_with_kind(layout$points)
  base_plot(points, .data$position, .data$value) +
    curve_background(layout, xlim) +
    discovery_points(nrow(points)) +
    ggplot2::scale_fill_manual(NULL, values = region_fill) +
    ggplot2::labs(title = result_title(result), x = layout$axis_title, y = layout$value_title)
}

# Plot the estimate if `is_estimate`, and otherwise the mean of each group, with pointwise bands.
plot_bands <- function(result, is_estimate, segment, channel, xlim) {
  layout <- call_core(
    "bands",
    picture = picture_of(result), effects = result$effects,
    study = result[["study"]][c("means", "quantity")], is_estimate = is_estimate,
    alpha = result$alpha, segment = as_segment_label(segment), channel = as_channel_label(channel)
  )
  marks <- as.data.frame(layout$marks)
  marks$kind <- rep("discovery", nrow(marks))
  band <- ggplot2::aes(
    ymin = .data$low, ymax = .data$high, group = .data$piece,
    fill = as.character(as.integer(.data$label))
  )
  mark <- ggplot2::aes(shape = .data$kind)
  line <- ggplot2::aes(group = .data$piece, colour = .data$label, linetype = .data$label)
  zero_line <- if (is_estimate) ggplot2::geom_hline(yintercept = 0, linewidth = 0.3)
  base_plot(band_curves(layout), .data$position, .data$value) +
    curve_background(layout, xlim) +
    zero_line +
    ggplot2::geom_ribbon(band, na.rm = TRUE) +
    ggplot2::geom_line(line, na.rm = TRUE) +
    ggplot2::geom_point(mark, marks, colour = discovery_colour, na.rm = TRUE) +
    band_scales(layout) +
    ggplot2::labs(
      title = result_title(result), subtitle = if (nzchar(layout$name)) layout$name,
      x = layout$axis_title, y = layout$value_title
    )
}

# Return the curves as one data frame. `label` names the curve, and `piece` is the part of it in one
# segment, so that no line joins two segments.
band_curves <- function(layout) {
  labels <- make.unique(layout$labels)
  curves <- as.data.frame(layout$curves)
  curves$label <- factor(rep(labels, each = nrow(curves) / length(labels)), labels)
  curves <- curves[!is.na(curves$position), ]
  curves$piece <- interaction(curves$label, findInterval(curves$position, layout$segments[, 1]))
  curves
}

# Return the scales and legends of the curves. When the colours run out, the type of line changes.
# The bands are filled by their curve's number, and the first stands for all in the legend.
band_scales <- function(layout) {
  numbers <- seq_along(layout$labels)
  colours <- rep_len(group_colours, length(numbers))
  line_types <- rep(c("solid", "dashed", "dotted"), each = length(group_colours))[numbers]
  band_fills <- stats::setNames(ggplot2::alpha(colours, layout$opacity), numbers)
  list(
    ggplot2::scale_colour_manual(NULL, values = colours),
    ggplot2::scale_linetype_manual(NULL, values = line_types),
    ggplot2::scale_shape_manual(NULL, values = shapes_of("triangle")),
    ggplot2::scale_fill_manual(
      NULL,
      values = c(band_fills, region_fill), breaks = c("1", "region"),
      labels = c("1" = layout$band_label, region = "region")
    ),
    ggplot2::guides(
      colour = ggplot2::guide_legend(order = 1), linetype = ggplot2::guide_legend(order = 1),
      fill = ggplot2::guide_legend(order = 2)
    )
  )
}

# Return the layers that shade the segments and the regions behind a curve.
curve_background <- function(layout, xlim) {
  segments <- segment_background(layout, is_zoomed = !is.null(xlim))
  if (nrow(layout$regions) == 0) {
    return(segments)
  }
  spans <- data.frame(left = layout$regions[, 1], right = layout$regions[, 2])
  regions <- ggplot2::geom_rect(
    ggplot2::aes(xmin = .data$left, xmax = .data$right, fill = "region"), spans,
    ymin = -Inf, ymax = Inf, colour = region_fill[[1]], inherit.aes = FALSE
  )
  list(segments, regions)
}

# Return the horizontal scale, and a layer that shades every second segment. A segment is labelled
# if it has room for its label, or if the plot `is_zoomed`.
segment_background <- function(layout, is_zoomed) {
  spans <- layout$segments
  if (nrow(spans) == 0 || nrow(spans) > max_shaded_segments) {
    return(ggplot2::scale_x_continuous(labels = function(at) format(at, scientific = FALSE)))
  }
  is_labelled <- layout$is_labelled | is_zoomed
  shaded <- spans[seq_len(nrow(spans)) %% 2 == 0, , drop = FALSE]
  shading <- if (nrow(shaded) > 0) {
    ggplot2::annotate(
      "rect",
      xmin = shaded[, 1], xmax = shaded[, 2], ymin = -Inf, ymax = Inf, fill = segment_fill
    )
  }
  list(
    shading,
    ggplot2::scale_x_continuous(
      breaks = rowMeans(spans)[is_labelled], labels = layout$segment_labels[is_labelled]
    ),
    ggplot2::theme(panel.grid.major = ggplot2::element_blank())
  )
}
