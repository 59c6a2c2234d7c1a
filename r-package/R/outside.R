# What the user's functions read from outside: for checkpoints to compare, and for workers to get.

reads_by_text <- paste0(c("get", "get0", "mget", "do.call", "match.fun", "exists"), "()")
reads_unseen <- "^(read|fread|load[(]|scan[(]|source|Sys.getenv|getOption|eval|file[(]|url[(])"

# The core asks for this only when there is a checkpoint.
describer <- function(callback) {
  force(callback)
  function(format) {
    if (format == 1) {
      return(source_text(callback))
    }
    seen <- survey(callback, digests = TRUE)
    in_format_1 <- strsplit(as_valid_text(source_text(callback)), "\n", fixed = TRUE)[[1]]
    list(
      parts = seen$parts, unseen = as.list(unique(seen$unseen)),
      newly_seen = as.list(setdiff(seen$variables, in_format_1))
    )
  }
}

# Follow a value through lists, environments and the functions in them.
survey <- function(value, digests = FALSE) {
  seen <- list2env(list(digests = digests, parts = list(), globals = list(), visited = list()))
  visit(value, "function", seen)
  seen
}

visit <- function(value, path, seen) {
  if (is.environment(value) || typeof(value) == "closure") {
    if (any(vapply(seen$visited, identical, TRUE, value))) {
      return()
    }
    seen$visited <- c(seen$visited, value)
  }
  if (inherits(value, "python.builtin.object") || typeof(value) == "externalptr") {
    seen$unseen <- c(seen$unseen, paste("an object of class", class(value)[1]))
  } else if (is.function(value)) {
    visit_function(value, path, seen)
  } else if (is.environment(value)) {
    visit_environment(value, path, seen)
  } else {
    visit_data(value, path, seen)
  }
}

record <- function(value, path, seen) {
  if (seen$digests) {
    file <- withr::local_tempfile()
    # The header names the version of R.
    writeBin(serialize(value, NULL, version = 2)[-(1:14)], file)
    is_path <- is.character(value) && length(value) <= 100 && all(validUTF8(value))
    files <- if (is_path) value[grepl("[./]", value) & nchar(value) < 1000]
    files <- c(file, files[utils::file_test("-f", as.character(files))])
    seen$parts[[as_valid_text(path)]] <- paste(tools::md5sum(files), collapse = "")
  }
}

visit_data <- function(value, path, seen) {
  if (is.language(value)) {
    return(record(deparse(value), path, seen))
  }
  holds_code <- function(item) !is.atomic(item) && !is.null(item)
  if (isS4(value) || (is.list(value) && any(vapply(unclass(value), holds_code, TRUE)))) {
    items <- if (isS4(value)) attributes(value) else unclass(value)
    record(list(names(items), class(value), length(items)), path, seen)
    for (i in seq_along(items)) visit(items[[i]], paste(path, ">", i, names(items)[i]), seen)
  } else {
    record(value, path, seen)
  }
}

visit_environment <- function(home, path, seen) {
  if (!identical(topenv(home), home)) {
    held <- sort(names(home), method = "radix")
    record(held, path, seen)
    for (name in held) visit(value_of(name, home), paste(path, ">", name), seen)
  }
}

visit_function <- function(callback, path, seen) {
  visit(attr(callback, "given"), paste(path, "> grid"), seen)
  if (!is.null(attr(callback, "original"))) callback <- attr(callback, "original")
  home <- environment(callback)
  if (is.null(home) || isNamespace(home)) {
    # A package's code changes from release to release, and checkpoints must outlive it.
    known <- Find(function(name) identical(home[[name]], callback), sort(as.character(names(home))))
    return(record(if (is.null(known)) deparse(callback) else known, path, seen))
  }
  record(trimws(deparse(callback, control = c("keepInteger", "keepNA", "digits17"))), path, seen)
  read <- free_names(callback)
  texts <- as.character(c(texts_in(formals(callback)), texts_in(body(callback))))
  record(texts, paste(path, "> its files"), seen)
  seen$texts <- c(seen$texts, texts)
  unseen <- read[grepl(reads_unseen, read) & endsWith(read, "()")]
  seen$unseen <- c(seen$unseen, sprintf("whatever %s gives", unseen))
  if (any(reads_by_text %in% read)) read <- c(read, texts[nchar(texts, "bytes") %in% 1:200])
  for (name in c(read, own_methods(read))) visit_name(name, home, path, seen)
  if (any(grepl("^[.][.]([.]|[0-9]+)$", read))) {
    visit(tryCatch(eval(quote(list(...)), home), error = identity), paste(path, "> ..."), seen)
  }
}

# The global S3 methods of the generics that are called.
own_methods <- function(read) {
  generics <- sub("()", ".", read[endsWith(read, "()")], fixed = TRUE)
  found <- Filter(function(name) any(startsWith(name, generics)), sort(names(globalenv())))
  sprintf("%s()", found)
}

visit_name <- function(read, home, path, seen) {
  name <- sub("[(][)]$", "", read)
  mode <- if (name == read) "any" else "function"
  has_it <- function(place) {
    tryCatch(exists(name, place, mode = mode, inherits = FALSE), error = function(error) FALSE)
  }
  while (!identical(home, emptyenv()) && !has_it(home)) home <- parent.env(home)
  place <- environmentName(home)
  is_library <- isNamespace(home) || grepl("^(package:|imports:|base$|R_EmptyEnv$)", place)
  if (!is_library && name != "...") {
    value <- value_of(name, home)
    if (place != "") seen$globals[name] <- list(value)
    seen$variables <- c(seen$variables, name)
    visit(value, paste(path, ">", name), seen)
  }
}

# An argument that an enclosing function was not given cannot be read.
value_of <- function(name, home) {
  tryCatch(get0(name, home, inherits = FALSE), error = function(error) NULL)
}
