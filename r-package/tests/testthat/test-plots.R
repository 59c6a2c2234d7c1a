drawn <- function(plot, geom) {
  layers <- vapply(plot$layers, function(layer) inherits(layer$geom, geom), TRUE)
  do.call(rbind, ggplot2::ggplot_build(plot)$data[layers])
}

test_that("the values plot shows every discovery", {
  result <- plis(chain$x, segments = rep(c("a", "b"), each = 300), seed = 1)
  points <- drawn(ggplot2::autoplot(result), "GeomPoint")
  marked <- points$colour == points$colour[points$x == which(result$rejected)[1]]
  expect_setequal(points$x[marked], which(result$rejected))
})

test_that("a long result is thinned", {
  result <- plis(plis_simulate("hmm", m = 3e5, seed = 1)$x, seed = 1)
  expect_lt(nrow(drawn(ggplot2::autoplot(result), "GeomPoint")), 1.5e5)
})

test_that("the discovery curve counts the q-values", {
  result <- plis(chain$x, seed = 1)
  curve <- drawn(ggplot2::autoplot(result, type = "discoveries"), "GeomStep")
  expect_equal(curve$y, vapply(curve$x, function(alpha) sum(result$qvalues <= alpha), 0))
})

test_that("every plot draws without a warning", {
  withr::local_pdf(NULL)
  result <- plis(chain$x, seed = 1)
  nothing <- plis(chain$null_samples, seed = 1)
  volume <- plis_simulate("discs", side = 17, dimensions = 3, clusters = 1, mu = 3, seed = 1)$x
  objects <- list(
    result, nothing, derandomized_plis(chain$x, runs = 2, seed = 1),
    plis(volume, model = "lattice", seed = 1), plis(volume[, , 9], model = "lattice", seed = 1),
    plis_compare(chain$x, truth = chain$truth, seed = 1),
    plis_study("hmm", list(m = 200, mu = 2:3), c("bh", "plis_hmm"), reps = 3, seed = 1)
  )
  for (object in objects) expect_warning(plot(object), NA)
  for (type in c("mirror", "discoveries")) {
    expect_warning(plot(result, type = type), NA)
    expect_warning(plot(nothing, type = type), NA)
  }
})

test_that("plot heeds main and xlim, and shows every point in the range", {
  withr::local_pdf(NULL)
  result <- plis(plis_simulate("hmm", m = 1e5, seed = 1)$x, seed = 1)
  drawn <- plot(result, main = "Mine", xlab = "site", xlim = c(101, 300))
  expect_identical(drawn$labels[c("title", "x")], list(title = "Mine", x = "site"))
  expect_setequal(drawn$data$position, 101:300)
  expect_warning(plot(result, xlim = c(101, 300), pch = 3), "`pch`", class = "plis_warning")
})

test_that("the diagnostics are a table and a plot, for stored results a plot too", {
  withr::local_pdf(NULL)
  expect_warning(result <- plis(plis_simulate("ar_noise", rho = 0.6, seed = 1)$x, seed = 1))
  expect_identical(result$diagnostics$check[!result$diagnostics$passed], "correlation")
  points <- plot(result, type = "diagnostics")$data
  expect_equal(points$y[points$series == "values near 0"][1], 0.6, tolerance = 0.2)
  stored <- readRDS(test_path("stored", "format-1.rds"))$result
  expect_s3_class(plot(stored, type = "diagnostics"), "ggplot")
})
