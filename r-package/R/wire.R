# Values on their way to and from the core, whose bridge/wire.py is the other end.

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
    list(type = "function", callback = as_callback(value), describe = as_callback(describer(value)))
  } else {
    encode_data(value)
  }
}

encode_data <- function(value) {
  value <- as_plain(value)
  if (is.data.frame(value)) {
    encode(as_plain_matrix(value))
  } else if (is.list(value)) {
    names <- as.list(as_valid_text(names(value)))
    if (anyDuplicated(names)) names <- list()
    list(type = "list", names = names, items = unname(lapply(value, encode)))
  } else if (is.atomic(value)) {
    encode_vector(value)
  } else {
    stop_plis("An argument is of class ", class(value)[1], ", which plis cannot use. Give numbers.")
  }
}

encode_vector <- function(value) {
  type <- wire_type(value)
  if (length(value) > 5e8) {
    stop_plis("An argument is past the limit of 500,000,000 values. Split the data.")
  }
  data <- switch(type,
    character = lapply(as_valid_text(value), function(text) if (!is.na(text)) text),
    complex = writeBin(as.vector(value), raw()),
    as_bytes(as.double(value))
  )
  scalar <- length(value) == 1 && is.null(dim(value)) && type != "date"
  list(type = type, data = data, dim = as.list(unname(dim(value))), scalar = scalar)
}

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

as_bytes <- function(numbers) {
  # writeBin takes at most 2 GB at a time.
  most <- 2^27
  if (length(numbers) <= most) {
    return(writeBin(numbers, raw()))
  }
  c(as_bytes(numbers[seq_len(most)]), as_bytes(numbers[(most + 1):length(numbers)]))
}

decode <- function(node) {
  switch(node$type,
    null = NULL,
    replicates = structure(decode(node$fields), class = "plis_replicates"),
    list = stats::setNames(lapply(node$items, decode), unlist(node$names)),
    character = decode_text(node),
    decode_numbers(node)
  )
}

decode_text <- function(node) {
  text <- replace(as.character(unlist(node$data)), as.logical(unlist(node$missing)), NA)
  structure(text, dim = unlist(node$dim))
}

decode_numbers <- function(node) {
  on.exit(unlink(node$file))
  origin <- if (is.null(node$file)) node$data else node$file
  values <- readBin(origin, if (node$type == "logical") "raw" else node$type, node$length)
  if (length(values) != node$length) {
    stop_plis("A result could not be read back from ", tempdir(), ". Free some disk space there.")
  }
  if (node$type == "logical") values <- as.logical(values)
  if (node$has_nan) values[is.nan(values)] <- NA
  if (length(node$dim) > 0) dim(values) <- unlist(node$dim)
  values
}
