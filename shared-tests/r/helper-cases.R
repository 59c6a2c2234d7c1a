# The R half of cases.py.
library(plis)

handover <- jsonlite::read_json(Sys.getenv("PLIS_HANDOVER"))

from_python <- function(node) {
  if (!is.null(node$text)) {
    return(vapply(node$text, function(item) if (is.null(item)) NA_character_ else item, ""))
  }
  shape <- unlist(node$dim)
  type <- if (node$kind == "complex") "complex" else "double"
  values <- readBin(jsonlite::base64_dec(node$bytes), type, prod(shape), endian = "little")
  values[is.na(values)] <- NA
  if (node$kind == "logical") values <- as.logical(values)
  if (length(shape) > 1) dim(values) <- shape
  values
}

datasets <- lapply(handover$datasets, from_python)

own <- list(
  model = model_custom(function(masked) {
    w <- masked$baseline
    around <- c(w[-1], 0) + c(0, w[-length(w)])
    function(z) z + around / 4
  }),
  method = function(x, alpha) x > 2.5,
  failing = function(x, alpha) x,
  generator = function(seed, mu) plis_simulate("hmm", m = 200, mu = mu, seed = seed)
)

builders <- list(
  labelled = function(values, ...) structure(values, dimnames = list(...)),
  frame = data.frame,
  weights = c,
  assays = function(...) SummarizedExperiment::SummarizedExperiment(lapply(list(...), t)),
  model = function(name, ...) getExportedValue("plis", paste0("model_", name))(...),
  t = function(df) function(q, lower.tail = TRUE) pt(q, df, lower.tail = lower.tail), # nolint
  factor = function(values) factor(values),
  edges = function(edges) edges + 1,
  sparse = function(edges) Matrix::sparseMatrix(edges[, 1] + 1, edges[, 2] + 1, dims = c(400, 400)),
  replicates = replicate_tests,
  own = function(name) own[[name]],
  folder = function() tempfile()
)

build <- function(value) {
  if (is.character(value) && startsWith(value, "@")) {
    return(datasets[[substring(value, 2)]])
  }
  if (!is.list(value)) {
    return(if (is.integer(value)) as.double(value) else value)
  }
  fields <- lapply(value, build)
  if (is.null(names(value))) {
    return(unlist(lapply(fields, function(item) if (is.null(item)) NA else item)))
  }
  kind <- fields[["$"]]
  if (is.null(kind)) fields else do.call(builders[[kind]], fields[names(fields) != "$"])
}

r_names <- c(
  simulate = "plis_simulate", compare = "plis_compare", run_study = "plis_study",
  plan_study = "plis_plan"
)

anova_fields <- c("x", "qvalues", "region_labels", "text")

fields_of <- function(value) {
  if (inherits(value, "plis_anova")) {
    by_term <- lapply(unclass(value), function(result) fields_of(result)[anova_fields])
    return(c(
      as.data.frame(value), do.call(c, by_term),
      list(text = attr(value, "text"), methods = unclass(methods_text(value)))
    ))
  }
  if (inherits(value, "plis_result")) {
    regions <- stats::setNames(as.list(value$regions), paste0("region_", names(value$regions)))
    regions$region_start <- value$regions[[1]]
    if (identical(unique(value$segments), c("chr1", "chr2"))) {
      regions$bed <- paste0(readLines(write_bed(value, tempfile())), "\n", collapse = "")
    }
    if (!is.null(value[["p_any"]])) regions$at_least <- signals_at_least(value, value$x > 2)
    value$methods <- unclass(methods_text(value))
    regions$thresholded <- thresholded(value)
    return(c(value, regions, list(estimates = value$diagnostics$estimate)))
  }
  if (is.list(value)) as.list(value) else list(value = value)
}

run_case <- function(case) {
  called <- getExportedValue("plis", c(r_names[names(r_names) == case$call], case$call)[[1]])
  outcome <- list(warnings = character())
  withCallingHandlers(
    tryCatch(
      outcome$fields <- fields_of(do.call(called, build(case$args))),
      plis_error = function(error) outcome$error <<- conditionMessage(error)
    ),
    plis_warning = function(warning) {
      outcome$warnings <<- c(outcome$warnings, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
  )
  outcome
}

# Logical values and counts are compared as doubles, which holds them exactly.
as_numbers <- function(values) {
  if (is.character(values) && !all(is.na(values))) {
    return(values)
  }
  structure(as.double(values), dim = dim(values))
}
