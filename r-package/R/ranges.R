# Convert a GRanges to the segments and positions that the core takes, and put the ranges' widths
# back into a result. The core knows each unit as one point.

# Tell whether a value is a GRanges.
is_ranges <- function(value) {
  is_s4_class(value, "GenomicRanges")
}

# Return the GRanges that was given as `positions` or else as `segments`, or NULL.
given_ranges <- function(arguments) {
  Find(is_ranges, list(arguments[["positions"]], arguments[["segments"]]))
}

# Tell whether `segments` or `positions` is left to the ranges, because it holds no other values.
is_left_to_ranges <- function(value) {
  is.null(value) || is_ranges(value)
}

# Fill in `segments` and `positions` from a GRanges that was given as either of them.
with_ranges_read <- function(options) {
  ranges <- given_ranges(options)
  if (is.null(ranges)) {
    return(options)
  }
  if (is_left_to_ranges(options[["segments"]])) {
    options$segments <- as.data.frame(unname(ranges))$seqnames
  }
  takes_positions <- any(c("positions", "max_gap") %in% names(options))
  if (takes_positions && is_left_to_ranges(options[["positions"]])) {
    options$positions <- range_positions(ranges, options$segments, options[["max_gap"]])
  }
  options
}

# Use the row ranges that replicate tests keep from their container as `positions`, unless the call
# itself says where the units lie.
with_container_ranges <- function(arguments) {
  tests <- tested_values(arguments)
  ranges <- if (is_replicates(tests)) attr(tests, "ranges")
  placing_arguments <- drop_null(arguments[c("segments", "positions", "graph")])
  if (length(placing_arguments) == 0 && !is.null(ranges)) {
    arguments$positions <- ranges
  }
  arguments
}

# Return one position per range, which is its start unless there is a `max_gap`.
#
# The core measures a gap between two points, but the gap between ranges runs from an end to the
# next start. So the starts of ranges that lie within `max_gap` are moved together, in their order.
range_positions <- function(ranges, segments, max_gap) {
  starts <- as.double(GenomicRanges::start(ranges))
  codes <- as_segment_codes(segments)
  # The core reports what is wrong with either argument.
  if (!is.numeric(max_gap) || !isTRUE(max_gap >= 0) || length(codes) != length(starts)) {
    return(starts)
  }
  ends <- as.double(GenomicRanges::end(ranges))
  for (units in split(seq_along(starts), codes)) {
    if (max_gap < 1 && is.unsorted(starts[units])) {
      stop_plis("`max_gap` below 1 needs the ranges in order. Sort them, or set `max_gap` to 1.")
    }
    sorted <- units[order(starts[units])]
    starts[sorted] <- close_small_gaps(starts[sorted], ends[sorted], max_gap)
  }
  starts
}

# Return new starts for the sorted ranges of one segment. Two consecutive starts are at most
# `max_gap` apart if the gap between their ranges is, and otherwise keep their distance.
close_small_gaps <- function(starts, ends, max_gap) {
  steps <- diff(starts)
  farthest_end_so_far <- cummax(ends)[-length(ends)]
  gaps <- starts[-1] - farthest_end_so_far
  # Ranges that touch are 1 apart by this measure, and have no gap.
  is_close <- gaps <= max(max_gap, 1)
  steps[is_close] <- pmin(steps[is_close], floor(max_gap))
  cumsum(c(starts[1], steps))
}

# Add to the `fields` of a result what the core does not know of a GRanges: its genome, its true
# starts, and each region's span from the first start to the last end.
with_range_ends <- function(fields, arguments) {
  ranges <- given_ranges(arguments)
  if (is.null(ranges)) {
    return(fields)
  }
  fields$seqinfo <- as.data.frame(GenomicRanges::seqinfo(ranges))
  if (!is_left_to_ranges(arguments[["positions"]])) {
    return(fields)
  }
  starts <- as.double(GenomicRanges::start(ranges))
  ends <- as.double(GenomicRanges::end(ranges))
  fields$positions <- starts

  regions <- fields$regions
  regions$start_position <- summarise_by_region(starts, fields$region_labels, min)
  regions$end_position <- summarise_by_region(ends, fields$region_labels, max)
  regions$extent <- NULL
  regions$extent_bp <- regions$end_position - regions$start_position + 1
  if (!is.null(regions[["peak_position"]])) {
    regions$peak_position <- starts[peak_units(fields)]
  }
  fields$regions <- regions
  fields
}

# Apply `summary` to the per-unit `values` of each region, and return one number per region.
summarise_by_region <- function(values, region_labels, summary) {
  inside <- which(region_labels > 0)
  vapply(split(values[inside], region_labels[inside]), summary, numeric(1), USE.NAMES = FALSE)
}
