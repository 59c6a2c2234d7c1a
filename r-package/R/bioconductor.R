# Bioconductor's containers, which have one column a replicate and bring their sample sheets.

# A list of the `data` with one row a replicate and, if the container has them, its `sheet`, its
# `ranges`, and `notes` and `doubts` on how it was read.
unpacked <- function(data, assay) {
  is_a <- function(class) isS4(data) && methods::is(data, class)
  if (is_a("SummarizedExperiment")) {
    return(from_experiment(data, assay))
  }
  if (is_a("eSet")) {
    return(from_expression_set(data, assay))
  }
  if (!is.null(assay)) {
    stop_plis(
      "`assay` chooses among the assays of a SummarizedExperiment or an ExpressionSet, and `data` ",
      "is neither. Drop it."
    )
  }
  if (inherits(data, c("EList", "MAList"))) {
    return(from_limma(data))
  }
  check_is_data(data, "data")
  list(data = data)
}

from_experiment <- function(data, assay) {
  titles <- SummarizedExperiment::assayNames(data)
  if (is.null(titles)) titles <- paste("number", seq_along(SummarizedExperiment::assays(data)))
  chosen <- chosen_assay(assay, titles)
  sheet <- SummarizedExperiment::colData(data)
  places <- one_range_a_row(SummarizedExperiment::rowRanges(data))
  list(
    data = t(as_plain(SummarizedExperiment::assay(data, chosen$number))),
    sheet = if (ncol(sheet) > 0) sheet, ranges = places$ranges, notes = chosen$notes,
    doubts = c(chosen$doubts, places$doubts)
  )
}

from_expression_set <- function(data, assay) {
  titles <- Biobase::assayDataElementNames(data)
  titles <- titles[order(titles != "exprs")]
  chosen <- chosen_assay(assay, titles)
  sheet <- Biobase::pData(data)
  values <- Biobase::assayDataElement(data, titles[chosen$number])
  c(chosen, list(data = t(values), sheet = if (ncol(sheet) > 0) sheet))
}

from_limma <- function(data) {
  if (!is.null(data[["weights"]])) {
    stop_plis(
      "`data` has weights, as from voom, which these tests cannot use. Give limma's z-values to ",
      "conditional_plis, or drop the weights."
    )
  }
  list(data = t(data[[if (inherits(data, "MAList")) "M" else "E"]]), sheet = data[["targets"]])
}

# The `number` of the assay to test, with `notes` and `doubts` on that choice.
chosen_assay <- function(assay, titles) {
  if (length(titles) == 0) stop_plis("`data` has no assay. Give one with its measurements.")
  number <- match(c(assay, 1)[1], if (is.character(assay)) titles else seq_along(titles))
  choices <- toString(dQuote(titles, FALSE))
  if (length(assay) > 1 || is.na(number)) {
    stop_plis("`assay` must name or number one assay of `data`. Choose among ", choices, ".")
  }
  doubt <- paste0(
    "`data` has several assays (", choices, "), and the first was tested. Say which you mean ",
    "with `assay`."
  )
  list(
    number = number, notes = paste("Assay:", titles[number]),
    doubts = if (is.null(assay) && length(titles) > 1) doubt
  )
}

# The `ranges` of the rows, if they have any, or `doubts` if those cannot be used. A gene's exons,
# in a GRangesList, count as the one range that spans them.
one_range_a_row <- function(ranges) {
  if (!isS4(ranges) || !methods::is(ranges, "GRangesList")) {
    return(list(ranges = if (is_ranges(ranges)) ranges))
  }
  spans <- range(ranges, ignore.strand = TRUE)
  counts <- S4Vectors::elementNROWS(spans)
  if (all(counts == 1)) {
    return(list(ranges = unlist(spans)))
  }
  doubt <- paste0(
    "`data` has a GRangesList in which row ", which(counts != 1)[1], " has no range, or ranges on ",
    "several chromosomes. So the ranges were not used, and regions may cross chromosomes. Drop ",
    "such rows, or give `segments` and `positions`."
  )
  list(doubts = if (any(counts > 0)) doubt)
}
