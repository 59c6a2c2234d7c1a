# Read Bioconductor's containers, which have one column per replicate and bring their sample sheets.

# Take the measurements out of the argument `data`, using the chosen `assay` if it has several.
#
# The result is a list whose `data` has one row per replicate. If the container has them, the list
# also has its `sheet`, its `ranges`, and `notes` and `warnings` on how it was read. Each of the
# functions unpack_*() below returns such a list.
unpack_container <- function(data, assay) {
  if (is_s4_class(data, "SummarizedExperiment")) {
    return(unpack_experiment(data, assay))
  }
  if (is_s4_class(data, "eSet")) {
    return(unpack_expression_set(data, assay))
  }
  if (!is.null(assay)) {
    stop_plis(
      "`assay` chooses among the assays of a SummarizedExperiment or an ExpressionSet, and `data` ",
      "is neither. Drop it."
    )
  }
  if (inherits(data, c("EList", "MAList"))) {
    return(unpack_limma(data))
  }
  check_is_data(data, "data")
  list(data = data)
}

# Unpack a SummarizedExperiment.
unpack_experiment <- function(data, assay) {
  assay_names <- SummarizedExperiment::assayNames(data) %||%
    paste("number", seq_along(SummarizedExperiment::assays(data)))
  chosen <- choose_assay(assay, assay_names)
  sheet <- SummarizedExperiment::colData(data)
  rows <- one_range_per_row(SummarizedExperiment::rowRanges(data))
  list(
    data = t(as_plain(SummarizedExperiment::assay(data, chosen$number))),
    sheet = if (ncol(sheet) > 0) sheet,
    ranges = rows$ranges,
    notes = chosen$notes,
    warnings = c(chosen$warnings, rows$warnings)
  )
}

# Unpack an ExpressionSet or another eSet. Its assay "exprs" counts as the first.
unpack_expression_set <- function(data, assay) {
  assay_names <- Biobase::assayDataElementNames(data)
  assay_names <- assay_names[order(assay_names != "exprs")]
  chosen <- choose_assay(assay, assay_names)
  sheet <- Biobase::pData(data)
  list(
    data = t(Biobase::assayDataElement(data, assay_names[chosen$number])),
    sheet = if (ncol(sheet) > 0) sheet,
    notes = chosen$notes,
    warnings = chosen$warnings
  )
}

# Unpack limma's EList of expression values, or its MAList of log ratios.
unpack_limma <- function(data) {
  if (!is.null(data[["weights"]])) {
    stop_plis(
      "`data` has weights, as from voom, which these tests cannot use. Give limma's z-values to ",
      "conditional_plis, or drop the weights."
    )
  }
  values <- if (inherits(data, "MAList")) data[["M"]] else data[["E"]]
  list(data = t(values), sheet = data[["targets"]])
}

# Find the assay that `assay` names or numbers, or the first if it is NULL. The result is a list of
# its `number`, and the `notes` and `warnings` on that choice.
choose_assay <- function(assay, assay_names) {
  if (length(assay_names) == 0) {
    stop_plis("`data` has no assay. Give one with its measurements.")
  }
  wanted <- c(assay, 1)[1]
  number <- match(wanted, if (is.character(assay)) assay_names else seq_along(assay_names))
  choices <- quoted_list(assay_names)
  if (length(assay) > 1 || is.na(number)) {
    stop_plis("`assay` must name or number one assay of `data`. Choose among ", choices, ".")
  }
  chosen <- list(number = number, notes = paste("Assay:", assay_names[number]))
  if (is.null(assay) && length(assay_names) > 1) {
    chosen$warnings <- paste0(
      "`data` has several assays (", choices, "), and the first was tested. Say which you mean ",
      "with `assay`."
    )
  }
  chosen
}

# Reduce the row ranges of an experiment to a GRanges. A gene's exons, in a GRangesList, count as
# the one range that spans them. The result is a list of the `ranges`, or of `warnings` if they
# cannot be used. It has neither if the rows have no ranges.
one_range_per_row <- function(ranges) {
  if (!is_s4_class(ranges, "GRangesList")) {
    return(list(ranges = if (is_ranges(ranges)) ranges))
  }
  spans <- range(ranges, ignore.strand = TRUE)
  n_spans <- S4Vectors::elementNROWS(spans)
  if (all(n_spans == 1)) {
    return(list(ranges = unlist(spans)))
  }
  if (all(n_spans == 0)) {
    return(list())
  }
  list(warnings = paste0(
    "`data` has a GRangesList in which row ", which(n_spans != 1)[1], " has no range, or ranges ",
    "on several chromosomes. So the ranges were not used, and regions may cross chromosomes. Drop ",
    "such rows, or give `segments` and `positions`."
  ))
}
