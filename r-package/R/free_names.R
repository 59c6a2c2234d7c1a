# Find the names that a function reads from outside itself, by walking through its code.
#
# These names enter the fingerprints of stored checkpoints, so what is found must not change. That
# rules out codetools::findGlobals(), which finds other names. It takes a variable that is assigned
# anywhere in a function as local, and so misses `limit` in `limit <- limit + 1`, or after an
# assignment in only one branch of an `if`. It also leaves out `sd` in `stats::sd(x)`, and `...`.
#
# Each function scan_*() reads some code in the order in which R would run it. `bound` holds the
# names that are local at that point. A name that is read while it is not bound is added to the
# environment `found`. The result is the names that are bound after the code.

# Return the sorted names that a function reads from outside. Those that it calls end in "()",
# because R looks for them among functions only.
free_names <- function(callback) {
  found <- new.env(parent = emptyenv())
  scan_function(formals(callback), body(callback), bound = character(), found)
  sort(names(found), method = "radix")
}

# Scan the definition of a function. What it binds stays inside it.
scan_function <- function(arguments, body, bound, found) {
  bound_inside <- scan_code(body, c(bound, names(arguments)), found)
  # A default is evaluated late, when it may see the function's local variables.
  scan_in_turn(as.list(arguments), bound_inside, found)
  bound
}

# Scan a list of expressions, one after another.
scan_in_turn <- function(expressions, bound, found) {
  # An empty argument, as in `x[, 1]`, cannot be the variable of a loop.
  for (i in seq_along(expressions)) {
    bound <- scan_code(expressions[[i]], bound, found)
  }
  bound
}

# Scan one expression, which is a name, a constant or a call.
scan_code <- function(code, bound, found) {
  if (is.name(code)) {
    name <- as.character(code)
    if (nzchar(name) && !name %in% bound) {
      found[[name]] <- TRUE
    }
    return(bound)
  }
  if (!is.call(code)) {
    return(bound)
  }
  if (is.name(code[[1]])) {
    scan_call(as.character(code[[1]]), as.list(code)[-1], bound, found)
  } else {
    scan_in_turn(as.list(code), bound, found)
  }
}

# Scan a call of the function or operator that is named `callee`.
scan_call <- function(callee, arguments, bound, found) {
  switch(callee,
    "function" = scan_function(arguments[[1]], arguments[[2]], bound, found),
    "::" = ,
    ":::" = {
      found[[paste0(arguments[[2]], "()")]] <- TRUE
      bound
    },
    # What follows these operators is the name of a field, and not a variable.
    "$" = ,
    "@" = scan_code(arguments[[1]], bound, found),
    "=" = ,
    "<-" = scan_assignment(arguments, bound, found),
    "for" = scan_for(arguments, bound, found),
    "if" = scan_if(arguments, bound, found),
    {
      if (!callee %in% bound) {
        found[[paste0(callee, "()")]] <- TRUE
      }
      scan_in_turn(arguments, bound, found)
    }
  )
}

# Scan an assignment, whose `arguments` are its target and its value. A target such as `x[i]` reads
# `x` before it binds it.
scan_assignment <- function(arguments, bound, found) {
  target <- arguments[[1]]
  bound <- scan_code(arguments[[2]], bound, found)
  if (is.call(target)) {
    scan_code(target, bound, found)
  }
  c(bound, all.vars(target)[1])
}

# Scan a loop, whose `arguments` are its variable, its sequence and its body.
scan_for <- function(arguments, bound, found) {
  bound <- scan_code(arguments[[2]], bound, found)
  scan_code(arguments[[3]], c(bound, as.character(arguments[[1]])), found)
}

# Scan an `if`, whose `arguments` are its condition and its one or two branches. A name is bound
# afterwards only if it is bound whichever way the condition falls.
scan_if <- function(arguments, bound, found) {
  bound <- scan_code(arguments[[1]], bound, found)
  bound_if_true <- scan_code(arguments[[2]], bound, found)
  has_else <- length(arguments) > 2
  bound_if_false <- if (has_else) scan_code(arguments[[3]], bound, found) else bound
  intersect(bound_if_true, bound_if_false)
}

# Return the string constants in some code or in a function's formal arguments, or NULL.
strings_in <- function(code) {
  if (is.character(code)) {
    return(code)
  }
  if (is.call(code) || is.pairlist(code)) {
    unlist(lapply(as.list(code), strings_in), use.names = FALSE)
  }
}
