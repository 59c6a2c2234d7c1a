# Studies, comparisons and plans as aligned tables. Python's studies/table.py has the same rules.

#' @export
print.plis_study <- function(x, ...) {
  table <- as.data.frame(x)
  if (nrow(table) == 0 || !"method" %in% names(table)) {
    return(invisible(print(table, ...)))
  }
  has_error <- !is.na(c(table[["error"]], rep(NA, nrow(table)))[seq_len(nrow(table))])
  notes <- unique(paste0(table$method, ": ", table[["error"]])[has_error])
  table$error <- NULL
  same <- intersect(bookkeeping, names(Filter(function(values) length(unique(values)) == 1, table)))
  if (length(same) > 0) notes <- c(toString(paste(same, unlist(table[1, same]))), notes)
  is_empty <- vapply(table, function(values) all(is.na(values)), TRUE)
  hidden <- intersect(c(if ("fdr" %in% names(table)) "seconds", details), names(table)[!is_empty])
  if (length(hidden) > 0) notes <- c(notes, paste("Not shown:", toString(hidden)))
  cells <- lapply(table[!is_empty & !names(table) %in% c(same, hidden)], as_cells)
  writeLines(c(aligned_blocks(cells), strwrap(as_valid_text(notes), 80, exdent = 2)))
  invisible(x)
}

#' @export
print.plis_comparison <- print.plis_study

#' @export
print.plis_plan <- print.plis_study

details <- c("region_fdr_se", "region_power_se", "region_pieces")
bookkeeping <- c("reps", "failures", "warned", "alpha")

as_cells <- function(values) {
  if (!is_plain(values)) {
    text <- gsub("\\s+", " ", as_valid_text(as_axis(values)))
    text[is.na(text)] <- ""
    return(ifelse(nchar(text) > 36, paste0(strtrim(text, 33), "..."), text))
  }
  is_whole <- all(values %% 1 == 0, na.rm = TRUE)
  digits <- if (is_whole) 0 else if (max(abs(values), na.rm = TRUE) < 100) 3 else 1
  is_tiny <- all(abs(values) < 1e-3, na.rm = TRUE) && !is_whole
  text <- formatC(values, digits = digits, format = if (is_tiny) "g" else "f", big.mark = ",")
  structure(ifelse(is.na(values), "", text), is_number = TRUE)
}

# Columns that do not fit go into further blocks, beside the columns that name the row.
aligned_blocks <- function(cells) {
  padded <- Map(function(name, text) {
    format(c(name, text), justify = if (is.null(attr(text, "is_number"))) "left" else "right")
  }, names(cells), cells)
  keys <- seq_len(match(TRUE, names(cells) %in% c("fdr", "discoveries", "power"), 2) - 1)
  if (sum(nchar(vapply(padded[keys], `[`, "", 1)) + 2) > 50) keys <- 1
  first <- do.call(paste, c(unname(padded[keys]), sep = "  "))
  blocks <- list(first)
  for (name in names(padded)[-keys]) {
    is_full <- nchar(blocks[[length(blocks)]][1]) + 2 + nchar(padded[[name]][1]) > 80
    if (is_full || name %in% c("region_fdr", "regions")) blocks <- c(blocks, list(first))
    blocks[[length(blocks)]] <- paste(blocks[[length(blocks)]], padded[[name]], sep = "  ")
  }
  utils::head(trimws(unlist(lapply(blocks, c, "")), "right"), -1)
}
