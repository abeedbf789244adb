# ggplot2 is optional: these methods are registered when it is loaded.

# aes() from the names of columns.
mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

#' @exportS3Method ggplot2::autoplot
autoplot.ast_study <- function(object, ...) { # nolint: object_name_linter.
  autoplot.ast_test(ast_result(object))
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_test <- function(object, ...) { # nolint: object_name_linter.
  ggplot2::ggplot(evidence_path(object), mapping(x = "labels", y = "evalue")) +
    ggplot2::geom_step(colour = palette[1L]) +
    ggplot2::geom_hline(yintercept = 1 / object$alpha, colour = palette[2L], linetype = 2) +
    (if (object$reject) ggplot2::geom_vline(xintercept = object$stopping_time, linetype = 3)) +
    ggplot2::scale_y_log10() +
    ggplot2::labs(x = "Labels bought", y = "Evidence (e-value)", title = object$data.name)
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_effects <- function(object, ...) { # nolint: object_name_linter.
  drawn <- forest(object)
  margins <- as.double(attr(object, "margins"))
  ggplot2::ggplot(drawn$rows, mapping(y = "y")) +
    ggplot2::geom_vline(xintercept = 1, colour = grey) +
    ggplot2::geom_vline(xintercept = margins, colour = palette[2L], linetype = 2) +
    ggplot2::geom_segment(mapping(x = "low", xend = "high", yend = "y"), colour = palette[1L]) +
    ggplot2::geom_segment(
      mapping(x = "from", xend = "x", yend = "y"), drawn$arrows,
      colour = palette[1L], arrow = ggplot2::arrow(length = ggplot2::unit(2, "mm"))
    ) +
    ggplot2::geom_point(mapping(x = "odds_ratio"), colour = palette[1L], shape = 15, na.rm = TRUE) +
    ggplot2::scale_x_log10(limits = drawn$span) +
    ggplot2::scale_y_continuous(
      breaks = drawn$rows$y, labels = drawn$rows$name, minor_breaks = NULL, expand = c(0, 0.5)
    ) +
    ggplot2::labs(x = drawn$label, y = NULL, caption = if (length(margins)) "Dashed: the margin")
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_power_bound <- function(object, ...) { # nolint: object_name_linter.
  curves <- details(object)$curves
  curves$case <- sub("^$", "Lower bound", curves$case)
  ggplot2::ggplot(curves, mapping(x = "budget", y = "power", colour = "case")) +
    ggplot2::geom_line(linetype = 3) +
    ggplot2::geom_line(data = curves[curves$informative, ]) +
    ggplot2::labs(
      x = "Budget (test labels)", y = "Power bound", colour = NULL, caption = "Dotted: not a bound"
    )
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_power_simulation <- function(object, ...) { # nolint: object_name_linter.
  bound <- details(object)$bound
  margin <- !is.null(object$margin)
  keys <- c("Dot-dashed: within margin", paste("Dashed:", bound_label))[c(margin, !is.null(bound))]
  ggplot2::ggplot(power_curves(object), mapping(x = "budget")) +
    ggplot2::geom_ribbon(mapping(fill = "method", ymin = "low", ymax = "high"), alpha = 0.15) +
    ggplot2::geom_point(mapping(y = "power", colour = "method"), object$table) +
    ggplot2::geom_path(mapping(y = "rejected", colour = "method")) +
    (if (margin) ggplot2::geom_path(mapping(y = "within", colour = "method"), linetype = 4)) +
    ggplot2::geom_hline(yintercept = 0.8, colour = grey, linetype = 3) +
    (if (!is.null(bound)) ggplot2::geom_line(mapping(y = "power"), bound, linetype = 2)) +
    ggplot2::scale_colour_manual(
      NULL,
      values = palette, limits = unique(object$table$method), aesthetics = c("colour", "fill")
    ) +
    ggplot2::labs(
      x = "Budget (labels)", y = tools::toTitleCase(object$measure),
      caption = paste(keys, collapse = "\n")
    )
}
