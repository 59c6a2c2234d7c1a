# The methods tidy(), augment() and glance(), which present a result in the manner of broom.

#' Tidy a result
#'
#' These are methods for the generics that the packages broom and generics export. Neither package
#' is needed otherwise.
#'
#' @details
#' Where a result has the numbers, they also come under broom's names: `statistic`, `estimate`,
#' `std.error`, `p.value`, `q.value`, and `adj.p.value` for a family-wise p-value.
#'
#' @param x A result of any procedure, or of [replicate_tests()].
#' @param component `"units"` for one row per unit, or `"regions"` for one row per region.
#' @param conf.int Whether to add `conf.low` and `conf.high`, the pointwise confidence interval of
#'   each unit's estimate. It needs t-tests, and is not corrected for selection.
#' @param conf.level The confidence level of that interval.
#' @param data A table with one row per unit, in the order of the tests. The default holds the
#'   units' places and values.
#' @param ... These are not used.
#' @return A tibble if that package is installed, or else a data frame. `tidy()` gives the columns
#'   of `as.data.frame(x)` or of `x$regions`, and then broom's. `augment()` adds to `data` the
#'   results by unit, under names that begin with a dot, such as `.rejected`, `.q.value` and
#'   `.region` (`NA` outside the regions). `glance()` gives one row, with the same columns for
#'   every procedure. Its `p_any` is `NA` except for [permutation_plis()].
#' @references The help of the package broom describes these generics and their columns' names.
#' @seealso The manual's page \file{docs/reporting.md}.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' result <- adaptive_plis(plis_simulate("hmm", m = 500, seed = 1)$x)
#' generics::tidy(result)
#' generics::tidy(result, component = "regions")
#' generics::augment(result)
#' generics::glance(result)
#' @name plis_tidiers
NULL

# The names are this package's columns, and the values are what broom calls them.
broom_names <- c(
  z = "statistic", se = "std.error", p = "p.value", q = "q.value", qvalue = "q.value",
  p_fwer = "adj.p.value", peak_statistic = "statistic"
)

# The names are the classes of results, and the values are the functions that return them.
procedure_of_class <- c(
  plis_derandomized = "derandomized_plis", plis_conditional = "conditional_plis",
  plis_adaptive = "adaptive_plis", plis_regions = "plis_regions",
  plis_permutation = "permutation_plis", plis_result = "plis"
)

# Add to a table a copy of each column under broom's name for it, unless that name is in use.
with_broom_names <- function(table) {
  for (name in intersect(names(broom_names), names(table))) {
    broom_name <- broom_names[[name]]
    if (!broom_name %in% names(table)) {
      table[[broom_name]] <- table[[name]]
    }
  }
  table
}

# Return the table of units of a result or of replicate tests, with broom's columns. A `statistic`
# or a `p.value` that the table lacks is derived from the tested values, where that is possible.
tidy_units <- function(x) {
  table <- with_broom_names(as.data.frame(x))
  derived <- if (is_replicates(x)) {
    list(p.value = 2 * stats::pnorm(-abs(table$z)))
  } else if (identical(x$options[["kind"]], "p")) {
    list(p.value = table$x)
  } else {
    list(statistic = table$x, p.value = as.vector(x[["p"]]))
  }
  is_added <- lengths(derived) == nrow(table) & !names(derived) %in% names(table)
  table[names(derived)[is_added]] <- derived[is_added]
  table
}

#' @rdname plis_tidiers
#' @exportS3Method generics::tidy
tidy.plis_result <- function(x, component = "units", conf.int = FALSE, # nolint
                             conf.level = 0.95, ...) { # nolint
  if (!is_flag(conf.int)) {
    stop_plis("`conf.int` must be TRUE or FALSE.")
  }
  if (identical(component, "units")) {
    table <- tidy_units(x)
    if (conf.int) {
      effects <- if (is_replicates(x)) x else x[["effects"]]
      ends <- t_interval(effects, conf.level, "conf.level")
      table[c("conf.low", "conf.high")] <- as.data.frame(ends)
    }
    return(as_tidy(table))
  }
  if (!identical(component, "regions")) {
    stop_plis("`component` must be \"units\" or \"regions\". Give one of the two.")
  }
  if (is_replicates(x)) {
    stop_plis(
      "`component` is \"regions\", but replicate tests have none. Give them to permutation_plis() ",
      "first."
    )
  }
  if (conf.int) {
    stop_plis(
      "`conf.int` is for units. A region was selected for its effect, so an interval for that ",
      "would cover too rarely. Drop `conf.int`."
    )
  }
  as_tidy(with_broom_names(x$regions))
}

#' @rdname plis_tidiers
#' @exportS3Method generics::tidy
tidy.plis_replicates <- tidy.plis_result # nolint

#' @rdname plis_tidiers
#' @exportS3Method generics::augment
augment.plis_result <- function(x, data = NULL, ...) { # nolint
  table <- tidy_units(x)
  is_input <- names(table) %in% c("position", index_names, "segment", "name", "x")
  added <- table[!is_input & !names(table) %in% names(broom_names)]
  if (!is_replicates(x)) {
    added$region <- region_of_each_unit(x)
  }
  data <- if (is.null(data)) table[is_input] else as_unit_table(data, table)
  data[paste0(".", names(added))] <- added
  as_tidy(data)
}

#' @rdname plis_tidiers
#' @exportS3Method generics::augment
augment.plis_replicates <- augment.plis_result # nolint

# Return each unit's region, with NA outside the regions, or NULL if the result has no labels.
region_of_each_unit <- function(result) {
  labels <- as.vector(result[["region_labels"]])
  if (!is.null(labels)) replace(labels, labels == 0, NA)
}

# Check that the argument `data` of augment() has the rows of the table `units`, and return it as a
# data frame. Its row names become the column `.rownames`, because a tibble has none.
as_unit_table <- function(data, units) {
  if (isS4(data) || is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.data.frame(data) || nrow(data) != nrow(units)) {
    stop_plis("`data` must be a table with one row per unit. Give one of ", nrow(units), " rows.")
  }
  rows <- attr(data, "row.names")
  if (!is.character(rows)) {
    return(data)
  }
  if (!identical(rows, units[["name"]]) && setequal(rows, units[["name"]])) {
    stop_plis("`data` has the units' names in another order. Put its rows in the tests' order.")
  }
  data$.rownames <- rows
  data[union(".rownames", names(data))]
}

#' @rdname plis_tidiers
#' @exportS3Method generics::glance
glance.plis_result <- function(x, ...) { # nolint
  most_specific_class <- intersect(class(x), names(procedure_of_class))[1]
  as_tidy(data.frame(
    method = procedure_of_class[[most_specific_class]],
    alpha = x$alpha,
    tests = sum(!is.na(x$x)),
    missing = sum(is.na(x$x)),
    discoveries = sum(x$rejected),
    regions = nrow(x$regions),
    warnings = length(x$warnings),
    seed = x[["seed"]] %||% NA_integer_,
    p_any = x[["p_any"]] %||% NA_real_
  ))
}

#' @rdname plis_tidiers
#' @exportS3Method generics::glance
glance.plis_replicates <- function(x, ...) { # nolint
  as_tidy(data.frame(
    tested = x$description, replicates = NROW(x$contrast), tests = sum(!is.na(x$z)),
    missing = sum(is.na(x$z))
  ))
}

# Return a table without row names, as a tibble if that package is installed.
as_tidy <- function(table) {
  rownames(table) <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
