test_that("a Python without NumPy is named, with the remedy", {
  folder <- withr::local_tempdir()
  expect_equal(system2(reticulate::py_exe(), c("-m", "venv", "--without-pip", folder)), 0)
  python <- reticulate::virtualenv_python(folder)
  printed <- in_new_r("plis::plis(1:3)", c(RETICULATE_PYTHON = python, PYTHONPATH = ""))
  expect_match(printed, paste0("needs numpy.*", basename(folder), ".*install_plis"))
  expect_false(grepl("Traceback", printed))
})

test_that("a Python that does not exist is named, with the remedy", {
  printed <- in_new_r("plis::plis(1:3)", c(RETICULATE_PYTHON = "/no/such/python"))
  expect_match(printed, "tried: /no/such/python.*install_plis")
})
