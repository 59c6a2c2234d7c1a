library(testthat)
library(plis)

test_check("plis")
