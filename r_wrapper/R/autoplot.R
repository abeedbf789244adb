# ggplot2 is optional: these methods are registered when it is loaded.

# aes() from the names of columns.
mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

#' @exportS3Method ggplot2::autoplot
autoplot.ast_study <- function(object, ...) { # nolint: object_name_linter.
  ggplot2::autoplot(ast_result(object))
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_test <- function(object, ...) { # nolint: object_name_linter.
  if (!is.null(object[["looks"]])) {
    drawn <- boundaries(object)
    return(
      ggplot2::ggplot(object$looks[!is.na(object$looks$z), ], mapping(x = "labels", y = "z")) +
        lapply(drawn$lines, \(at) ggplot2::geom_line(data = at, colour = palette[2L], lty = 2)) +
        ggplot2::geom_line(colour = palette[1L]) +
        ggplot2::geom_point(colour = palette[1L]) +
        ggplot2::coord_cartesian(c(0, max(object$looks$labels, 1)), drawn$span) +
        ggplot2::labs(
          x = "Labels bought", title = wrapped(object$data.name, 36L), caption = "Dashed: boundary"
        )
    )
  }
  ggplot2::ggplot(evidence_path(object), mapping(x = "labels", y = "evalue")) +
    ggplot2::geom_step(colour = palette[1L]) +
    ggplot2::geom_hline(yintercept = 1 / object$alpha, colour = palette[2L], linetype = 2) +
    (if (object$reject) ggplot2::geom_vline(xintercept = object$stopping_time, linetype = 3)) +
    ggplot2::scale_y_log10(labels = plain_numbers) +
    ggplot2::labs(
      x = "Labels bought", y = "Evidence (e-value)", title = wrapped(object$data.name, 36L)
    )
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_effects <- function(object, ...) { # nolint: object_name_linter.
  drawn <- forest(object)
  margins <- as.double(attr(object, "margins"))
  ggplot2::ggplot(drawn$rows, mapping(y = "y")) +
    ggplot2::geom_vline(xintercept = drawn$none, colour = grey) +
    ggplot2::geom_vline(xintercept = margins, colour = palette[2L], linetype = 2) +
    ggplot2::geom_segment(mapping(x = "low", xend = "high", yend = "y"), colour = palette[1L]) +
    ggplot2::geom_segment(
      mapping(x = "from", xend = "x", yend = "y"), drawn$arrows,
      colour = palette[1L], arrow = ggplot2::arrow(length = ggplot2::unit(2, "mm"))
    ) +
    ggplot2::geom_point(mapping(x = "effect"), colour = palette[1L], shape = 15, na.rm = TRUE) +
    ggplot2::scale_x_continuous(
      limits = drawn$span, trans = if (drawn$ratio) "log10" else "identity",
      guide = ggplot2::guide_axis(check.overlap = TRUE),
      breaks = grDevices::axisTicks(if (drawn$ratio) log10(drawn$span) else drawn$span, drawn$ratio)
    ) +
    ggplot2::scale_y_continuous(
      breaks = drawn$rows$y, labels = drawn$rows$name, minor_breaks = NULL, expand = c(0, 0.5),
      sec.axis = ggplot2::dup_axis(labels = drawn$rows$numbers, name = NULL)
    ) +
    ggplot2::labs(x = drawn$label, y = NULL, caption = if (length(margins)) "Dashed: the margin")
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_estimate <- function(object, ...) { # nolint: object_name_linter.
  drawn <- narrowing(object)
  ggplot2::ggplot(drawn$path, mapping(x = "labels", y = "estimate", ymin = "low", ymax = "high")) +
    ggplot2::geom_hline(yintercept = no_effect(drawn$measure), colour = grey) +
    ggplot2::geom_pointrange(colour = palette[1L]) +
    ggplot2::scale_y_continuous(trans = if (drawn$ratio) "log10" else "identity") +
    ggplot2::coord_cartesian(c(0, max(drawn$path$labels, 1)), drawn$span) +
    ggplot2::labs(
      x = "Labels bought", y = drawn$label, title = wrapped(drawn$title, 26L)
    )
}

#' @exportS3Method ggplot2::autoplot
autoplot.ast_estimate_plan <- function(object, ...) { # nolint: object_name_linter.
  table <- object$table
  designs <- c("astats", "A random sample")
  long <- data.frame(
    budget = table$budget, width = c(table$width, table$random),
    design = factor(rep(designs, each = nrow(table)), designs)
  )
  ggplot2::ggplot(long, mapping(x = "budget", y = "width", colour = "design")) +
    ggplot2::geom_line() +
    ggplot2::geom_point() +
    ggplot2::scale_colour_manual(NULL, values = palette) +
    ggplot2::labs(x = "Budget (labels)", y = wrapped(details(object)$label, 24L)) +
    ggplot2::theme(legend.position = "bottom")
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
