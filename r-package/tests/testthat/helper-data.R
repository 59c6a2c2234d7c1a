chain <- plis_simulate("hmm", m = 600, mu = 3, null_samples = TRUE, seed = 1)

# Run code in a new R process with these environment variables, and return what it printed.
in_new_r <- function(code, env = character()) {
  script <- withr::local_tempfile(fileext = ".R", lines = code)
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  withr::local_envvar(c(env, R_LIBS = libraries, R_TESTS = ""))
  rscript <- file.path(R.home("bin"), "Rscript")
  paste(suppressWarnings(system2(rscript, script, stdout = TRUE, stderr = TRUE)), collapse = "\n")
}

# The titles that are drawn "across" or "up" beside each panel of a plot.
panel_titles <- function(plot, direction) {
  table <- ggplot2::ggplotGrob(plot)
  titles <- table$grobs[startsWith(table$layout$name, direction)]
  vapply(titles, function(title) title$children[[1]]$label, "", USE.NAMES = FALSE)
}
