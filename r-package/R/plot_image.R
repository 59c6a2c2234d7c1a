# An array in colour, with its discoveries set off and its regions outlined.

plot_image <- function(result, layer, channel) {
  image <- call_core(
    "planes",
    picture = picture_of(result), layer = layer, channel = as_label(channel)
  )
  planes <- image$planes
  if (length(planes) == 1) {
    subtitle <- if (nzchar(planes[[1]]$name)) planes[[1]]$name
    return(draw_planes(image) + ggplot2::labs(title = result_title(result), subtitle = subtitle))
  }
  # The slices of a volume have different axes, so they cannot share labelled ticks or titles.
  titles <- function(axis) vapply(planes, function(plane) plane[[axis]]$title, "")
  image$planes <- lapply(planes, function(plane) {
    plane[c("rows", "columns")] <- lapply(plane[c("rows", "columns")], replace, "ticks", list(NULL))
    plane
  })
  peaks <- by_plane(image$planes, function(plane) {
    data.frame(x = plane$peak[1], y = plane$peak[2], mark = "peak")
  })
  draw_planes(image) +
    plane_marks(peaks, 3, palette_colours[3]) +
    facets_with_axis_titles(titles("columns"), titles("rows"), ncol = 3) +
    ggplot2::labs(title = result_title(result), x = NULL, y = NULL)
}

# The rows that each plane gives, under a panel of its own.
by_plane <- function(planes, rows_of) {
  names <- make.unique(vapply(planes, `[[`, "", "name"))
  do.call(rbind, Map(function(plane, name) {
    rows <- rows_of(plane)
    rows$panel <- factor(rep(name, nrow(rows)), names)
    rows
  }, planes, names))
}

cell_kinds <- c("discovery (full colour)", "no discovery (pale)", "not tested")

cells_of <- function(plane) {
  row <- c(row(plane$values))
  column <- c(col(plane$values))
  kind <- ifelse(is.na(plane$values), 3, 2 - plane$found)
  data.frame(
    left = plane$columns$edges[column], right = plane$columns$edges[column + 1],
    bottom = plane$rows$edges[row], top = plane$rows$edges[row + 1],
    value = c(plane$values), kind = factor(cell_kinds[kind], cell_kinds)
  )
}

draw_planes <- function(image) {
  first <- image$planes[[1]]
  cells <- by_plane(image$planes, cells_of)
  borders <- by_plane(image$planes, function(plane) {
    stats::setNames(as.data.frame(plane$borders), c("x", "y", "xend", "yend"))
  })
  borders$kind <- rep("region", nrow(borders))
  outline <- ggplot2::aes(
    .data$x, .data$y,
    xend = .data$xend, yend = .data$yend, linetype = .data$kind
  )
  is_shown <- cell_kinds %in% cells$kind
  opacities <- stats::setNames(c(1, 0.3, 1), cell_kinds)[is_shown]
  key <- list(fill = c("#C43C3C", "#C43C3C", untested_colour)[is_shown])
  is_p <- image$limits[1] == 0
  vertical <- if (first$rises) ggplot2::scale_y_continuous else ggplot2::scale_y_reverse
  coordinates <- if (first$is_to_scale) ggplot2::coord_fixed else ggplot2::coord_cartesian
  base_plot(cells) +
    cell_layer(cells) +
    ggplot2::geom_segment(outline, borders, linewidth = image$width / 2, lineend = "square") +
    ggplot2::scale_fill_distiller(
      palette = if (is_p) "Reds" else "RdBu", direction = if (is_p) 1 else -1,
      limits = image$limits, na.value = untested_colour
    ) +
    ggplot2::scale_alpha_manual(NULL, values = opacities, limits = names(opacities)) +
    ggplot2::scale_linetype_manual(NULL, values = "solid") +
    with_ticks(ggplot2::scale_x_continuous, first$columns) +
    with_ticks(vertical, first$rows) +
    coordinates(expand = FALSE) +
    ggplot2::guides(
      fill = ggplot2::guide_colourbar(order = 1),
      alpha = ggplot2::guide_legend(order = 2, override.aes = key),
      x = ggplot2::guide_axis(angle = if (length(first$columns$ticks) > 6) 90)
    ) +
    ggplot2::theme(panel.grid = ggplot2::element_blank()) +
    ggplot2::labs(x = first$columns$title, y = first$rows$title, fill = image$value_title)
}

# Cells of one size are drawn as a raster, which is quick and leaves no seams between them.
cell_layer <- function(cells) {
  is_even <- function(low, high) {
    steps <- diff(sort(unique(signif(low, 10))))
    length(steps) > 0 && diff(range(steps, high - low)) <= 1e-6 * max(steps)
  }
  if (is_even(cells$left, cells$right) && is_even(cells$bottom, cells$top)) {
    return(ggplot2::geom_raster(ggplot2::aes(
      (.data$left + .data$right) / 2, (.data$bottom + .data$top) / 2,
      fill = .data$value, alpha = .data$kind
    )))
  }
  ggplot2::geom_rect(ggplot2::aes(
    xmin = .data$left, xmax = .data$right, ymin = .data$bottom, ymax = .data$top,
    fill = .data$value, alpha = .data$kind
  ))
}

with_ticks <- function(scale, ruler) {
  if (length(ruler$ticks) == 0) scale() else scale(breaks = ruler$ticks, labels = ruler$labels)
}

# Points on the planes, with the columns `x`, `y`, `panel` and `mark`, which the legend shows.
plane_marks <- function(marks, shape, colour) {
  list(
    ggplot2::geom_point(ggplot2::aes(.data$x, .data$y, shape = .data$mark), marks, colour = colour),
    ggplot2::scale_shape_manual(NULL, values = shape)
  )
}
