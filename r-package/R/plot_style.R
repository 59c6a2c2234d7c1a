# The Okabe-Ito palette, which people with any common colour blindness tell apart.
palette_colours <- c(
  "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"
)
other_colour <- "#A6A6A6"
untested_colour <- "#D9D9D9"
# The colours of groups leave out that of the discoveries, whose pale form shades the regions.
group_colours <- palette_colours[c(2, 4, 3, 7)]
region_fill <- c(region = "#D55E0026")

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

# The usual arguments of plot().
with_plot_arguments <- function(plot, main = NULL, sub = NULL, xlab = NULL, ylab = NULL,
                                xlim = NULL, ylim = NULL, ...) {
  if (...length() > 0) {
    text <- paste0(
      "plot() does not use ", toString(sprintf("`%s`", names(list(...)))), ". It takes main, sub, ",
      "xlab, ylab, xlim and ylim. For more, add to the ggplot that ggplot2::autoplot() returns."
    )
    warning(warningCondition(text, class = "plis_warning"))
  }
  labels <- Filter(Negate(is.null), list(title = main, subtitle = sub, x = xlab, y = ylab))
  if (length(labels) > 0) plot <- plot + do.call(ggplot2::labs, labels, quote = TRUE)
  limits <- list(x = checked_limits(xlim, "xlim"), y = checked_limits(ylim, "ylim"))
  # The rows of an image may run downwards.
  if (identical(plot$scales$get_scales("y")$trans$name, "reverse")) {
    limits["y"] <- list(sort(limits$y, decreasing = TRUE))
  }
  if (!is.null(xlim) || !is.null(ylim)) {
    plot$coordinates <- zoomed(plot$coordinates, limits)
  }
  plot
}

checked_limits <- function(limits, name) {
  if (!is.null(limits) && !(is.numeric(limits) && length(limits) == 2)) {
    stop_plis("`", name, "` must be two numbers, such as c(100, 300).")
  }
  limits
}

zoomed <- function(before, limits) {
  kept <- Map(function(new, old) if (is.null(new)) old else new, limits, before$limits[c("x", "y")])
  if (is.null(before$ratio)) {
    return(ggplot2::coord_cartesian(kept$x, kept$y))
  }
  ggplot2::coord_fixed(xlim = kept$x, ylim = kept$y, expand = FALSE)
}

# For a column `kind` that tells discoveries from the rest.
marked_points <- function(count) {
  marks <- ggplot2::aes(colour = .data$kind, shape = .data$kind)
  list(
    ggplot2::geom_point(marks, size = if (count < 10000) 1.2 else 0.7, stroke = 0),
    ggplot2::scale_colour_manual(NULL, values = c(other_colour, palette_colours[1]), drop = FALSE),
    ggplot2::scale_shape_manual(NULL, values = c(16, 17), drop = FALSE),
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = list(size = 2.5))),
    ggplot2::theme(legend.position = "bottom")
  )
}
