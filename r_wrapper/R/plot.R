# Draws a figure in base graphics. The engine's _display/figure.py says what a figure holds, and
# autoplot.R draws the same with ggplot2.

line_types <- c(solid = 1, dashed = 2, dotted = 3, dotdash = 4)
markers <- c(circle = 19, square = 15, left = 60, right = 62)

# Arguments in `...` override the frame's defaults.
draw_figure <- function(figure, ...) {
  keys <- legend_keys(figure)
  inches <- function(text) max(0, graphics::strwidth(unlist(text), "inches"))
  y_ticks <- figure$y$tick_labels %||% plain_numbers(pretty(unlist(figure$y$limits)))
  sides <- c(inches(y_ticks), inches(figure$right_labels))
  # In a narrow column the words shrink, and leave the marks a third of the width.
  size <- min(1, (0.67 * graphics::par("fin")[1L] - 0.4) / sum(sides))
  line <- graphics::par("csi")
  room <- (graphics::par("fin") - c(size * sum(sides) + 1, 1.5)) / inches("n")
  frame <- utils::modifyList(list(
    x = NA, xlim = unlist(figure$x$limits), ylim = unlist(figure$y$limits), type = "n", bty = "l",
    log = paste(c("x", "y")[c(figure$x$log, figure$y$log)], collapse = ""), xaxs = "i", yaxs = "i",
    xlab = figure$x$label, ylab = wrapped(figure$y$label, room[2L]), xaxt = "n", yaxt = "n",
    main = wrapped(toString(figure$title, max(2 * room[1L] - 8, 12)), room[1L]), cex.lab = size
  ), list(...))
  above <- 0.85 * length(keys) + 0.4
  left <- size * sides[1L] + line * (1.2 + n_lines(frame$ylab))
  margins <- graphics::par(
    mai = c(4.2 * line, left, line * (above + n_lines(frame$main) + 0.7), size * sides[2L] + 0.25)
  )
  on.exit(graphics::par(margins))
  do.call(graphics::plot, replace(frame, c("main", "ylab"), ""))
  graphics::title(main = frame$main, line = above, font.main = 1, cex.main = frame$cex.main %||% 1)
  graphics::title(ylab = frame$ylab, line = size * sides[1L] / line + 1.2, cex.lab = size)
  draw_axis(1L, figure$x, size)
  draw_axis(2L, figure$y, size)
  if (length(figure$right_labels)) {
    graphics::mtext(unlist(figure$right_labels), 4L,
      at = figure$y$ticks, las = 1, line = 0.3, padj = 0.5, cex = size * graphics::par("cex")
    )
  }
  for (layer in figure$layers) for (part in layer$parts) draw_marks(layer$kind, part)
  if (length(keys)) draw_legend(keys)
}

draw_marks <- function(kind, part) {
  colour <- part$colour
  lty <- line_types[[part$dashes]]
  switch(kind,
    line = graphics::lines(part$x, part$y, col = colour, lty = lty, lwd = 2),
    points = graphics::points(part$x, part$y, col = colour, pch = markers[[part$marker]]),
    band = graphics::polygon(
      c(part$x, rev(part$x)), c(part$y, rev(part$y2)),
      col = paste0(colour, "26"), border = NA
    ),
    segments = graphics::segments(part$x, part$y, part$x2, part$y2, col = colour, lwd = 2),
    bars = graphics::rect(part$x, part$y, part$x2, part$y2, col = colour, border = NA),
    hline = graphics::abline(h = part$y, col = colour, lty = lty),
    vline = graphics::abline(v = part$x, col = colour, lty = lty)
  )
}

draw_axis <- function(side, axis, size) {
  ticks <- axis$ticks %||% graphics::axTicks(side)
  labels <- unlist(axis$tick_labels) %||% plain_numbers(ticks)
  if (side == 1L && length(axis$tick_labels)) { # Names shrink, since one that overlaps is left out.
    apart <- min(Inf, abs(diff(graphics::grconvertX(unlist(ticks), to = "inches"))))
    size <- max(min(size, 0.8 * apart / max(graphics::strwidth(labels, "inches"))), 0.5)
  }
  graphics::axis(side, ticks, labels, las = 1, cex.axis = size, gap.axis = c(1, -1)[side])
}

# Above the frame, where no line can cross it.
draw_legend <- function(keys) {
  colours <- vapply(keys, function(key) key$colour, "")
  bands <- vapply(keys, function(key) key$kind == "band", NA)
  graphics::legend("bottomleft", vapply(keys, function(key) key$label, ""),
    col = ifelse(bands, paste0(colours, "40"), colours), lwd = ifelse(bands, 8, 2),
    lty = line_types[vapply(keys, function(key) key$dashes, "")],
    inset = c(0, 1), xpd = NA, bty = "n", cex = 0.85
  )
}

# The marks that have a label, each with its kind.
legend_keys <- function(figure) {
  parts <- lapply(figure$layers, function(layer) lapply(layer$parts, c, kind = layer$kind))
  Filter(function(part) !is.null(part$label), unlist(parts, recursive = FALSE))
}

# With 0.5 and 10,000, where R would write 5e-01 and 1e+04.
plain_numbers <- function(x) {
  vapply(x, format, "", big.mark = ",", scientific = 0L, digits = 3L)
}

wrapped <- function(text, width) paste(strwrap(text, max(width, 12)), collapse = "\n")

n_lines <- function(text) {
  if (is.character(text)) lengths(strsplit(text, "\n", fixed = TRUE)) else 1L
}

figure_of <- function(x) {
  if (inherits(x, "ast_effects")) {
    return(forest_of(x))
  }
  details(x)[["figure"]] %||% figure_from_3(x)
}

# A table of effects may have been cut down or bound to another since its figure was made.
forest_of <- function(x) {
  table <- as.data.frame(x)[c("term", "per", measure_column(x), "low", "high")]
  made <- attr(x, "forest")
  if (!is.null(made$figure) && identical(as.list(made$table), as.list(table))) {
    return(made$figure)
  }
  alpha <- if (!is.null(attr(x, "level"))) 1 - attr(x, "level")
  figure_of_tables("forest", table, alpha, column(as.double(attr(x, "margins"))))
}

figure_of_tables <- function(plot, ...) {
  engine("figure_of_tables", plot = plot, arguments = list(...))
}

plot_figure <- function(x, ...) {
  draw_figure(figure_of(x), ...)
  invisible(x)
}

#' @rdname summary.ast_test
#' @export
plot.ast_test <- plot_figure

#' @rdname summary.ast_estimate
#' @export
plot.ast_estimate <- plot_figure

#' @rdname ast_effects
#' @export
plot.ast_effects <- plot_figure

#' @export
plot.ast_information <- plot_figure

#' @export
plot.ast_diagnostics <- plot_figure

#' @export
plot.ast_power_bound <- plot_figure

#' @export
plot.ast_estimate_plan <- plot_figure
