import pytest
from scipy import stats

from tests.support.studies import cells, tone_file

WILD = [10, 12, 11, 14, 13, 12]  # Minutes of NREM in 20.
MUTANT = [7, 9, 6, 8, 10, 6]


def cohort(tmp_path, columns, rows):
    lines = [f"file,{columns}"]
    for index, (*names, nrem) in enumerate(rows):
        tone_file(tmp_path / f"{index}.edf", f"W:{20 - nrem} NREM:{nrem}", epoch_s=4)
        lines.append(",".join((f"{index}.edf", *names)))
    (tmp_path / "cohort.csv").write_text("\n".join(lines))
    return "cohort.csv", "--profile", "mouse"


def of_nrem(found):
    return found["comparisons"].query("figure == 'light_dark' and outcome.str.startswith('NREM, all')")


@pytest.mark.parametrize("column", ["group", "condition"])
def test_six_against_six_are_compared_as_different_subjects(summarised, tmp_path, column):
    rows = [("WT", nrem) for nrem in WILD] + [("KO", nrem) for nrem in MUTANT]
    (test,) = of_nrem(summarised(*cohort(tmp_path, column, rows))).itertuples()
    expected = stats.ttest_ind([5 * each for each in WILD], [5 * each for each in MUTANT], equal_var=False)
    assert (test.factor, test.contrast, test.method, test.subjects_a) == (column, "WT - KO", "Welch's t-test", 6)
    assert [test.p, test.ci_low, test.ci_high] == pytest.approx([expected.pvalue, *expected.confidence_interval()])
    assert 0 < test.g_low < test.hedges_g < test.g_high and test.p_holm > test.p


def test_conditions_are_compared_within_subjects_however_many_files_they_have(summarised, tmp_path):
    rows = [(f"m{i}", "before", nrem) for i, nrem in enumerate(WILD)] * 2
    rows += [(f"m{i}", "after", nrem) for i, nrem in enumerate(MUTANT)]
    (test,) = of_nrem(summarised(*cohort(tmp_path, "subject,condition", rows))).itertuples()
    assert (test.method, test.subjects_a, test.df) == ("paired t-test", 6, 5)
    assert test.p == pytest.approx(stats.ttest_rel(WILD, MUTANT).pvalue)


def test_groups_and_conditions_together_also_get_their_interaction(summarised, tmp_path):
    rows = [
        (f"m{i}", "AB"[i // 3], condition, nrem)
        for condition, minutes in (("saline", WILD), ("drug", MUTANT))
        for i, nrem in enumerate(minutes)
    ]
    tests = of_nrem(summarised(*cohort(tmp_path, "subject,group,condition", rows)))
    assert cells(tests, "factor", "within", "difference") == [
        ["group", "saline", -10],
        ["group", "drug", -3.33],
        ["condition", "A", 18.33],
        ["condition", "B", 25],
        ["group × condition", "saline - drug", -6.67],
    ]


def test_too_few_subjects_are_described_and_not_tested(summarised, tmp_path):
    tests = of_nrem(summarised(*cohort(tmp_path, "group", [("A", 10), ("A", 12), ("B", 4), ("B", 6)])))
    assert cells(tests, "difference", "p") == [[30, None]] and "needs 3 subjects" in tests["method"].item()
