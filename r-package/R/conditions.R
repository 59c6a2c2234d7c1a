# Calls into the core, whose errors and warnings become R conditions.

stop_plis <- function(...) {
  stop(errorCondition(paste0(...), class = "plis_error"))
}

call_core <- function(.name, ...) {
  arguments <- encode(list(...))
  # Before any call to reticulate, which would start a Python of its own choice.
  core <- bridge()
  reply <- session$hold_interrupts({
    # On its way out reticulate overwrites R's seed with the last one that a callback used.
    node <- withr::with_preserve_seed(core$call(.name, arguments, tempdir()))
    # Older versions of reticulate return nothing when Python is interrupted as it replies.
    if (is.null(node)) list(interrupted = TRUE) else decode(reticulate::py_to_r(node))
  })
  if (isTRUE(reply$interrupted)) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  if (!is.null(reply$error)) {
    stop_plis(reply$error)
  }
  for (message in reply$warnings) {
    warning(warningCondition(message, class = "plis_warning"))
  }
  reply$value
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    stop_plis(
      purpose, " needs the R package ", package, ". Install it in R with: ",
      "install.packages(\"", package, "\")"
    )
  }
}
