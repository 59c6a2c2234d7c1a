# The package's errors and warnings, and the checks for packages that it only suggests.

# These suggested packages come from Bioconductor, so install.packages() does not find them.
bioconductor_packages <- c(
  "DNAcopy", "GenomicRanges", "IRanges", "limma", "S4Vectors", "SummarizedExperiment"
)

# Signal an error of class `plis_error`. The arguments are pasted together as its message.
stop_plis <- function(...) {
  stop(errorCondition(paste0(...), class = "plis_error"))
}

# Signal a warning of class `plis_warning`. The arguments are pasted together as its message.
warn_plis <- function(...) {
  warning(warningCondition(paste0(...), class = "plis_warning"))
}

# Stop unless a package is installed. The message begins with `purpose`, such as "Plotting".
need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    stop_plis(
      purpose, " needs the R package ", package, ". Install it in R with: ",
      install_command(package)
    )
  }
}

# Return the R code that installs a package, as text.
install_command <- function(package) {
  if (package %in% bioconductor_packages) {
    sprintf("install.packages(\"BiocManager\"); BiocManager::install(\"%s\")", package)
  } else {
    sprintf("install.packages(\"%s\")", package)
  }
}
