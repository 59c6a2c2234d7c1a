# R's CDFs and SciPy's differ in the last bits, and so do these fields in a case that uses one.
continuous <- c("sx", "sy", "threshold", "calibration", "estimates")

# expect_identical() takes too long for thousands of comparisons.
expect_same <- function(in_r, in_python, name, tolerance = 0) {
  same <- identical(in_r, in_python) ||
    (tolerance > 0 && isTRUE(all.equal(in_r, in_python, tolerance = tolerance)))
  shown <- function(values) toString(utils::head(values))
  testthat::expect(same, paste0(name, ": R has ", shown(in_r), "; Python has ", shown(in_python)))
}

compared <- 0
for (case in handover$cases) {
  test_that(case$name, {
    outcome <- run_case(case)
    expect_same(outcome$error, case$python$error, "error")
    expect_same(outcome$warnings, as.character(unlist(case$python$warnings)), "warnings")
    for (name in names(case$python$fields)) {
      in_r <- as_numbers(outcome$fields[[name]])
      in_python <- as_numbers(from_python(case$python$fields[[name]]))
      tolerance <- if (!case$exact && name %in% continuous) 1e-8 else 0
      expect_same(in_r, in_python, name, tolerance)
    }
    compared <<- compared + 1
  })
}
cat("compared", compared, "cases\n")
