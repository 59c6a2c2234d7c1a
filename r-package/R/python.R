# Start Python and load the core, or say why that failed and what to do about it.

# These are the core's requirements, as in its pyproject.toml.
min_python_version <- "3.10"
core_requirements <- c("numpy>=1.24", "scipy>=1.11")

# The state of this R session. bridge() sets `python`, `bridge` and `hold_interrupts`, and
# call_core() sets `raised`.
session <- new.env(parent = emptyenv())

# These two remedies end the messages about a Python that does not work.
python_remedy <- paste(
  "Install Python 3.10 or later, run plis::install_plis() and restart R. Or, before the first",
  "call, set the environment variable RETICULATE_PYTHON to a Python that has NumPy and SciPy."
)
library_remedy <- paste(
  "R needs Python's shared library, libpython. On Debian or Ubuntu, install libpython3-dev.",
  "Otherwise set RETICULATE_PYTHON to a Python built with --enable-shared. Then restart R."
)

# Tell reticulate which Python packages are needed. From version 1.41 it installs them, and with an
# earlier version this does nothing.
declare_python <- function(packages) {
  if ("py_require" %in% getNamespaceExports("reticulate")) {
    py_require <- getExportedValue("reticulate", "py_require")
    try(suppressWarnings(py_require(packages)), silent = TRUE)
  }
  invisible()
}

# Return the Python module plis_core.bridge. The first call starts Python and imports it.
bridge <- function() {
  if (is.null(session$bridge)) {
    session$python <- start_python()
    module <- import_bridge(session$python)
    # R may hold interrupts only if bridge/interrupts.py can reach R's flags, and so allow them
    # again while the core works.
    can_hold <- reticulate::py_to_r(module$HAS_R_FLAGS)
    session$hold_interrupts <- if (can_hold) suspendInterrupts else identity
    session$bridge <- module
  }
  session$bridge
}

# Start Python, check its version, and return the path of its program. The environment of
# install_plis() is used unless the user has chosen or started another Python.
start_python <- function() {
  if (!reticulate::py_available() && is.null(chosen_python()) && has_plis_environment()) {
    reticulate::use_virtualenv(plis_environment_name, required = TRUE)
  }
  chosen <- chosen_python()
  config <- tryCatch(
    suppressWarnings(reticulate::py_config()),
    error = function(error) stop_plis(start_failure(trimws(conditionMessage(error)), chosen))
  )
  if (numeric_version(as.character(config$version)) < min_python_version) {
    stop_plis(
      "plis needs Python 3.10 or later, but ", config$python, " is ", format(config$version), ".\n",
      python_remedy
    )
  }
  config$python
}

# Return the Python that has been asked for, by reticulate's order of precedence, or NULL if the
# choice is left to reticulate.
chosen_python <- function() {
  from_variables <- Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))
  # reticulate has no public way to ask what use_python() was told.
  from_use_python <- get0(".globals", asNamespace("reticulate"))$required_python_version
  Find(nzchar, unname(c(from_variables, from_use_python)))
}

# Return the message for a Python that did not start. `cause` is reticulate's message, and `chosen`
# is the result of chosen_python().
start_failure <- function(cause, chosen) {
  tried <- chosen %||% "reticulate's own choice"
  lacks_library <- grepl("shared library|libpython|enable-shared", cause)
  remedy <- if (lacks_library) library_remedy else python_remedy
  paste0("Python could not be started (tried: ", tried, "). ", cause, "\n", remedy)
}

# Import the copy of the core that this package carries, and return its module `bridge`. The path
# `python` is for messages.
import_bridge <- function(python) {
  folder <- system.file("python", package = "plis")
  if (!file.exists(file.path(folder, "plis_core", "__init__.py"))) {
    stop_plis(
      "This copy of plis lacks its Python core, because it was built from a checkout without ",
      "symbolic links. Run `Rscript bootstrap.R` in the folder r-package, and install again."
    )
  }
  check_requirements(python)

  # The folder stays on the path, where joblib's workers look for the core.
  sys <- reticulate::import("sys", convert = FALSE)
  sys$path$insert(0L, folder)

  # Python must not write compiled files into R's library. SciPy lies elsewhere, so it is imported
  # first. The bridge does the same for the modules that load later.
  previous_setting <- reticulate::py_to_r(sys$dont_write_bytecode)
  reticulate::import("scipy.special", convert = FALSE)
  reticulate::py_set_attr(sys, "dont_write_bytecode", TRUE)
  on.exit(reticulate::py_set_attr(sys, "dont_write_bytecode", previous_setting))

  version <- module_version("plis_core")
  if (version != getNamespaceVersion("plis")) {
    stop_plis(
      "Python has already loaded plis_core ", version, ", which is not this package's version. ",
      "Restart R, and call plis before you import plis_core."
    )
  }
  reticulate::import("plis_core.bridge", convert = FALSE)
}

# Import a Python module, and return its version as text.
module_version <- function(module) {
  reticulate::py_to_r(reticulate::import(module, convert = FALSE)$`__version__`)
}

# Stop unless Python has each of `core_requirements`. The path `python` is for messages.
check_requirements <- function(python) {
  for (requirement in strsplit(core_requirements, ">=", fixed = TRUE)) {
    package <- requirement[1]
    min_version <- requirement[2]
    major_and_minor <- sub("^([0-9]+[.][0-9]+).*", "\\1", installed_version(package, python))
    if (numeric_version(major_and_minor) < min_version) {
      stop_plis(
        "plis needs ", package, " ", min_version, " or later, which the Python that ",
        "was tried (", python, ") does not have. Run plis::install_plis() and restart R, or run ",
        "in a shell: ", python, " -m pip install --upgrade numpy scipy"
      )
    }
  }
}

# Return the version of a Python package, or "0.0" if it is not installed. It is an error if the
# package is installed but does not load.
installed_version <- function(package, python) {
  tryCatch(module_version(package), error = function(error) {
    cause <- trimws(conditionMessage(error))
    if (grepl(paste0("No module named .", package, "[^.]"), cause)) {
      return("0.0")
    }
    remedy <- if (grepl("libpython", cause)) library_remedy else python_remedy
    stop_plis(
      package, " is installed for ", python, ", but could not be loaded in R. ", cause, "\n", remedy
    )
  })
}
