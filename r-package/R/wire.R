# Encode values for the core, and decode its replies. The core's bridge/wire.py is the other end.
#
# Each value crosses as a node, which is a list with a `type`. Numbers cross as raw bytes, which is
# exact and does not need reticulate to understand the version of NumPy.

# An argument may have this many values, which is also the core's limit.
max_values <- 5e8

# writeBin() takes less than 2 GB at a time. This many doubles are 1 GB.
doubles_per_write <- 2^27

# Describe an object that the core builds from the named fields in `...`. The function `decode` of
# bridge/wire.py lists the types.
wire_object <- function(type, ...) {
  structure(list(type = type, fields = list(...)), class = "plis_wire")
}

# Encode any value as a node.
encode <- function(value) {
  if (is.null(value)) {
    list(type = "null")
  } else if (inherits(value, "python.builtin.object")) {
    list(type = "object", value = value)
  } else if (inherits(value, "plis_model")) {
    list(type = "model", fields = encode(unclass(value)))
  } else if (is_replicates(value)) {
    list(type = "replicates", fields = encode(unclass(value)[names(value) != "text"]))
  } else if (inherits(value, "plis_wire")) {
    list(type = value$type, fields = encode(value$fields))
  } else if (is.function(value)) {
    describe <- fingerprinter(value)
    list(type = "function", callback = as_callback(value), describe = as_callback(describe))
  } else {
    encode_data(value)
  }
}

# Encode a data frame, a list, a vector or an array as a node.
encode_data <- function(value) {
  value <- as_plain(value)
  if (is.data.frame(value)) {
    encode(as_plain_matrix(value))
  } else if (is.list(value)) {
    encode_list(value)
  } else if (is.atomic(value)) {
    encode_vector(value)
  } else {
    stop_plis("An argument is of class ", class(value)[1], ", which plis cannot use. Give numbers.")
  }
}

# Encode a list. Python reads it as a dict if its names are unique, and otherwise as a list.
encode_list <- function(value) {
  keys <- as.list(as_valid_text(names(value)))
  if (anyDuplicated(keys)) {
    keys <- list()
  }
  list(type = "list", names = keys, items = unname(lapply(value, encode)))
}

# Encode a vector or an array, without its names. A missing string crosses as NULL.
encode_vector <- function(value) {
  type <- wire_type(value)
  if (length(value) > max_values) {
    stop_plis("An argument is past the limit of 500,000,000 values. Split the data.")
  }
  data <- switch(type,
    character = lapply(as_valid_text(value), function(text) if (!is.na(text)) text),
    complex = writeBin(as.vector(value), raw()),
    as_bytes(as.double(value))
  )
  is_scalar <- length(value) == 1 && is.null(dim(value)) && type != "date"
  list(type = type, data = data, dim = as.list(unname(dim(value))), scalar = is_scalar)
}

# Return the type of a vector's node. A vector that holds only NA is logical in R, but it stands for
# missing numbers.
wire_type <- function(value) {
  if (is.character(value) || is.factor(value)) {
    "character"
  } else if (inherits(value, c("Date", "POSIXt", "difftime"))) {
    "date"
  } else if (is.complex(value)) {
    "complex"
  } else if (is.logical(value) && !all(is.na(value))) {
    "logical"
  } else {
    "double"
  }
}

# Return the bytes of a vector of doubles, however long it is.
as_bytes <- function(numbers) {
  if (length(numbers) <= doubles_per_write) {
    return(writeBin(numbers, raw()))
  }
  c(
    as_bytes(numbers[seq_len(doubles_per_write)]),
    as_bytes(numbers[(doubles_per_write + 1):length(numbers)])
  )
}

# Decode a node from the core as an R value.
decode <- function(node) {
  switch(node$type,
    null = NULL,
    replicates = structure(decode(node$fields), class = "plis_replicates"),
    list = stats::setNames(lapply(node$items, decode), unlist(node$names)),
    character = decode_text(node),
    decode_numbers(node)
  )
}

# Decode a node of strings as a character vector or array.
decode_text <- function(node) {
  text <- as.character(unlist(node$data))
  is_missing <- as.logical(unlist(node$missing))
  text[is_missing] <- NA
  structure(text, dim = unlist(node$dim))
}

# Decode a node of doubles, integers or logical values, with NaN as NA. The bytes of a long array
# come in a temporary file, which is then deleted.
decode_numbers <- function(node) {
  on.exit(unlink(node$file))
  is_logical <- node$type == "logical"
  stored_type <- if (is_logical) "raw" else node$type
  values <- readBin(node$file %||% node$data, stored_type, n = node$length)
  if (length(values) != node$length) {
    stop_plis("A result could not be read back from ", tempdir(), ". Free some disk space there.")
  }
  if (is_logical) {
    values <- as.logical(values)
  }
  if (node$has_nan) {
    values[is.nan(values)] <- NA
  }
  if (length(node$dim) > 0) {
    dim(values) <- unlist(node$dim)
  }
  values
}
