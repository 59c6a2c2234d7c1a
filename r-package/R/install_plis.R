#' Install the Python packages that plis needs
#'
#' Creates a virtual environment with NumPy and SciPy, which plis then uses unless you choose
#' another Python. Restart R afterwards if Python has already started. If the installation fails,
#' things are left as they were.
#'
#' You seldom need this with reticulate 1.41 or later, which provides the packages by itself. To
#' use a Python of your own, set the environment variable `RETICULATE_PYTHON` before the first
#' call.
#'
#' @param extras Also install hmmlearn, scikit-learn and joblib, for [model_hmmlearn()], the
#'   classifiers of [model_two_group()], and `n_jobs` in [derandomized_plis()].
#' @param python The Python, 3.10 or later, to build the environment from. An existing
#'   environment is then built anew. By default, the first on the `PATH`.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' install_plis()
#' }
#' @export
install_plis <- function(extras = FALSE, python = NULL) {
  if (!isTRUE(extras) && !isFALSE(extras)) stop_plis("`extras` must be TRUE or FALSE.")
  withr::local_envvar(LD_LIBRARY_PATH = library_path_without_r())
  folder <- own_environment()
  done <- FALSE
  if (!is.null(python) || !has_own_environment()) {
    python <- base_python(python)
    created <- first_missing(folder)
    backup <- tempfile("r-plis", dirname(folder))
    if (dir.exists(folder) && !file.rename(folder, backup)) {
      stop_plis("The environment ", folder, " could not be replaced. Restart R, and try again.")
    }
    on.exit(add = TRUE, {
      unlink(if (done) backup else c(folder, created), recursive = TRUE)
      if (dir.exists(backup)) file.rename(backup, folder)
    })
    if (system2(python, c("-m", "venv", shQuote(folder))) != 0) {
      stop_plis(python, " could not make a virtual environment. On Debian, install python3-venv.")
    }
  }
  installed <- reticulate::virtualenv_python("r-plis")
  packages <- c(core_requirements, if (extras) c("hmmlearn", "scikit-learn", "joblib"))
  if (system2(installed, c("-m", "pip", "install", shQuote(packages))) != 0) {
    stop_plis("pip could not install ", toString(packages), ". See its output for the cause.")
  }
  done <- TRUE
  invisible(installed)
}

own_environment <- function() {
  file.path(path.expand(reticulate::virtualenv_root()), "r-plis")
}

# The outermost folder of this path that does not exist yet.
first_missing <- function(path) {
  if (file.exists(path)) NULL else c(first_missing(dirname(path)), path)[1]
}

# The interpreter behind `python`, which may itself lie in the environment that is replaced.
base_python <- function(python) {
  if (is.null(python)) {
    found <- Sys.which(c("python3", "python"))
    if (all(found == "")) {
      stop_plis("No Python was found on the PATH. Install Python 3.10 or later, or give `python`.")
    }
    python <- found[found != ""][[1]]
  }
  if (!is.character(python) || length(python) != 1 || Sys.which(path.expand(python)) == "") {
    stop_plis("`python` (", toString(python), ") was not found. Give the path of a Python program.")
  }
  ask <- "import sys; assert sys.version_info >= (3, 10); print(sys._base_executable)"
  answer <- suppressWarnings(system2(path.expand(python), c("-c", shQuote(ask)), TRUE, FALSE))
  if (length(answer) != 1 || !file.exists(answer)) {
    stop_plis("`python` (", python, ") is not Python 3.10 or later. Give one that is.")
  }
  normalizePath(answer)
}

# R puts the system's libraries first. A Python built elsewhere would load the system's libpython
# in place of its own, and lose the ssl module.
library_path_without_r <- function() {
  current <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  script <- file.path(R.home("etc"), "ldpaths")
  if (file.exists(script)) {
    ask <- paste("unset LD_LIBRARY_PATH; .", shQuote(script), "; echo $LD_LIBRARY_PATH")
    added <- system2("sh", c("-c", shQuote(ask)), stdout = TRUE)
    current <- setdiff(current, unlist(strsplit(added, ":", fixed = TRUE)))
  }
  if (length(current) == 0) NA else paste(current, collapse = ":")
}
