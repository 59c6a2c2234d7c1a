# Find everything that the user's functions read from outside themselves.
#
# A checkpoint compares digests of these things, its fingerprint, to tell whether a study is still
# the same. Parallel workers are sent the global ones. Stored checkpoints must keep matching, so
# neither the paths, nor what is digested, nor the constants below may change.
#
# Each function visit_*() looks at one value and at all that it leads to. `path` says how the value
# was reached, as in "function > helper > limit". `survey` is the environment that collects the
# results, which survey_dependencies() describes.

# These functions look up a variable whose name is a string.
lookup_functions <- paste0(c("get", "get0", "mget", "do.call", "match.fun", "exists"), "()")

# Functions whose names match this read files, settings or code that a survey cannot follow.
opaque_function_pattern <-
  "^(read|fread|load[(]|scan[(]|source|Sys.getenv|getOption|eval|file[(]|url[(])"

# A string of at most this many bytes may be the name of a variable that is looked up.
max_name_bytes <- 200

# A character vector may hold the paths of files if it has at most `max_paths` entries. An entry
# may be one if it has fewer than `path_length_limit` characters. These limits keep text data from
# being looked for on the disk.
max_paths <- 100
path_length_limit <- 1000

# The header of R's serialisation, in its version 2, has this many bytes. They are left out of a
# digest because they name the version of R.
serialisation_header_bytes <- 14

# Return a function that describes `callback` for a checkpoint of the given format. The core calls
# it only if there is a checkpoint. For the current format it returns a list of the digests
# (`parts`), of what could not be checked (`unseen`), and of the variables that format 1 missed
# (`newly_seen`).
fingerprinter <- function(callback) {
  force(callback)
  function(format) {
    if (format == 1) {
      return(format_1_text(callback))
    }
    survey <- survey_dependencies(callback, with_digests = TRUE)
    list(
      parts = survey$digests,
      unseen = as.list(unique(survey$unchecked)),
      newly_seen = as.list(unrecorded_in_format_1(survey$variables, callback))
    )
  }
}

# Follow a value through lists, environments and the functions in them. The result is an environment
# with these entries:
# - `digests`: the MD5 digest of each thing that was reached, by its path, if `with_digests`.
# - `variables`: the names of the variables that functions read from outside.
# - `globals`: the values of those that are global, by name.
# - `strings`: the string constants in the functions' code.
# - `unchecked`: descriptions of what could not be followed.
# - `visited`: the environments and functions that were reached, so that a cycle ends.
survey_dependencies <- function(value, with_digests = FALSE) {
  survey <- list2env(
    list(with_digests = with_digests, digests = list(), globals = list(), visited = list())
  )
  visit(value, "function", survey)
  survey
}

# Visit any value, according to its type.
visit <- function(value, path, survey) {
  if (is.environment(value) || typeof(value) == "closure") {
    if (any(vapply(survey$visited, identical, logical(1), value))) {
      return()
    }
    survey$visited <- c(survey$visited, value)
  }
  if (inherits(value, "python.builtin.object") || typeof(value) == "externalptr") {
    survey$unchecked <- c(survey$unchecked, paste("an object of class", class(value)[1]))
  } else if (is.function(value)) {
    visit_function(value, path, survey)
  } else if (is.environment(value)) {
    visit_environment(value, path, survey)
  } else {
    visit_data(value, path, survey)
  }
}

# Record the digest of a value under `path`, followed by the digests of any files that it names.
record_digest <- function(value, path, survey) {
  if (!survey$with_digests) {
    return()
  }
  # tools::md5sum() reads only files.
  serialised <- withr::local_tempfile()
  bytes <- serialize(value, NULL, version = 2)
  writeBin(bytes[-seq_len(serialisation_header_bytes)], serialised)
  digests <- tools::md5sum(c(serialised, files_named_by(value)))
  survey$digests[[as_valid_text(path)]] <- paste(digests, collapse = "")
}

# Return the entries of a value that are the paths of existing files, and have a dot or a slash.
files_named_by <- function(value) {
  if (!is.character(value) || length(value) > max_paths || !all(validUTF8(value))) {
    return(NULL)
  }
  paths <- value[grepl("[./]", value) & nchar(value) < path_length_limit]
  paths[utils::file_test("-f", as.character(paths))]
}

# Visit a value that is neither a function nor an environment. An S4 object, or a list that holds
# more than vectors, may lead to functions, so it is visited item by item.
visit_data <- function(value, path, survey) {
  if (is.language(value)) {
    return(record_digest(deparse(value), path, survey))
  }
  may_hold_code <- function(item) !is.atomic(item) && !is.null(item)
  is_nested <- is.list(value) && any(vapply(unclass(value), may_hold_code, logical(1)))
  if (!isS4(value) && !is_nested) {
    return(record_digest(value, path, survey))
  }
  items <- if (isS4(value)) attributes(value) else unclass(value)
  record_digest(list(names(items), class(value), length(items)), path, survey)
  for (i in seq_along(items)) {
    visit(items[[i]], paste(path, ">", i, names(items)[i]), survey)
  }
}

