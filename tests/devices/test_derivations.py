import numpy as np
import pytest

from devices.channels import choose_channel
from devices.errors import InputError
from tests.support.signals import eeg, write_edf

LABELS = ["EEG C4-REF", "M1", "M2", "Cz"]


@pytest.mark.parametrize("wanted", ["C4-(M1+M2)/2", "c4 - ( m1 + m2 ) / 2", "1-(2+3)/2"])
def test_linked_mastoids_are_a_channel(wanted):
    channel = choose_channel(LABELS, wanted, "The file")
    assert channel.label == "EEG C4-REF-(M1+M2)/2"
    assert channel.take(np.array([[30_000, -30_000, -29_999, 5]], np.int16)).tolist() == [59_999.5]
    assert choose_channel(LABELS, channel.name_in(LABELS), "The file") == channel


def test_an_average_reference_may_include_its_own_channel():
    channel = choose_channel(["A", "B", "B"], "A-(1+2+3)/3", "The file")
    assert channel.take(np.array([[9.0, 3.0, 0.0]])).tolist() == [5.0]
    assert channel.name_in(["A", "B", "B"]) == "1-(1+2+3)/3"


@pytest.mark.parametrize("wanted", ["C4-(M1+M2)", "C4-(M1+M2)/3", "C4-M1+M2/2", "C4-(M1+M3)/2", "C4-(M1+M1)/2"])
def test_what_is_no_mean_of_references_is_refused(wanted):
    with pytest.raises(InputError, match=r"as in C4-\(M1\+M2\)/2"):
        choose_channel(LABELS, wanted, "The file")


def test_a_file_is_read_against_linked_mastoids(command, tmp_path):
    channels = {label: eeg([("NREM", 8)], seed=seed) for seed, label in enumerate(["C4", "M1", "M2"])}
    write_edf(tmp_path / "night.edf", channels)
    done = command("export", "night.edf", "--profile", "mouse", "--channel", "C4-(M1+M2)/2", "--out", "x.npy")
    assert done.code == 0, done.err
    np.testing.assert_allclose(np.load("x.npy"), channels["C4"] - (channels["M1"] + channels["M2"]) / 2, atol=0.05)
