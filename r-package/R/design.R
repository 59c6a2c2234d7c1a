# Convert the design of a study, which is its terms and its sample sheet, for the core.

# Return the core's arguments for a design.
#
# `terms` is the list of the arguments `predictor`, `adjust`, `subject` and `strata`. Each may hold
# values, names of the sheet's columns, or a formula. `n_rows` is the number of rows of the data.
# `reserved` names the columns that further arguments use, which the dot of a formula leaves out.
# The result is `terms` converted, with an entry `sheet` if there is one.
as_design <- function(terms, sheet, n_rows, reserved = NULL) {
  sheet <- as_plain(sheet)
  row_labels <- if (is.data.frame(sheet)) unit_names(sheet)
  columns <- if (!is.null(sheet)) sheet_columns(sheet)
  # Formulas add the columns that they compute, but a dot stands only for the sheet's.
  sheet_names <- names(columns)
  mentioned <- lapply(terms, mentioned_names)

  design <- terms
  for (name in names(drop_null(terms))) {
    term <- terms[[name]]
    formula <- as_formula(term, name, columns)
    if (!is.null(formula)) {
      used_elsewhere <- c(reserved, unlist(mentioned[names(mentioned) != name]))
      parsed <- parse_formula(formula, name, columns, setdiff(sheet_names, used_elsewhere))
      columns[names(parsed$columns)] <- parsed$columns
      design[[name]] <- wire_object("terms", terms = parsed$terms, parts = parsed$parts)
    } else if (are_column_names(term, columns, n_rows)) {
      lapply(columns[intersect(term, sheet_names)], check_not_censored, name)
    } else if (name == "adjust") {
      design[[name]] <- as_columns(term, name)
    } else {
      design[[name]] <- as_column(term, name)
    }
  }
  if (!is.null(columns)) {
    design$sheet <- as_sheet(columns, row_labels)
  }
  design
}

# Return the names of columns that a formula or a character vector may refer to, or NULL.
mentioned_names <- function(term) {
  if (inherits(term, "formula")) {
    all.vars(term)
  } else if (is.character(term)) {
    term
  }
}

# Describe a sample sheet for the core. Columns that are matrices are left out, because only a
# formula can use them, and it has already split them into vectors.
as_sheet <- function(columns, row_labels) {
  vectors <- Filter(function(values) is.null(dim(values)), columns)
  columns <- lapply(vectors, as_column, "sheet")
  wire_object("sheet", columns = columns, labels = as_labels(row_labels))
}

# Check the argument `sheet`, and return its usable columns as a list with unique names.
sheet_columns <- function(sheet) {
  if (!is.list(sheet) || length(sheet) == 0 || is.null(names(sheet))) {
    stop_plis("`sheet` must be a data frame with one row per replicate.")
  }
  # A spreadsheet's empty columns come without names.
  columns <- as.list(sheet)[names(sheet) != ""]
  for (name in names(columns)[duplicated(names(columns))]) {
    namesakes <- unname(columns[names(columns) == name])
    if (length(unique(namesakes)) > 1) {
      stop_plis("`sheet` has different columns that are called \"", name, "\". Rename or drop one.")
    }
  }
  is_usable <- function(values) is.atomic(values) && !is.complex(values)
  Filter(is_usable, columns[unique(names(columns))])
}

# Tell whether a term names columns of the sheet, and does not hold one label per row. One string is
# always a name. As many strings as there are rows are names only if the sheet has them all.
are_column_names <- function(term, columns, n_rows) {
  if (!is.character(term) || !is.null(dim(term))) {
    return(FALSE)
  }
  if (length(term) == 1) {
    return(TRUE)
  }
  !is.null(columns) && (length(term) != n_rows || all(term %in% names(columns)))
}
