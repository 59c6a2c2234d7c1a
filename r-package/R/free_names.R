# The names that a function reads from outside itself.

# Those that are called come back with "()" at the end, since R looks only among functions for them.
free_names <- function(callback) {
  found <- new.env(parent = emptyenv())
  scan_function(formals(callback), body(callback), character(), found)
  sort(names(found), method = "radix")
}

scan_function <- function(arguments, code, bound, found) {
  inside <- scan_code(code, c(bound, names(arguments)), found)
  # A default is evaluated late, when it may see the function's own variables.
  scan_all(as.list(arguments), inside, found)
  bound
}

scan_all <- function(parts, bound, found) {
  for (i in seq_along(parts)) bound <- scan_code(parts[[i]], bound, found)
  bound
}

# Adds to `found` what is read before it is set, and returns the names that are set by then.
scan_code <- function(code, bound, found) {
  if (is.name(code)) {
    name <- as.character(code)
    if (nzchar(name) && !name %in% bound) found[[name]] <- TRUE
    return(bound)
  }
  if (!is.call(code)) {
    return(bound)
  }
  if (is.name(code[[1]])) {
    scan_call(as.character(code[[1]]), as.list(code)[-1], bound, found)
  } else {
    scan_all(as.list(code), bound, found)
  }
}

scan_call <- function(head, parts, bound, found) {
  switch(head,
    "function" = scan_function(parts[[1]], parts[[2]], bound, found),
    "::" = ,
    ":::" = {
      found[[paste0(parts[[2]], "()")]] <- TRUE
      bound
    },
    "$" = ,
    "@" = scan_code(parts[[1]], bound, found),
    "=" = ,
    "<-" = {
      bound <- scan_code(parts[[2]], bound, found)
      if (is.call(parts[[1]])) scan_code(parts[[1]], bound, found)
      c(bound, all.vars(parts[[1]])[1])
    },
    "for" = {
      bound <- c(scan_code(parts[[2]], bound, found), as.character(parts[[1]]))
      scan_code(parts[[3]], bound, found)
    },
    "if" = {
      bound <- scan_code(parts[[1]], bound, found)
      branches <- lapply(c(parts[-1], list(NULL))[1:2], scan_code, bound, found)
      intersect(branches[[1]], branches[[2]])
    },
    {
      if (!head %in% bound) found[[paste0(head, "()")]] <- TRUE
      scan_all(parts, bound, found)
    }
  )
}

texts_in <- function(code) {
  if (is.character(code)) {
    return(code)
  }
  if (is.call(code) || is.pairlist(code)) unlist(lapply(as.list(code), texts_in), use.names = FALSE)
}
