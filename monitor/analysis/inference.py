"""Statistics across a cohort. The subject is the unit of every test, and too few subjects are only described."""

import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.stats.multitest import multipletests

from monitor.analysis.contrasts import contrast
from monitor.analysis.stage_tables import Table as Table
from monitor.measures.compiled import Floats

FEWEST_SUBJECTS = 6  # With fewer, Wilcoxon's test cannot reach 0.05 whatever the data.
ALPHA = 0.05


@dataclass(frozen=True)
class Test:
    about: str
    contrast: str
    method: str
    subjects: int
    effect: float
    p: float  # Corrected.


@dataclass(frozen=True)
class Finding:
    text: str
    tests: Sequence[Test] = ()


def interval(values: Floats) -> tuple[float, float]:
    """The 95% bootstrap interval of the mean, from 1,000 seeded draws."""
    if len(values) < FEWEST_SUBJECTS:
        return math.nan, math.nan
    means = np.random.default_rng(0).choice(values, (1000, len(values))).mean(axis=1)
    return float(np.percentile(means, 2.5)), float(np.percentile(means, 97.5))


def by_subject(table: Table, factor: str, value: str = "value") -> Table:
    """A row per subject and a column per level. A subject's recordings are averaged."""
    wide = table.pivot_table(index="subject", columns=factor, values=value, sort=False)
    return wide.dropna(axis=1, how="all")


def compare_each(table: Table, keys: list[str], factor: str = "state", form: str = "{}") -> list[Finding]:
    """One comparison per group of `keys`, with Bonferroni's correction over the groups."""
    groups = list(table.groupby(keys, sort=False))
    return [compare(group, factor, form.format(*key), len(groups)) for key, group in groups]


def compare(table: Table, factor: str, about: str, family: int = 1) -> Finding:
    wide = by_subject(table, factor)
    if factor in ("group", "condition") and wide.shape[1] > 1 and wide.count(axis=1).max() == 1:
        return _between_subjects(wide, about, family)
    while len(wide.dropna()) < FEWEST_SUBJECTS <= len(wide) and wide.shape[1] > 2:
        wide = wide.drop(columns=wide.count().idxmin())  # Few subjects have this level at all.
    whole = wide.dropna()
    if len(whole) < FEWEST_SUBJECTS or wide.shape[1] < 2:
        return _described(by_subject(table, factor), about, len(whole))
    levels = list(whole.mean().sort_values(ascending=False).index)
    method, overall_p, pair_ps = _tested(whole, levels)
    overall_p = min(1.0, overall_p * family)
    tests = [Test(about, f"all of {factor}", method, len(whole), math.nan, overall_p)]
    parts = []
    for (high, low), p in pair_ps.items():
        effect = float((whole[high] - whole[low]).mean())
        tests.append(Test(about, f"{high} - {low}", method, len(whole), effect, max(p, overall_p)))
    for level, following in itertools.zip_longest(levels, levels[1:]):
        parts.append(f"{level} {whole[level].mean():.4g}")
        if following is not None:
            parts.append(">" if max(pair_ps[level, following], overall_p) < ALPHA else "≈")
    return Finding(f"{about}: {' '.join(parts)} ({len(whole)} subjects, {method}, {p_text(overall_p)})", tests)


def compare_groups(table: Table, keys: list[str]) -> list[Finding]:
    """Between the cohort's groups, if it has several, within each condition."""
    if table["group"].nunique() < 2:
        return []
    keys = [*keys, "condition"] if (table.groupby("group")["condition"].nunique() > 1).any() else keys
    return compare_each(table, keys, "group", ", ".join(["{}"] * len(keys)))


def _between_subjects(wide: Table, about: str, family: int) -> Finding:
    """Each pair of levels, with Bonferroni's correction over the pairs too."""
    if wide.count().min() < FEWEST_SUBJECTS:
        return _described(wide, about, int(wide.count().min()))
    pairs = list(itertools.combinations(wide.mean().sort_values(ascending=False).index, 2))
    tests = []
    parts = []
    for high, low in pairs:
        found = contrast(wide[high], wide[low], paired=False)
        if math.isnan(found.p):
            parts.append(f"{high} {found.mean_a:.4g}, {low} {found.mean_b:.4g} ({found.method})")
            continue
        p = min(1.0, found.p * family * len(pairs))
        tests.append(
            Test(about, f"{high} - {low}", found.method, found.subjects_a + found.subjects_b, found.difference, p)
        )
        parts.append(
            f"{high} {found.mean_a:.4g} {'>' if p < ALPHA else '≈'} {low} {found.mean_b:.4g} "
            f"({found.subjects_a} and {found.subjects_b} subjects, {found.method}, {p_text(p)}, "
            f"Hedges' g {found.hedges_g:.2f} [{found.g_low:.2f}, {found.g_high:.2f}])"
        )
    return Finding(f"{about}: {'; '.join(parts)}", tests)


