# Base graphics. Arguments in `...` override the frame's defaults.

palette <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
grey <- "#666666"

# With `apart`, the title and the y axis's name are left for the caller to place.
open_plot <- function(defaults, ..., apart = FALSE) {
  defaults <- c(defaults, type = "n", bty = "l", las = 1, font.main = 1, cex.main = 1)
  frame <- utils::modifyList(defaults, list(...))
  do.call(graphics::plot, if (apart) replace(frame, c("main", "ylab"), "") else frame)
  frame
}

# With 0.5 and 10,000, where R would write 5e-01 and 1e+04.
plain_axis <- function(side, ...) {
  ticks <- graphics::axTicks(side)
  graphics::axis(side, ticks, plain_numbers(ticks), las = 1, ...)
}

plain_numbers <- function(x) {
  vapply(x, format, "", big.mark = ",", scientific = 0L, digits = 3L)
}

fitted_title <- function(text) {
  room <- floor(graphics::par("pin")[1L] / graphics::strwidth("n", "inches"))
  wrapped(toString(text, 2L * max(room, 10L) - 8L), max(room, 10L))
}

# Above the frame, where no line can cross it.
legend_above <- function(keys, ...) {
  graphics::legend("bottomleft", keys, inset = c(0, 1), xpd = NA, bty = "n", cex = 0.85, ...)
}

evidence_path <- function(x) {
  logs <- pmax(pmin(c(0, x$trajectory$log_evalue), 500), -500)
  data.frame(labels = seq_along(logs) - 1L, evalue = exp(logs))
}

#' @rdname summary.ast_test
#' @export
plot.ast_test <- function(x, ...) {
  if (!is.null(x[["looks"]])) {
    return(plot_looks(x, ...))
  }
  path <- evidence_path(x)
  margins <- graphics::par(mar = c(4.1, 5.9, 5.1, 1.1))
  on.exit(graphics::par(margins))
  frame <- open_plot(list(
    x = c(0, max(path$labels, 1)), y = range(path$evalue, 1 / x$alpha), log = "y", yaxt = "n",
    xlab = "Labels bought", ylab = "Evidence (e-value)", main = fitted_title(x$data.name)
  ), ..., apart = TRUE)
  plain_axis(2L)
  graphics::title(main = frame$main, line = 2.8, font.main = 1, cex.main = frame$cex.main)
  graphics::title(ylab = frame$ylab, line = 4.7)
  graphics::lines(path, type = "s", col = palette[1L], lwd = 2)
  graphics::abline(h = 1 / x$alpha, col = palette[2L], lty = 2)
  graphics::abline(v = x$stopping_time, col = grey, lty = 3)
  keys <- c(
    sprintf("Threshold, 1/alpha = %.4g", 1 / x$alpha),
    if (x$reject) sprintf("Rejected after %d labels", x$stopping_time)
  )
  legend_above(keys, col = c(palette[2L], grey), lty = 2:3)
  invisible(x)
}

# The first boundaries may run off the axis.
boundaries <- function(x) {
  signs <- if (details(x)$side) details(x)$side else c(1, -1)
  lines <- lapply(signs, function(sign) {
    data.frame(labels = x$looks$labels, z = sign * x$looks$boundary, side = sign)
  })
  list(lines = lines, span = c(-1.1, 1.1) * max(4.5, abs(x$looks$z), na.rm = TRUE))
}

plot_looks <- function(x, ...) {
  drawn <- boundaries(x)
  margins <- graphics::par(mar = c(4.1, 4.1, 5.1, 1.1))
  on.exit(graphics::par(margins))
  frame <- open_plot(list(
    x = c(0, max(x$looks$labels, 1)), y = drawn$span, xlab = "Labels bought", ylab = "z",
    main = fitted_title(x$data.name)
  ), ..., apart = TRUE)
  graphics::title(main = frame$main, line = 2.8, font.main = 1, cex.main = frame$cex.main)
  graphics::title(ylab = frame$ylab)
  graphics::abline(h = 0, col = grey)
  for (line in drawn$lines) graphics::lines(z ~ labels, line, col = palette[2L], lty = 2)
  graphics::lines(x$looks$labels, x$looks$z, type = "o", pch = 19, col = palette[1L], lwd = 2)
  legend_above(c("z at each look", "Boundary"), col = palette, lty = 1:2, pch = c(19, NA))
  invisible(x)
}

#' @export
plot.ast_information <- function(x, ...) {
  defaults <- list(
    height = x$by_cell$mi, names.arg = x$by_cell$cell, col = palette[1L], border = NA,
    ylim = c(0, 1.3 * max(x$mi_max, 1e-6)), xlab = "Cell", ylab = "Information in a label (nats)"
  )
  do.call(graphics::barplot, utils::modifyList(defaults, list(...)))
  colours <- c(grey, palette[2L])
  graphics::abline(h = c(x$mi, x$mi_max), col = colours, lty = 2:3)
  keys <- c("A random label", "The best query")
  graphics::legend("topleft", keys, col = colours, lty = 2:3, bty = "n")
  invisible(x)
}

