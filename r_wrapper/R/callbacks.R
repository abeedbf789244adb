# The engine's calls back into R. No condition may unwind through the engine: each is
# caught here, and reported to it as a value or, if a warning, raised once it is done.

new_dispatcher <- function(handlers) {
  last <- list2env(list(warnings = list()), parent = emptyenv())
  respond <- function(parts) {
    request <- decode(parts)
    handler <- handlers[[request$kind]] %||% nothing
    if (request$kind == "oracle") last$answer <- NULL
    value <- allowInterrupts({
      if (request$kind == "progress") Sys.sleep(0) # Looks for a pending interrupt.
      handler(request)
    })
    if (request$kind == "oracle") {
      last$answer <- value
      value <- oracle_answer(value, request$label, request$id, request$panel)
    }
    encode(list(value = value))
  }
  defer <- function(condition) {
    last$warnings[[paste0(":", conditionMessage(condition))]] <- condition
    tryInvokeRestart("muffleWarning")
  }
  callback <- function(parts) {
    tryCatch(withCallingHandlers(respond(parts), warning = defer),
      interrupt = function(condition) encode(list(interrupt = TRUE)),
      error = function(condition) {
        last$condition <- condition
        encode(list(error = conditionMessage(condition)))
      }
    )
  }
  list(callback = callback, last = last)
}

# An answer that names its rows, in any of R's ways, is matched by those names.
oracle_answer <- function(answer, label, id, panel) {
  if (panel) {
    return(panel_answer(answer, id))
  }
  names <- names(answer)
  if (is.data.frame(answer) || is.matrix(answer)) {
    names <- table_ids(answer, id)
    table <- as.data.frame(answer)
    answer <- if (ncol(table) == 1L) table[[1L]] else table[[label[[1L]]]] %||% table[[label[[2L]]]]
    if (is.null(answer)) stop(sprintf("its table has no column '%s'", label[[1L]]))
  } else if (is.list(answer) && all(lengths(answer) == 1L)) {
    answer <- unlist(answer)
  }
  list(
    values = column(answer %||% logical()), names = column(in_full(names)),
    meanings = meanings(answer)
  )
}

# For several costly variables.
panel_answer <- function(answer, id) {
  if (!(is.list(answer) || is.matrix(answer)) || is.null(colnames(answer) %||% names(answer))) {
    stop("it must return a data frame, with a column for each costly variable")
  }
  table <- plain_columns(as.data.frame(answer, check.names = FALSE))
  names <- table_ids(if (is.data.frame(answer)) answer else as.matrix(table), id)
  list(values = table, names = column(in_full(names)), meanings = all_meanings(table))
}

table_ids <- function(answer, id) {
  table <- as.data.frame(answer)
  if (isTRUE(id %in% names(table))) {
    return(table[[id]])
  }
  if (.row_names_info(table) > 0L) {
    return(rownames(table))
  }
  if (is.data.frame(answer) && nrow(table) > 1L) {
    warning(as_warning(paste(
      "The oracle returned a table with no ids or row names, so it is read in the order of the",
      "rows. A merge can change that order: give `id`, and keep that column in the table."
    )))
  }
  NULL
}

progress_handler <- function(total) {
  started <- Sys.time()
  bar <- NULL
  update <- function(request) {
    if (getOption("astats.progress", interactive()) && Sys.time() > started + 1) {
      bar <<- bar %||% utils::txtProgressBar(max = total, style = 3, file = stderr())
      utils::setTxtProgressBar(bar, request$done)
    }
    NULL
  }
  list(update = update, close = function() if (!is.null(bar)) close(bar))
}

# Runs the user's code on a seed of the engine's, and leaves R's own stream as it was.
with_seed <- function(seed, code) {
  global <- globalenv()
  saved <- global[[".Random.seed"]]
  on.exit({
    if (is.null(saved)) rm(".Random.seed", envir = global) else global[[".Random.seed"]] <- saved
    # Loads that state too: reticulate writes back whichever is loaded when its call ends.
    RNGkind()
  })
  set.seed(seed)
  code
}

# Drawn from R's stream, so that set.seed() fixes the run.
draw_seed <- function(seed) {
  seed %||% sample.int(.Machine$integer.max, 1L)
}
