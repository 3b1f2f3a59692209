import numpy as np
import pytest

from tests.support.signals import eeg


@pytest.mark.parametrize("words", [("stage",), ("export", "--out", "x.csv")])
def test_a_file_in_which_nothing_could_be_staged_says_why(command, tmp_path, words):
    np.save(tmp_path / "flat.npy", np.zeros(40 * 256))
    outcome = command(*words, "flat.npy", "--rate", 256, "--profile", "mouse")
    assert outcome.code == 0
    assert "flat.npy: nothing could be staged in its 10 epochs: the signal is flat (10)" in outcome.err


def test_one_staged_epoch_is_something(command, tmp_path):
    np.save(tmp_path / "x.npy", np.r_[eeg([("Wake", 12)]), np.zeros(40 * 256)])
    assert "nothing" not in command("stage", "x.npy", "--rate", 256, "--profile", "mouse").err
