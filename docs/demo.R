# The R half of `make demo`: copy number in one Coriell cell line, written out for demo.py.
data(coriell, package = "DNAcopy")
ratio <- coriell$Coriell.05296
z <- (ratio - median(ratio, na.rm = TRUE)) / mad(ratio, na.rm = TRUE)

result <- plis::plis(z, 0.05, segments = coriell$Chromosome, seed = 1)
cat("R:\n")
print(result)

# Hexadecimal keeps every bit of a double.
exact <- function(values) ifelse(is.na(values), "nan", sprintf("%a", values))
table <- data.frame(
  z = exact(z), chromosome = coriell$Chromosome, position = coriell$Position,
  qvalue = exact(result$qvalues), rejected = result$rejected
)
write.csv(table, commandArgs(TRUE)[1], row.names = FALSE)
