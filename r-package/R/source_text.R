# What identified a function in format 1. Stored checkpoints are matched by this: change nothing.

source_text <- function(callback, depth = 0) {
  original <- attr(callback, "original")
  if (!is.null(original)) callback <- original
  code <- trimws(deparse(callback, control = "keepInteger"))
  if (is_own_function(callback) && depth < 3) {
    own <- c(names(formals(callback)), assigned_names(body(callback)))
    read <- sort(setdiff(all.names(body(callback)), own), method = "radix")
    outside <- lapply(read, outside_text, environment(callback), depth)
    code <- c(code, unlist(outside))
  }
  paste(code, collapse = "\n")
}

is_own_function <- function(value) {
  typeof(value) == "closure" && environmentName(environment(value)) %in% c("", "R_GlobalEnv")
}

assigned_names <- function(code) {
  if (!is.call(code)) {
    return(character())
  }
  sets <- is.name(code[[1]]) && as.character(code[[1]]) %in% c("<-", "<<-", "=", "for")
  inner <- lapply(Filter(is.call, as.list(code)), assigned_names)
  c(if (sets) all.vars(code[[2]])[1], unlist(inner))
}

outside_text <- function(name, home, depth) {
  # An argument that an enclosing function was not given cannot be read.
  value <- tryCatch(get0(name, home), error = function(error) NULL)
  if (is_own_function(value)) {
    return(c(name, source_text(value, depth + 1)))
  }
  numbers <- if (is.atomic(value) || is.list(value)) unlist(value)
  if (length(numbers) == 0 || !is.atomic(numbers)) {
    return(NULL)
  }
  # A weighted sum stands in for a long vector.
  if (length(numbers) > 1000 && (is.numeric(numbers) || is.logical(numbers))) {
    numbers <- signif(sum(numbers * sqrt(seq_along(numbers)), na.rm = TRUE), 12)
  }
  c(name, as.character(numbers))
}
