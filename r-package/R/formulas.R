# From a formula to its terms. R parses the formula and computes its parts.

max_terms <- 1000

# The formula that a value stands for, or NULL. A column's name is never parsed, whatever it holds.
as_formula <- function(value, name, sheet) {
  if (inherits(value, "formula")) {
    return(value)
  }
  is_text <- is.character(value) && length(value) == 1 && !value %in% names(sheet)
  if (is_text && !is.null(sheet) && grepl("[-+*:~(`^/]", value)) formula_from_text(value, name)
}

formula_from_text <- function(text, name) {
  if (!grepl("~", text, fixed = TRUE)) text <- paste("~", text)
  parsed <- tryCatch(str2lang(text), error = function(error) NULL)
  if (!is.call(parsed) || !identical(parsed[[1]], quote(`~`))) {
    stop_plis(
      "`", name, "` is no column of `sheet`, and no formula. Write one such as ~ group + sex, ",
      "with odd names between backticks."
    )
  }
  eval(parsed, globalenv())
}

# Each term as the names of its columns, the columns that the formula computes, and the part that
# each comes from if that has several. A dot stands for the columns named in `dot`.
parsed_formula <- function(formula, name, sheet, dot) {
  if (is.null(sheet)) stop_plis("`", name, "` is a formula, which needs `sheet`. Give that too.")
  if (count_terms(formula[[length(formula)]], length(dot)) > max_terms) {
    stop_plis(
      "`", name, "` has more than 1,000 terms, which is the limit. Give the few that matter, or a ",
      "summary such as their first principal components."
    )
  }
  model <- stats::terms(formula, data = list2DF(lapply(sheet[dot], function(values) NA)))
  check_terms(model, name)
  parts <- as.list(attr(model, "variables"))[-1]
  variables <- lapply(parts, columns_of_part, name, sheet, environment(formula))
  terms <- lapply(seq_along(attr(model, "term.labels")), function(term) {
    used <- lapply(variables[attr(model, "factors")[, term] > 0], names)
    lapply(asplit(as.matrix(expand.grid(used)), 1), function(row) as.list(unname(c(row))))
  })
  is_shared <- lengths(variables) > 1
  part_of <- function(columns, part) lapply(columns, function(column) deparse1(part))
  list(
    terms = unname(do.call(c, c(list(list()), terms))),
    parts = do.call(c, c(list(list()), Map(part_of, variables[is_shared], parts[is_shared]))),
    columns = Filter(Negate(is.null), do.call(c, variables))
  )
}

# Count the terms without expanding them, since that takes minutes for a product of twenty.
count_terms <- function(code, n_dot) {
  count <- 0
  # A long sum is nested too deeply for recursion.
  while (is.call(code) && identical(code[[1]], quote(`+`)) && length(code) == 3) {
    count <- count + count_terms(code[[3]], n_dot)
    code <- code[[2]]
  }
  count + count_product(code, n_dot)
}

count_product <- function(code, n_dot) {
  if (!is.call(code) || !is.name(code[[1]]) || length(code) < 2) {
    return(if (identical(code, quote(.))) n_dot else 1)
  }
  left <- count_terms(code[[2]], n_dot)
  right <- code[[length(code)]]
  switch(as.character(code[[1]]),
    "(" = ,
    "-" = left,
    "*" = (left + 1) * (count_terms(right, n_dot) + 1) - 1,
    ":" = left * count_terms(right, n_dot),
    "^" = if (is.numeric(right)) sum(choose(left, seq_len(min(right, left)))) else left,
    1
  )
}

check_terms <- function(model, name) {
  if (attr(model, "response") > 0 || attr(model, "intercept") == 0) {
    stop_plis(
      "`", name, "` must be the right side of a formula, with its intercept. The data are the ",
      "response."
    )
  }
  calls <- Filter(is.call, as.list(attr(model, "variables"))[-1])
  called <- vapply(calls, function(code) deparse1(code[[1]]), "")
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

# The named columns of one part of a formula. A name with NULL is left for the core to look up, and
# if the sheet lacks it, the core names the nearest column.
columns_of_part <- function(code, name, sheet, scope) {
  looked_up <- function(column) stats::setNames(list(NULL), column)
  if (is.name(code) && is_one_column(sheet[[as.character(code)]])) {
    return(looked_up(as.character(code)))
  }
  # The environment may give constants. A whole column from there would not be matched by label.
  outside <- setdiff(all.vars(code), names(sheet))
  is_column <- vapply(outside, function(one) NROW(get0(one, scope)) == NROW(sheet[[1]]), TRUE)
  if (any(is_column)) {
    return(looked_up(outside[is_column][1]))
  }
  own <- stats::as.formula(call("~", code), scope)
  frame <- tryCatch(stats::model.frame(own, sheet, na.action = stats::na.pass), error = identity)
  if (!inherits(frame, "error")) {
    return(computed_columns(frame, own, name))
  }
  undefined <- Filter(function(one) !is.atomic(get0(one, scope, ifnotfound = list())), outside)
  if (length(undefined) > 0) {
    return(looked_up(undefined[1]))
  }
  stop_plis(
    "`", name, "` has the term \"", deparse1(code), "\", which could not be computed (",
    conditionMessage(frame), "). ", word_among_numbers(sheet[setdiff(all.vars(code), outside)]),
    "Add it to `sheet` as a column."
  )
}

# A matrix, and a factor with fewer contrasts than usual, stand for several numeric columns.
is_one_column <- function(values) {
  contrasts <- attr(values, "contrasts")
  is.null(dim(values)) && (!is.matrix(contrasts) || ncol(contrasts) >= nlevels(values) - 1)
}

computed_columns <- function(frame, formula, name) {
  values <- frame[[1]]
  check_not_censored(values, name)
  if (is_one_column(values)) {
    is_coded <- is.call(formula[[2]]) && identical(formula[[2]][[1]], quote(C))
    if (is_coded) attr(values, "sets_the_sign") <- TRUE
    return(stats::setNames(list(values), deparse1(formula[[2]])))
  }
  columns <- stats::model.matrix(formula, frame)[, -1, drop = FALSE]
  lapply(asplit(columns, 2), as.vector)
}

# A sentence on the first entry that keeps one of these columns from being numbers, if there is one.
word_among_numbers <- function(columns) {
  for (name in names(Filter(is.character, columns))) {
    entries <- columns[[name]]
    rows <- which(!is.na(entries) & is.na(suppressWarnings(as.numeric(entries))))
    if (length(rows) > 0) {
      return(sprintf(
        "The column \"%s\" is text: it has \"%s\" in row %d. ", name, entries[rows[1]], rows[1]
      ))
    }
  }
  ""
}
