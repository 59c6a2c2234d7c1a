test_that("every kind of vector gives the result of the clean one", {
  clean <- round(chain$x)
  expected <- plis(clean, seed = 1)$qvalues
  expect_gt(sum(expected <= 0.05), 20)
  forms <- list(
    as.integer(clean), ts(clean, start = 1990), array(clean), matrix(clean), t(clean),
    data.frame(z = clean), stats::setNames(clean, seq_along(clean)), as.list(clean), I(clean)
  )
  for (x in forms) expect_identical(unname(plis(x, seed = 1)$qvalues), expected)
})

test_that("segments may be numbers, text or a factor", {
  numbers <- rep(c(2, 1, 2), each = 200)
  expected <- plis(chain$x, segments = numbers, seed = 1)
  expect_false(identical(expected$sx, plis(chain$x, seed = 1)$sx))
  for (segments in list(as.integer(numbers), paste0("chr", numbers), factor(numbers))) {
    result <- plis(chain$x, segments = segments, seed = 1)
    expect_identical(result$sx, expected$sx)
    expect_identical(result$regions$segment, segments[result$regions$start])
  }
})

test_that("what is not numbers is refused, with no other warning", {
  refused <- list(
    text = letters, factor = factor(1:3), logical = c(TRUE, NA), complex = 1i, empty = numeric(),
    dates = Sys.Date() + 1:3, text = data.frame(a = letters)
  )
  for (index in seq_along(refused)) {
    cause <- paste0("`x`.*", names(refused)[index])
    expect_warning(expect_error(plis(refused[[index]]), cause, class = "plis_error"), NA)
  }
})

test_that("errors carry no traceback", {
  error <- tryCatch(plis(1:3, alpha = 5), plis_error = identity)
  expect_match(conditionMessage(error), "^`alpha`")
  expect_null(conditionCall(error))
})

test_that("R's spelling of two-sided is taken", {
  expect_identical(plis(chain$x, alternative = "two.sided", seed = 1), plis(chain$x, seed = 1))
})

test_that("a CDF gives the result of the z-values that it implies", {
  raw <- plis(10 + 2 * chain$x, null = function(q) pnorm(q, 10, 2), seed = 1)
  expect_identical(raw$rejected, plis(chain$x, seed = 1)$rejected)
})

test_that("text crosses to Python as data", {
  hostile <- "'\"); raise SystemExit # \\ \u00e9"
  error <- tryCatch(plis(1:3, kind = hostile), plis_error = conditionMessage)
  expect_match(error, "raise SystemExit # ", fixed = TRUE)
  result <- plis(chain$x, segments = rep(c(hostile, "b"), each = 300), seed = 1)
  expect_identical(result$regions$segment[1], hostile)
})

test_that("an error in the user's function is reported, and Python stays usable", {
  broken <- model_custom(function(masked) stop("no luck"))
  expect_error(plis(chain$x, model = broken), "no luck", class = "plis_error")
  expect_identical(ebh(c(100, 0), 0.05), c(TRUE, FALSE))
})

test_that("names in another order than those of x are refused", {
  x <- c(a = 1, b = 2, c = 3)
  expect_error(plis(x, segments = c(c = 1, b = 1, a = 2)), "`segments` has the names of `x`")
  expect_error(plis_compare(x, truth = rev(x > 2)), "`truth` has the names of `x`")
})
