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
