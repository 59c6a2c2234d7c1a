# The type II tests of car::Anova and of the R package, for test_against_car.py.
library(plis)
studies <- jsonlite::read_json(commandArgs(TRUE)[1], simplifyVector = TRUE)

between_subjects <- function(study, y) {
  model <- reformulate(c(study$formula, study$adjust), "y")
  table <- car::Anova(lm(model, cbind(study$sheet, y = y)), type = 2)
  table <- table[rownames(table) != "Residuals", ]
  list(term = rownames(table), f = table$`F value`, p = table$`Pr(>F)`)
}

# One row per subject and one column per cell, with the p-values of Greenhouse and Geisser.
repeated_measures <- function(study, y) {
  sheet <- study$sheet
  is_first <- sheet$id == sheet$id[1]
  wide <- sheet[!duplicated(sheet$id), ]
  wide$y <- matrix(y, ncol = sum(is_first), byrow = TRUE)
  within <- reformulate(study$within)
  fit <- car::Anova(
    lm(reformulate(study$between, "y"), wide),
    idata = sheet[is_first, all.vars(within), drop = FALSE], idesign = within, type = 2
  )
  tests <- suppressWarnings(summary(fit, multivariate = FALSE))
  table <- unclass(tests$univariate.tests)[-1, , drop = FALSE]
  p <- stats::setNames(table[, "Pr(>F)"], rownames(table))
  # Two conditions need no correction, and car then gives none.
  if (sum(is_first) > 2) {
    p[rownames(tests$pval.adjustments)] <- tests$pval.adjustments[, "Pr(>F[GG])"]
  }
  list(term = rownames(table), f = unname(table[, "F value"]), p = unname(p))
}

compared <- lapply(studies, function(study) {
  study$sheet <- as.data.frame(study$sheet, stringsAsFactors = TRUE)
  is_repeated <- !is.null(study$within)
  terms <- suppressWarnings(permutation_anova(
    study$data, reformulate(study$formula),
    adjust = study$adjust, sheet = study$sheet, subject = if (is_repeated) "id", permutations = 20
  ))
  peer <- if (is_repeated) repeated_measures else between_subjects
  list(
    car = peer(study, study$data[, 1]),
    plis = list(term = names(terms), p = vapply(terms, function(own) own$effects$p[1], 0))
  )
})
cat(jsonlite::toJSON(compared, digits = NA))
