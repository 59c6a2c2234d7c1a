# A sequence with its discoveries marked, or with curves and their bands.

plot_sequence <- function(result, segment, channel, xlim) {
  drawn <- call_core(
    "sequence",
    picture = picture_of(result), segment = as_segment_label(segment), channel = as_label(channel),
    limits = xlim
  )
  points <- as.data.frame(drawn$points)
  kinds <- c("no discovery", "discovery")
  points$kind <- factor(kinds[points$found + 1], kinds)
  base_plot(points, .data$position, .data$value) +
    curve_background(drawn, xlim) +
    marked_points(nrow(points)) +
    ggplot2::scale_fill_manual(NULL, values = region_fill) +
    ggplot2::labs(title = result_title(result), x = drawn$axis_title, y = drawn$value_title)
}

plot_bands <- function(result, is_estimate, segment, channel, xlim) {
  drawn <- call_core(
    "bands",
    picture = picture_of(result), effects = result$effects,
    study = result[["study"]][c("means", "quantity")], is_estimate = is_estimate,
    alpha = result$alpha, segment = as_segment_label(segment), channel = as_label(channel)
  )
  labels <- make.unique(drawn$labels)
  curves <- as.data.frame(drawn$curves)
  curves$label <- factor(rep(labels, each = nrow(curves) / length(labels)), labels)
  curves <- curves[!is.na(curves$position), ]
  # Each segment has lines of its own.
  curves$piece <- interaction(curves$label, findInterval(curves$position, drawn$segments[, 1]))
  marks <- as.data.frame(drawn$marks)
  marks$kind <- rep("discovery", nrow(marks))
  colours <- rep_len(group_colours, length(labels))
  lines <- rep(c("solid", "dashed", "dotted"), each = length(group_colours))[seq_along(labels)]
  band_fills <- stats::setNames(ggplot2::alpha(colours, drawn$opacity), seq_along(labels))
  band <- ggplot2::aes(
    ymin = .data$low, ymax = .data$high, group = .data$piece,
    fill = as.character(as.integer(.data$label))
  )
  mark <- ggplot2::aes(shape = .data$kind)
  line <- ggplot2::aes(group = .data$piece, colour = .data$label, linetype = .data$label)
  base_plot(curves, .data$position, .data$value) +
    curve_background(drawn, xlim) +
    (if (is_estimate) ggplot2::geom_hline(yintercept = 0, linewidth = 0.3)) +
    ggplot2::geom_ribbon(band, na.rm = TRUE) +
    ggplot2::geom_line(line, na.rm = TRUE) +
    ggplot2::geom_point(mark, marks, colour = palette_colours[1], na.rm = TRUE) +
    ggplot2::scale_colour_manual(NULL, values = colours) +
    ggplot2::scale_linetype_manual(NULL, values = lines) +
    ggplot2::scale_shape_manual(NULL, values = 17) +
    ggplot2::scale_fill_manual(
      NULL,
      values = c(band_fills, region_fill), breaks = c("1", "region"),
      labels = c("1" = drawn$band_label, region = "region")
    ) +
    ggplot2::guides(
      colour = ggplot2::guide_legend(order = 1), linetype = ggplot2::guide_legend(order = 1),
      fill = ggplot2::guide_legend(order = 2)
    ) +
    ggplot2::labs(
      title = result_title(result), subtitle = if (nzchar(drawn$name)) drawn$name,
      x = drawn$axis_title, y = drawn$value_title
    )
}

as_segment_label <- function(segment) {
  if (!is.null(segment)) as.character(segment)
}

# The segments and the regions behind a curve.
curve_background <- function(drawn, xlim) {
  if (nrow(drawn$regions) == 0) {
    return(segment_bands(drawn, is_zoomed = !is.null(xlim)))
  }
  spans <- data.frame(left = drawn$regions[, 1], right = drawn$regions[, 2])
  shade <- ggplot2::aes(xmin = .data$left, xmax = .data$right, fill = "region")
  regions <- ggplot2::geom_rect(
    shade, spans,
    ymin = -Inf, ymax = Inf, colour = region_fill[[1]], inherit.aes = FALSE
  )
  list(segment_bands(drawn, is_zoomed = !is.null(xlim)), regions)
}

segment_bands <- function(drawn, is_zoomed) {
  bands <- drawn$segments
  if (!nrow(bands) %in% 1:200) {
    return(ggplot2::scale_x_continuous(labels = function(at) format(at, scientific = FALSE)))
  }
  labels <- drawn$segment_labels
  fits <- drawn$is_labelled | is_zoomed
  grey <- bands[seq_len(nrow(bands)) %% 2 == 0, , drop = FALSE]
  list(
    if (nrow(grey) > 0) {
      ggplot2::annotate(
        "rect",
        xmin = grey[, 1], xmax = grey[, 2], ymin = -Inf, ymax = Inf, fill = "#F0F0F0"
      )
    },
    ggplot2::scale_x_continuous(breaks = rowMeans(bands)[fits], labels = labels[fits]),
    ggplot2::theme(panel.grid.major = ggplot2::element_blank())
  )
}
