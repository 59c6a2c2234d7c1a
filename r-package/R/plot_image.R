# Draw an array in colour, with its discoveries set off and its regions outlined.
#
# Here `image` is the core's reply. Each of its `planes` is one panel, with the fields that the
# class `Plane` in the core's plots/planes.py describes.

# The names are the kinds of cell, as the legend calls them, and the values are their opacities.
cell_opacities <- c("discovery (full colour)" = 1, "no discovery (pale)" = 0.3, "not tested" = 1)

# The legend shows the opacities in this red.
legend_key_colour <- "#C43C3C"

# More labels than this on the horizontal axis are turned upright, so that they do not overlap.
max_horizontal_labels <- 6

# Plot the values of an array. `layer` and `channel` are the arguments of plot().
plot_image <- function(result, layer, channel) {
  image <- call_core(
    "planes",
    picture = picture_of(result), layer = layer, channel = as_channel_label(channel)
  )
  title <- result_title(result)
  if (length(image$planes) > 1) {
    return(draw_slices(image) + ggplot2::labs(title = title, x = NULL, y = NULL))
  }
  name <- image$planes[[1]]$name
  draw_planes(image) + ggplot2::labs(title = title, subtitle = if (nzchar(name)) name)
}

# Draw the slices of a volume in rows of three, with a mark on the peak that they pass through. The
# slices have different axes, so they cannot share labelled ticks or titles.
draw_slices <- function(image) {
  image$planes <- lapply(image$planes, function(plane) {
    plane$rows["ticks"] <- list(NULL)
    plane$columns["ticks"] <- list(NULL)
    plane
  })
  axis_titles <- function(axis) {
    vapply(image$planes, function(plane) plane[[axis]]$title, character(1))
  }
  peak_of <- function(plane) data.frame(x = plane$peak[1], y = plane$peak[2], mark = "peak")
  peaks <- by_panel(image$planes, peak_of, plane_titles(image))
  draw_planes(image) +
    plane_marks(peaks, shapes_of("plus"), peak_colour) +
    facets_with_axis_titles(axis_titles("columns"), axis_titles("rows"), ncol = 3)
}

# Return a unique title for the panel of each plane.
plane_titles <- function(image) {
  make.unique(vapply(image$planes, function(plane) plane$name, character(1)))
}

# Return one row per cell of a plane, with its edges, its value and its kind.
cells_of <- function(plane) {
  row <- c(row(plane$values))
  column <- c(col(plane$values))
  kinds <- names(cell_opacities)
  kind <- ifelse(c(plane$found), kinds[1], kinds[2])
  kind[is.na(plane$values)] <- kinds[3]
  data.frame(
    left = plane$columns$edges[column], right = plane$columns$edges[column + 1],
    bottom = plane$rows$edges[row], top = plane$rows$edges[row + 1],
    value = c(plane$values), kind = factor(kind, kinds)
  )
}

# Return one row per straight piece of the regions' outlines in a plane.
borders_of <- function(plane) {
  stats::setNames(as.data.frame(plane$borders), c("x", "y", "xend", "yend"))
}

# Draw the cells and the outlines of all planes, on the axes of the first. The caller adds facets.
draw_planes <- function(image) {
  first <- image$planes[[1]]
  cells <- by_panel(image$planes, cells_of, plane_titles(image))
  borders <- by_panel(image$planes, borders_of, plane_titles(image))
  borders$kind <- rep("region", nrow(borders))
  outline <- ggplot2::aes(
    .data$x, .data$y,
    xend = .data$xend, yend = .data$yend, linetype = .data$kind
  )
  is_shown <- names(cell_opacities) %in% cells$kind
  opacities <- cell_opacities[is_shown]
  key <- list(fill = c(legend_key_colour, legend_key_colour, untested_colour)[is_shown])
  # P-values are drawn on a scale that starts at 0, and z-values on one that is centred there.
  is_p <- image$limits[1] == 0
  label_angle <- if (length(first$columns$ticks) > max_horizontal_labels) 90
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
      x = ggplot2::guide_axis(angle = label_angle)
    ) +
    ggplot2::theme(panel.grid = ggplot2::element_blank()) +
    ggplot2::labs(x = first$columns$title, y = first$rows$title, fill = image$value_title)
}

# Tell whether cells with these edges along one axis have one width and no gaps. The rounding and
# the tolerance allow for floating-point error in the edges.
is_regular <- function(low, high) {
  steps <- diff(sort(unique(signif(low, 10))))
  length(steps) > 0 && diff(range(steps, high - low)) <= 1e-6 * max(steps)
}

# Return the layer that fills the cells. Cells of one size are drawn as a raster, which is quick and
# leaves no seams between them.
cell_layer <- function(cells) {
  if (is_regular(cells$left, cells$right) && is_regular(cells$bottom, cells$top)) {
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

# Call the constructor `scale` with the ticks and labels of a plane's axis, `ruler`, if it has any.
with_ticks <- function(scale, ruler) {
  if (length(ruler$ticks) == 0) scale() else scale(breaks = ruler$ticks, labels = ruler$labels)
}

# Return the layer and the scale that draw points on the planes. `marks` has the columns `x`, `y`,
# `panel` and `mark`, which is the text of the legend.
plane_marks <- function(marks, shape, colour) {
  list(
    ggplot2::geom_point(ggplot2::aes(.data$x, .data$y, shape = .data$mark), marks, colour = colour),
    ggplot2::scale_shape_manual(NULL, values = shape)
  )
}
