import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score

from monitor import Stage, load_profile
from monitor.calibration.agreement import compare
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import FIVE_STAGES

W, N1, N2, N3, R = FIVE_STAGES
HUMAN = load_profile("human")


@given(st.lists(st.tuples(st.sampled_from(FIVE_STAGES), st.sampled_from([*FIVE_STAGES, Stage.ARTEFACT])), max_size=80))
def test_kappa_is_scikit_learns_with_declined_epochs_wrong(pairs):
    theirs, ours = zip((W, W), (R, R), *pairs, strict=True)
    assert compare(ours, StageSpans.regular(theirs, 30), HUMAN).kappa == pytest.approx(cohen_kappa_score(theirs, ours))


def test_other_epoch_lengths_and_coarser_stages_are_aligned_by_time():
    scoring = StageSpans.regular([W] * 6 + [Stage.NREM] * 9 + [Stage.ARTEFACT] * 3 + [R] * 6, 10).shifted(30)
    found = compare([N2, W, W, W, N2, N3, N1, R], scoring, HUMAN)
    assert (found.epochs, found.accuracy) == (6, pytest.approx(5 / 6))
    assert found.left_out == {"not scored": 1, "scored Artefact": 1, "scored outside the signal": 1}
    assert found.onset_errors_s == (30,)
