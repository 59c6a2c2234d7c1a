# Turn a formula into terms for the core. R parses the formula and computes its variables, and the
# core builds the model matrix.
#
# In `~ group * poly(age, 2)`, the variables are `group` and `poly(age, 2)`. The second has two
# columns. For the core, a term is a list of the columns whose product it is. Throughout, `name` is
# the argument that holds the formula, and `sheet` is the list of the sample sheet's columns.

# A formula may have this many terms, which is the core's limit on the columns of a model.
max_terms <- 1000

# Return the formula that a value stands for, or NULL. A string is a formula if it has one of the
# operators, unless it is the name of a column.
as_formula <- function(value, name, sheet) {
  if (inherits(value, "formula")) {
    return(value)
  }
  is_free_text <- is.character(value) && length(value) == 1 && !value %in% names(sheet)
  if (is_free_text && !is.null(sheet) && grepl("[-+*:~(`^/]", value)) {
    formula_from_text(value, name)
  }
}

# Parse a string as a formula, with or without its tilde.
formula_from_text <- function(text, name) {
  if (!grepl("~", text, fixed = TRUE)) {
    text <- paste("~", text)
  }
  parsed <- tryCatch(str2lang(text), error = function(error) NULL)
  if (!is_call_to(parsed, "~")) {
    stop_plis(
      "`", name, "` is no column of `sheet`, and no formula. Write one such as ~ group + sex, ",
      "with odd names between backticks."
    )
  }
  eval(parsed, globalenv())
}

# Expand a formula, in which a dot stands for the columns named in `dot_names`. The result has:
# - `terms`: each term as a list of the names of its columns.
# - `parts`: for each column of a variable that has several, the text of that variable.
# - `columns`: the columns that the formula computes, which are to be added to the sheet.
parse_formula <- function(formula, name, sheet, dot_names) {
  if (is.null(sheet)) {
    stop_plis("`", name, "` is a formula, which needs `sheet`. Give that too.")
  }
  right_side <- formula[[length(formula)]]
  if (count_terms(right_side, length(dot_names)) > max_terms) {
    stop_plis(
      "`", name, "` has more than 1,000 terms, which is the limit. Give the few that matter, or a ",
      "summary such as their first principal components."
    )
  }
  # terms() needs only the names of the columns to expand a dot.
  dot_frame <- list2DF(lapply(sheet[dot_names], function(values) NA))
  model <- stats::terms(formula, data = dot_frame)
  check_terms(model, name)

  variables <- model_variables(model)
  columns <- lapply(variables, columns_of_variable, name, sheet, environment(formula))
  list(
    terms = terms_as_columns(model, columns),
    parts = variables_of_columns(variables, columns),
    columns = drop_null(do.call(c, columns))
  )
}

# Return the variables of a terms object, as a list of names and calls.
model_variables <- function(model) {
  as.list(attr(model, "variables"))[-1]
}

# Return each term of a terms object as a list of column names. `columns` has the named columns of
# each variable. A term gives one product for each way to take a column from each of its variables.
terms_as_columns <- function(model, columns) {
  products <- lapply(seq_along(attr(model, "term.labels")), function(term) {
    is_in_term <- attr(model, "factors")[, term] > 0
    combinations <- as.matrix(expand.grid(lapply(columns[is_in_term], names)))
    lapply(asplit(combinations, 1), function(combination) as.list(unname(c(combination))))
  })
  unname(concatenate_lists(products))
}

# Return the text of each variable that has several columns, once under the name of each of them.
variables_of_columns <- function(variables, columns) {
  text_per_column <- function(columns, variable) {
    lapply(columns, function(column) deparse1(variable))
  }
  has_several <- lengths(columns) > 1
  concatenate_lists(Map(text_per_column, columns[has_several], variables[has_several]))
}

# Join a list of lists into one list, which is empty and not NULL if there are none.
concatenate_lists <- function(lists) {
  do.call(c, lists) %||% list()
}

# Count the terms on the right side of a formula without expanding them, since that takes minutes
# for a product of twenty variables. A dot counts as `n_dot` terms, and repeats are not removed.
count_terms <- function(code, n_dot) {
  count <- 0
  # A long sum is nested too deeply for recursion.
  while (is_call_to(code, "+") && length(code) == 3) {
    count <- count + count_terms(code[[3]], n_dot)
    code <- code[[2]]
  }
  count + count_summand(code, n_dot)
}

