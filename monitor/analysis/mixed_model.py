"""Compares two time courses by a linear mixed model, in which the subject is the unit."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM
from statsmodels.tools.sm_exceptions import ModelWarning

from monitor.analysis.contrasts import FEWEST_FOR_T
from monitor.analysis.stage_tables import Table


@dataclass(frozen=True)
class ModelTerm:
    statistic: float  # F.
    df_effect: float
    df: float
    p: float


@dataclass(frozen=True)
class CourseContrast:
    """The first less the second, with its 95% interval."""

    subjects_a: int
    subjects_b: int
    difference: float  # Averaged over time.
    ci_low: float
    ci_high: float
    overall: ModelTerm
    interaction: ModelTerm  # Whether the difference changes with time.


def course_contrast(first: Table, second: Table, paired: bool) -> CourseContrast | None:
    """Each table has `subject`, `time` and `value`. None if there is too little to fit.

    Each subject has a random intercept. Paired, the model is of each subject's differences. statsmodels' own Wald
    tests assume many subjects, and find effects among a dozen where there are none. So each term gets an F test with
    the degrees of freedom of the same design's ANOVA. The interaction's are reduced by Huynh and Feldt's epsilon,
    because neighbouring hours are more alike than distant ones.
    """
    if paired:
        both = first.merge(second, on=["subject", "time"])
        table = both.assign(value=both["value_x"] - both["value_y"], side=1.0)
    else:
        table = pd.concat([first.assign(side=0.5), second.assign(side=-0.5)], ignore_index=True)
    sides = 1 if paired else 2
    table = table.dropna(subset="value")
    filled = (table.groupby(["time", "side"]).size() >= FEWEST_FOR_T).groupby("time").sum() == sides
    table = table[table["time"].isin(filled.index[filled])]
    steps = table["time"].nunique() - 1
    residuals = table["value"] - table.groupby(["side", "time"])["value"].transform("mean")
    size = float(residuals.std())
    if steps < 1 or not size > 1e-9 * table["value"].abs().max():
        return None
    # The columns that `side` multiplies come first: the difference, and then how it changes with time.
    courses = np.column_stack((np.ones(len(table)), _sum_coded(table["time"])))
    fixed = np.hstack([table[["side"]].to_numpy() * courses, courses][:sides])
    fit = _fitted(table["value"].to_numpy() / size, fixed, pd.factorize(table["subject"])[0])
    if fit is None:
        return None
    coefficients, covariance = fit
    df = table["subject"].nunique() - sides

    def term(columns: slice, count: float) -> ModelTerm:
        own = coefficients[columns]
        f = float(own @ np.linalg.solve(covariance[columns, columns], own)) / len(own)
        return ModelTerm(f, count, count * df, float(stats.f.sf(f, count, count * df)))

    difference = size * float(coefficients[0])
    reach = size * math.sqrt(covariance[0, 0]) * float(stats.t.ppf(0.975, df))
    subjects = table.groupby("side")["subject"].nunique().tolist()
    interaction = term(slice(1, 1 + steps), steps * _epsilon(table.assign(value=residuals), df))
    return CourseContrast(
        subjects[-1], subjects[0], difference, difference - reach, difference + reach, term(slice(1), 1), interaction
    )


def _fitted(values: Any, fixed: Any, subjects: Any) -> tuple[Any, Any] | None:
    """The fixed effects and their covariance."""
    with warnings.catch_warnings():
        # Subjects that hardly differ put their variance at its bound of 0, which is an answer and no failure.
        for category in (ModelWarning, RuntimeWarning, UserWarning):
            warnings.simplefilter("ignore", category)
        try:
            fit = MixedLM(values, fixed, subjects).fit(method=["powell"])
        except (np.linalg.LinAlgError, ValueError):
            return None
    if not (fit.converged and np.isfinite(fit.fe_params).all() and fit.scale > 1e-9):
        return None
    # The fit's own covariance inverts a Hessian that is singular at that bound. This is the usual one of GLS.
    information = np.zeros((fixed.shape[1],) * 2)
    for subject in np.unique(subjects):
        own = fixed[subjects == subject]
        information += own.T @ np.linalg.solve(fit.scale * np.eye(len(own)) + np.asarray(fit.cov_re)[0, 0], own)
    return np.asarray(fit.fe_params), np.linalg.inv(information)


def _sum_coded(column: Any) -> Any:
    """So that the other coefficients are averages over time."""
    codes, kinds = pd.factorize(column)
    return np.vstack((np.eye(len(kinds) - 1), -np.ones(len(kinds) - 1)))[codes]


def _epsilon(residuals: Table, degrees: int) -> float:
    """Huynh and Feldt's, with Lecoutre's correction: 1 under sphericity, and 1 / (times - 1) at worst."""
    wide = residuals.pivot_table(index="subject", columns="time", values="value")
    centred = wide.sub(wide.mean(axis=1), axis=0).fillna(0).to_numpy()
    products = centred.T @ centred
    steps = wide.shape[1] - 1
    if not products.trace() > 0:
        return 1.0
    effective = float(products.trace() ** 2 / (products**2).sum())
    if effective >= degrees:
        return 1.0
    return float(np.clip(((degrees + 1) * effective - 2) / (steps * (degrees - effective)), 1 / steps, 1))