# Visit all the variables of an environment, unless it is the global one or that of a package.
visit_environment <- function(scope, path, survey) {
  if (identical(topenv(scope), scope)) {
    return()
  }
  variables <- sort(names(scope), method = "radix")
  record_digest(variables, path, survey)
  for (name in variables) {
    visit(value_of(name, scope), paste(path, ">", name), survey)
  }
}

# Visit a function. A wrapper that this package made stands for the user's function in its attribute
# `original`, and a scenario's wrapper has the points of the grid in its attribute `given`.
visit_function <- function(callback, path, survey) {
  visit(attr(callback, "given"), paste(path, "> grid"), survey)
  callback <- attr(callback, "original") %||% callback
  scope <- environment(callback)
  if (is.null(scope) || isNamespace(scope)) {
    record_digest(package_function_identity(callback), path, survey)
  } else {
    visit_user_function(callback, path, survey)
  }
}

# Return the name that a function has in its package, or its code if it has none. A package's code
# changes from release to release, and checkpoints must outlive that.
package_function_identity <- function(callback) {
  namespace <- environment(callback)
  is_its_name <- function(name) identical(namespace[[name]], callback)
  Find(is_its_name, sort(as.character(names(namespace)))) %||% deparse(callback)
}

# Visit a user-defined function: its code, the files that it names, and the variables that it reads.
visit_user_function <- function(callback, path, survey) {
  scope <- environment(callback)
  code <- trimws(deparse(callback, control = c("keepInteger", "keepNA", "digits17")))
  record_digest(code, path, survey)

  strings <- as.character(c(strings_in(formals(callback)), strings_in(body(callback))))
  record_digest(strings, paste(path, "> its files"), survey)
  survey$strings <- c(survey$strings, strings)

  names_read <- free_names(callback)
  is_opaque <- grepl(opaque_function_pattern, names_read) & endsWith(names_read, "()")
  survey$unchecked <- c(survey$unchecked, sprintf("whatever %s gives", names_read[is_opaque]))
  if (any(lookup_functions %in% names_read)) {
    may_be_name <- nchar(strings, "bytes") %in% seq_len(max_name_bytes)
    names_read <- c(names_read, strings[may_be_name])
  }
  for (name in c(names_read, global_s3_methods(names_read))) {
    visit_variable(name, scope, path, survey)
  }

  # The function may read the arguments `...`, or `..1` and so on, of the function that made it.
  if (any(grepl("^[.][.]([.]|[0-9]+)$", names_read))) {
    dots <- tryCatch(eval(quote(list(...)), scope), error = identity)
    visit(dots, paste(path, "> ..."), survey)
  }
}

# Return the global names that may be S3 methods of the functions in `names_read`, each with "()".
global_s3_methods <- function(names_read) {
  prefixes <- sub("()", ".", names_read[endsWith(names_read, "()")], fixed = TRUE)
  methods <- Filter(function(name) any(startsWith(name, prefixes)), sort(names(globalenv())))
  sprintf("%s()", methods)
}

# Visit the variable that R would find from the environment `scope`, unless it belongs to a package.
# `free_name` is its name, which ends in "()" if only a function will do.
visit_variable <- function(free_name, scope, path, survey) {
  name <- sub("[(][)]$", "", free_name)
  mode <- if (name == free_name) "any" else "function"
  owner <- defining_environment(name, mode, scope)
  owner_name <- environmentName(owner)
  is_package <- isNamespace(owner) || grepl("^(package:|imports:|base$|R_EmptyEnv$)", owner_name)
  if (is_package || name == "...") {
    return()
  }
  value <- value_of(name, owner)
  # An environment without a name travels to a worker with its function, but a named one does not.
  if (owner_name != "") {
    survey$globals[name] <- list(value)
  }
  survey$variables <- c(survey$variables, name)
  visit(value, paste(path, ">", name), survey)
}

# Return the first environment from `scope` outwards that has a variable of this name and mode, or
# the empty environment if none has.
defining_environment <- function(name, mode, scope) {
  defines_it <- function(scope) {
    tryCatch(exists(name, scope, mode = mode, inherits = FALSE), error = function(error) FALSE)
  }
  while (!identical(scope, emptyenv()) && !defines_it(scope)) {
    scope <- parent.env(scope)
  }
  scope
}

# Return the value of a variable of this very environment. It is NULL if it cannot be read, as for
# an argument that an enclosing function was not given.
value_of <- function(name, scope) {
  tryCatch(get0(name, scope, inherits = FALSE), error = function(error) NULL)
}
