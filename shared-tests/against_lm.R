# For each design in the first file, write what lm or aov and the R package give to the second.
paths <- commandArgs(TRUE)

as_frame <- function(columns) {
  as.data.frame(lapply(columns, function(column) {
    unlist(lapply(column, function(entry) if (is.null(entry)) NA else entry))
  }))
}

model_of <- function(...) {
  stats::reformulate(c("1", ...), "y")
}

# Each of these gives the p-value, the error's df and, for one df, the t statistic.
by_nested_models <- function(design, table) {
  full <- lm(model_of(design$adjust, design$r_predictor), table)
  if (design$kind == "mean") {
    return(c(coef(summary(full))[1, 4], full$df.residual, coef(summary(full))[1, 3]))
  }
  null <- lm(model_of(design$adjust), table[rownames(model.frame(full)), ])
  added <- setdiff(names(coef(full)), names(coef(null)))
  t <- if (length(added) == 1) coef(summary(full))[added, 3] else NA
  c(anova(null, full)[2, "Pr(>F)"], full$df.residual, t)
}

by_slopes <- function(design, table) {
  slope <- function(rows) coef(lm(model_of("x", design$adjust), rows))[["x"]]
  test <- t.test(vapply(split(table, table$id), slope, 0))
  c(test$p.value, test$parameter, test$statistic)
}

# The p-value is that of aov, without a correction for sphericity.
by_strata <- function(design, table) {
  table$id <- factor(table$id)
  for (stratum in summary(aov(model_of(design$whole, "Error(id / a)"), table))) {
    rows <- stats::setNames(stratum[[1]], c("df", "ss", "ms", "f", "p"))
    place <- match(design$term, trimws(rownames(rows)))
    if (!is.na(place)) {
      return(c(rows$p[place], rows$df[nrow(rows)], NA))
    }
  }
}

outcome_of <- function(design) {
  data <- unname(t(as.matrix(as_frame(design$data))))
  fit <- switch(design$kind,
    repeated = by_strata,
    slopes = by_slopes,
    by_nested_models
  )
  expected <- apply(data, 2, function(y) fit(design, cbind(as_frame(design$clean), y = y)))
  dimnames(data) <- list(sample = unlist(design$labels), NULL)
  if (!all(rownames(data) %in% unlist(design$sheet$sample))) names(dimnames(data)) <- NULL
  formulas <- lapply(design[c("r_predictor", "adjust")], function(text) {
    if (!is.null(text)) stats::reformulate(text)
  })
  tests <- plis::replicate_tests(
    data, formulas[[1]], formulas[[2]], as_frame(design$sheet),
    subject = if (!is.null(design$sheet$id)) "id"
  )
  list(expected = unname(expected), found = unclass(tests)[c("statistic", "df")])
}

options(warn = 2)
outcomes <- lapply(jsonlite::read_json(paths[1]), outcome_of)
jsonlite::write_json(outcomes, paths[2], digits = NA, na = "null")
