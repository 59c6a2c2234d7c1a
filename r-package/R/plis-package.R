#' @details
#' | you have | call |
#' | --- | --- |
#' | subjects, each measured at every unit | [replicate_tests()], then [permutation_plis()] |
#' | the same, with several factors to test | [permutation_anova()] |
#' | z-values with correlated noise | [conditional_plis()] |
#' | z- or p-values with independent noise | [adaptive_plis()] or [plis_adjust()] |
#' | regions to report | [plis_regions()] |
#' | null samples, or a wish to run the published procedure | [plis()] |
#'
#' [plis_compare()] and [plis_study()] set them beside other methods, and [plis_plan()] says how
#' many subjects a study needs. [methods_text()] describes a result for a paper.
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
  # Workers start from the environment that Python started in, so joblib cannot wait until needed.
  declare_python(c(core_requirements, "joblib"))
}
