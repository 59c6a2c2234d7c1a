# Run a procedure of the core, and turn its reply into a result with the labels of the input.
#
# Here `arguments` is the named list of all the arguments of the call, and `fields` is the list that
# becomes the result.

# Run the core's procedure that is called `name`, and return a `plis_result` with the further class
# `class`. No seed is drawn unless the call `is_random`. A new procedure needs only to call this.
run_procedure <- function(name, arguments, class = NULL, is_random = TRUE) {
  arguments <- with_container_ranges(arguments)
  arguments <- with_session_defaults(arguments, is_random)
  reply <- call_core_with(name, core_arguments(arguments))
  as_result(reply, arguments, class)
}

# Fill in the defaults that depend on the R session, which are the seed and the progress bar, if the
# procedure has those arguments. For parallel work, also tell reticulate that joblib is needed.
with_session_defaults <- function(arguments, is_random = TRUE) {
  takes <- function(name) name %in% names(arguments)
  if (takes("seed") && is_random) {
    arguments$seed <- seed_or_new(arguments$seed)
  }
  if (takes("progress") && is.null(arguments$progress)) {
    arguments$progress <- interactive()
  }
  if (takes("n_jobs") && !isTRUE(arguments$n_jobs == 1)) {
    declare_python("joblib")
  }
  arguments
}

# Build a result from the core's reply. Beside its `fields`, the reply has the `columns` of the
# table of units, the `last_columns` of the table of regions, and the `title` of the plots.
as_result <- function(reply, arguments, class) {
  columns <- unlist(reply$columns)
  x <- as_plain(unit_values(tested_values(arguments)))

  fields <- with_tested_values(reply$fields, x)
  fields <- with_unit_names(fields, x, columns)
  fields["segments"] <- list(given_segment_labels(arguments))
  fields$regions <- regions_table(fields$regions, fields$segments)
  fields <- with_region_members(fields, is_graph = !is.null(arguments[["graph"]]))
  fields$regions[names(reply$last_columns)] <- reply$last_columns
  fields <- with_range_ends(fields, arguments)
  fields$diagnostics <- as.data.frame(fields$diagnostics)
  if (length(reply$unlisted) > 0) {
    fields$options <- with_former_options(fields$options, reply$unlisted)
  }
  structure(fields, columns = columns, title = reply$title, class = c(class, "plis_result"))
}

# Add the tested values `x` to the fields, as doubles in the shape of the decisions. The core sends
# them back only if it has changed them, by weighting two groups by their `variance_ratio`.
with_tested_values <- function(fields, x) {
  values <- if (!is.null(fields[["variance_ratio"]])) {
    fields$x
  } else if (is.data.frame(x)) {
    as.matrix(x)
  } else if (is.list(x)) {
    lapply(x, as_plain)
  } else {
    x
  }
  fields$x <- structure(as.double(unlist(values, use.names = FALSE)), dim = dim(fields$rejected))
  fields
}

# Give the names of `x` to each per-unit field. `columns` names those that the procedure adds.
with_unit_names <- function(fields, x, columns) {
  if (is.null(names(x)) && is.null(dimnames(x))) {
    return(fields)
  }
  per_unit <- c("x", "rejected", "region_labels", columns, "calibration", "p")
  for (name in intersect(per_unit, names(fields))) {
    fields[[name]] <- named_like(fields[[name]], x)
  }
  fields
}

# Turn the core's list of `regions` into a data frame. `segments` has one label per unit, or is
# NULL. The core's `start` and `end` are matrices with one column per axis.
regions_table <- function(regions, segments) {
  table <- data.frame(
    corner_columns(regions[["start"]], "start"),
    corner_columns(regions[["end"]], "end"),
    regions[c("size", "mean")]
  )
  if (!is.null(segments)) {
    table$segment <- segments[table$start]
  }
  further <- setdiff(names(regions), c("start", "end", "size", "mean"))
  table[further] <- regions[further]
  table
}

# Split a matrix of the regions' corners into a list of columns. They are called `name` along a
# sequence, and as in "start_1" and "start_2" in an array.
corner_columns <- function(corners, name) {
  axes <- seq_len(ncol(corners))
  columns <- lapply(axes, function(axis) corners[, axis])
  names(columns) <- if (length(axes) == 1) name else paste0(name, "_", axes)
  columns
}

# Add to the table of regions the columns that name units: all `units` of a region on a graph, and
# the `peak_name` if the units have names and no positions.
with_region_members <- function(fields, is_graph) {
  if (is_graph && is.null(fields$graph_axis)) {
    fields$regions$units <- region_units(fields$region_labels)
  }
  is_known_by_name <- !is.null(names(fields$x)) && is.null(fields[["positions"]])
  if (is_known_by_name && !is.null(fields$regions$peak)) {
    fields$regions$peak_name <- names(fields$x)[peak_units(fields)]
  }
  fields
}

# Return for each region the number of its first unit whose value equals the region's peak.
peak_units <- function(fields) {
  labels <- fields$region_labels
  # The label 0 marks a unit outside the regions, which gets NA.
  peak_of_region <- c(NA, fields$regions$peak)[labels + 1]
  is_peak <- labels > 0 & fields$x == peak_of_region
  which(is_peak)[match(seq_len(nrow(fields$regions)), labels[is_peak])]
}

# Return a list with the units of each region, by name if they have names and otherwise by number.
region_units <- function(region_labels) {
  inside <- which(region_labels > 0)
  unname(split(names(inside) %||% inside, region_labels[inside]))
}
