#' A methods paragraph for a paper
#'
#' The paragraph states the model, the neighbours, the settings, the seed and the version, what is
#' proved for this design and what rests on simulation, and any check that failed. The references
#' to cite follow it.
#'
#' @param result A result of any procedure, or of [permutation_anova()].
#' @return One string, which prints as wrapped text. Give it to [writeLines()] to save it.
#' @examples
#' methods_text(adaptive_plis(plis_simulate("hmm", m = 500, seed = 1)$x))
#' @export
methods_text <- function(result) {
  if (!inherits(result, c("plis_result", "plis_anova"))) {
    stop_plis(
      "`result` must be the result of a procedure, such as permutation_plis(). For plis_adjust(), ",
      "give that of adaptive_plis(p, kind = \"p\"), which has the same q-values."
    )
  }
  text <- if (inherits(result, "plis_anova")) attr(result, "methods") else result[["methods"]]
  if (is.null(text)) {
    stop_plis(
      "`result` was stored by version 0.3.0 or earlier, and does not record all that a methods ",
      "paragraph states. Run the analysis again."
    )
  }
  structure(text, class = "plis_text")
}

#' @export
print.plis_text <- function(x, ...) {
  lines <- strsplit(unclass(x), "\n", fixed = TRUE)[[1]]
  writeLines(c(strwrap(lines[1], 80), strwrap(lines[-1], 80, exdent = 2)))
  invisible(x)
}

#' A thresholded map of z-values
#'
#' P-values are turned into the z-values of their upper tail. With a `null` of your own, the values
#' are those that you gave.
#'
#' @param result A result of any procedure.
#' @return The z-value of each discovery, and 0 at every other unit, with the shape and names of the
#'   input.
#' @examples
#' range(thresholded(adaptive_plis(plis_simulate("hmm", m = 500, seed = 1)$x)))
#' @export
thresholded <- function(result) {
  if (!inherits(result, "plis_result")) {
    stop_plis("`result` must be the result of a procedure, such as permutation_plis().")
  }
  z <- result$x
  z[] <- call_core(
    "thresholded",
    x = as.vector(z), rejected = as.vector(result$rejected), kind = result$options[["kind"]]
  )
  z
}
