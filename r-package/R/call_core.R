# Calls from R into the Python core, and from the core back into the user's R functions.
#
# R handles a condition by jumping out of the call stack, and no jump may cross Python's frames. So
# errors, warnings and interrupts pass between the languages as data, and are signalled in R once
# Python has returned.

# Call the function of the core that is named `.name`, with the named arguments in `...`, and return
# its value as R data. The core's errors and warnings become `plis_error` and `plis_warning`.
call_core <- function(.name, ...) {
  arguments <- encode(list(...))
  # This precedes every call to reticulate, which would start a Python of its own choice.
  core <- bridge()

  # Callbacks leave their conditions in `raised`. They may call the core too, so each call has one.
  raised_in_outer_call <- session$raised
  raised <- new.env(parent = emptyenv())
  session$raised <- raised
  on.exit(session$raised <- raised_in_outer_call)

  reply <- session$hold_interrupts({
    # On its way out reticulate overwrites R's seed with the last one that a callback used.
    node <- withr::with_preserve_seed(core$call(.name, arguments, tempdir()))
    # Older versions of reticulate return nothing when Python is interrupted as it replies.
    if (is.null(node)) list(interrupted = TRUE) else decode(reticulate::py_to_r(node))
  })
  signal_conditions(reply, raised)
  reply$value
}

# Call the core as call_core() does, with the arguments in a named list.
call_core_with <- function(name, arguments) {
  do.call(call_core, c(list(name), arguments), quote = TRUE)
}

# Signal what happened during a call: first the conditions that callbacks left in `raised`, and then
# the interrupt, the error or the warnings in the core's `reply`.
signal_conditions <- function(reply, raised) {
  for (condition in raised$deferred) {
    signal_again(condition)
  }
  if (isTRUE(reply$interrupted)) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  if (!is.null(reply$error)) {
    stop(as_plis_error(reply$error, raised$error))
  }
  for (text in reply$warnings) {
    warn_plis(text)
  }
}

# Return a `plis_error` with the core's `message`. If that message quotes `user_error`, the last
# error of a callback, then the result keeps that error's classes and fields too.
as_plis_error <- function(message, user_error) {
  is_from_user <- !is.null(user_error) &&
    grepl(as_valid_text(conditionMessage(user_error)), message, fixed = TRUE)
  if (!is_from_user) {
    return(errorCondition(message, class = "plis_error"))
  }
  user_error$message <- message
  structure(user_error, class = union("plis_error", class(user_error)))
}

# Signal a deferred condition in the way that suits its class.
signal_again <- function(condition) {
  if (inherits(condition, "warning")) {
    warning(condition)
  } else if (inherits(condition, "message")) {
    message(condition)
  } else {
    signalCondition(condition)
  }
}

# Wrap an R function so that Python can call it. The wrapper takes the encoded arguments, and always
# returns an encoded list with one of the entries `value`, `error` and `interrupted`.
as_callback <- function(callback) {
  force(callback)
  function(node) {
    if (inherits(node, "python.builtin.object")) {
      node <- reticulate::py_to_r(node)
    }
    received <- decode(node)
    run_callback(callback, c(received$args, received$kwargs), session$raised)
  }
}

# Call `callback` with a list of arguments, and return the encoded reply. Its warnings and messages
# are muffled and added to `raised$deferred`, and its error is kept as `raised$error`.
run_callback <- function(callback, arguments, raised) {
  force(arguments)
  force(raised)
  reply <- NULL
  unmuffled <- NULL
  defer <- function(condition) {
    if (inherits(condition, c("warning", "message"))) {
      raised$deferred <- c(raised$deferred, list(condition))
      tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    } else {
      unmuffled <<- list(condition)
    }
  }
  # Leaving without a reply means that a handler outside Python has taken a condition that cannot be
  # muffled. Returning from here cancels that jump. The core stops, and R signals it again.
  on.exit({
    if (is.null(reply)) {
      raised$deferred <- c(raised$deferred, unmuffled)
      return(encode(list(interrupted = TRUE)))
    }
  })
  reply <- tryCatch(
    {
      value <- withCallingHandlers(allowInterrupts(do.call(callback, arguments)), condition = defer)
      encode(list(value = value))
    },
    error = function(error) {
      raised$error <- error
      encode(list(error = conditionMessage(error)))
    },
    interrupt = function(interrupt) encode(list(interrupted = TRUE))
  )
  reply
}
