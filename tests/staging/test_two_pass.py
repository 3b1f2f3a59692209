"""Staging with the whole recording in view, on synthetic EEG."""

import csv

import numpy as np
import pytest

from devices.block import Block
from monitor import InputError, Stage, load_profile
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import record_signal
from monitor.recording.writer import Writer
from monitor.sleep.epochs import Event
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import parse_profile
from tests.support.signals import eeg, scored_edf, write_edf

RATE_HZ = 128
CYCLE = [("Wake", 160), ("NREM", 240), ("REM", 80), ("Wake", 40), ("NREM", 200), ("REM", 80)]


def share_right(epochs, schedule):
    truth = np.repeat([stage for stage, _ in schedule], [seconds for _, seconds in schedule])
    return np.mean([epoch.stage == truth[int(epoch.onset_s + epoch.duration_s / 2)] for epoch in epochs])


def staged(x, name, two_pass=True):
    return list(stage_epochs([Block(x, RATE_HZ)], load_profile(name).changed(two_pass=two_pass)))


@pytest.mark.parametrize("name", ["mouse", "rat"])
def test_a_rodent_has_no_provisional_epochs_and_bad_signal_stays_unstaged(name):
    x = eeg(CYCLE * 3, RATE_HZ)
    x[1000 * RATE_HZ : 1020 * RATE_HZ] = 0
    epochs = staged(x, name)
    live = staged(x, name, two_pass=False)
    assert all(epoch.settled and epoch.two_pass for epoch in epochs)
    assert [epoch.reason for epoch in epochs] == [epoch.reason for epoch in live]
    assert {epoch.stage for epoch in epochs if epoch.reason} == {Stage.NO_SIGNAL}
    assert share_right(epochs, CYCLE * 3) > max(0.96, share_right(live, CYCLE * 3))


def test_each_side_of_a_lasting_change_gets_its_own_model():
    later = eeg(CYCLE * 3, RATE_HZ, seed=1)
    hz = np.maximum(np.fft.rfftfreq(len(later), 1 / RATE_HZ), 0.5)
    x = np.append(eeg(CYCLE * 4, RATE_HZ), 3 * np.fft.irfft(np.fft.rfft(later) / np.sqrt(hz), len(later)))
    assert share_right(staged(x, "mouse"), CYCLE * 7) > 0.95


@pytest.mark.parametrize("name", ["human", "human-mspe"])
def test_a_person_s_stage_depends_on_later_epochs_only_in_two_passes(name):
    start = eeg([("Wake", 300), ("N1", 60)], RATE_HZ, species="human")
    nights = [np.append(start, eeg([(stage, 300)], RATE_HZ, species="human")) for stage in ("Wake", "N3")]
    for two_pass in (False, True):
        one, other = (staged(x, name, two_pass)[11].probabilities for x in nights)
        assert (one != other) == two_pass


def test_with_no_model_it_says_so_and_gives_the_live_stages(command, tmp_path):
    awake = write_edf(tmp_path / "a.edf", {"EEG": eeg([("Wake", 600)], RATE_HZ)}, RATE_HZ)
    found = command("stage", awake, "--profile", "mouse", "--two-pass")
    assert "no plausible model" in found.err
    assert found.rows == command("stage", awake, "--profile", "mouse").rows
    assert {row["stages_from"] for row in found.rows} == {"live"}


def test_every_output_says_which_stages_it_holds_and_corrections_stay_on_top(command, tmp_path):
    edf = scored_edf(tmp_path / "a.edf", CYCLE * 2, RATE_HZ)
    assert {row["stages_from"] for row in command("stage", edf, "--profile", "mouse", "--two-pass").rows} == {
        "two-pass"
    }
    assert "stages are two-pass" in command("evaluate", edf, "--profile", "mouse", "--two-pass").out

    path = tmp_path / "a.somno"
    record_signal(InputFile(edf).signal(), load_profile("mouse"), path)
    writer = Writer(path, load_profile("mouse"), "", resume=True)
    writer.add_event(Event(8.0, "correction", "REM"))
    writer.close()
    for flags, kind in (((), "live"), (("--two-pass",), "two-pass")):
        for name, delimiter in ((f"{kind}.csv", ","), (f"{kind}.tsv", "\t")):
            assert command("export", path, "--out", name, *flags).code == 0
            rows = list(csv.DictReader((tmp_path / name).read_text().splitlines(), delimiter=delimiter))
            assert {row["stages_from"] for row in rows} == {kind}
            assert [row["stage"] for row in rows[1:4]] == ["Wake", "REM", "Wake"]
        assert command("report", path, "--out", f"{kind}.html", *flags).code == 0
        assert ("two passes" in (tmp_path / f"{kind}.html").read_text(encoding="utf-8")) == bool(flags)


def test_no_profile_file_can_ask_for_two_passes():
    with pytest.raises(InputError, match="unknown key"):
        parse_profile("two_pass = true\n" + load_profile("mouse").to_toml(), "mine.toml")
