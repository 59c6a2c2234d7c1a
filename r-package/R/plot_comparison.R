# Draw the discoveries of several methods on the same data.
#
# Here `decisions` is a list with each method's logical decisions, named by the title of its panel.
# `truth` marks the signals, or is NULL.

#' Plot a comparison
#'
#' Draws each method's discoveries over the data, with one panel per method.
#'
#' @details
#' If the truth is known, false discoveries are black crosses. For an array with three axes, every
#' panel shows the channel or layer in which the methods discover the most.
#'
#' @param x,object A table from [plis_compare()].
#' @param ... `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`, as in [plot()].
#' @return A ggplot, which `plot()` also draws.
#' @references The help of [plis_compare()] lists the sources of the methods.
#' @seealso The manual's page \file{docs/studies.md}.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' data <- plis_simulate("hmm", m = 1000, seed = 1)
#' plot(plis_compare(data$x, 0.05, c("plis_hmm", "bh"), truth = data$truth, seed = 1))
#' @export
plot.plis_comparison <- function(x, ...) {
  show_plot(autoplot.plis_comparison(x, ...))
}

#' @rdname plot.plis_comparison
#' @exportS3Method ggplot2::autoplot
autoplot.plis_comparison <- function(object, ...) { # nolint
  decisions <- attr(object, "rejected")
  decisions <- decisions[intersect(object$method, names(decisions))]
  if (length(decisions) == 0) {
    stop_plis("`x` holds no decisions. Give the table just as plis_compare returned it.")
  }
  truth <- attr(object, "truth")
  counts <- vapply(decisions, describe_counts, character(1), truth)
  names(decisions) <- paste0(as_valid_text(names(decisions)), ": ", counts)
  picture <- compared_picture(object)
  plot <- if (length(dim(picture$x)) %in% 2:3) {
    compared_images(picture, decisions, truth)
  } else {
    compared_sequences(picture, decisions, truth, checked_limits(list(...)$xlim, "xlim"))
  }
  with_plot_arguments(plot, ...)
}

# Describe one method's decisions, as in "12 discoveries, 1 false".
describe_counts <- function(rejected, truth) {
  count <- function(flags) format(sum(flags), big.mark = ",")
  text <- paste(count(rejected), if (sum(rejected) == 1) "discovery" else "discoveries")
  if (is.null(truth)) text else paste0(text, ", ", count(rejected & !truth), " false")
}

# Return the picture of a comparison's data, as that of a result without discoveries.
compared_picture <- function(comparison) {
  layout <- attr(comparison, "layout") %||% version_0_3_layout(comparison)
  x <- attr(comparison, "x")
  no_discoveries <- structure(logical(length(x)), dim = dim(x))
  picture_of(c(list(x = x, rejected = no_discoveries), layout))
}

# Draw the same plane of an array once per method.
compared_images <- function(picture, decisions, truth) {
  image <- call_core(
    "compared_planes",
    picture = picture, decisions = unname(decisions), truth = truth
  )
  plane_name <- image$planes[[1]]$name
  subtitle <- if (nzchar(plane_name)) paste(plane_name, "(the counts are for all units)")
  for (panel in seq_along(decisions)) {
    image$planes[[panel]]$name <- names(decisions)[panel]
  }
  plot <- draw_planes(image) +
    ggplot2::facet_wrap("panel", ncol = 3) +
    ggplot2::labs(subtitle = subtitle)
  if (is.null(truth)) {
    return(plot)
  }
  as_marks <- function(places) {
    data.frame(x = places[, 1], y = places[, 2], mark = rep("false discovery", nrow(places)))
  }
  false_discoveries <- by_panel(image$false, as_marks, names(decisions))
  plot + plane_marks(false_discoveries, shapes_of("cross"), "black")
}

# Draw a sequence once per method, with the panels above each other.
compared_sequences <- function(picture, decisions, truth, xlim) {
  kinds <- c("no discovery", "discovery", if (!is.null(truth)) "false discovery")
  layouts <- lapply(decisions, function(rejected) {
    is_false <- if (is.null(truth)) FALSE else rejected & !truth
    kind_number <- 1 + rejected + is_false
    call_core("compared_points", picture = picture, groups = unname(kind_number), limits = xlim)
  })
  points <- by_panel(layouts, function(layout) as.data.frame(layout$points))
  points$kind <- factor(kinds[points$group], kinds)
  colours <- c(other_colour, discovery_colour, "black")
  shapes <- shapes_of("dot", "triangle", "cross")
  base_plot(points, .data$position, .data$value) +
    curve_background(layouts[[1]], xlim) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$kind, shape = .data$kind), size = 1) +
    ggplot2::facet_wrap("panel", ncol = 1) +
    ggplot2::scale_colour_manual(NULL, values = colours, drop = FALSE) +
    ggplot2::scale_shape_manual(NULL, values = shapes, drop = FALSE) +
    ggplot2::labs(x = layouts[[1]]$axis_title, y = layouts[[1]]$value_title) +
    ggplot2::theme(legend.position = "bottom")
}
