# Convert the arguments `graph` and `correlation`, in all their forms, for the core.
#
# Most forms become "links": the nonzero entries of a matrix over the units, with the labels by
# which the core aligns it with the tested values. Throughout, `x` holds the tested values, and
# messages call them `x_name`.

# A dense correlation matrix may have this many entries, which is also the core's limit.
max_correlation_entries <- 5e7

# An image has at most this many axes. A matrix that is no taller or no wider may hold one vector of
# autocorrelations per axis, so the core decides how to read it.
max_image_axes <- 3

# Convert a graph to links, or to a matrix of edges, triangles or adjacencies that the core reads.
as_graph <- function(graph, x, x_name) {
  converted <- read_graph(graph, x, x_name)
  shape <- dim(unit_values(x))
  if (has_several_axes(shape)) graph_over_array(converted, shape, x) else converted
}

# Convert a graph according to its class. The units keep R's order.
read_graph <- function(graph, x, x_name) {
  if (inherits(graph, "igraph")) {
    links_of_igraph(graph, x)
  } else if (inherits(graph, "listw")) {
    links_of_neighbours(graph$neighbours, x, weights = unlist(graph$weights))
  } else if (is.list(graph) && length(dim(graph)) < 2) {
    read_graph_list(graph, x, x_name)
  } else if (inherits(graph, "Matrix")) {
    links_of_matrix(graph, x)
  } else {
    read_graph_table(as_plain(graph), x, x_name)
  }
}

# Renumber a converted graph from R's order to the core's, if it joins all the units of an array of
# this shape. A graph over one axis needs no change.
graph_over_array <- function(graph, shape, x) {
  if (is.matrix(graph) && all(dim(graph) == prod(shape))) {
    graph <- links_of_matrix(graph, x)
  }
  if (joins_all_units(graph, shape)) {
    graph[] <- row_major_numbers(shape)[c(graph) + 1] - 1
  }
  is_links <- is.list(graph) && identical(graph$type, "links")
  if (is_links) links_in_core_order(graph, shape) else graph
}

# Tell whether a table lists edges or triangles, counted from 0, over all the units of an array. It
# does if it names a unit in the later half, since no single axis is that long. The core joins any
# other table to one axis, or refuses it.
joins_all_units <- function(table, shape) {
  lists_units <- is.matrix(table) && is.numeric(table) && ncol(table) <= 3
  n_units <- prod(shape)
  lists_units && all(table %in% (seq_len(n_units) - 1)) && any(table >= n_units / 2)
}

# Renumber links over all the units of an array from R's order to the core's. Their labels are
# dropped, so that the core matches them by position.
links_in_core_order <- function(links, shape) {
  if (has_several_axes(shape) && all(links$fields$shape == prod(shape))) {
    links$fields$pairs[] <- row_major_numbers(shape)[c(links$fields$pairs)]
    links$fields[c("rows", "columns", "units")] <- list(NULL)
  }
  links
}

# Describe the entries of a matrix for the core. `pairs` has the row and the column of each entry,
# counted from 1, and `weights` has their values. `shape` is the matrix's dimensions, or one number
# if it is square.
new_links <- function(pairs, weights, shape, x, row_labels, column_labels = row_labels) {
  wire_object(
    "links",
    pairs = matrix(as.double(pairs), ncol = 2),
    weights = rep_len(as.double(weights), nrow(pairs)),
    shape = rep_len(shape, 2),
    rows = as_labels(row_labels),
    columns = as_labels(column_labels),
    units = as_labels(unit_names(x))
  )
}

# Return the edges of an igraph graph as links.
links_of_igraph <- function(graph, x) {
  need_package("igraph", "Reading this `graph`")
  pairs <- igraph::as_edgelist(graph, names = FALSE)
  labels <- igraph::vertex_attr(graph, "name")
  new_links(pairs, weights = 1, shape = igraph::vcount(graph), x = x, row_labels = labels)
}

# Return the nonzero and the missing entries of a dense or sparse matrix as links.
links_of_matrix <- function(table, x) {
  if (inherits(table, "Matrix")) {
    # A symmetric Matrix stores only one triangle, and a pattern Matrix stores no values.
    entries <- methods::as(methods::as(table, "generalMatrix"), "TsparseMatrix")
    pairs <- cbind(entries@i, entries@j) + 1
    weights <- if (methods::.hasSlot(entries, "x")) entries@x else 1
  } else {
    pairs <- which(table != 0 | is.na(table), arr.ind = TRUE, useNames = FALSE)
    weights <- table[pairs]
  }
  new_links(pairs, weights, dim(table), x, rownames(table), colnames(table))
}

