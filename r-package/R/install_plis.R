# Create the virtual environment that holds the Python packages of the core.

# The environment has this name among those of reticulate.
plis_environment_name <- "r-plis"

# Some working models, and parallel runs, need these Python packages too.
extra_requirements <- c("hmmlearn", "scikit-learn", "joblib")

#' Install the Python packages that plis needs
#'
#' Creates a virtual environment with NumPy and SciPy, which plis then uses unless you choose
#' another Python.
#'
#' @details
#' Restart R afterwards if Python has already started. If a new environment cannot be completed, it
#' is removed and any earlier one is put back.
#'
#' You seldom need this function with reticulate 1.41 or later, which provides the packages by
#' itself. To use another Python, set the environment variable `RETICULATE_PYTHON` before the first
#' call to the package.
#'
#' @param extras Whether to install hmmlearn, scikit-learn and joblib too. They are needed for
#'   [model_hmmlearn()], for the classifiers of [model_two_group()], and for `n_jobs` in
#'   [derandomized_plis()].
#' @param python The Python, 3.10 or later, to build the environment from. If you give one, an
#'   existing environment is built anew. The default is the first Python on the `PATH`.
#' @return The path of the environment's Python, invisibly.
#' @references The help page [reticulate::use_python()] explains how reticulate chooses a Python.
#' @seealso The manual's page \file{docs/install.md}.
#' @examples
#' # This downloads packages, so it is not run with the other examples.
#' \dontrun{
#' install_plis()
#' }
#' @export
install_plis <- function(extras = FALSE, python = NULL) {
  if (!is_flag(extras)) {
    stop_plis("`extras` must be TRUE or FALSE.")
  }
  withr::local_envvar(LD_LIBRARY_PATH = library_path_without_r())
  packages <- c(core_requirements, if (extras) extra_requirements)
  if (is.null(python) && has_plis_environment()) {
    return(invisible(pip_install(packages)))
  }
  python <- base_python(python)
  invisible(build_environment(python, packages))
}

# Build the environment from the program `python`, install `packages` in it, and return the path of
# its Python. An existing environment is moved aside, and is put back if any step fails.
build_environment <- function(python, packages) {
  folder <- plis_environment_path()
  new_folder <- outermost_missing_folder(folder)
  backup <- tempfile(plis_environment_name, dirname(folder))
  if (dir.exists(folder) && !file.rename(folder, backup)) {
    stop_plis("The environment ", folder, " could not be replaced. Restart R, and try again.")
  }
  has_succeeded <- FALSE
  on.exit({
    unlink(if (has_succeeded) backup else c(folder, new_folder), recursive = TRUE)
    if (dir.exists(backup)) {
      file.rename(backup, folder)
    }
  })
  if (system2(python, c("-m", "venv", shQuote(folder))) != 0) {
    stop_plis(python, " could not make a virtual environment. On Debian, install python3-venv.")
  }
  environment_python <- pip_install(packages)
  has_succeeded <- TRUE
  environment_python
}

# Install Python packages in the environment, and return the path of its Python.
pip_install <- function(packages) {
  python <- reticulate::virtualenv_python(plis_environment_name)
  if (system2(python, c("-m", "pip", "install", shQuote(packages))) != 0) {
    stop_plis("pip could not install ", toString(packages), ". See its output for the cause.")
  }
  python
}

# Return the folder of the environment, whether or not it exists.
plis_environment_path <- function() {
  file.path(path.expand(reticulate::virtualenv_root()), plis_environment_name)
}

# Tell whether the environment exists and has SciPy. Its libraries are in "Lib" on Windows.
has_plis_environment <- function() {
  scipy <- file.path(plis_environment_path(), c("lib/python*", "Lib"), "site-packages", "scipy")
  reticulate::virtualenv_exists(plis_environment_name) && length(Sys.glob(scipy)) > 0
}

# Return the outermost folder of a path that does not exist yet, or NULL if the path exists.
outermost_missing_folder <- function(path) {
  if (file.exists(path)) {
    return(NULL)
  }
  outermost_missing_folder(dirname(path)) %||% path
}

# Check the argument `python`, and return the path of the interpreter behind it. The two differ if
# `python` lies in a virtual environment, which may be the one that is about to be replaced.
base_python <- function(python) {
  python <- python %||% python_on_path()
  if (!is.character(python) || length(python) != 1 || Sys.which(path.expand(python)) == "") {
    stop_plis("`python` (", toString(python), ") was not found. Give the path of a Python program.")
  }
  script <- "import sys; assert sys.version_info >= (3, 10); print(sys._base_executable)"
  interpreter <- suppressWarnings(
    system2(path.expand(python), c("-c", shQuote(script)), stdout = TRUE, stderr = FALSE)
  )
  if (length(interpreter) != 1 || !file.exists(interpreter)) {
    stop_plis("`python` (", python, ") is not Python 3.10 or later. Give one that is.")
  }
  normalizePath(interpreter)
}

# Return the path of the program python3 on the PATH, or else that of python.
python_on_path <- function() {
  found <- Sys.which(c("python3", "python"))
  if (all(found == "")) {
    stop_plis("No Python was found on the PATH. Install Python 3.10 or later, or give `python`.")
  }
  found[found != ""][[1]]
}

# Return LD_LIBRARY_PATH without the folders that R added to it, or NA if none is left. R puts the
# system's libraries first. A Python that was built elsewhere would then load the system's libpython
# in place of its own, and lose its ssl module.
library_path_without_r <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  r_script <- file.path(R.home("etc"), "ldpaths")
  if (file.exists(r_script)) {
    command <- paste("unset LD_LIBRARY_PATH; .", shQuote(r_script), "; echo $LD_LIBRARY_PATH")
    added_by_r <- system2("sh", c("-c", shQuote(command)), stdout = TRUE)
    folders <- setdiff(folders, unlist(strsplit(added_by_r, ":", fixed = TRUE)))
  }
  if (length(folders) == 0) NA else paste(folders, collapse = ":")
}
