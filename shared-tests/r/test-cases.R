# R's CDFs and SciPy's differ in the last bits, and so do these fields in a case that uses one.
continuous <- c("sx", "sy", "threshold", "calibration")

compared <- 0
for (case in handover$cases) {
  test_that(case$name, {
    local_edition(3)
    outcome <- run_case(case)
    expect_identical(outcome$error, case$python$error)
    expect_identical(outcome$warnings, as.character(unlist(case$python$warnings)))
    for (name in names(case$python$fields)) {
      expect_equal(
        as_numbers(outcome$fields[[name]]), as_numbers(from_python(case$python$fields[[name]])),
        tolerance = if (!case$exact && name %in% continuous) 1e-8, label = name
      )
    }
    compared <<- compared + 1
  })
}
cat("compared", compared, "cases\n")
