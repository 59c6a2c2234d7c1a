# Read the argument `segments`, which gives each unit the label of its part of a sequence.

# Return the labels in `segments` as one vector without names, or NULL if there are no segments.
segment_labels <- function(segments) {
  if (is.null(segments)) {
    return(NULL)
  }
  if (is.data.frame(segments) && ncol(segments) == 1) {
    segments <- segments[[1]]
  }
  # These stay as they are, because the largest of them would be equal as doubles.
  if (inherits(segments, "integer64")) {
    need_package("bit64", "Reading integer64 values")
    return(unname(segments))
  }
  segments <- as_plain(segments)
  if (is.list(segments)) {
    segments <- do.call(c, unname(segments))
  }
  dim(segments) <- NULL
  unname(segments)
}

# Return the segments' labels from a list of arguments, where a GRanges may supply them, or NULL.
given_segment_labels <- function(arguments) {
  segment_labels(with_ranges_read(arguments)[["segments"]])
}

# Return one number per unit, which is equal for units with equal labels and NA for a missing label.
# That is enough to tell where a segment ends.
as_segment_codes <- function(segments) {
  labels <- segment_labels(segments)
  if (inherits(labels, "integer64")) {
    labels <- as.character(labels)
  }
  if (is.numeric(labels) || is.factor(labels)) {
    return(as.double(labels))
  }
  codes <- match(labels, unique(labels))
  codes[is.na(labels)] <- NA
  codes
}

# Replace the codes in the converted `options` by the labels in the original `arguments`, if those
# are text. The core sorts segments by their labels, and looks for one that is spelt in two ways.
with_segment_labels <- function(options, arguments) {
  labels <- given_segment_labels(arguments)
  if (is.character(labels) || is.factor(labels)) {
    options$segments <- as_column(labels, "segments")
  }
  options
}
