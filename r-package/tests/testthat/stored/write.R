# Write results and a cut-off checkpoint with whichever release of plis is installed.
# Usage, in this folder: Rscript write.R FORMAT
source("design.R")
folder <- paste0("checkpoint-", commandArgs(TRUE)[1])
own_study(checkpoint = folder)
records <- file.path(folder, "records.jsonl")
writeLines(readLines(records, warn = FALSE)[1:3], records)

noise <- matrix(plis::plis_simulate("hmm", m = 1200, mu = 0, seed = 3)$x, 10)
tests <- plis::replicate_tests(noise + 2 * (col(noise) %in% 31:60))
results <- list(
  conditional = plis::conditional_plis(tests, positions = 1:120 * 5),
  adaptive = plis::adaptive_plis(tests, covariates = 1:120 %% 7),
  regions = plis::plis_regions(tests, segments = rep("chr1", 120), seed = 1)
)
saveRDS(list(tests = tests, results = results), paste0("format-", commandArgs(TRUE)[1], ".rds"))
