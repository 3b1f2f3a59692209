import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from monitor.analysis.contrasts import contrast
from monitor.analysis.mixed_model import course_contrast


def test_hedges_g_and_its_interval_by_hand():
    found = contrast(pd.Series([5.0, 6, 7]), pd.Series([2.0, 3, 4]), paired=False)
    assert (found.difference, found.df) == (3, 4)
    assert found.hedges_g == pytest.approx(3 * 0.7979, abs=1e-3)  # The pooled SD is 1, and J(4) is 0.7979.
    scale = np.sqrt(1.5)
    below = stats.nct.cdf(3 * scale, 4, [found.g_low * scale, found.g_high * scale])
    assert below == pytest.approx([0.975, 0.025], abs=1e-3)


def test_pairs_are_matched_by_subject_and_equal_values_are_not_tested():
    first = pd.Series({"a": 3.0, "b": 5, "c": 9, "d": 1, "e": np.nan})
    found = contrast(first, pd.Series({"c": 6.0, "e": 4, "a": 2, "b": 3}), paired=True)
    assert (found.subjects_a, found.difference, found.statistic) == pytest.approx((3, 2, 2 * np.sqrt(3)))
    assert "do not vary" in contrast(first, first - 1, paired=True).method


def courses(within, seed=0):
    """Six subjects on each side, which differ much among themselves, at five times."""
    random = np.random.default_rng(seed)
    own = random.normal(0, 5, 12)
    rows = []
    for index in range(12):
        subject = index % 6 if within else index
        level = own[subject] + random.normal(0, 3) + 4 * (index < 6)
        rows += [(subject, "ab"[index // 6], time, level + time + random.normal()) for time in range(5)]
    return pd.DataFrame(rows, columns=["subject", "level", "time", "value"])


def compared(table, paired):
    return course_contrast(*(table[table["level"] == level] for level in "ab"), paired)


@pytest.mark.parametrize("paired", [False, True])
def test_in_a_full_design_the_mixed_models_overall_effect_is_the_t_test_on_each_subjects_mean(paired):
    table = courses(paired)
    found = compared(table, paired)
    means = table.groupby(["level", "subject"])["value"].mean()
    expected = (stats.ttest_rel if paired else stats.ttest_ind)(means["a"], means["b"])
    assert [found.overall.df, found.overall.p] == pytest.approx([expected.df, expected.pvalue], rel=0.01)
    assert [found.ci_low, found.ci_high] == pytest.approx(expected.confidence_interval(), abs=0.03)


def test_the_interaction_is_the_anovas_and_survives_missing_hours():
    table = courses(within=True)
    table.loc[(table["level"] == "a") & (table["time"] == 4), "value"] += 6
    anova = AnovaRM(table, "value", "subject", ["level", "time"]).fit().anova_table
    assert compared(table, True).interaction.statistic == pytest.approx(anova.loc["level:time", "F Value"], rel=0.01)
    assert compared(table.drop(index=[3, 17, 44]), True).interaction.p < 0.001


@pytest.mark.parametrize("paired", [False, True])
def test_too_little_gives_no_model(paired):
    table = courses(paired)
    for little in (table.assign(value=1.0), table.query("time == 0"), table.query("subject % 6 < 2"), table[:0]):
        assert compared(little, paired) is None
