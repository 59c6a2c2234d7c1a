# The terms and the sample sheet of a study, as the core takes them.

# `given` holds the arguments that are columns, names or formulas. `reserved` names the columns that
# other arguments use, which a formula's dot leaves out.
as_design <- function(given, sheet, n_rows, reserved = NULL) {
  labels <- if (is.data.frame(sheet <- as_plain(sheet))) unit_names(sheet)
  if (!is.null(sheet)) sheet <- sheet_columns(sheet)
  named <- lapply(given, function(value) {
    if (inherits(value, "formula")) all.vars(value) else if (is.character(value)) value
  })
  own_columns <- names(sheet)
  for (name in names(Filter(Negate(is.null), given))) {
    formula <- as_formula(given[[name]], name, sheet)
    if (!is.null(formula)) {
      dot <- setdiff(own_columns, c(reserved, unlist(named[names(named) != name])))
      parsed <- parsed_formula(formula, name, sheet, dot)
      sheet[names(parsed$columns)] <- parsed$columns
      given[[name]] <- wire_object("terms", terms = parsed$terms, parts = parsed$parts)
    } else if (!are_names(given[[name]], sheet, n_rows)) {
      convert <- if (name == "adjust") as_columns else as_column
      given[[name]] <- convert(given[[name]], name)
    } else {
      lapply(sheet[intersect(given[[name]], own_columns)], check_not_censored, name)
    }
  }
  if (!is.null(sheet)) {
    columns <- lapply(Filter(function(values) is.null(dim(values)), sheet), as_column, "sheet")
    given$sheet <- wire_object("sheet", columns = columns, labels = as_labels(labels))
  }
  given
}

sheet_columns <- function(sheet) {
  if (!is.list(sheet) || length(sheet) == 0 || is.null(names(sheet))) {
    stop_plis("`sheet` must be a data frame with one row a replicate.")
  }
  # A spreadsheet's empty columns come without names.
  sheet <- as.list(sheet)[names(sheet) != ""]
  repeated <- names(sheet)[duplicated(names(sheet))]
  for (name in repeated) {
    if (length(unique(unname(sheet[names(sheet) == name]))) > 1) {
      stop_plis("`sheet` has different columns that are called \"", name, "\". Rename or drop one.")
    }
  }
  Filter(function(values) is.atomic(values) && !is.complex(values), sheet[unique(names(sheet))])
}

are_names <- function(value, sheet, n_rows) {
  if (!is.character(value) || !is.null(dim(value))) {
    return(FALSE)
  }
  fits_sheet <- !is.null(sheet) && (length(value) != n_rows || all(value %in% names(sheet)))
  length(value) == 1 || fits_sheet
}
