# Base graphics. Arguments in `...` override the frame's defaults.

palette <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
grey <- "#666666"

open_plot <- function(defaults, ...) {
  defaults <- c(defaults, type = "n", bty = "l", las = 1, font.main = 1)
  do.call(graphics::plot, utils::modifyList(defaults, list(...)))
}

evidence_path <- function(x) {
  logs <- pmax(pmin(c(0, x$trajectory$log_evalue), 500), -500)
  data.frame(labels = seq_along(logs) - 1L, evalue = exp(logs))
}

#' @rdname summary.ast_test
#' @export
plot.ast_test <- function(x, ...) {
  path <- evidence_path(x)
  span <- range(path$evalue, 1 / x$alpha)
  open_plot(list(
    x = c(0, max(path$labels, 1)), y = span * c(1, (span[2L] / span[1L])^0.25), log = "y",
    xlab = "Labels bought", ylab = "Evidence (e-value)", main = toString(x$data.name, 60)
  ), ...)
  graphics::lines(path, type = "s", col = palette[1L], lwd = 2)
  graphics::abline(h = 1 / x$alpha, col = palette[2L], lty = 2)
  graphics::abline(v = x$stopping_time, col = grey, lty = 3)
  keys <- c(
    sprintf("Threshold, 1/alpha = %.4g", 1 / x$alpha),
    if (x$reject) sprintf("Rejected after %d labels", x$stopping_time)
  )
  graphics::legend("topleft", keys, col = c(palette[2L], grey), lty = 2:3, bty = "n")
  invisible(x)
}

# An interval that runs off the axis is cut there, and ends in an arrow.
forest <- function(x) {
  values <- c(x$odds_ratio, x$low, x$high, 0.8, 1.25, attr(x, "margins"))
  span <- range(values[which(values > 1e-3 & values < 1e3)]) * c(1 / 1.3, 1.3)
  clip <- function(values) pmin(pmax(values, span[1L]), span[2L])
  rows <- data.frame(
    y = rev(seq_len(nrow(x))), name = sprintf("%s\n(%s)", x$term, x$per),
    odds_ratio = clip(x$odds_ratio), low = clip(x$low), high = clip(x$high)
  )
  arrows <- data.frame(x = c(rows$low, rows$high), y = rows$y)
  arrows <- arrows[arrows$x == rep(span, each = nrow(x)), ]
  arrows$from <- arrows$x^0.95
  label <- sprintf("Odds ratio, with its %g%% interval", 100 * attr(x, "level"))
  list(rows = rows, arrows = arrows, span = span, label = c(label, "Odds ratio")[1L])
}

#' @rdname ast_effects
#' @export
plot.ast_effects <- function(x, ...) {
  drawn <- forest(x)
  rows <- drawn$rows
  room <- max(graphics::strwidth(rows$name, "inches")) / graphics::par("csi")
  margins <- graphics::par(mar = c(5, min(room, 16) + 2, 2, 2))
  on.exit(graphics::par(margins))
  open_plot(list(
    x = drawn$span, y = c(0.5, nrow(rows) + 0.5), log = "x", yaxt = "n", xlab = drawn$label,
    ylab = ""
  ), ...)
  graphics::axis(2, rows$y, rows$name, las = 1)
  graphics::abline(v = 1, col = grey)
  graphics::abline(v = attr(x, "margins"), col = palette[2L], lty = 2)
  if (length(attr(x, "margins"))) graphics::mtext("Margin", at = attr(x, "margins"), cex = 0.8)
  graphics::segments(rows$low, rows$y, rows$high, col = palette[1L], lwd = 2)
  ends <- drawn$arrows
  graphics::arrows(ends$from, ends$y, ends$x, ends$y, 0.1, col = palette[1L], lwd = 2)
  graphics::points(rows$odds_ratio, rows$y, pch = 15, col = palette[1L])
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

bound_label <- "Bound for passive with a perfect learner (Theorem 5.10), where it holds"

power_curves <- function(x) {
  curves <- details(x)$drawn
  curves$method <- factor(curves$method, unique(curves$method))
  curves$within <- curves$`within margin`
  curves
}
