# The left of a formula. The label is looked for in `data` alone.

label_request <- function(parts, data) {
  if (is_call_to(parts$label, "Surv")) refuse("censored", name_of(parts$label), data)
  threshold <- label_threshold(parts, data)
  plain <- threshold[[1L]] %||% label_under_form(parts)
  values <- if (is.null(plain)) label_values(parts, data) else data[[plain]]
  list(
    label = if (!is.null(parts$label)) name_of(parts$label), labels = column(values),
    threshold = threshold
  )
}

# For a label such as log(crp), its plain column, which is what a laboratory reports.
label_under_form <- function(parts) {
  if (is.call(parts$label)) engine("plain_column", label = name_of(parts$label))
}

# For a label such as I(crp > 3): the column, the comparison and the cut-off. The engine applies
# it, so that it can take measured numbers from an oracle or a laboratory too.
label_threshold <- function(parts, data) {
  label <- parts$label
  while (is_call_to(label, c("I", "("))) label <- label[[2L]]
  if (!is_call_to(label, c(">", ">=", "<", "<="))) {
    return(NULL)
  }
  cuts <- lapply(as.list(label)[-1L], constant_number, data, parts$env)
  side <- which(lengths(cuts) == 0L)
  if (length(side) == 1L && is.name(label[[side + 1L]])) {
    comparison <- name_of(label[[1L]])
    if (side == 2L) comparison <- chartr("<>", "><", comparison)
    list(name_of(label[[side + 1L]]), comparison, unlist(cuts, use.names = FALSE))
  }
}

constant_number <- function(expression, data, env) {
  if (!any(all.vars(expression) %in% names(data))) {
    value <- tryCatch(eval(expression, env), error = nothing)
    if (is.numeric(value) && length(value) == 1L && !is.na(value)) as.double(value)
  }
}

label_values <- function(parts, data) {
  names <- all.vars(parts$label)
  if (!length(names) || !all(names %in% names(data))) {
    return(NULL)
  }
  for (name in names) data_column(data, name, "the label")
  evaluate_column(parts$label, data, parts$env)
}
