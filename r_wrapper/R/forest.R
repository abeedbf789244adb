# Forest plots, and an estimate's path, in base graphics. autoplot.R draws the same.

no_effect <- function(measure) {
  if (endsWith(measure, "ratio")) 1 else if (tolower(measure) == "difference") 0 else numeric()
}

span_of <- function(values, measure) {
  if (endsWith(measure, "ratio")) {
    return(range(values[which(values > 1e-3 & values < 1e3)], 0.8, 1.25) * c(1 / 1.3, 1.3))
  }
  values <- c(values[is.finite(values)], no_effect(measure))
  if (length(unique(values)) > 1L) grDevices::extendrange(values, f = 0.1) else c(0, 1)
}

figures <- function(values, measure) {
  plain <- endsWith(measure, "ratio") & values >= 0.1 & values < 1000
  text <- ifelse(plain, sprintf("%.2f", values), as.character(signif(values, 3L)))
  replace(text, is.na(values), "none")
}

wrapped <- function(text, width) {
  lines <- lapply(text, function(x) {
    strwrap(gsub(sprintf("(\\S{%d})(?=\\S)", width), "\\1 ", x, perl = TRUE), width + 2L)
  })
  vapply(lines, paste, "", collapse = "\n")
}

# An interval that runs off the axis is cut there, and ends in an arrow.
forest <- function(x) {
  measure <- measure_of(x)
  ratio <- endsWith(measure, "ratio")
  span <- span_of(c(x[[3L]], x$low, x$high, attr(x, "margins")), measure)
  clip <- function(values) pmin(pmax(values, span[1L]), span[2L])
  per <- ifelse(nzchar(x$per), paste0("\n", wrapped(sprintf("(%s)", x$per), 20L)), "")
  rows <- data.frame(
    y = rev(seq_len(nrow(x))), name = paste0(wrapped(x$term, 20L), per),
    effect = clip(x[[3L]]), low = clip(x$low), high = clip(x$high),
    numbers = do.call(sprintf, c("%s\n(%s to %s)", unname(lapply(x[3:5], figures, measure))))
  )
  arrows <- data.frame(x = c(rows$low, rows$high), y = rows$y)
  arrows <- arrows[which(arrows$x == rep(span, each = nrow(x))), ]
  arrows$from <- if (ratio) arrows$x^0.95 else 0.95 * arrows$x + 0.05 * mean(span)
  label <- c(sprintf("%s (%g%% interval)", measure, 100 * attr(x, "level")), measure)[1L]
  list(
    rows = rows, arrows = arrows, span = span, label = label, ratio = ratio,
    none = no_effect(measure)
  )
}

#' @rdname ast_effects
#' @export
plot.ast_effects <- function(x, ...) {
  drawn <- forest(x)
  rows <- drawn$rows
  inches <- function(text) max(graphics::strwidth(text, "inches"))
  sides <- c(inches(rows$name), inches(rows$numbers))
  # In a narrow column the words shrink, and leave the intervals a third of the width.
  size <- min(1, (0.67 * graphics::par("fin")[1L] - 0.4) / sum(sides))
  line <- graphics::par("csi")
  margins <- graphics::par(mai = c(rbind(c(4.2, 1.5) * line, size * sides + 0.2)))
  on.exit(graphics::par(margins))
  open_plot(list(
    x = drawn$span, y = c(0.5, nrow(rows) + 0.5), log = if (drawn$ratio) "x" else "", xaxt = "n",
    yaxt = "n", xlab = drawn$label, ylab = "", cex.lab = size
  ), ...)
  plain_axis(1L, cex.axis = size)
  words <- list(at = rows$y, las = 1, line = 0.3, padj = 0.5, cex = size * graphics::par("cex"))
  do.call(graphics::mtext, c(list(rows$name, 2L), words))
  do.call(graphics::mtext, c(list(rows$numbers, 4L), words))
  graphics::abline(v = drawn$none, col = grey)
  graphics::abline(v = attr(x, "margins"), col = palette[2L], lty = 2)
  if (length(attr(x, "margins"))) {
    graphics::mtext("Margin", at = max(attr(x, "margins")), cex = 0.8 * words$cex)
  }
  graphics::segments(rows$low, rows$y, rows$high, col = palette[1L], lwd = 2)
  ends <- drawn$arrows
  graphics::arrows(ends$from, ends$y, ends$x, ends$y, 0.1, col = palette[1L], lwd = 2)
  graphics::points(rows$effect, rows$y, pch = 15, col = palette[1L])
  invisible(x)
}

# The first intervals can be so wide that they would flatten the rest, and run off the axis.
narrowing <- function(x) {
  drawn <- details(x)[c("path", "measure", "label", "title")]
  later <- drawn$path[seq_len(nrow(drawn$path)) > nrow(drawn$path) %/% 4L, -1L]
  span <- span_of(unlist(later), drawn$measure)
  c(drawn, list(span = span, ratio = endsWith(drawn$measure, "ratio")))
}

#' @rdname summary.ast_estimate
#' @export
plot.ast_estimate <- function(x, ...) {
  drawn <- narrowing(x)
  path <- drawn$path
  margins <- graphics::par(mar = c(4.1, 4.6, 3.1, 1.1))
  on.exit(graphics::par(margins))
  open_plot(list(
    x = c(0, max(path$labels, 1)), y = drawn$span, log = if (drawn$ratio) "y" else "", yaxt = "n",
    xlab = "Labels bought", ylab = drawn$label, main = fitted_title(drawn$title)
  ), ...)
  plain_axis(2L)
  graphics::abline(h = no_effect(drawn$measure), col = grey)
  graphics::segments(path$labels, path$low, path$labels, path$high, col = palette[1L], lwd = 2)
  graphics::points(path$labels, path$estimate, pch = 19, col = palette[1L])
  invisible(x)
}
