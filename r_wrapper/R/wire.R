# Messages to and from the engine: JSON, then raw blobs. The other end is the engine's
# _storage/wire.py. Doubles always travel as bytes, since JSON would round them.

# Marks a vector as a column, so that it stays one at length 1.
column <- function(x) {
  if (is.null(x)) NULL else structure(list(x), class = "ast_column")
}

encode <- function(tree) {
  blobs <- list()
  blob <- function(x) {
    blobs[[length(blobs) + 1L]] <<- if (is.raw(x)) x else writeBin(x, raw(), endian = "little")
    length(blobs)
  }
  json <- jsonlite::toJSON(encode_node(tree, blob), auto_unbox = TRUE, null = "null", na = "null")
  c(list(charToRaw(enc2utf8(json))), blobs)
}

encode_node <- function(x, blob) {
  if (is.null(x)) {
    NULL
  } else if (inherits(x, "ast_column")) {
    encode_column(x[[1L]], blob)
  } else if (is.data.frame(x)) {
    columns <- unname(lapply(x, encode_column, blob))
    list(`$` = "frame", n = nrow(x), names = I(utf8(names(x))), columns = columns)
  } else if (is.list(x)) {
    lapply(x, encode_node, blob)
  } else if (is.raw(x)) {
    list(`$` = "bytes", blob = blob(x))
  } else if (is.matrix(x)) {
    blobs <- vapply(seq_len(ncol(x)), function(j) blob(as.double(x[, j])), integer(1))
    list(`$` = "matrix", n = nrow(x), blobs = I(blobs))
  } else if (length(x) == 1L && is.atomic(x)) {
    encode_scalar(unlabelled(x), blob)
  } else {
    encode_column(x, blob)
  }
}

encode_scalar <- function(x, blob) {
  if (is.na(x)) {
    list(`$` = "number", blob = blob(NaN))
  } else if (is.object(x) || is.character(x)) {
    utf8(as.character(x))
  } else if (is.double(x)) {
    list(`$` = "number", blob = blob(as.vector(x)))
  } else {
    as.vector(x)
  }
}

encode_column <- function(x, blob) {
  x <- unlabelled(x)
  if (inherits(x, c("Date", "POSIXt"))) {
    return(list(`$` = "time", zone = zone_of(x), blob = blob(as.double(as.POSIXct(x)))))
  }
  if (!typeof(x) %in% c("logical", "integer", "double", "character") || NCOL(x) > 1L) {
    abort(sprintf("Expected plain numbers, text or a factor, not %s.", class(x)[1L]))
  }
  if (is.factor(x)) {
    encode_factor(x, blob)
  } else if (inherits(x, "integer64")) {
    list(`$` = "long", values = I(bit64::as.character.integer64(x)))
  } else if (is.character(x)) {
    list(`$` = "text", values = I(utf8(as.vector(unclass(x)))))
  } else {
    list(`$` = typeof(x), blob = blob(as.vector(unclass(x))))
  }
}

zone_of <- function(x) {
  zone <- if (inherits(x, "Date")) "UTC" else c(attr(x, "tzone"), "")[1L]
  if (!nzchar(zone)) zone <- suppressWarnings(Sys.timezone())
  if (!zone %in% c("UTC", "Etc/UTC", NA)) zone
}

# R spells a fixed offset as POSIX does, with the opposite sign.
r_zone <- function(zone) {
  if (!grepl("^[+-]", zone)) {
    return(zone)
  }
  sign <- if (startsWith(zone, "+")) "-" else "+"
  sprintf("<%s>%s%s", sub(":", "", zone), sign, substring(zone, 2L))
}

# Numbers, unless a double would round them.
decode_long <- function(text) {
  if (all(abs(as.double(text)) < 2^53, na.rm = TRUE)) as.double(text) else text
}

encode_factor <- function(x, blob) {
  if (anyNA(levels(x))) x <- factor(x, setdiff(levels(x), NA))
  levels <- I(utf8(levels(x)))
  list(`$` = "factor", levels = levels, ordered = is.ordered(x), blob = blob(as.integer(x)))
}

utf8 <- function(x) {
  # Outside a UTF-8 locale, text read from a UTF-8 file is unmarked, and would be mangled.
  if (!l10n_info()[["UTF-8"]]) {
    unmarked <- Encoding(x) == "unknown" & validUTF8(x)
    if (any(unmarked)) Encoding(x[unmarked]) <- "UTF-8"
  }
  x <- enc2utf8(x)
  if (!all(validUTF8(x))) {
    abort(sprintf(
      "The text '%s' is not valid in its encoding. Read the file again with `fileEncoding`.",
      iconv(x[!validUTF8(x)][1L], "UTF-8", "UTF-8", sub = "byte")
    ))
  }
  x
}

decode <- function(parts) {
  decode_node(jsonlite::parse_json(rawToChar(parts[[1L]])), parts[-1L])
}

doubles <- function(values) replace(values, is.nan(values), NA)

decode_node <- function(x, blobs) {
  if (!is.list(x)) {
    return(x)
  }
  read <- function(what, size, blob = x$blob) {
    readBin(blobs[[blob]], what, length(blobs[[blob]]) / size, endian = "little")
  }
  text <- function() vapply(x$values, function(value) value %||% NA_character_, character(1))
  switch(x[["$"]] %||% "list",
    list = lapply(x, decode_node, blobs),
    bytes = blobs[[x$blob]],
    number = ,
    double = doubles(read("double", 8L)),
    integer = read("integer", 4L),
    logical = as.logical(read("integer", 4L)),
    time = .POSIXct(read("double", 8L), r_zone(x$zone %||% "UTC")),
    factor = structure(
      read("integer", 4L),
      levels = as.character(x$levels), class = c(if (x$ordered) "ordered", "factor")
    ),
    long = decode_long(text()),
    text = text(),
    tuples = as.character(x$text),
    matrix = matrix(doubles(unlist(lapply(x$blobs, read, what = "double", size = 8L))), nrow = x$n),
    frame = list2DF(
      stats::setNames(lapply(x$columns, decode_node, blobs), as.character(x$names)), x$n
    )
  )
}
