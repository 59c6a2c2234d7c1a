# Divide the tasks of a study or a plan among the workers of the package future.
#
# A task is the number of one replication. Running it gives a record, which is one string of JSON.

# At most this many workers are counted, because a plan for a cluster may report infinitely many.
max_workers <- 256

# A round of tasks doubles in size until it takes this many seconds. Longer rounds lower the cost of
# sending the work out, but update the progress bar and the checkpoint less often.
round_seconds_parallel <- 2
round_seconds_serial <- 0.3

# Check the argument `progress`, and return whether to show a progress bar.
wants_progress <- function(progress) {
  if (!is.null(progress) && !is_flag(progress)) {
    stop_plis("`progress` must be TRUE, FALSE or NULL.")
  }
  progress %||% interactive()
}

# Set future's plan to `n_jobs` workers, until the function with the environment `frame` returns. As
# in joblib, -1 is one worker per processor, -2 is one fewer, and so on.
local_workers <- function(n_jobs, frame = parent.frame()) {
  if (n_jobs == 1 && !isNamespaceLoaded("future")) {
    return(invisible())
  }
  need_package("future", "`n_jobs` other than 1")
  n_workers <- if (n_jobs < 0) max(future::availableCores() + 1 + n_jobs, 1) else n_jobs
  previous_plan <- if (n_workers == 1) {
    future::plan(future::sequential)
  } else {
    future::plan(future::multisession, workers = n_workers)
  }
  withr::defer(future::plan(previous_plan), envir = frame)
}

# Run all `tasks` in rounds of growing size, and return their records. The function
# `run_round(tasks, n_workers)` returns one record per task. The progress bar follows the rounds.
run_in_rounds <- function(tasks, progress, run_round) {
  n_workers <- if (isNamespaceLoaded("future")) min(future::nbrOfWorkers(), max_workers) else 1
  target_seconds <- if (n_workers > 1) round_seconds_parallel else round_seconds_serial
  if (progress) {
    bar <- utils::txtProgressBar(max = length(tasks), style = 3, file = stderr())
    on.exit(close(bar))
  }
  records <- character()
  round_size <- n_workers
  while (length(records) < length(tasks)) {
    start_time <- proc.time()[["elapsed"]]
    first <- length(records) + 1
    last <- min(length(records) + round_size, length(tasks))
    records <- c(records, run_round(tasks[first:last], n_workers))
    if (progress) {
      utils::setTxtProgressBar(bar, length(records))
    }
    if (proc.time()[["elapsed"]] - start_time < target_seconds) {
      round_size <- 2 * round_size
    }
  }
  records
}

# Call `run(design, tasks)` in this process, or on each worker for its part of the tasks, and return
# the records. Workers get the global variables that the user's functions read, the attached
# packages, and those of R's options whose names occur in the functions' code.
run_on_workers <- function(run, design, tasks, n_workers) {
  if (n_workers == 1) {
    return(run(design, tasks))
  }
  need_package("future.apply", "A parallel study")
  batches <- split(tasks, seq_along(tasks) %% n_workers)
  survey <- survey_dependencies(design)
  r_options <- options()[intersect(survey$strings, names(options()))]
  records <- future.apply::future_lapply(
    batches, run_batch,
    run = run, design = design, python = session$python, r_options = r_options,
    future.globals = survey$globals, future.packages = rev(.packages()), future.seed = NULL
  )
  unlist(records, use.names = FALSE)
}

# Run some tasks on a worker, with the main process's `r_options` and, if the worker's machine has
# it, the same `python`.
run_batch <- function(tasks, run, design, python, r_options) {
  if (file.exists(python)) {
    withr::local_envvar(RETICULATE_PYTHON = python)
  }
  if (length(r_options) > 0) {
    withr::local_options(r_options)
  }
  run(design, tasks)
}