# Return as links a list that gives the neighbours of each unit, by position or by name.
links_of_neighbours <- function(neighbours, x, weights = 1) {
  units <- seq_along(neighbours)
  labels <- c(attr(neighbours, "region.id"), names(neighbours))[units]
  positions <- lapply(unclass(neighbours), function(listed) {
    if (is.character(listed) || is.factor(listed)) match(listed, labels) else as.integer(listed)
  })
  from <- rep(units, lengths(positions))
  to <- as.integer(unlist(positions, use.names = FALSE))
  # spdep marks a unit without neighbours by 0.
  allowed <- if (inherits(neighbours, "nb")) c(0, units) else units
  if (!all(to %in% allowed)) {
    stop_plis(
      "`graph` lists neighbours that it has no entry for. Give one entry per unit, with positions ",
      "from 1 or with the list's own names."
    )
  }
  pairs <- cbind(from, to)[to > 0, , drop = FALSE]
  new_links(pairs, weights, length(units), x, labels)
}

# Convert a graph that is a list. An unnamed list of pairs holds edges, and any other list holds the
# neighbours of each unit.
read_graph_list <- function(graph, x, x_name) {
  holds_pairs <- !is.object(graph) && is.null(names(graph)) && all(lengths(graph) == 2)
  if (!holds_pairs) {
    return(links_of_neighbours(graph, x))
  }
  if (length(graph) == NROW(x)) {
    stop_plis(
      "`graph` is a list with two numbers for each unit, which may be edges or neighbours. Give ",
      "the edges as a matrix with two columns."
    )
  }
  edges <- matrix(unlist(graph) %||% numeric(), ncol = 2, byrow = TRUE)
  read_graph_table(edges, x, x_name)
}

# Convert a graph that is a matrix or a data frame of edges, triangles or adjacencies. What is none
# of these is returned for the core to refuse.
read_graph_table <- function(table, x, x_name) {
  if (is.data.frame(table)) {
    table <- frame_as_matrix(table)
  }
  if (!is.matrix(table)) {
    return(table)
  }
  lists_edges <- ncol(table) == 2 && !is.logical(table)
  if (lists_edges || lists_triangles(table)) {
    return(as_edge_list(table, x, x_name))
  }
  is_labelled_adjacency <- !is.character(table) && !is.null(dimnames(table))
  if (is_labelled_adjacency) links_of_matrix(table, x) else table
}

# Tell whether a matrix lists the triangles of a mesh. One with three rows is an adjacency matrix.
lists_triangles <- function(table) {
  ncol(table) == 3 && is.numeric(table) && nrow(table) != 3 && is.null(rownames(table))
}

# Convert a data frame to a matrix. as.matrix() alone would pad numbers that stand beside text.
frame_as_matrix <- function(frame) {
  is_text <- vapply(frame, function(column) is.character(column) || is.factor(column), logical(1))
  if (any(is_text)) do.call(cbind, lapply(frame, as.character)) else as.matrix(frame)
}

# Convert a matrix of edges or triangles. Positions are then counted from 0, and names go with the
# labels of `x` among which the core looks them up.
as_edge_list <- function(table, x, x_name) {
  if (!is.character(table)) {
    return(table - 1)
  }
  pairs <- lapply(seq_len(nrow(table)), function(row) as.list(unname(table[row, ])))
  values <- unit_values(x)
  labels <- if (has_several_axes(dim(values))) {
    unlist(dimnames(values), recursive = FALSE, use.names = FALSE)
  } else {
    unit_names(x)
  }
  units <- if (length(labels) > 0) as.list(labels)
  wire_object("named_edges", pairs = pairs, units = units, name = x_name)
}

# Convert the argument `correlation`. A matrix over the units becomes links, while autocorrelations
# and "auto" cross as they are.
as_correlation <- function(correlation, x) {
  if (inherits(correlation, "acf")) {
    correlation <- as.vector(correlation$acf)
  }
  if (is.data.frame(correlation)) {
    correlation <- as.matrix(correlation)
  }
  is_over_units <- length(dim(correlation)) == 2 && min(dim(correlation)) > max_image_axes
  if (!is_over_units) {
    return(if (isS4(correlation)) links_of_matrix(correlation, x) else correlation)
  }
  if (!isS4(correlation) && length(correlation) > max_correlation_entries) {
    stop_plis("`correlation` is past the limit of 50,000,000 entries. Give a sparse matrix.")
  }
  links_in_core_order(links_of_matrix(correlation, x), dim(unit_values(x)))
}