def _described(wide: Table, about: str, complete_subjects: int) -> Finding:
    means = wide.mean().sort_values(ascending=False)
    listing = ", ".join(f"{level} {mean:.4g}" for level, mean in means.items())
    why = _too_few(complete_subjects) if wide.shape[1] > 1 else "there is nothing to compare it with"
    return Finding(f"{about}: {listing or 'no data'} (not tested: {why})")


def against_zero(values: dict[str, Floats], quantity: str) -> list[Finding]:
    """Wilcoxon's test on one value per subject, with Benjamini–Hochberg over all those given."""
    values = {about: each[np.isfinite(each)] for about, each in values.items()}
    testable = [about for about, each in values.items() if len(each) >= FEWEST_SUBJECTS]
    corrected = {}
    if testable:
        raw = [_wilcoxon(values[about]) for about in testable]
        corrected = dict(zip(testable, multipletests(raw, method="fdr_bh")[1], strict=True))
    findings = []
    for about, each in values.items():
        if not len(each):
            continue
        said = f"{about}: {quantity} {each.mean():+.3g}"
        if about not in corrected:
            findings.append(Finding(f"{said} (not tested: {_too_few(len(each))})"))
            continue
        test = Test(about, quantity, "Wilcoxon", len(each), float(each.mean()), float(corrected[about]))
        verdict = "differs from 0" if test.p < ALPHA else "no clear difference from 0"
        findings.append(Finding(f"{said}, {verdict} ({len(each)} subjects, Wilcoxon, {p_text(test.p)})", [test]))
    return findings


def factorial_anova(table: Table, factors: list[str]) -> list[Finding] | None:
    """Repeated measures, Bonferroni over its terms. None unless enough subjects fill every cell."""
    cells = table.groupby(["subject", *factors], as_index=False)["value"].mean()
    cell_count = math.prod(cells[factor].nunique() for factor in factors)
    complete = cells[cells.groupby("subject")["value"].transform("count") == cell_count]
    subjects = complete["subject"].nunique()
    if subjects < FEWEST_SUBJECTS or not factors:
        return None
    terms = AnovaRM(complete, "value", "subject", factors).fit().anova_table
    findings = []
    for term, row in terms.iterrows():
        p = min(1, row["Pr > F"] * len(terms))
        test = Test(term.replace(":", " × "), "F", "repeated-measures ANOVA", subjects, row["F Value"], p)
        findings.append(
            Finding(f"Effect of {test.about}: F = {test.effect:.3g} ({subjects} subjects, {p_text(p)})", [test])
        )
    return findings


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _too_few(subjects: int) -> str:
    noun = "subject" if subjects == 1 else "subjects"
    return f"{subjects} {noun}, and a test needs {FEWEST_SUBJECTS}"


def _tested(whole: Table, levels: list[Any]) -> tuple[str, float, dict[tuple[Any, Any], float]]:
    """The name of the test, its overall p, and the corrected p of each pair of levels."""
    pairs = list(itertools.combinations(levels, 2))
    differences = [(whole[high] - whole[low]).to_numpy() for high, low in pairs]
    varied = all(np.ptp(each) > 1e-12 for each in (*differences, *whole.to_numpy().T))
    if varied and all(lilliefors(whole[level])[1] >= ALPHA for level in levels):
        long = pd.melt(whole.reset_index(), id_vars="subject", var_name="level", value_name="value")
        overall_p = AnovaRM(long, "value", "subject", ["level"]).fit().anova_table["Pr > F"].iloc[0]
        method = "repeated-measures ANOVA"
        correction = "bonferroni"
        ps = [stats.ttest_1samp(each, 0).pvalue for each in differences]
    else:
        method = "Friedman"
        correction = "fdr_bh"
        ps = [_wilcoxon(each) for each in differences]
        if len(levels) == 2 or not any(each.any() for each in differences):
            method = "Wilcoxon"
            overall_p = min(ps)
        else:
            overall_p = stats.friedmanchisquare(*(whole[level] for level in levels)).pvalue
    corrected = multipletests(ps, method=correction)[1].tolist()
    return method, float(overall_p), dict(zip(pairs, corrected, strict=True))


def _wilcoxon(differences: Floats) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # With ties, older scipy says that it approximates.
        return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0
