# Graphs and matrices over the units, as lists of entries that the core aligns with x.

as_graph <- function(graph, x, of) {
  found <- graph_entries(graph, x, of)
  shape <- dim(unit_values(x))
  if (sum(shape > 1) < 2) found else over_array(found, shape, x)
}

# A graph over all units of an array numbers them in R's order.
over_array <- function(found, shape, x) {
  if (is.matrix(found) && all(dim(found) == prod(shape))) found <- matrix_links(found, x)
  if (joins_all_units(found, shape)) found[] <- row_major(shape)[c(found) + 1] - 1
  if (is.list(found) && identical(found$type, "links")) along_rows(found, shape) else found
}

# Edges or triangles, counted from 0, that reach into the later half of the units.
# The core joins others to one axis, or refuses them.
joins_all_units <- function(table, shape) {
  is_listed <- is.matrix(table) && is.numeric(table) && ncol(table) < 4
  is_listed && all(table %in% (seq_len(prod(shape)) - 1)) && any(table >= prod(shape) / 2)
}

along_rows <- function(links, shape) {
  if (sum(shape > 1) > 1 && all(links$fields$shape == prod(shape))) {
    links$fields$pairs[] <- row_major(shape)[c(links$fields$pairs)]
    links$fields[c("rows", "columns", "units")] <- list(NULL)
  }
  links
}

graph_entries <- function(graph, x, of) {
  if (inherits(graph, "igraph")) {
    need_package("igraph", "Reading this `graph`")
    labels <- igraph::vertex_attr(graph, "name")
    return(links(igraph::as_edgelist(graph, names = FALSE), 1, igraph::vcount(graph), labels, x))
  }
  if (inherits(graph, "listw")) {
    return(from_neighbours(graph$neighbours, x, unlist(graph$weights)))
  }
  if (is.list(graph) && length(dim(graph)) < 2) {
    return(from_list(graph, x, of))
  }
  if (inherits(graph, "Matrix")) matrix_links(graph, x) else from_table(as_plain(graph), x, of)
}

links <- function(pairs, weights, shape, rows, x, columns = rows) {
  wire_object(
    "links",
    pairs = matrix(as.double(pairs), ncol = 2), weights = rep_len(as.double(weights), nrow(pairs)),
    shape = rep_len(shape, 2), rows = as_labels(rows), columns = as_labels(columns),
    units = as_labels(unit_names(x))
  )
}

matrix_links <- function(table, x) {
  if (inherits(table, "Matrix")) {
    entries <- methods::as(methods::as(table, "generalMatrix"), "TsparseMatrix")
    pairs <- cbind(entries@i, entries@j) + 1
    weights <- if (methods::.hasSlot(entries, "x")) entries@x else 1
  } else {
    pairs <- which(table != 0 | is.na(table), arr.ind = TRUE, useNames = FALSE)
    weights <- table[pairs]
  }
  links(pairs, weights, dim(table), rownames(table), x, colnames(table))
}

from_neighbours <- function(neighbours, x, weights = 1) {
  labels <- c(attr(neighbours, "region.id"), names(neighbours))[seq_along(neighbours)]
  ends <- lapply(unclass(neighbours), function(near) {
    if (is.character(near) || is.factor(near)) match(near, labels) else as.integer(near)
  })
  pairs <- cbind(rep(seq_along(ends), lengths(ends)), as.integer(unlist(ends, use.names = FALSE)))
  if (!all(pairs[, 2] %in% c(if (inherits(neighbours, "nb")) 0, seq_along(ends)))) {
    stop_plis(
      "`graph` lists neighbours that it has no entry for. Give one entry a unit, with positions ",
      "from 1 or with the list's own names."
    )
  }
  # spdep marks a unit without neighbours by 0.
  links(pairs[pairs[, 2] > 0, , drop = FALSE], weights, length(ends), labels, x)
}

from_list <- function(graph, x, of) {
  are_pairs <- !is.object(graph) && is.null(names(graph)) && all(lengths(graph) == 2)
  if (!are_pairs) {
    return(from_neighbours(graph, x))
  }
  if (length(graph) == NROW(x)) {
    stop_plis(
      "`graph` is a list with two numbers for each unit, which may be edges or neighbours. Give ",
      "the edges as a matrix with two columns."
    )
  }
  from_table(matrix(c(numeric(), unlist(graph)), ncol = 2, byrow = TRUE), x, of)
}

from_table <- function(table, x, of) {
  if (is.data.frame(table)) table <- frame_as_matrix(table)
  if (!is.matrix(table)) {
    return(table)
  }
  if (is_mesh(table) || (ncol(table) == 2 && !is.logical(table))) {
    return(edge_list(table, x, of))
  }
  if (is.character(table) || is.null(dimnames(table))) table else matrix_links(table, x)
}

is_mesh <- function(table) {
  ncol(table) == 3 && is.numeric(table) && nrow(table) != 3 && is.null(rownames(table))
}

# as.matrix() would pad numbers that stand beside text.
frame_as_matrix <- function(frame) {
  has_text <- any(vapply(frame, function(v) is.character(v) || is.factor(v), TRUE))
  if (has_text) do.call(cbind, lapply(frame, as.character)) else as.matrix(frame)
}

edge_list <- function(table, x, of) {
  if (!is.character(table)) {
    return(table - 1)
  }
  pairs <- lapply(seq_len(nrow(table)), function(row) as.list(unname(table[row, ])))
  values <- unit_values(x)
  known <- if (sum(dim(values) > 1) > 1) unlist(dimnames(values), FALSE, FALSE) else unit_names(x)
  units <- if (length(known) > 0) as.list(known)
  wire_object("named_edges", pairs = pairs, units = units, name = of)
}

as_correlation <- function(correlation, x) {
  if (inherits(correlation, "acf")) correlation <- as.vector(correlation$acf)
  if (is.data.frame(correlation)) correlation <- as.matrix(correlation)
  if (length(dim(correlation)) != 2 || min(dim(correlation)) < 4) {
    return(if (isS4(correlation)) matrix_links(correlation, x) else correlation)
  }
  if (!isS4(correlation) && length(correlation) > 5e7) {
    stop_plis("`correlation` is past the limit of 50,000,000 entries. Give a sparse matrix.")
  }
  along_rows(matrix_links(correlation, x), dim(unit_values(x)))
}
