#' Estimate FDR and power by simulation
#'
#' All methods see the same data. The table depends on the seed but not on the number of workers,
#' and it is the one that Python gives. A method that fails in a replication is counted and
#' reported; its rates are over the other replications.
#'
#' @inheritParams plis_simulate
#' @inheritParams plis_compare
#' @param grid A named list of parameter values, which are crossed (a single value holds
#'   throughout); or a data frame with one grid point a row.
#' @param reps Replications at each grid point.
#' @param seed By default the checkpoint's, or else one from R's generator.
#' @param n_jobs Workers, through the package future; -1 is one a processor. By default the work
#'   follows the current [future::plan()].
#' @param checkpoint A folder that keeps finished replications, so that the same call resumes
#'   after a kill. A folder of another design is refused.
#' @param progress Whether to show a progress bar; by default, when R is interactive.
#' @return A data frame that [plots][plot.plis_study], with one row a method and grid point:
#'   `method`, the grid's columns, `fdr` and `power` with their Monte Carlo standard errors `fdr_se`
#'   and `power_se`, the mean `discoveries` and `seconds`, `reps`, how many of those were
#'   `failures` or `warned`, `alpha`, and the first `error`. Regions are scored by `region_fdr`,
#'   `region_power` (the share of true regions met), `region_precision` (the share of reported units
#'   that are signals) and `region_pieces` (reported regions for each true one that is met).
#' @examples
#' plis_study("hmm", list(mu = c(2, 3)), c("plis_hmm", "bh"), reps = 10, seed = 1)
#' @export
plis_study <- function(scenario, grid = NULL,
                       methods = c("plis_hmm", "plis_two_group", "bh", "adadetect"), reps = 200,
                       alpha = 0.05, seed = NULL, n_jobs = NULL, checkpoint = NULL,
                       progress = NULL) {
  progress <- wants_progress(progress)
  if (is.character(checkpoint)) checkpoint <- checkpoint_path(checkpoint)
  if (missing(methods) && is_replicates(scenario)) {
    methods <- call_core("default_methods", checkpoint = checkpoint)
  }
  grid <- grid_table(grid)
  if (is.null(seed)) seed <- seed_or_new(call_core("study_seed", checkpoint = checkpoint))
  design <- list(
    scenario = scenario, grid = grid_points(grid), methods = methods, reps = reps, alpha = alpha,
    seed = seed
  )
  opened <- call_study("study_open", design, checkpoint = checkpoint, n_jobs = n_jobs)
  if (!is.null(n_jobs)) local_workers(n_jobs)
  records <- c(opened$records, run_pending(design, opened$pending, checkpoint, progress))
  measures <- call_study("study_table", design, records = records)
  labels <- names(as_core_methods(methods))
  point <- rep(seq_len(max(length(design$grid), 1)), each = length(labels))
  structure(
    c(list(method = rep_len(labels, length(point))), lapply(grid, `[`, point), measures[-1]),
    row.names = seq_along(point), seed = seed, class = c("plis_study", "data.frame")
  )
}

# Run the replications that are left, and add each round of them to the checkpoint.
run_pending <- function(design, pending, checkpoint, progress) {
  if (length(pending) == 0) {
    return(character())
  }
  if (!is.null(checkpoint)) on.exit(call_study("study_close", design, checkpoint = checkpoint))
  in_rounds(pending, progress, function(tasks, workers) {
    finished <- on_workers(run_replications, design, tasks, workers)
    call_core("study_add", checkpoint = checkpoint, records = finished)
    finished
  })
}

run_replications <- function(design, tasks) {
  call_study("study_run", design, tasks = tasks)
}

checkpoint_path <- function(checkpoint) {
  checkpoint <- path.expand(checkpoint)
  if (!all(validUTF8(enc2utf8(checkpoint)))) {
    stop_plis("`checkpoint` is not valid text in its encoding. Give another name.")
  }
  checkpoint
}

call_study <- function(name, design, ...) {
  points <- design$grid
  if (is_r_function(design$scenario) && !is.null(points)) {
    numbered <- function(point, row) c(lapply(point, if_it_crosses), .row = row)
    design$grid <- Map(numbered, points, seq_along(points))
  }
  design$scenario <- as_core_scenario(design$scenario, points)
  design$methods <- as_core_methods(design$methods)
  call_core(name, design = c(design, list(engines = r_engines())), ...)
}

if_it_crosses <- function(value) {
  if (!inherits(try(encode(value), silent = TRUE), "try-error")) value
}

# A list of columns, with one entry a grid point.
grid_table <- function(grid) {
  if (length(grid) == 0) {
    return(NULL)
  }
  if (is.null(names(grid)) || any(names(grid) == "") || any(lengths(grid) == 0)) {
    stop_plis(
      "`grid` must give one or more values for each parameter by name, or be a table with one ",
      "row a grid point."
    )
  }
  if (is.data.frame(grid)) {
    return(as.list(grid))
  }
  axes <- lapply(grid, function(values) {
    if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
    if (is.atomic(values) || is.list(values)) values else list(values)
  })
  # The last parameter varies fastest, as in Python.
  Map(`[`, axes, rev(expand.grid(rev(lapply(axes, seq_along)))))
}

grid_points <- function(columns) {
  if (is.null(columns)) {
    return(NULL)
  }
  at <- function(column, row) if (is.list(column)) column[[row]] else unname(column[row])
  if (!is.null(attr(columns, "out.attrs"))) columns <- lapply(columns, text_again)
  lapply(seq_along(columns[[1]]), function(row) lapply(columns, at, row))
}

# expand.grid() turns text into factors unasked, and switch() or `[` would read their codes.
text_again <- function(column) {
  is_plain <- identical(class(column), "factor")
  if (is_plain && identical(levels(column), unique(as.character(column)))) {
    return(as.character(column))
  }
  column
}
