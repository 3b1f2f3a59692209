"""MSPE in the evening and on the way into sleep (Hou 2021)."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM

from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import curves, dots
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import FEWEST_SUBJECTS, Finding, Table, Test, against_zero, compare, p_text
from monitor.analysis.states import Cut
from monitor.measures.catalogue import Measure
from monitor.measures.compiled import Floats
from monitor.sleep.cycles import sleep_cycles
from monitor.sleep.onset import sleep_onset_epoch
from monitor.sleep.stages import Stage
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import load_profile

_EVENING = "before lights-off"
_TRANSITION = "transition"
_CYCLE = "first cycle"
_LEAST_EPOCHS = 5


class _Period(NamedTuple):
    from_s: float
    to_s: float
    zero_s: float  # What its minutes count from.


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    periods = _periods(cut)
    last_s = max((period.to_s for period in periods.values()), default=0)
    measures = {kind: Measure(kind) for kind in ("theta_power", "theta_beta")}
    measures["mspe"] = Measure("mspe", options.order)
    profile = load_profile("human-mspe").changed(measures=measures)
    for epoch in stage_epochs(cut.signals[0].blocks(), profile):
        if epoch.onset_s >= last_s:
            break
        for span, period in periods.items():
            if period.from_s <= epoch.onset_s < period.to_s and epoch.stage.is_scored:
                values = {name: epoch.measures[name] for name in measures}
                yield {"span": span, "minutes": (epoch.onset_s - period.zero_s) / 60, **values}


def _periods(cut: Cut) -> dict[str, _Period]:
    periods = {}
    if cut.lights_off_s is not None:
        periods[_EVENING] = _Period(cut.lights_off_s - 7200, cut.lights_off_s, cut.lights_off_s)
    first = round((cut.lights_off_s or 0) / cut.epoch_s)
    onset = sleep_onset_epoch(cut.stages[first:])
    if onset is None:
        return periods
    onset_s = (first + onset) * cut.epoch_s
    periods[_TRANSITION] = _Period(onset_s - 600, onset_s, onset_s)
    cycles = sleep_cycles(cut.stages[first:], cut.epoch_s)
    if cycles:
        in_bed_s = first * cut.epoch_s
        periods[_CYCLE] = _Period(in_bed_s + cycles[0].onset_s, in_bed_s + cycles[0].end_s, onset_s)
    return periods


def conclude(table: Table) -> Conclusion:
    figure, panels = new_figure(3)
    trends = {}
    correlations = {}
    for axes, span, zero in zip(panels, (_EVENING, _TRANSITION), ("lights-off", "sleep onset"), strict=False):
        part = table[table["span"] == span]
        curves(
            axes, part.assign(state=Stage.WAKE), "minutes", span.capitalize(), f"Minutes from {zero}", "MSPE", "mspe"
        )
        if part.empty:
            axes.text(0.5, 0.5, f"No time of {zero} is known", ha="center", transform=axes.transAxes)
        trends[f"MSPE over time, {span}"] = _per_subject(part, "minutes", stats.kendalltau)
        for name in ("theta_power", "theta_beta"):
            correlations[f"MSPE with {name}, {span}"] = _per_subject(part, name, stats.spearmanr)
    covariates = [name for name in table.columns if name.startswith("covariate_")]
    by_night = table.groupby(["file", "subject", "span", *covariates], as_index=False, sort=False, dropna=False)
    means = by_night["mspe"].mean().rename(columns={"mspe": "value"})
    dots(panels[2], means, "span", "Mean per span", "MSPE")
    findings = [*against_zero(trends, "Kendall's tau"), *against_zero(correlations, "Spearman's rho")]
    return [*findings, compare(means, "span", "MSPE"), *_mixed_model(means, covariates)], figure


def _per_subject(part: Table, other: str, correlation: Callable[..., Any]) -> Floats:
    """The correlation of MSPE with another column in each night, averaged over each subject's nights."""
    subjects = []
    coefficients = []
    for (subject, _), night in part.groupby(["subject", "file"]):
        if len(night) >= _LEAST_EPOCHS:
            subjects.append(subject)
            coefficients.append(correlation(night[other], night["mspe"])[0])
    if not subjects:
        return np.empty(0)
    return np.asarray(pd.Series(coefficients, dtype=float).groupby(subjects).mean())


def _mixed_model(means: Table, covariates: list[str]) -> list[Finding]:
    logs = np.log(means["value"])
    low = logs.groupby(means["span"]).transform("quantile", 0.25)
    high = logs.groupby(means["span"]).transform("quantile", 0.75)
    kept = means[logs.between(low - 1.5 * (high - low), high + 1.5 * (high - low))].dropna()
    subjects = kept["subject"].nunique()
    if subjects < FEWEST_SUBJECTS or kept["span"].nunique() < 2:
        return []
    design = pd.get_dummies(kept[["span", *covariates]], drop_first=True, dtype=float).assign(intercept=1.0)
    if np.linalg.matrix_rank(design) < design.shape[1] or len(design) < design.shape[1] + 3:
        return [Finding("No mixed model: the covariates repeat each other, or are too many for these subjects.")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns whenever subjects hardly differ. Convergence is checked below.
        fit = MixedLM(np.log(kept["value"]), design, kept["subject"]).fit(method=["powell", "lbfgs"])
    if not fit.converged:
        return [Finding("The mixed model did not converge.")]
    terms = list(design.columns[:-1])
    against = f"against {min(kept['span'])}; {len(means) - len(kept)} values left out"
    findings = []
    for term in terms:
        # By Student's t. The normal distribution that statsmodels uses finds too much in a small cohort.
        p = 2 * stats.t.sf(abs(fit.tvalues[term]), subjects - 1)
        test = Test("log MSPE", term, "mixed model", subjects, fit.params[term], min(1, p * len(terms)))
        findings.append(Finding(f"Mixed model ({against}): {term} {test.effect:+.3g}, {p_text(test.p)}", [test]))
    return findings


ANALYSIS = Analysis(
    "MSPE falls in both spans; before lights-off > transition > first cycle. With theta it correlates positively "
    "before lights-off and negatively before onset; with theta/beta, negatively in both.",
    "MSPE of 30 s epochs at 125 Hz. Unlike the paper, Mann–Kendall's tau and Spearman's rho are found per subject "
    "and then tested across subjects. The mixed model leaves out values beyond 1.5 interquartile ranges.",
    rows,
    conclude,
)
