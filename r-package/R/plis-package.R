#' @details
#' Start with [plis()]. [plis_compare()] and [plis_study()] set it beside other methods.
#'
#' The statistics run in a Python core that this package carries. It needs a Python with NumPy
#' and SciPy, which starts at the first call: see [install_plis()].
#'
#' CRAN has an unrelated package, PLIS (pooled LIS). On a disk that ignores case, install the two
#' into separate libraries.
#' @references Zhao, Z. and Sun, W. (2025). False discovery rate control for structured multiple
#'   testing: asymmetric rules and conformal q-values. *Journal of the American Statistical
#'   Association*, 120(550), 805-817.
#' @aliases NULL plis-package
#' @keywords internal
"_PACKAGE"

utils::globalVariables(".data")

.onLoad <- function(libname, pkgname) {
  declare_python(core_requirements)
}
