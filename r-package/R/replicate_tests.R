#' Test every unit of a study
#'
#' The test is that of `anova(lm(y ~ adjust), lm(y ~ adjust + predictor))`: a t-test for one degree
#' of freedom, and an F-test for more. Print the result to see how the model was read. It keeps the
#' residuals, which show how the noise is correlated. Give it to [permutation_plis()], or as the
#' scenario of [plis_study()] to measure the FDR on your own noise.
#'
#' @param data A matrix, data frame or array with one row a replicate, and one to three further
#'   axes of units. `NA` lowers that unit's degrees of freedom. A `SummarizedExperiment` (its first
#'   assay) and limma's `EList` bring their sample sheets, and row ranges give the positions.
#'   A row without any value is left out.
#' @param predictor What is tested: groups or numbers, one entry a row. With `sheet`, also a
#'   column's name or a formula such as `~ group:sex`. Of two groups, the second level is compared
#'   with the first. Without a predictor, the test is whether the mean is 0.
#' @param adjust What to adjust for: columns, or with `sheet` their names or a formula.
#' @param sheet The sample sheet, a data frame. If it has the row names of `data`, as its own or as
#'   a column, rows are matched by them.
#' @param subject Marks the rows of one subject, who is then the replicate. A predictor that varies
#'   within subjects is fitted within each, and those effects are tested.
#' @param compare Two levels of the predictor. The first less the second is tested, and other rows
#'   are left out.
#' @param variance `"auto"` pools the groups' variances; `"unequal"` is Welch's test; `"moderated"`
#'   draws each unit's towards that of all, as limma's `eBayes` does.
#' @param mask The units to test, as a logical array. `data` may hold all units, or in each row only
#'   `volume[mask]`.
#' @return A `plis_replicates`: a list whose `estimate`, `se`, `statistic`, `df`, `p` and `z` are
#'   shaped like one replicate. They are `NA` for a unit that is constant, is fitted perfectly or
#'   has too few values.
#' @references
#' * Smyth (2004), Stat. Appl. Genet. Mol. Biol. 3, article 3: moderated tests.
#' * Welch (1947), Biometrika 34, 28-35: unequal variances.
#' * Greenhouse and Geisser (1959), Psychometrika 24, 95-112: the df of repeated measures.
#' @examples
#' set.seed(1)
#' data <- matrix(rnorm(20 * 300), 20)
#' sheet <- data.frame(group = rep(c("control", "treated"), each = 10), age = runif(20, 20, 70))
#' data[11:20, 101:140] <- data[11:20, 101:140] + 1.5
#' tests <- replicate_tests(data, ~group, adjust = ~age, sheet = sheet)
#' tests
#' permutation_plis(tests)
#' @export
replicate_tests <- function(data, predictor = NULL, adjust = NULL, sheet = NULL, subject = NULL,
                            compare = NULL, variance = "auto", mask = NULL) {
  study <- unpacked(data)
  data <- numeric_table(as_plain(study$data))
  if (is.null(sheet)) sheet <- study$sheet
  terms <- list(predictor = predictor, adjust = adjust, subject = subject)
  design <- as_design(terms, sheet, NROW(data))
  is_inside_only <- is.array(mask) && is.matrix(data) && isTRUE(ncol(data) == sum(mask > 0))
  if (is_inside_only) data <- data[, order(row_major(dim(mask))[which(mask > 0)]), drop = FALSE]
  if (is.factor(compare) || is.logical(compare)) compare <- as.character(compare)
  tests <- do.call(call_core, quote = TRUE, c(design, list(
    "replicate_tests",
    data = labelled(data), compare = compare, variance = variance, mask = mask
  )))
  axes <- if (is_inside_only) dimnames(mask) else dimnames(data)[-1]
  structure(named_like_data(tests, data, axes), ranges = study$ranges)
}

named_like_data <- function(tests, data, axes) {
  for (name in intersect(by_unit_fields, names(Filter(length, tests)))) {
    if (is.null(dim(tests[[name]]))) {
      names(tests[[name]]) <- if (length(tests[[name]]) == NCOL(data)) colnames(data)
    } else {
      dimnames(tests[[name]]) <- axes
    }
  }
  tests
}

by_unit_fields <- c("z", "df", "estimate", "se", "statistic", "p", "epsilon")

# Bioconductor's containers have one column a replicate.
unpacked <- function(data) {
  if (isS4(data) && identical(class(data)[[1]], "EList")) {
    if (!is.null(data[["weights"]])) {
      stop_plis(
        "`data` has weights, as from voom, which these tests cannot use. Give limma's z-values to ",
        "conditional_plis, or drop the weights."
      )
    }
    return(list(data = t(data[["E"]]), sheet = data[["targets"]]))
  }
  if (!isS4(data) || !methods::is(data, "SummarizedExperiment")) {
    return(list(data = if (is_stack(data)) stacked(data) else data))
  }
  ranges <- SummarizedExperiment::rowRanges(data)
  sheet <- SummarizedExperiment::colData(data)
  list(
    data = t(as_plain(SummarizedExperiment::assay(data))), sheet = if (ncol(sheet) > 0) sheet,
    ranges = if (is_ranges(ranges)) ranges
  )
}

is_stack <- function(data) {
  is.list(data) && !is.object(data) && length(data) > 0 && all(vapply(data, is.array, TRUE))
}

# A list of arrays, one a replicate.
stacked <- function(parts) {
  first <- parts[[1]]
  for (number in seq_along(parts)) {
    part <- parts[[number]]
    if (!identical(dim(part), dim(first)) || !identical(dimnames(part), dimnames(first))) {
      own <- c(unlist(dimnames(part)), paste("an axis of", dim(part)))
      expected <- c(unlist(dimnames(first)), paste("an axis of", dim(first)))[seq_along(own)]
      at <- match(TRUE, is.na(expected) | own != expected, 1)
      stop_plis(
        "`data` holds replicates in different spaces: in number ", number, ", ", own[at],
        " stands in place of ", expected[at], ". Resample or reindex them to one."
      )
    }
  }
  labels <- if (!is.null(dimnames(first))) c(list(names(parts)), dimnames(first))
  array(do.call(rbind, lapply(parts, as.vector)), c(length(parts), dim(first)), labels)
}

numeric_table <- function(data) {
  if (!is.data.frame(data)) {
    return(data)
  }
  others <- names(Filter(Negate(holds_numbers), data))
  if (length(others) > 0) {
    stop_plis(
      "`data` must hold numbers, but it holds text, categories or dates. The column is \"",
      others[1], "\": if it describes the rows, make it their names, or move it to `sheet`."
    )
  }
  as.matrix(data)
}

#' @export
print.plis_replicates <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @export
as.data.frame.plis_replicates <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  values <- lapply(unclass(x)[intersect(by_unit_fields[-7], names(x))], as.vector)
  data.frame(c(unit_places(x$z), list(name = names(x$z))[!is.null(names(x$z))], values))
}
