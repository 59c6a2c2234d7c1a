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

# Work goes out in rounds, after each of which the checkpoint and the progress bar are updated.
# Rounds grow until they take a few seconds, which makes the cost of sending them small.
run_rounds <- function(design, pending, checkpoint, progress) {
  workers <- if (isNamespaceLoaded("future")) min(future::nbrOfWorkers(), 256) else 1
  total <- length(pending)
  if (total == 0) {
    return(character())
  }
  if (progress) {
    bar <- utils::txtProgressBar(max = total, style = 3, file = stderr())
    on.exit(close(bar))
  }
  if (!is.null(checkpoint)) {
    on.exit(call_study("study_close", design, checkpoint = checkpoint), add = TRUE)
  }
  records <- character()
  size <- workers
  while (length(records) < total) {
    began <- proc.time()[["elapsed"]]
    tasks <- pending[seq(length(records) + 1, min(length(records) + size, total))]
    finished <- run_round(design, tasks, workers)
    call_core("study_add", checkpoint = checkpoint, records = finished)
    records <- c(records, finished)
    if (progress) utils::setTxtProgressBar(bar, length(records))
    if (proc.time()[["elapsed"]] - began < if (workers > 1) 2 else 0.3) size <- 2 * size
  }
  records
}

run_round <- function(design, tasks, workers) {
  if (workers == 1) {
    return(call_study("study_run", design, tasks = tasks))
  }
  need_package("future.apply", "A parallel study")
  batches <- split(tasks, seq_along(tasks) %% workers)
  seen <- survey(design)
  settings <- options()[intersect(seen$texts, names(options()))]
  unlist(use.names = FALSE, future.apply::future_lapply(
    batches, run_on_worker,
    design = design, python = session$python, settings = settings,
    future.globals = seen$globals, future.packages = rev(.packages()), future.seed = NULL
  ))
}

run_on_worker <- function(tasks, design, python, settings) {
  if (file.exists(python)) withr::local_envvar(RETICULATE_PYTHON = python)
  if (length(settings) > 0) withr::local_options(settings)
  call_study("study_run", design, tasks = tasks)
}
