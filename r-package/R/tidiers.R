#' Tidy a result
#'
#' Methods for the generics that broom and generics export. Neither package is needed otherwise.
#'
#' Where a result has the numbers, they also come under broom's names: `statistic`, `estimate`,
#' `std.error`, `p.value`, `q.value`, and `adj.p.value` for a family-wise p-value.
#'
#' @param x A result of any procedure, or of [replicate_tests()].
#' @param component `"units"` for a row a unit, or `"regions"` for a row a region.
#' @param conf.int Whether to add `conf.low` and `conf.high`, the pointwise confidence interval of
#'   each unit's estimate. It needs t-tests, and is not corrected for selection.
#' @param conf.level The confidence level of that interval.
#' @param data A table with one row a unit, in the order of the tests. By default, the units'
#'   places and values.
#' @param ... Not used.
#' @return A tibble if that package is installed, or else a data frame. `tidy()` gives the columns
#'   of `as.data.frame(x)` or of `x$regions`, and then broom's. `augment()` adds to `data` the
#'   results by unit, under names that begin with a dot, such as `.rejected`, `.q.value` and
#'   `.region` (`NA` outside the regions). `glance()` gives one row, with the same columns for
#'   every procedure. Its `p_any` is `NA` except for [permutation_plis()].
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' result <- adaptive_plis(plis_simulate("hmm", m = 500, seed = 1)$x)
#' generics::tidy(result)
#' generics::tidy(result, component = "regions")
#' generics::augment(result)
#' generics::glance(result)
#' @name plis_tidiers
NULL

broom_names <- c(
  z = "statistic", se = "std.error", p = "p.value", q = "q.value", qvalue = "q.value",
  p_fwer = "adj.p.value", peak_statistic = "statistic"
)

with_broom_names <- function(table) {
  for (name in intersect(names(broom_names), names(table))) {
    if (!broom_names[[name]] %in% names(table)) table[[broom_names[[name]]]] <- table[[name]]
  }
  table
}

tidy_units <- function(x) {
  table <- with_broom_names(as.data.frame(x))
  known <- if (is_replicates(x)) {
    list(p.value = 2 * stats::pnorm(-abs(table$z)))
  } else if (identical(x$options[["kind"]], "p")) {
    list(p.value = table$x)
  } else {
    list(statistic = table$x, p.value = as.vector(x[["p"]]))
  }
  known <- known[lengths(known) == nrow(table) & !names(known) %in% names(table)]
  table[names(known)] <- known
  table
}

#' @rdname plis_tidiers
#' @exportS3Method generics::tidy
tidy.plis_result <- function(x, component = "units", conf.int = FALSE, # nolint
                             conf.level = 0.95, ...) { # nolint
  if (!isTRUE(conf.int) && !isFALSE(conf.int)) stop_plis("`conf.int` must be TRUE or FALSE.")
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
  is_input <- names(table) %in% c("position", letters[9:11], "segment", "name", "x")
  added <- table[!is_input & !names(table) %in% names(broom_names)]
  if (!is_replicates(x)) added$region <- unit_regions(x)
  data <- if (is.null(data)) table[is_input] else unit_rows(data, table)
  data[paste0(".", names(added))] <- added
  as_tidy(data)
}

#' @rdname plis_tidiers
#' @exportS3Method generics::augment
augment.plis_replicates <- augment.plis_result # nolint

# The first release's results have no labels.
unit_regions <- function(result) {
  labels <- as.vector(result[["region_labels"]])
  if (!is.null(labels)) replace(labels, labels == 0, NA)
}

unit_rows <- function(data, units) {
  if (isS4(data) || is.matrix(data)) data <- as.data.frame(data)
  if (!is.data.frame(data) || nrow(data) != nrow(units)) {
    stop_plis("`data` must be a table with one row a unit. Give one of ", nrow(units), " rows.")
  }
  rows <- attr(data, "row.names")
  if (!is.character(rows)) {
    return(data)
  }
  if (!identical(rows, units[["name"]]) && setequal(rows, units[["name"]])) {
    stop_plis("`data` has the units' names in another order. Put its rows in the tests' order.")
  }
  # A tibble has no row names.
  data$.rownames <- rows
  data[union(".rownames", names(data))]
}

#' @rdname plis_tidiers
#' @exportS3Method generics::glance
glance.plis_result <- function(x, ...) { # nolint
  procedures <- c(
    plis_derandomized = "derandomized_plis", plis_conditional = "conditional_plis",
    plis_adaptive = "adaptive_plis", plis_regions = "plis_regions",
    plis_permutation = "permutation_plis", plis_result = "plis"
  )
  as_tidy(data.frame(
    method = procedures[[intersect(class(x), names(procedures))[1]]], alpha = x$alpha,
    tests = sum(!is.na(x$x)), missing = sum(is.na(x$x)), discoveries = sum(x$rejected),
    regions = nrow(x$regions), warnings = length(x$warnings), seed = c(x[["seed"]], NA_integer_)[1],
    p_any = c(x[["p_any"]], NA_real_)[1]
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

as_tidy <- function(table) {
  rownames(table) <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
