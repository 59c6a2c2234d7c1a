"""The plots of results. matplotlib is imported only when one is drawn.

A plot is made in two steps. It is first laid out as plain arrays, from a `Picture` of the result,
and then drawn. The R package draws the same layouts with ggplot2, so the languages agree.

- `picture`, `layout`, `tracks`, `bands`, `rulers`, `planes`, `curve_layout` and
  `comparison_layout` lay plots out. They never use matplotlib.
- `sequence`, `image`, `curves`, `assumptions` and `style` draw with matplotlib.
- `result_plots` joins the two steps for the methods of a result.

This folder may use `diagnostics` and every folder below it. It must not use `results`.
"""