#' @export
plot.ast_diagnostics <- function(x, ...) {
  worth <- details(x)$worth
  rows <- seq_len(nrow(worth))
  margins <- graphics::par(mar = c(5, 8, 2, 2))
  on.exit(graphics::par(margins))
  open_plot(list(
    x = range(0, unlist(worth[-1L]), x$evidence_per_label, na.rm = TRUE), y = c(0, 1), yaxt = "n",
    ylim = c(nrow(worth) + 0.5, 0), xlab = "Information in a label (nats)", ylab = ""
  ), ...)
  graphics::axis(2, rows, worth$source, las = 1)
  graphics::segments(worth$low, rows, worth$high, rows, col = palette[1L], lwd = 2)
  graphics::points(worth$value, rows, pch = 19, col = palette[1L])
  graphics::abline(v = x$evidence_per_label, col = palette[2L], lty = 2)
  graphics::legend("topright", "Mean log e-value per label", col = palette[2L], lty = 2, bty = "n")
  invisible(x)
}

#' @export
plot.ast_power_bound <- function(x, ...) {
  curves <- details(x)$curves
  cases <- unique(curves$case)
  colours <- rep_len(palette, length(cases))
  open_plot(list(
    x = range(curves$budget), y = c(0, 1), xlab = "Budget (test labels)", ylab = "Power bound"
  ), ...)
  for (i in seq_along(cases)) {
    curve <- curves[curves$case == cases[i], ]
    graphics::lines(power ~ budget, curve, col = colours[i], lty = 3)
    graphics::lines(power ~ budget, curve[curve$informative, ], col = colours[i], lwd = 2)
  }
  graphics::points(x$budget, x$power, pch = 19)
  graphics::legend("bottomright", c(sub("^$", "Lower bound", cases), "Not a bound"),
    col = c(colours, grey), lty = c(rep(1, length(cases)), 3), bty = "n"
  )
  invisible(x)
}

#' @export
plot.ast_power_simulation <- function(x, ...) {
  curves <- power_curves(x)
  methods <- levels(curves$method)
  colours <- palette[seq_along(methods)]
  bound <- details(x)$bound
  keys <- c(methods, if (!is.null(x$margin)) "Within margin", if (!is.null(bound)) bound_label)
  margins <- graphics::par(mar = c(5 + length(keys), 4, 2, 2))
  on.exit(graphics::par(margins))
  open_plot(list(
    x = range(0, x$table$budget), y = c(0, 1), xlab = "Budget (labels)",
    ylab = tools::toTitleCase(x$measure)
  ), ...)
  graphics::abline(h = 0.8, col = grey, lty = 3)
  for (i in seq_along(methods)) {
    rows <- curves[curves$method == methods[i], ]
    graphics::polygon(
      c(rows$budget, rev(rows$budget)), c(rows$low, rev(rows$high)),
      col = paste0(colours[i], "26"), border = NA
    )
    graphics::lines(rows$budget, rows$rejected, col = colours[i], lwd = 2)
    if (!is.null(x$margin)) graphics::lines(rows$budget, rows$within, col = colours[i], lty = 4)
  }
  graphics::points(power ~ budget, x$table, pch = 19, col = colours[match(x$table$method, methods)])
  if (!is.null(bound)) graphics::lines(bound, col = grey, lty = 2)
  graphics::legend(
    0, graphics::grconvertY(graphics::grconvertY(0, "npc", "lines") - 4, "lines"), keys,
    col = c(colours, grey, grey), lty = c(rep(1, length(methods)), if (!is.null(x$margin)) 4, 2),
    bty = "n", xpd = NA, cex = 0.9
  )
  invisible(x)
}

#' @export
plot.ast_estimate_plan <- function(x, ...) {
  table <- x$table
  widths <- as.matrix(table[c("width", "random")])
  margins <- graphics::par(mar = c(4.1, 6.1, 3.1, 1.1))
  on.exit(graphics::par(margins))
  open_plot(list(
    x = range(table$budget), y = span_of(widths, "width"), xlab = "Budget (labels)",
    ylab = wrapped(details(x)$label, 30L)
  ), ...)
  graphics::matlines(table$budget, widths, type = "b", col = palette, lty = 1:2, pch = c(19, 15))
  legend_above(c("astats", "A random sample"), col = palette, lty = 1:2, pch = c(19, 15))
  invisible(x)
}

bound_label <- "Bound for passive with a perfect learner (Theorem 5.10), where it holds"

power_curves <- function(x) {
  curves <- details(x)$drawn
  curves$method <- factor(curves$method, unique(curves$method))
  curves$within <- curves$`within margin`
  curves
}
