#' Plot a comparison
#'
#' Stacks the methods' discoveries over the data, one panel a method. Where the truth is known,
#' false discoveries are black crosses. Of an array with three axes, every panel shows the channel
#' or layer in which the methods discover the most.
#'
#' @param x,object A table from [plis_compare()].
#' @param ... `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`, as in [plot()].
#' @return A ggplot, which `plot()` also draws.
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
  names(decisions) <- paste0(as_valid_text(names(decisions)), ": ", counts_of(decisions, truth))
  picture <- compared_picture(object)
  plot <- if (length(dim(picture$x)) %in% 2:3) {
    compared_images(picture, decisions, truth)
  } else {
    compared_sequences(picture, decisions, truth, checked_limits(list(...)$xlim, "xlim"))
  }
  with_plot_arguments(plot, ...)
}

counts_of <- function(decisions, truth) {
  count <- function(values) format(sum(values), big.mark = ",")
  vapply(decisions, function(rejected) {
    found <- paste(count(rejected), if (sum(rejected) == 1) "discovery" else "discoveries")
    if (is.null(truth)) found else paste0(found, ", ", count(rejected & !truth), " false")
  }, "")
}

# The data without discoveries. A comparison that was stored by 0.3.0 has no labels.
compared_picture <- function(comparison) {
  layout <- attr(comparison, "layout")
  if (is.null(layout)) layout <- list(options = list(kind = attr(comparison, "kind"), null = ""))
  x <- attr(comparison, "x")
  picture_of(c(list(x = x, rejected = is.na(x) & FALSE), layout))
}

# The rows that each of the named items gives, under a panel of its own.
by_panel <- function(items, rows_of) {
  do.call(rbind, lapply(names(items), function(title) {
    rows <- rows_of(items[[title]])
    rows$panel <- factor(rep(title, nrow(rows)), names(items))
    rows
  }))
}

compared_images <- function(picture, decisions, truth) {
  image <- call_core(
    "compared_planes",
    picture = picture, decisions = unname(decisions), truth = truth
  )
  name <- image$planes[[1]]$name
  image$planes <- Map(replace, image$planes, "name", names(decisions))
  plot <- draw_planes(image) +
    ggplot2::facet_wrap("panel", ncol = 3) +
    ggplot2::labs(subtitle = if (nzchar(name)) paste(name, "(the counts are for all units)"))
  if (is.null(truth)) {
    return(plot)
  }
  false <- by_panel(stats::setNames(image$false, names(decisions)), function(places) {
    data.frame(x = places[, 1], y = places[, 2], mark = rep("false discovery", nrow(places)))
  })
  plot + plane_marks(false, 4, "black")
}

compared_sequences <- function(picture, decisions, truth, xlim) {
  kinds <- c("no discovery", "discovery", if (!is.null(truth)) "false discovery")
  panels <- lapply(decisions, function(rejected) {
    kind <- 1 + rejected + if (is.null(truth)) 0 else rejected & !truth
    call_core("compared_points", picture = picture, groups = unname(kind), limits = xlim)
  })
  points <- by_panel(panels, function(drawn) as.data.frame(drawn$points))
  points$kind <- factor(kinds[points$group], kinds)
  colours <- c(other_colour, palette_colours[1], "black")
  base_plot(points, .data$position, .data$value) +
    curve_background(panels[[1]], xlim) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$kind, shape = .data$kind), size = 1) +
    ggplot2::facet_wrap("panel", ncol = 1) +
    ggplot2::scale_colour_manual(NULL, values = colours, drop = FALSE) +
    ggplot2::scale_shape_manual(NULL, values = c(20, 17, 4), drop = FALSE) +
    ggplot2::labs(x = panels[[1]]$axis_title, y = panels[[1]]$value_title) +
    ggplot2::theme(legend.position = "bottom")
}
