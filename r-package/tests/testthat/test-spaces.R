channels <- c("Fz", "Cz", "Pz", "F3", "C3", "P3")
neighbours <- cbind(c("Fz", "Cz", "F3", "C3", "Fz"), c("Cz", "Pz", "C3", "P3", "F3"))
times <- seq(-20, by = 4, length.out = 50)
waves <- withr::with_seed(1, array(rnorm(12 * 6 * 50), c(12, 6, 50)))
dimnames(waves) <- list(NULL, channel = channels, time = times)
waves[, c("Fz", "Cz", "F3"), 16:35] <- waves[, c("Fz", "Cz", "F3"), 16:35] + 1.6

groups <- rep(c("a", "b"), 8)
sites <- withr::with_seed(2, matrix(rnorm(200 * 16), 200))
dimnames(sites) <- list(paste0("cg", 1:200), paste0("s", 1:16))
sites[131:160, groups == "b"] <- sites[131:160, groups == "b"] + 3

permuted <- function(tests, ...) permutation_plis(tests, permutations = 200, seed = 1, ...)

test_that("regions have channels and times, and units their estimates", {
  result <- permuted(replicate_tests(waves), graph = neighbours)
  region <- result$regions[which.max(result$regions$size), ]
  inside <- result$region_labels == which.max(result$regions$size)
  peak <- which(result$x == max(result$x[inside]), arr.ind = TRUE)
  expect_identical(region$channels[[1]], channels[rowSums(inside) > 0])
  expect_equal(c(region$start_time, region$end_time), range(times[colSums(inside) > 0]))
  expect_identical(region$peak_channel, channels[peak[1]])
  expect_equal(region$peak_time, times[peak[2]])
  expect_equal(region$effect, mean(colMeans(waves)[inside]))
  expect_output(print(result), "Fz, Cz, F3")
  unit <- subset(as.data.frame(result), channel == "Cz" & time == 60)
  own <- t.test(waves[, "Cz", "60"])
  expect_equal(c(unit$estimate, unit$se, unit$p), unname(c(own$estimate, own$stderr, own$p.value)))
})

test_that("a result without regions has the same columns", {
  found <- permuted(replicate_tests(waves), graph = neighbours)
  none <- permuted(replicate_tests(waves), graph = neighbours, alternative = "less", alpha = 0.01)
  expect_identical(nrow(none$regions), 0L)
  expect_identical(lapply(none$regions, class), lapply(found$regions, class))
})

test_that("neither the order of the channels nor the form of their graph matters", {
  order <- c(4, 2, 6, 1, 5, 3)
  adjacency <- matrix(0, 6, 6, dimnames = list(channels, channels))
  adjacency[neighbours] <- 1
  by_number <- matrix(match(neighbours, channels[order]), ncol = 2)
  published <- function(...) plis(..., model = "graph", seed = 1)
  for (procedure in list(permuted, conditional_plis, adaptive_plis, published)) {
    result <- procedure(replicate_tests(waves), graph = neighbours)
    expect_gt(sum(result$rejected), 0)
    for (graph in list(neighbours, adjacency, by_number)) {
      moved <- procedure(replicate_tests(waves[, order, ]), graph = graph)
      expect_equal(moved$qvalues, result$qvalues[order, ])
    }
  }
})

test_that("channels without names count from 1, and may lie on the last axis", {
  edges <- matrix(match(neighbours, channels), ncol = 2)
  result <- permuted(replicate_tests(unname(waves)), graph = edges, positions = times)
  expect_equal(result$regions$channels[[1]], which(rowSums(result$region_labels == 1) > 0))
  turned <- replicate_tests(aperm(unname(waves), c(1, 3, 2)))
  turned <- permuted(turned, graph = edges, positions = times)
  expect_identical(t(turned$rejected), result$rejected)
  expect_identical(as.data.frame(turned)$position, rep(times, 6))
})

test_that("a graph over all units of an array numbers them in R's order", {
  edges <- cbind(1:294, 7:300)
  result <- permuted(replicate_tests(unname(waves)), graph = edges)
  flat <- permuted(replicate_tests(matrix(waves, 12)), graph = edges)
  expect_gt(nrow(flat$regions), 0)
  expect_setequal(result$regions$units, flat$regions$units)
})

test_that("a mesh is its edges", {
  strip <- outer(1:198, 0:2, "+")
  tests <- replicate_tests(t(sites), groups)
  result <- permuted(tests, graph = rbind(strip[, -1], strip[, -2], strip[, -3]))
  expect_gt(nrow(result$regions), 0)
  parts <- c("qvalues", "regions")
  expect_identical(permuted(tests, graph = strip)[parts], result[parts])
})

