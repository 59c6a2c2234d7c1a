#' Install the Python packages that plis needs
#'
#' Creates a virtual environment with NumPy and SciPy, which plis then prefers. Restart R
#' afterwards if Python has already started.
#'
#' You seldom need this with reticulate 1.41 or later, which provides the packages by itself. To
#' use a Python of your own, set the environment variable `RETICULATE_PYTHON` before the first
#' call.
#'
#' @param extras Also install hmmlearn, scikit-learn and joblib, for [model_hmmlearn()], the
#'   classifiers of [model_two_group()], and `n_jobs` in [derandomized_plis()].
#' @param python The Python, 3.10 or later, to build the environment from. By default, the first
#'   on the `PATH`.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' install_plis()
#' }
#' @export
install_plis <- function(extras = FALSE, python = NULL) {
  if (!reticulate::virtualenv_exists("r-plis")) {
    found <- c(python, Sys.which(c("python3", "python")))
    if (all(found == "")) {
      stop_plis("No Python was found on the PATH. Install Python 3.10 or later, or give `python`.")
    }
    reticulate::virtualenv_create("r-plis", python = found[found != ""][[1]], packages = FALSE)
  }
  installed <- reticulate::virtualenv_python("r-plis")
  packages <- c(core_requirements, if (extras) c("hmmlearn", "scikit-learn", "joblib"))
  if (system2(installed, c("-m", "pip", "install", shQuote(packages))) != 0) {
    stop_plis("pip could not install ", toString(packages), " for ", installed, ". See its output.")
  }
  invisible(installed)
}
