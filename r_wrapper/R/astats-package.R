#' astats: an anytime-valid p-value from few costly labels
#'
#' Start with [ast_test()]. Plan with [ast_simulate_power()], and run a study
#' whose labels take days with [ast_study_create()]. Once on each machine,
#' [ast_install()] sets up the engine that does the computing.
#'
#' @keywords internal
"_PACKAGE"

#' The National Wilms Tumor Study
#'
#' The 4,028 children of the third and fourth studies. The costly label is the
#' central laboratory's reading of the tumour.
#'
#' @format A data frame with the columns
#' \describe{
#'   \item{seqno}{id}
#'   \item{instit}{the local reading: 1 favourable, 2 unfavourable}
#'   \item{histol}{the central reading, coded alike}
#'   \item{stage}{stage of the disease, 1 to 4}
#'   \item{study}{3 or 4}
#'   \item{rel}{1 after a relapse}
#'   \item{edrel}{time to relapse}
#'   \item{age}{in months}
#'   \item{in.subcohort}{whether in the subcohort of Breslow and Chatterjee}
#' }
#' @source `nwtco` in Terry Therneau's package survival, under the LGPL (>= 2).
#'   The labels are the work of the National Wilms Tumor Study Group's pathologists.
#' @references Breslow, N. E. and Chatterjee, N. (1999). Design and analysis of
#'   two-phase studies with binary outcome applied to Wilms tumour prognosis.
#'   *Applied Statistics* 48, 457-468.
#' @examples
#' table(wilms$instit, wilms$histol)
"wilms"

# What one R process remembers: the host in use, and the last result that cost labels.
the <- new.env(parent = emptyenv())

`%||%` <- function(x, y) if (is.null(x)) y else x
