# Copy the Python core into the package while it is installed, if the link to the core is broken.
#
# A checkout without symbolic links has a small text file where that link should be. bootstrap.R
# corrects this before a build, but only pkgbuild runs it, so the installation corrects it too. A
# configure script would need a shell, which Windows lacks.
#
# R runs the end of this file before it has read the later files, so nothing here may use them.

# Make sure that the package in the folder `installed` has the core. If it has not, copy the core
# from the repository around the package's `source` folder.
bundle_core <- function(source, installed) {
  target <- file.path(installed, "python", "plis_core")
  if (holds_core(target)) {
    return(invisible())
  }
  package_folders <- c(source, remotes_checkouts(source))
  core <- Find(holds_core, file.path(package_folders, "..", "python", "plis_core"))
  unlink(target)
  dir.create(dirname(target), showWarnings = FALSE)
  if (is.null(core) || !file.copy(core, dirname(target), recursive = TRUE)) {
    stop(
      "This copy of plis lacks its Python core, because it comes from a checkout without symbolic ",
      "links. Clone the repository, and in it run: R CMD INSTALL r-package",
      call. = FALSE
    )
  }
}

# Tell whether a folder holds a Python package, as that of the core does.
holds_core <- function(folder) {
  file.exists(file.path(folder, "__init__.py"))
}

# Return the folders r-package of the checkouts that the package remotes has made of the same commit
# as `source`. It installs a tarball of r-package alone, while its whole checkout still lies in the
# temporary folder of its R session. Other users' folders are not trusted.
remotes_checkouts <- function(source) {
  owner <- function(folder) file.info(folder)$uid
  sessions <- Sys.glob(file.path(dirname(tempdir()), "Rtmp*"))
  trusted <- Filter(function(folder) identical(owner(folder), owner(tempdir())), sessions)
  checkouts <- Sys.glob(outer(trusted, c("*/r-package", "*/*/r-package"), file.path))
  Filter(function(folder) isTRUE(remote_commit(folder) == remote_commit(source)), checkouts)
}

# Return the commit that remotes recorded in the DESCRIPTION of a folder, or NA.
remote_commit <- function(folder) {
  tryCatch(
    read.dcf(file.path(folder, "DESCRIPTION"), "RemoteSha")[[1]],
    condition = function(condition) NA
  )
}

# R sets these variables only while it installs, and it then runs this file in the source folder.
if (Sys.getenv("R_PACKAGE_NAME") == "plis" && Sys.getenv("R_INSTALL_PKG") == "plis") {
  bundle_core(getwd(), Sys.getenv("R_PACKAGE_DIR"))
}
