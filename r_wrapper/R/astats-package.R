#' astats: tests and regressions from few costly labels
#'
#' Start with [ast_test()] or [ast_estimate()]. Plan with [ast_simulate_power()], and run a study
#' whose labels take days with [ast_study_create()]. A Python engine does the computing:
#' reticulate 1.41 or later fetches it, and otherwise [ast_install()] does.
#' \Sexpr[stage=build,results=hide]{astats:::follow_links_in_build()}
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

#' Serum free light chain and mortality
#'
#' 7,874 residents of Olmsted County, Minnesota, aged 50 or more.
#'
#' @format A data frame with the columns
#' \describe{
#'   \item{age, sex}{in years; F or M}
#'   \item{sample.yr}{the year of the blood sample}
#'   \item{kappa, lambda}{the two free light chains in serum, in mg/dL}
#'   \item{flc.grp}{the decile of their sum}
#'   \item{creatinine}{in serum, in mg/dL}
#'   \item{mgus}{1 after a diagnosis of monoclonal gammopathy}
#'   \item{futime, death}{days of follow-up; and 1 if it ended in death}
#'   \item{chapter}{the cause of death, by its chapter in ICD-9}
#' }
#' @source `flchain` in Terry Therneau's package survival, under the LGPL (>= 2). The data are
#'   the work of Angela Dispenzieri, Robert Kyle and their colleagues at the Mayo Clinic.
#' @references Dispenzieri, A. and others (2012). Use of nonclonal serum immunoglobulin free
#'   light chains to predict overall survival in the general population. *Mayo Clinic
#'   Proceedings* 87, 517-523.
#' @examples
#' tapply(flchain$kappa, flchain$death, median)
"flchain"

# What one R process remembers: the host in use, and the last result that cost labels.
the <- new.env(parent = emptyenv())

`%||%` <- function(x, y) if (is.null(x)) y else x