# Count the terms of one summand of a formula, by the rule of its outermost operator.
count_summand <- function(code, n_dot) {
  if (identical(code, quote(.))) {
    return(n_dot)
  }
  if (!is.call(code) || !is.name(code[[1]]) || length(code) < 2) {
    return(1)
  }
  n_left <- count_terms(code[[2]], n_dot)
  right <- code[[length(code)]]
  switch(as.character(code[[1]]),
    "(" = ,
    "-" = n_left,
    "*" = (n_left + 1) * (count_terms(right, n_dot) + 1) - 1,
    ":" = n_left * count_terms(right, n_dot),
    "^" = if (is.numeric(right)) sum(choose(n_left, seq_len(min(right, n_left)))) else n_left,
    1
  )
}

# Stop if a terms object has a response, no intercept, a random effect or an offset.
check_terms <- function(model, name) {
  if (attr(model, "response") > 0 || attr(model, "intercept") == 0) {
    stop_plis(
      "`", name, "` must be the right side of a formula, with its intercept. The data are the ",
      "response."
    )
  }
  calls <- Filter(is.call, model_variables(model))
  called <- vapply(calls, function(code) deparse1(code[[1]]), character(1))
  if (any(called %in% c("|", "||", "Error"))) {
    stop_plis(
      "`", name, "` has a random effect, which a formula cannot hold here. Drop that term, and ",
      "give its column as `subject`."
    )
  }
  if ("offset" %in% called) {
    stop_plis("`", name, "` has an offset, which these tests cannot use. Subtract it from `data`.")
  }
}

# Return the columns of one variable of a formula as a named list. `scope` is the formula's
# environment. A column that needs no computing, or that does not exist, is left to the core.
columns_of_variable <- function(variable, name, sheet, scope) {
  if (is.name(variable) && is_one_column(sheet[[as.character(variable)]])) {
    return(left_to_core(as.character(variable)))
  }

  # The environment may give constants. A whole column from there would not be matched by label.
  not_in_sheet <- setdiff(all.vars(variable), names(sheet))
  is_whole_column <- function(symbol) NROW(get0(symbol, scope)) == NROW(sheet[[1]])
  outside_column <- Find(is_whole_column, not_in_sheet)
  if (!is.null(outside_column)) {
    return(left_to_core(outside_column))
  }

  formula <- stats::as.formula(call("~", variable), scope)
  frame <- tryCatch(
    stats::model.frame(formula, sheet, na.action = stats::na.pass),
    error = identity
  )
  if (!inherits(frame, "error")) {
    return(computed_columns(frame, formula, name))
  }

  is_undefined <- function(symbol) !is.atomic(get0(symbol, scope, ifnotfound = list()))
  undefined <- Find(is_undefined, not_in_sheet)
  if (!is.null(undefined)) {
    return(left_to_core(undefined))
  }
  used_columns <- sheet[setdiff(all.vars(variable), not_in_sheet)]
  stop_plis(
    "`", name, "` has the term \"", deparse1(variable), "\", which could not be computed (",
    conditionMessage(frame), "). ", describe_text_entry(used_columns),
    "Add it to `sheet` as a column."
  )
}

# Return a column's name without values. The core looks it up in the sheet, and if it is not there,
# the core's error suggests the nearest name.
left_to_core <- function(column_name) {
  stats::setNames(list(NULL), column_name)
}

# Return the named columns of a formula with one variable, whose model frame is `frame`.
computed_columns <- function(frame, formula, name) {
  values <- frame[[1]]
  check_not_censored(values, name)
  if (!is_one_column(values)) {
    without_intercept <- stats::model.matrix(formula, frame)[, -1, drop = FALSE]
    return(lapply(asplit(without_intercept, 2), as.vector))
  }
  variable <- formula[[2]]
  # Contrasts that are written into the formula with C() also set the sign of the estimate.
  if (is_call_to(variable, "C")) {
    attr(values, "sets_the_sign") <- TRUE
  }
  stats::setNames(list(values), deparse1(variable))
}

# Return a sentence on the first entry that keeps one of these columns from being numbers, or "".
describe_text_entry <- function(columns) {
  for (name in names(Filter(is.character, columns))) {
    entries <- columns[[name]]
    is_word <- !is.na(entries) & is.na(suppressWarnings(as.numeric(entries)))
    if (any(is_word)) {
      row <- which(is_word)[1]
      template <- "The column \"%s\" is text: it has \"%s\" in row %d. "
      return(sprintf(template, name, entries[row], row))
    }
  }
  ""
}
