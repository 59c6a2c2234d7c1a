# Small helpers that know nothing of the statistics, and that many files use.

# Return `value`, or `default` if that is NULL. Base R has this operator only from version 4.4.
`%||%` <- function(value, default) {
  if (is.null(value)) default else value
}

# Return a list without its NULL entries.
drop_null <- function(items) {
  Filter(Negate(is.null), items)
}

# Tell whether a value is a single TRUE or FALSE.
is_flag <- function(value) {
  isTRUE(value) || isFALSE(value)
}

# Tell whether a value is an S4 object of the given class, or of one that extends it.
is_s4_class <- function(value, class) {
  isS4(value) && methods::is(value, class)
}

# Tell whether a vector or array holds ordinary numbers, and not dates or another class.
is_plain_numeric <- function(values) {
  is.numeric(values) && !is.object(values)
}

# Tell whether a value is a function written in R. Python's callables are functions too, as
# reticulate presents them.
is_r_function <- function(value) {
  is.function(value) && !inherits(value, "python.builtin.object")
}

# Tell whether `code` is a call of the function or operator with the given name.
is_call_to <- function(code, name) {
  is.call(code) && identical(code[[1]], as.name(name))
}

# Join some words into one string for a message, each between double quotes.
quoted_list <- function(words) {
  toString(dQuote(words, q = FALSE))
}

# Convert values to text that is valid UTF-8, because other bytes would crash reticulate. An invalid
# byte is spelt out, as in "<e9>".
as_valid_text <- function(text) {
  text <- enc2utf8(as.character(text))
  Encoding(text) <- "UTF-8"
  is_invalid <- !validUTF8(text)
  text[is_invalid] <- iconv(text[is_invalid], "UTF-8", "UTF-8", sub = "byte")
  is_still_invalid <- !validUTF8(text)
  text[is_still_invalid] <- iconv(text[is_still_invalid], "latin1", "ASCII", sub = "byte")
  text
}

# Return `seed`, or draw one if it is NULL. Drawing it from R's generator makes set.seed() work.
seed_or_new <- function(seed) {
  seed %||% sample.int(.Machine$integer.max, 1L)
}

# Evaluate `code` with R's generator at `seed`, and then restore the generator. Its kinds are named
# because the workers of the package future use another generator by default.
with_fixed_seed <- function(seed, code) {
  withr::with_seed(
    seed, code,
    .rng_kind = "Mersenne-Twister", .rng_normal_kind = "Inversion", .rng_sample_kind = "Rejection"
  )
}
