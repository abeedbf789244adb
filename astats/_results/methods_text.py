"""The methods paragraph of a protocol or a manuscript."""

from astats._base.wording import count
from astats._core.blocks import Status
from astats._core.ledgers import Stop
from astats._results.limits import limits_of
from astats._results.words import Words
from astats._version import __version__

_REFERENCES = {
    "Aalen and Johansen, 1978": "Aalen OO, Johansen S (1978). An empirical transition matrix for "
    "non-homogeneous Markov chains based on censored observations. Scandinavian Journal of "
    "Statistics 5:141-150.",
    "Besag and Clifford, 1991": "Besag J, Clifford P (1991). Sequential Monte Carlo p-values. "
    "Biometrika 78:301-304.",
    "Breslow et al., 2009": "Breslow NE, Lumley T, Ballantyne CM, Chambless LE, Kulich M (2009). "
    "Using the whole cohort in the analysis of case-cohort data. American Journal of Epidemiology "
    "169:1398-1405.",
    "DeLong et al., 1988": "DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas "
    "under two or more correlated receiver operating characteristic curves: a nonparametric "
    "approach. Biometrics 44:837-845.",
    "Deville and Särndal, 1992": "Deville JC, Särndal CE (1992). Calibration estimators in survey "
    "sampling. Journal of the American Statistical Association 87:376-382.",
    "Firth, 1993": "Firth D (1993). Bias reduction of maximum likelihood estimates. Biometrika "
    "80:27-38.",
    "Grambsch and Therneau, 1994": "Grambsch PM, Therneau TM (1994). Proportional hazards tests "
    "and diagnostics based on weighted residuals. Biometrika 81:515-526.",
    "Kaplan and Meier, 1958": "Kaplan EL, Meier P (1958). Nonparametric estimation from "
    "incomplete observations. Journal of the American Statistical Association 53:457-481.",
    "Korn and Graubard, 1998": "Korn EL, Graubard BI (1998). Confidence intervals for proportions "
    "with small expected number of positive counts estimated from survey data. Survey "
    "Methodology 24:193-201.",
    "Lan and DeMets, 1983": "Lan KKG, DeMets DL (1983). Discrete sequential boundaries for "
    "clinical trials. Biometrika 70:659-663.",
    "Lehmacher and Wassmer, 1999": "Lehmacher W, Wassmer G (1999). Adaptive sample size "
    "calculations in group sequential trials. Biometrics 55:1286-1290.",
    "Li et al., 2024": "Li W, Kadambi P, Saidi P, Ramamurthy KN, Dasarathy G, Berisha V (2024). "
    "Active sequential two-sample testing. Transactions on Machine Learning Research.",
    "Liang and Zeger, 1986": "Liang KY, Zeger SL (1986). Longitudinal data analysis using "
    "generalized linear models. Biometrika 73:13-22.",
    "Mancl and DeRouen (2001)": "Mancl LA, DeRouen TA (2001). A covariance estimator for GEE with "
    "improved small-sample properties. Biometrics 57:126-134.",
    "Turner et al., 2024": "Turner RJ, Ly A, Grünwald PD (2024). Generic E-variables for exact "
    "sequential k-sample tests that allow for optional stopping. Journal of Statistical Planning "
    "and Inference 230:106116.",
    "Wasserman et al., 2020": "Wasserman L, Ramdas A, Balakrishnan S (2020). Universal inference. "
    "Proceedings of the National Academy of Sciences 117:16880-16890.",
    "Zou, 2004": "Zou G (2004). A modified Poisson regression approach to prospective studies "
    "with binary data. American Journal of Epidemiology 159:702-706.",
}
# "[was]" is a verb that a protocol has in the future tense, as "will be".
_PRESENT = {"was": "be", "were": "be", "used": "use"}


def methods_text(words: Words, sentences: list[str]) -> str:
    """Around the ``sentences`` on the design and the analysis."""
    record = words.record
    begun = bool(record.ledger.bought() or record.unread)
    future, sentences = record.options.budget > 0 and not begun, [words.opening(), *sentences]
    if begun:
        sentences += _course(words)
    text = " ".join([*sentences, f"We [used] astats {__version__}, with seed {record.seed}."])
    return with_references(text, future=future)


def with_references(text: str, *, future: bool = False) -> str:
    for past, present in _PRESENT.items():
        if future:
            text = text.replace(f"[{past}]", f"will {present}")
        else:
            text = text.replace(f"[{past}]", past)
    references = [full for short, full in _REFERENCES.items() if short in text]
    return "\n".join([text, "", "References", *references])


def _course(words: Words) -> list[str]:
    """What happened, and all that departed from the plan."""
    record = words.record
    made = f"{count(record.ledger.bought(), 'measurement')} were made"
    ending = f"In all, {made}, and the study stopped because {record.stop.words}."
    if record.stop is Stop.RUNNING:
        ending = f"So far, {made}, and the study is still running."
    if departures := _departures(words):
        return [ending, f"Departures from the plan: {'; '.join(departures)}."]
    return [ending, "None failed or was amended."]


def _departures(words: Words) -> list[str]:
    record, pool, found = words.record, words.pool, []
    ledger, amendments = record.ledger, record.amendments
    if failed := sum(a.status is Status.FAILED for block in ledger.blocks for a in block.answers):
        what = f"{count(failed, 'measurement')} failed{words.failed_in}"
        found.append(what + words.failures_words)
    if ledger.withdrawn:
        found.append(f"{count(len(ledger.withdrawn), 'subject')} withdrawn")
    if pool.n_initial_rows:
        found.append(
            f"{count(len(pool.features) - pool.n_initial_rows, 'subject')} recruited later"
        )
    if limits := limits_of(record).total():
        found.append(f"{count(limits, 'value')} at a limit of detection")
    if amendments.corrections:
        found.append(f"{count(len(amendments.corrections), 'result')} corrected or voided")
    if amendments.first_budget:
        found.append(
            f"the budget extended from {amendments.first_budget:,} to {record.options.budget:,}"
        )
    return found
