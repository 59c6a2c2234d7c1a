# A checkout without symbolic links, as on Windows, has a small text file where the link to the
# core should be. This puts a copy there. pkgbuild runs it before a build; by hand, run
# `Rscript bootstrap.R` in this folder.
link <- file.path("inst", "python", "plis_core")
source_folder <- file.path("..", "python", "plis_core")
if (!dir.exists(link) && dir.exists(source_folder)) {
  unlink(link)
  stopifnot(file.copy(source_folder, dirname(link), recursive = TRUE))
}
