# Panels whose axes have titles of their own, which ggplot2's facets lack.

# Wrap the column `panel`. `across` and `up` have one title for each of its levels.
facets_with_axis_titles <- function(across, up, ...) {
  facets <- ggplot2::facet_wrap("panel", ...)
  ggplot2::ggproto(NULL, facets,
    axis_titles = list(across = across, up = up),
    draw_panels = function(self, panels, layout, x_scales, y_scales, ranges, coord, data, theme,
                           params) {
      table <- ggplot2::ggproto_parent(facets, self)$draw_panels(
        panels, layout, x_scales, y_scales, ranges, coord, data, theme, params
      )
      with_axis_titles(table, layout, self$axis_titles, theme)
    }
  )
}

# Add a row below each panel's bottom axis, and a column before its left axis, for the titles.
with_axis_titles <- function(table, layout, titles, theme) {
  title_grob <- function(label, element) {
    ggplot2::element_render(theme, element, label = label, margin_x = TRUE, margin_y = TRUE)
  }
  below <- lapply(titles$across[layout$panel], title_grob, "axis.title.x.bottom")
  beside <- lapply(titles$up[layout$panel], title_grob, "axis.title.y.left")
  panel_places <- function(side) {
    sort(unique(table$layout[[side]][startsWith(table$layout$name, "panel")]))
  }
  for (row in rev(panel_places("t"))) {
    table <- gtable::gtable_add_rows(table, grid::grobHeight(below[[1]]), row + 1)
  }
  for (column in rev(panel_places("l"))) {
    table <- gtable::gtable_add_cols(table, grid::grobWidth(beside[[1]]), column - 2)
  }
  rows <- panel_places("t")[layout$ROW]
  columns <- panel_places("l")[layout$COL]
  table <- gtable::gtable_add_grob(table, below, rows + 2, columns, clip = "off", name = "across")
  gtable::gtable_add_grob(table, beside, rows, columns - 2, clip = "off", name = "up")
}
