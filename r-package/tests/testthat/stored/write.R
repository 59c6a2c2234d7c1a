# Write a cut-off checkpoint with whichever release of plis is installed.
# Usage, in this folder: Rscript write.R FORMAT
source("design.R")
folder <- paste0("checkpoint-", commandArgs(TRUE)[1])
own_study(checkpoint = folder)
records <- file.path(folder, "records.jsonl")
writeLines(readLines(records, warn = FALSE)[1:3], records)
