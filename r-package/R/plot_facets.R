# Plots with several panels: their data, and per-panel axis titles, which ggplot2's facets lack.

# Stack the data frames that `rows_of(item)` returns for the `items`. The added factor `panel` holds
# the item's title.
by_panel <- function(items, rows_of, titles = names(items)) {
  rows_in_panel <- function(item, title) {
    rows <- rows_of(item)
    rows$panel <- factor(rep(title, nrow(rows)), titles)
    rows
  }
  do.call(rbind, Map(rows_in_panel, unname(items), titles))
}

# Return facets by the factor `panel`, whose horizontal axes have the titles `across` and whose
# vertical axes have the titles `up`, one per panel. `...` goes to facet_wrap().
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

# Add the axis titles to the gtable of the panels. `layout` has the ROW and COL of each panel. An
# axis lies in the cell next to its panel, so a title goes into a new row or column two cells away.
with_axis_titles <- function(table, layout, titles, theme) {
  title_grob <- function(label, element) {
    ggplot2::element_render(theme, element, label = label, margin_x = TRUE, margin_y = TRUE)
  }
  below <- lapply(titles$across[layout$panel], title_grob, "axis.title.x.bottom")
  beside <- lapply(titles$up[layout$panel], title_grob, "axis.title.y.left")
  # The side "t" gives the table's rows that hold panels, and "l" gives its columns.
  panel_cells <- function(table, side) {
    sort(unique(table$layout[[side]][startsWith(table$layout$name, "panel")]))
  }
  # Going backwards keeps the numbers of the remaining rows and columns valid.
  for (row in rev(panel_cells(table, "t"))) {
    table <- gtable::gtable_add_rows(table, grid::grobHeight(below[[1]]), pos = row + 1)
  }
  for (column in rev(panel_cells(table, "l"))) {
    table <- gtable::gtable_add_cols(table, grid::grobWidth(beside[[1]]), pos = column - 2)
  }
  rows <- panel_cells(table, "t")[layout$ROW]
  columns <- panel_cells(table, "l")[layout$COL]
  table <- gtable::gtable_add_grob(table, below, rows + 2, columns, clip = "off", name = "across")
  gtable::gtable_add_grob(table, beside, rows, columns - 2, clip = "off", name = "up")
}
