# Spreading a study's replications over future's workers.

# Sets the plan until the calling function returns.
local_workers <- function(n_jobs, frame = parent.frame()) {
  if (n_jobs == 1 && !isNamespaceLoaded("future")) {
    return(invisible())
  }
  need_package("future", "`n_jobs` other than 1")
  if (n_jobs < 0) n_jobs <- max(future::availableCores() + 1 + n_jobs, 1)
  previous <- if (n_jobs == 1) {
    future::plan(future::sequential)
  } else {
    future::plan(future::multisession, workers = n_jobs)
  }
  withr::defer(future::plan(previous), envir = frame)
}

# Work goes out in rounds, after each of which the progress bar is updated. Rounds grow until they
# take a few seconds, which makes the cost of sending them small. `run_round(tasks, workers)` gives
# one record for each task.
in_rounds <- function(pending, progress, run_round) {
  workers <- if (isNamespaceLoaded("future")) min(future::nbrOfWorkers(), 256) else 1
  total <- length(pending)
  if (progress) {
    bar <- utils::txtProgressBar(max = total, style = 3, file = stderr())
    on.exit(close(bar))
  }
  records <- character()
  size <- workers
  while (length(records) < total) {
    began <- proc.time()[["elapsed"]]
    tasks <- pending[seq(length(records) + 1, min(length(records) + size, total))]
    records <- c(records, run_round(tasks, workers))
    if (progress) utils::setTxtProgressBar(bar, length(records))
    if (proc.time()[["elapsed"]] - began < if (workers > 1) 2 else 0.3) size <- 2 * size
  }
  records
}

# Call `run(design, tasks)` here, or on each worker for its part of the tasks.
on_workers <- function(run, design, tasks, workers) {
  if (workers == 1) {
    return(run(design, tasks))
  }
  need_package("future.apply", "A parallel study")
  batches <- split(tasks, seq_along(tasks) %% workers)
  seen <- survey(design)
  settings <- options()[intersect(seen$texts, names(options()))]
  unlist(use.names = FALSE, future.apply::future_lapply(
    batches, run_on_worker,
    run = run, design = design, python = session$python, settings = settings,
    future.globals = seen$globals, future.packages = rev(.packages()), future.seed = NULL
  ))
}

run_on_worker <- function(tasks, run, design, python, settings) {
  if (file.exists(python)) withr::local_envvar(RETICULATE_PYTHON = python)
  if (length(settings) > 0) withr::local_options(settings)
  run(design, tasks)
}

wants_progress <- function(progress) {
  if (!is.null(progress) && !isTRUE(progress) && !isFALSE(progress)) {
    stop_plis("`progress` must be TRUE, FALSE or NULL.")
  }
  if (is.null(progress)) interactive() else progress
}
