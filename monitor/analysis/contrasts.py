"""The difference between two groups or two conditions, with its effect size. There is one value for each subject."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW

FEWEST_FOR_T = 3
Values = Any  # A pandas Series, indexed by subject.


@dataclass(frozen=True)
class Contrast:
    """The first less the second. Intervals are 95% ones. What could not be tested is NaN, and `method` says why."""

    method: str
    subjects_a: int
    subjects_b: int
    mean_a: float
    mean_b: float
    difference: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    hedges_g: float = math.nan
    g_low: float = math.nan
    g_high: float = math.nan
    statistic: float = math.nan
    df: float = math.nan
    p: float = math.nan


def contrast(first: Values, second: Values, paired: bool) -> Contrast:
    """Paired, g is in units of the differences' standard deviation. Otherwise it is in units of the pooled one."""
    first, second = first.dropna(), second.dropna()
    if paired:
        first, second = first.align(second, join="inner")
    a, b = first.to_numpy(float), second.to_numpy(float)
    described = (len(a), len(b), float(first.mean()), float(second.mean()))
    difference = described[2] - described[3]
    if min(len(a), len(b)) < FEWEST_FOR_T:
        return Contrast(f"not tested: a test needs {FEWEST_FOR_T} subjects on each side", *described, difference)
    if paired:
        spread, degrees, scale = float((a - b).std(ddof=1)), len(a) - 1, math.sqrt(len(a))
    else:
        degrees = len(a) + len(b) - 2
        spread = math.sqrt((len(a) * a.var() + len(b) * b.var()) / degrees)
        scale = math.sqrt(len(a) * len(b) / (len(a) + len(b)))
    if spread <= 1e-9 * np.abs([*a, *b]).max():
        return Contrast("not tested: the subjects do not vary", *described, difference)
    if paired:
        differences = DescrStatsW(a - b)
        (t, p, df), interval = differences.ttest_mean(), differences.tconfint_mean()
    else:
        means = CompareMeans(DescrStatsW(a), DescrStatsW(b))
        (t, p, df), interval = means.ttest_ind(usevar="unequal"), means.tconfint_diff(usevar="unequal")
    unbias = math.exp(special.gammaln(degrees / 2) - special.gammaln((degrees - 1) / 2)) / math.sqrt(degrees / 2)
    low, high = _noncentral_interval(difference / spread * scale, degrees)
    effect = (unbias * difference / spread, low / scale, high / scale)
    method = "paired t-test" if paired else "Welch's t-test"
    return Contrast(method, *described, difference, *map(float, (*interval, *effect, t, df, p)))


def _noncentral_interval(t: float, degrees: int) -> tuple[float, float]:
    """The exact interval of a standardised difference, in units of t, from the noncentral t distribution.

    It integrates over the sample's spread, because scipy's noncentral t gives NaN far out in its tails.
    """
    spreads = np.sqrt(stats.chi2.ppf((np.arange(2000) + 0.5) / 2000, degrees) / degrees)
    reach = 10 * abs(t) + 10

    def limit(below: float) -> float:
        return float(optimize.brentq(lambda shift: special.ndtr(t * spreads - shift).mean() - below, -reach, reach))

    return limit(0.975), limit(0.025)
