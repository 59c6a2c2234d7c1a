test_that("every released function keeps its arguments, their order and their defaults", {
  released <- readLines(test_path("stored", "interface.txt"))
  expect_gt(length(released), 15)
  for (line in released) {
    name <- sub("[(].*", "", line)
    promised <- as.list(formals(eval(str2lang(paste(sub(name, "function", line), "NULL")))))
    current <- as.list(formals(getExportedValue("plis", name)))
    expect_identical(current[seq_along(promised)], promised, label = name)
  }
  expect_setequal(sub("[(].*", "", released), getNamespaceExports("plis"))
})

stored <- readRDS(test_path("stored", "format-1.rds"))

test_that("new results have every field of the stored ones", {
  x <- stored$result$x
  current <- list(
    result = plis(x, segments = stored$result$segments, seed = 1),
    derandomized = derandomized_plis(x, runs = 2, seed = 1),
    comparison = plis_compare(x, truth = seq_along(x) > 100, seed = 1),
    study = plis_study("hmm", list(m = 200, mu = 2), "bh", reps = 2, seed = 1)
  )
  for (kind in names(current)) {
    expect_identical(setdiff(names(stored[[kind]]), names(current[[kind]])), character())
    expect_s3_class(current[[kind]], class(stored[[kind]]))
  }
})

test_that("objects stored in format 1 open, print, become tables and plot", {
  withr::local_pdf(NULL)
  for (object in stored) {
    expect_output(print(summary(object)))
    expect_gt(nrow(as.data.frame(object)), 0)
    expect_warning(plot(object), NA)
  }
  result <- stored$result
  expect_identical(conformal_qvalues(result$sx, result$sy), result$qvalues)
  expect_identical(as.data.frame(result)$rejected, unname(result$rejected))
})

test_that("objects stored in format 2 open, and replicate tests can be used again", {
  withr::local_pdf(NULL)
  later <- readRDS(test_path("stored", "format-2.rds"))
  for (result in later$results) {
    expect_output(print(summary(result)), "Regions:")
    expect_identical(as.data.frame(result)$rejected, result$rejected)
    expect_warning(plot(result, type = "diagnostics"), NA)
  }
  expect_identical(conditional_plis(later$tests)$rejected, later$results$conditional$rejected)
})

test_that("the checkpoints of each format resume", {
  source(test_path("stored", "design.R"), local = globalenv())
  withr::defer(rm("own_study", envir = globalenv()))
  for (stored in test_path("stored", c("checkpoint-1", "checkpoint-2"))) {
    folder <- withr::local_tempdir()
    file.copy(dir(stored, full.names = TRUE), folder)
    path <- file.path(folder, "records.jsonl")
    records <- function() Filter(nzchar, readLines(path, warn = FALSE))
    before <- records()
    expect_identical(own_study(checkpoint = folder)$power, own_study()$power)
    expect_identical(records()[1:2], before)
    expect_length(records(), 4)
  }
})

source(test_path("stored", "kinds.R"), local = TRUE)

test_that("every kind of result opens as what this release makes", {
  withr::local_pdf(NULL)
  kinds <- do.call(c, lapply(test_path("stored", c("kinds-2.rds", "kinds-3.rds")), readRDS))
  current <- stats::setNames(results_of_every_kind()[names(kinds)], seq_along(kinds))
  names(kinds) <- names(current)
  for (name in names(kinds)) {
    expect_identical(setdiff(names(kinds[[name]]), names(current[[name]])), character())
    columns <- as.data.frame(kinds[[name]])
    if (inherits(kinds[[name]], "plis_permutation")) {
      # The method has been corrected since, so only the tests can still be compared.
      expect_identical(columns$rejected, columns$qvalue <= 0.05)
      expect_gt(signals_at_least(kinds[[name]]), 0)
      columns <- columns[c("x", "estimate", "se", "p")]
    }
    expect_equal(columns, as.data.frame(current[[name]])[names(columns)], tolerance = 1e-6)
    for (option in names(kinds[[name]]$options)) {
      expect_equal(current[[name]]$options[[option]], kinds[[name]]$options[[option]])
    }
    if (inherits(kinds[[name]], "plis_result")) expect_warning(plot(kinds[[name]]), NA)
  }
})

test_that("a checkpoint of replicates and the default methods resumes", {
  folder <- withr::local_tempdir()
  file.copy(dir(test_path("stored", "checkpoint-replicates-2"), full.names = TRUE), folder)
  power <- function(...) replicates_study(..., from = test_path("stored"))$power
  expect_identical(power(checkpoint = folder), power()[1:4])
})
