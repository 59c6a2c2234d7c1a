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
  expect_equal(points$y[points$series == "estimated from small z-values"][1], 0.6, tolerance = 0.2)
  stored <- readRDS(test_path("stored", "format-1.rds"))$result
  expect_identical(
    panel_titles(plot(stored, type = "diagnostics"), "across"),
    c("quantile of the null distribution", "distance (units)")
  )
})

test_that("a comparison of channels by times has each method's decisions on the data's axes", {
  withr::local_pdf(NULL)
  withr::local_seed(1)
  times <- seq(-20, by = 4, length.out = 40)
  axes <- list(NULL, channel = letters[1:6], "time (ms)" = times)
  data <- array(rnorm(12 * 6 * 40), c(12, 6, 40), axes)
  data[, 2, 11:30] <- data[, 2, 11:30] + 2
  tests <- replicate_tests(data)
  graph <- cbind(1:5, 2:6)
  truth <- replace(array(TRUE, c(6, 40)), cbind(2, 20), FALSE)
  methods <- c("permutation_plis", "BH")
  compared <- plis_compare(tests, 0.05, methods, graph = graph, truth = truth, seed = 1)
  alone <- permutation_plis(tests, graph = graph, seed = 1)
  expect_identical(attr(compared, "rejected")$permutation_plis, alone$rejected)
  figure <- plot(compared)
  expect_identical(figure$labels[c("x", "y")], list(x = "time (ms)", y = "channel"))
  expect_equal(drawn(figure, "GeomPoint")$x, rep(times[20], 2))
})

test_that("a comparison draws shuffled units at their positions", {
  withr::local_pdf(NULL)
  positions <- 10 * withr::with_seed(1, sample(length(chain$x)))
  compared <- plis_compare(chain$x, 0.05, "BH", positions = positions)
  figure <- plot(compared)
  expect_identical(figure$labels[c("x", "y")], list(x = "position", y = "z-value"))
  found <- figure$data[figure$data$kind == "discovery", ]
  expect_setequal(found$position, positions[attr(compared, "rejected")$BH])
  attr(compared, "layout") <- NULL
  expect_identical(plot(compared)$labels$x, "unit number")
})
