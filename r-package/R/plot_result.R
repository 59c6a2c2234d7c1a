#' Plot a result
#'
#' @param x,object A result of any procedure, such as [plis()].
#' @param type What to draw.
#'   * `"values"`: the values, with the discoveries and regions marked. A sequence is drawn as
#'     points, with wild values at the edge, and an array in colour on its own axes. A volume is
#'     drawn as three slices through the peak of each of its largest regions.
#'   * `"estimate"`: for t-tests of a curve or of channels by times, the estimate with its pointwise
#'     band.
#'   * `"means"`: for such data, the mean curve of each group or condition. The means are not
#'     adjusted for anything, and each subject counts once in each. A numeric predictor with more
#'     than four values is split at its median. The bands are for each mean alone, so they may
#'     overlap where a difference is discovered, above all within subjects.
#'   * `"diagnostics"`: the bulk and tails against the null, and the noise's autocorrelation.
#'   * `"discoveries"`: their number against `alpha`, for a result with q-values.
#'   * `"mirror"`: for [plis()], the mirror process with its threshold.
#'   * `"threshold"`: for [adaptive_plis()], the fitted threshold against a covariate.
#' @param layer Of three axes, the place along the last one to draw instead.
#' @param segment The label of one segment, to draw it alone.
#' @param covariate The name of the covariate to draw; by default the first.
#' @param channel The label of the channel to draw, for the estimate, the means, or the values of
#'   channels by frequencies by times. By default it is that with the most discoveries.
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
                                 covariate = NULL, ..., channel = NULL) {
  needs <- c(
    values = "x", diagnostics = "x", mirror = "sx", discoveries = "qvalues",
    threshold = "covariates", estimate = "effects", means = "effects"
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
    estimate = plot_bands(object, is_estimate = TRUE, segment, channel, xlim),
    means = plot_bands(object, is_estimate = FALSE, segment, channel, xlim),
    if (length(dim(object$x)) < 2) {
      plot_sequence(object, segment, channel, xlim)
    } else {
      plot_image(object, layer, channel)
    }
  )
  with_plot_arguments(plot, ...)
}

# Results stored in format 1 have no title of their own.
result_title <- function(result) {
  found <- format(sum(result$rejected), big.mark = ",")
  c(attr(result, "title"), sprintf("%s discoveries at FDR level %g", found, result$alpha))[1]
}

# What the core needs to lay out a plot. Older results lack some of these fields.
picture_of <- function(result) {
  order <- if (is.null(result[["order"]])) seq_along(result$x) else result$order
  runs <- rle(as_valid_text(result[["segments"]][order]))
  labels <- result[["region_labels"]]
  list(
    x = result$x, rejected = result$rejected,
    labels = if (is.null(labels)) result$rejected else labels,
    has_tested_regions = has_tested_regions(result),
    options = list(kind = result$options[["kind"]], null = result$options[["null"]]),
    effect_name = result[["study"]]$effect_name, space = result[["space"]],
    positions = result[["positions"]], graph_axis = result[["graph_axis"]],
    is_graph = !is.null(result$regions[["units"]]), affine = result[["affine"]],
    order = result[["order"]], starts = cumsum(c(1, runs$lengths)),
    segment_labels = if (length(runs$values) > 0) as.list(runs$values)
  )
}

# A factor would cross as a vector of text, and not as one label.
as_label <- function(label) {
  if (is.factor(label)) as.character(label) else label
}
