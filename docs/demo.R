# The R half of `make demo`: copy number changes in one Coriell cell line, written out for demo.py.
clones <- DNAcopy::coriell
clones <- clones[order(clones$Chromosome, clones$Position), ]
ratio <- clones$Coriell.05296
z <- (ratio - median(ratio, na.rm = TRUE)) / mad(ratio, na.rm = TRUE)

# The summary repeats each warning.
result <- suppressWarnings(
  plis::plis_regions(z, segments = clones$Chromosome, positions = clones$Position),
  classes = "plis_warning"
)
cat("R:\n")
print(result)
path <- commandArgs(TRUE)[1]
picture <- file.path(dirname(path), "demo-r.png")
ggplot2::ggsave(picture, ggplot2::autoplot(result), width = 9, height = 3.6, dpi = 100)

# Hexadecimal keeps every bit of a double.
exact <- function(values) ifelse(is.na(values), "nan", sprintf("%a", values))
table <- data.frame(
  z = exact(z), chromosome = clones$Chromosome, position = clones$Position,
  region = result$region_labels, q = exact(c(1, result$regions$q)[result$region_labels + 1])
)
write.csv(table, path, row.names = FALSE)
