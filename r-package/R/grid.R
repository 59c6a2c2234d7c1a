# Expand the argument `grid` of plis_study() into the points at which the scenario is simulated.

# Check the grid, and return it as a list of columns with one entry per grid point, or NULL if it is
# empty. A data frame already lists the points, and the entries of a list are crossed.
grid_columns <- function(grid) {
  if (length(grid) == 0) {
    return(NULL)
  }
  if (is.null(names(grid)) || any(names(grid) == "") || any(lengths(grid) == 0)) {
    stop_plis(
      "`grid` must give one or more values for each parameter by name, or be a table with one ",
      "row a grid point."
    )
  }
  if (is.data.frame(grid)) {
    return(as.list(grid))
  }
  axes <- lapply(grid, as_grid_axis)
  # The last parameter varies fastest, as in Python. In expand.grid() the first would.
  indices <- rev(expand.grid(rev(lapply(axes, seq_along))))
  Map(`[`, axes, indices)
}

# Return the values of one parameter as a vector or a list. A function, for example, is one value.
as_grid_axis <- function(values) {
  if (inherits(values, "POSIXlt")) {
    values <- as.POSIXct(values)
  }
  if (is.atomic(values) || is.list(values)) values else list(values)
}

# Turn the result of grid_columns() into a list with the named parameters of each point, or NULL.
grid_points <- function(columns) {
  if (is.null(columns)) {
    return(NULL)
  }
  is_from_expand_grid <- !is.null(attr(columns, "out.attrs"))
  if (is_from_expand_grid) {
    columns <- lapply(columns, undo_automatic_factor)
  }
  entry <- function(column, row) if (is.list(column)) column[[row]] else unname(column[row])
  lapply(seq_along(columns[[1]]), function(row) lapply(columns, entry, row))
}

# Turn a factor back into text if expand.grid() may have made it, in which case its factor levels
# are in their order of appearance. In a scenario, switch() or `[` would read the factor's codes.
undo_automatic_factor <- function(column) {
  is_automatic <- identical(class(column), "factor") &&
    identical(levels(column), unique(as.character(column)))
  if (is_automatic) as.character(column) else column
}
