# The colours, the theme and the arguments that all plots share.
#
# Sizes, widths and opacities in the plots were chosen by eye. None of them bears on a result.

# The Okabe-Ito palette, which people with any common colour blindness tell apart.
palette_colours <- c(
  "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"
)
discovery_colour <- palette_colours[1]
curve_colour <- palette_colours[2]
peak_colour <- palette_colours[3]
other_colour <- "#A6A6A6"
untested_colour <- "#D9D9D9"
# The colours of groups leave out that of the discoveries, whose pale form shades the regions.
group_colours <- palette_colours[c(2, 4, 3, 7)]
region_fill <- c(region = "#D55E0026")

# These are R's codes for the shapes of points.
point_shapes <- c(
  plus = 3, cross = 4, open_triangle = 6, square = 15, circle = 16, triangle = 17, diamond = 18,
  dot = 20
)

# From this many points on, they are drawn smaller so that they overlap less.
many_points <- 10000

# Return the codes of the named shapes, without names, which a scale would match to its values.
shapes_of <- function(...) {
  unname(point_shapes[c(...)])
}

# Start a plot of `data` in the package's theme, with the aesthetics in `...`.
base_plot <- function(data, ...) {
  need_package("ggplot2", "Plotting")
  ggplot2::ggplot(data, ggplot2::aes(...)) +
    ggplot2::theme_bw() +
    ggplot2::theme(panel.grid.minor = ggplot2::element_blank())
}

# Draw a plot, and return it invisibly.
show_plot <- function(plot) {
  print(plot)
  invisible(plot)
}

# Apply the usual arguments of plot() to a ggplot, and warn of any others.
with_plot_arguments <- function(plot, main = NULL, sub = NULL, xlab = NULL, ylab = NULL,
                                xlim = NULL, ylim = NULL, ...) {
  if (...length() > 0) {
    warn_plis(
      "plot() does not use ", toString(sprintf("`%s`", names(list(...)))), ". It takes main, sub, ",
      "xlab, ylab, xlim and ylim. For more, add to the ggplot that ggplot2::autoplot() returns."
    )
  }
  labels <- drop_null(list(title = main, subtitle = sub, x = xlab, y = ylab))
  if (length(labels) > 0) {
    plot <- plot + do.call(ggplot2::labs, labels, quote = TRUE)
  }
  limits <- list(x = checked_limits(xlim, "xlim"), y = checked_limits(ylim, "ylim"))
  # The rows of an image may run downwards.
  if (identical(plot$scales$get_scales("y")$trans$name, "reverse")) {
    limits["y"] <- list(sort(limits$y, decreasing = TRUE))
  }
  if (!is.null(xlim) || !is.null(ylim)) {
    plot$coordinates <- zoom_coordinates(plot$coordinates, limits)
  }
  plot
}

# Return `limits`, the argument called `name`, or stop unless it is NULL or two numbers.
checked_limits <- function(limits, name) {
  if (!is.null(limits) && !(is.numeric(limits) && length(limits) == 2)) {
    stop_plis("`", name, "` must be two numbers, such as c(100, 300).")
  }
  limits
}

# Return a coordinate system like `current`, with the `x` and `y` of `limits` where they are given.
zoom_coordinates <- function(current, limits) {
  xlim <- limits$x %||% current$limits[["x"]]
  ylim <- limits$y %||% current$limits[["y"]]
  if (is.null(current$ratio)) {
    return(ggplot2::coord_cartesian(xlim, ylim))
  }
  ggplot2::coord_fixed(xlim = xlim, ylim = ylim, expand = FALSE)
}

# Turn the core's `points` into a data frame, with the factor `kind` that marks the discoveries.
points_with_kind <- function(points) {
  points <- as.data.frame(points)
  kinds <- c("no discovery", "discovery")
  points$kind <- factor(kinds[points$found + 1], kinds)
  points
}

# Return the layer and the scales that draw `n_points` points from points_with_kind().
discovery_points <- function(n_points) {
  marks <- ggplot2::aes(colour = .data$kind, shape = .data$kind)
  list(
    ggplot2::geom_point(marks, size = if (n_points < many_points) 1.2 else 0.7, stroke = 0),
    ggplot2::scale_colour_manual(NULL, values = c(other_colour, discovery_colour), drop = FALSE),
    ggplot2::scale_shape_manual(NULL, values = shapes_of("circle", "triangle"), drop = FALSE),
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = list(size = 2.5))),
    ggplot2::theme(legend.position = "bottom")
  )
}
