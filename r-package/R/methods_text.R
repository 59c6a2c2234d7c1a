# What a paper needs from a result: a methods paragraph and a thresholded map.

# Printed text and tables fit into this many columns, as in Python.
console_width <- 80

#' Write a methods paragraph for a paper
#'
#' The paragraph states the model, the neighbours, the settings, the seed and the version, what is
#' proved for this design and what rests on simulation, and any check that failed. The references
#' to cite follow it.
#'
#' @details
#' Add what the package cannot know: what a unit is, how the data were prepared, and which other
#' analyses you tried. A result that was stored by version 0.3.0 or earlier has no paragraph.
#'
#' @param result A result of any procedure, or of [permutation_anova()].
#' @param x The paragraph to print.
#' @param ... These are not used.
#' @return One string, which prints as wrapped text. Give it to [writeLines()] to save it.
#' @references The paragraph lists its sources, and `citation("plis")` gives those of the package.
#' @seealso The manual's page \file{docs/reporting.md}.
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
  check_methods_were_stored(text)
  structure(text, class = "plis_text")
}

#' @rdname methods_text
#' @export
print.plis_text <- function(x, ...) {
  lines <- strsplit(unclass(x), "\n", fixed = TRUE)[[1]]
  paragraph <- strwrap(lines[1], console_width)
  references <- strwrap(lines[-1], console_width, exdent = 2)
  writeLines(c(paragraph, references))
  invisible(x)
}

#' Make a thresholded map of z-values
#'
#' Keeps the z-values of the discoveries and sets all others to 0, for a figure or for another tool.
#'
#' @details
#' P-values are turned into the z-values of their upper tail. With a user-defined `null`, the values
#' are those that you gave.
#'
#' @param result A result of any procedure.
#' @return The z-value of each discovery, and 0 at every other unit, with the shape and names of the
#'   input.
#' @references [methods_text()] lists the sources of the procedure that made the discoveries.
#' @seealso The manual's page \file{docs/reporting.md}.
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
