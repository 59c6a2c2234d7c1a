# Lint every R file and vignette that git does not ignore.
files <- system2("git", c("ls-files", "-co", "--exclude-standard", "'*.R'", "'*.Rmd'"), TRUE)
stopifnot(length(files) > 0)
lints <- do.call(c, lapply(files, lintr::lint))
for (found in lints) print(found)
cat("lintr:", length(lints), "lints in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0))