test_that("named channels without a graph draw a warning", {
  expect_warning(permuted(replicate_tests(waves)), "Fz.*no neighbours", class = "plis_warning")
})

test_that("replicates are aligned by their names, and those in different spaces are refused", {
  parts <- lapply(1:12, function(row) waves[row, , ])
  expected <- replicate_tests(waves)$z
  parts[[3]] <- parts[[3]][6:1, ]
  expect_equal(replicate_tests(parts)$z, expected)
  frames <- lapply(parts, function(part) as.data.frame(t(unname(part))))
  frames <- Map(stats::setNames, frames, lapply(parts, rownames))
  expect_equal(unname(replicate_tests(frames)$z), t(unname(expected)))
  rownames(parts[[3]])[1] <- "Oz"
  expect_error(replicate_tests(parts), 'number 3.*"Oz" stands in place', class = "plis_error")
})

test_that("a mask is NA outside it, and the data may hold only its inside", {
  mask <- array(seq_len(300) %% 7 > 0, c(6, 10, 5))
  volumes <- array(waves, c(12, dim(mask)))
  expected <- replace(apply(volumes, 2:4, function(unit) t.test(unit)$p.value), !mask, NA)
  expect_equal(replicate_tests(volumes, mask = mask)$p, expected)
  expect_equal(replicate_tests(matrix(volumes, 12)[, mask], mask = mask)$p, expected)
})

test_that("a RangedSummarizedExperiment in any order gives a GRanges", {
  skip_if_not_installed("SummarizedExperiment")
  starts <- rep(1:100 * 1000, 2)
  ranges <- GenomicRanges::GRanges(
    rep(c("chr1", "chr2"), each = 100), IRanges::IRanges(starts, width = 950),
    seqlengths = c(chr1 = 2e5, chr2 = 3e5)
  )
  study <- SummarizedExperiment::SummarizedExperiment(
    list(sites),
    rowRanges = ranges, colData = data.frame(group = groups, row.names = colnames(sites))
  )
  result <- permuted(replicate_tests(study, ~group), max_gap = 100)
  found <- as_granges(result)
  number <- which.max(found$size)
  inside <- which(result$region_labels == number)
  expect_true(all(131:160 %in% inside))
  expect_identical(as.character(found[number]), as.character(range(ranges[inside])))
  expect_equal(found$peak_position[number], starts[inside][which.max(result$x[inside])])
  expect_identical(GenomicRanges::seqinfo(found), GenomicRanges::seqinfo(ranges))
  shuffled <- study[withr::with_seed(3, sample(200)), ]
  expect_equal(as_granges(permuted(replicate_tests(shuffled, ~group), max_gap = 100)), found)
})

test_that("an EList brings its targets", {
  skip_if_not_installed("limma")
  targets <- data.frame(group = groups, row.names = colnames(sites))
  study <- methods::new(
    methods::getClass("EList", where = asNamespace("limma")), list(E = sites, targets = targets)
  )
  expect_equal(replicate_tests(study, ~group)$z, replicate_tests(t(sites), groups)$z)
})

test_that("the plot of channels names them, and shows discoveries in full colour", {
  skip_if_not_installed("ggplot2")
  result <- permuted(replicate_tests(waves), graph = neighbours)
  plot <- ggplot2::autoplot(result)
  cells <- ggplot2::layer_data(plot)
  expect_identical(cells$alpha == 1, c(result$rejected))
  expect_equal((cells$xmin + cells$xmax) / 2, rep(times, each = 6))
  expect_identical(ggplot2::layer_scales(plot)$y$labels, channels)
  outlined <- range(times[colSums(result$region_labels) > 0]) + c(-2, 2)
  expect_equal(range(ggplot2::layer_data(plot, 2)$x), outlined)
})

test_that("the band of an estimate is the t interval, in pieces by segment", {
  skip_if_not_installed("ggplot2")
  tests <- replicate_tests(t(sites), groups)
  result <- permuted(tests, segments = rep(1:2, each = 100), positions = rep(100:1, 2))
  plot <- ggplot2::autoplot(result, type = "estimate")
  is_band <- vapply(plot$layers, function(layer) inherits(layer$geom, "GeomRibbon"), TRUE)
  band <- ggplot2::layer_data(plot, which(is_band))
  own <- t.test(sites[100, groups == "b"], sites[100, groups == "a"], var.equal = TRUE)
  expect_equal(c(band$ymin[1], band$ymax[1]), c(own$conf.int))
  expect_equal(as.vector(table(band$group)), c(100, 100))
})
