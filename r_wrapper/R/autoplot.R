# Draws a figure with ggplot2, which is optional: these methods are registered when it is loaded.

autoplot_figure <- function(object, ...) {
  figure <- figure_of(object)
  layers <- lapply(seq_along(figure$layers), function(k) marks_table(figure$layers[[k]], k))
  styles <- unique(do.call(rbind, layers)[c("style", "colour", "dashes", "marker", "label")])
  keys <- styles[!is.na(styles$label), ]
  by_style <- function(scale, values, ...) {
    values <- stats::setNames(values, styles$style)
    scale(name = NULL, values = values, breaks = keys$style, labels = keys$label, ...)
  }
  kinds <- vapply(figure$layers, function(layer) layer$kind, "")
  ggplot2::ggplot() +
    Map(geom_of, kinds, layers) +
    by_style(ggplot2::scale_colour_manual, styles$colour, aesthetics = c("colour", "fill")) +
    by_style(ggplot2::scale_linetype_manual, styles$dashes) +
    by_style(ggplot2::scale_shape_manual, unname(markers[styles$marker]), guide = "none") +
    position_scale(ggplot2::scale_x_continuous, figure$x) +
    position_scale(ggplot2::scale_y_continuous, figure$y, figure$right_labels) +
    ggplot2::coord_cartesian(unlist(figure$x$limits), unlist(figure$y$limits), expand = FALSE) +
    ggplot2::guides(fill = "none") +
    ggplot2::labs(title = if (nzchar(figure$title)) wrapped(figure$title, 40L)) +
    ggplot2::theme(legend.position = "bottom", legend.direction = "vertical")
}

# A row for each mark. Its `style` tells its part from all others in the figure.
marks_table <- function(layer, number) {
  tables <- lapply(seq_along(layer$parts), function(k) {
    part <- layer$parts[[k]]
    style <- c(part[c("colour", "dashes", "marker")], label = part$label %||% NA_character_)
    style <- lapply(c(style, style = sprintf("%02d.%02d", number, k)), rep, length(part$x))
    data.frame(part[c("x", "y", "x2", "y2")], style)
  })
  do.call(rbind, tables)
}

geom_of <- function(kind, table) {
  geom <- function(make, aesthetics, ...) {
    mapping <- do.call(ggplot2::aes, lapply(aesthetics, as.name))
    make(mapping = mapping, data = table, na.rm = TRUE, ...)
  }
  if (is.null(table)) {
    return(ggplot2::geom_blank())
  }
  at <- c(x = "x", y = "y", colour = "style")
  line <- c(colour = "style", linetype = "style")
  box <- c(ymin = "y", ymax = "y2", fill = "style")
  rules <- list(key_glyph = "path", show.legend = !all(is.na(table$label)))
  switch(kind,
    line = geom(ggplot2::geom_path, c(at, linetype = "style")),
    points = geom(ggplot2::geom_point, c(at, shape = "style"), size = 2, show.legend = FALSE),
    band = geom(ggplot2::geom_ribbon, c(x = "x", box), alpha = 0.15, show.legend = FALSE),
    segments = geom(ggplot2::geom_segment, c(at, xend = "x2", yend = "y2"), show.legend = FALSE),
    bars = geom(ggplot2::geom_rect, c(xmin = "x", xmax = "x2", box), show.legend = FALSE),
    hline = do.call(geom, c(list(ggplot2::geom_hline, c(yintercept = "y", line)), rules)),
    vline = do.call(geom, c(list(ggplot2::geom_vline, c(xintercept = "x", line)), rules))
  )
}

position_scale <- function(scale, axis, other_side = NULL) {
  second <- ggplot2::waiver()
  if (length(other_side)) second <- ggplot2::dup_axis(labels = unlist(other_side), name = NULL)
  scale(
    name = if (nzchar(axis$label)) wrapped(axis$label, 40L),
    trans = if (axis$log) "log10" else "identity", breaks = axis$ticks %||% ggplot2::waiver(),
    labels = unlist(axis$tick_labels) %||% plain_numbers, minor_breaks = NULL, sec.axis = second,
    guide = ggplot2::guide_axis(check.overlap = axis$log)
  )
}

# nolint start: object_name_linter.
#' @exportS3Method ggplot2::autoplot
autoplot.ast_study <- function(object, ...) autoplot_figure(ast_result(object))

#' @exportS3Method ggplot2::autoplot
autoplot.ast_test <- autoplot_figure

#' @exportS3Method ggplot2::autoplot
autoplot.ast_effects <- autoplot_figure

#' @exportS3Method ggplot2::autoplot
autoplot.ast_estimate <- autoplot_figure

#' @exportS3Method ggplot2::autoplot
autoplot.ast_estimate_plan <- autoplot_figure

#' @exportS3Method ggplot2::autoplot
autoplot.ast_information <- autoplot_figure

#' @exportS3Method ggplot2::autoplot
autoplot.ast_power_bound <- autoplot_figure

#' @exportS3Method ggplot2::autoplot
autoplot.ast_power_simulation <- function(object, ..., bounds = FALSE) {
  autoplot_figure(with_bounds(object, bounds))
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_table <- function(object, ..., term = NULL) autoplot_figure(with_figure(object, term))
# nolint end
