"""Scoring a PSG: the montage, blind scoring, arousals and artefacts, and reviewed epochs."""

import csv

import edfio
import numpy as np
import pytest

from devices.files.selection import Selection
from monitor import load_profile
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import record_signal
from monitor.ui.models.montage import Montage, load_montage, usual_trace
from monitor.ui.models.viewing import Viewing
from monitor.ui.pages.subject.montage_dialog import MontageDialog
from monitor.ui.window import Window
from tests.support.psg import NIGHT, write_psg
from tests.support.signals import eeg, write_recording, write_scoring

AASM = ["E1-M2", "E2-M2", "F4-M1", "C4-M1", "O2-M1", "Chin1-Chin2", "ECG", "Thorax"]


@pytest.fixture
def psg(tmp_path):
    return write_psg(tmp_path / "psg.edf")


@pytest.fixture
def scoring_view(user, wait):
    def opened(window, path, viewing=None, profile="human", **selection):
        window.show()
        window.show_file(InputFile(path, Selection(**selection)), profile and load_profile(profile), viewing)
        page = user.page(window)
        page.show_scoring()
        wait(lambda: page.scoring.traces.lanes)
        return page

    return opened


def lanes(page):
    return {lane.channel: lane for lane in page.scoring.traces.lanes}


def test_each_trace_has_its_own_gain_filters_and_place(window, wait, press, user, scoring_view, psg):
    page = scoring_view(window, psg, channel="C4-M1", also=("all",))
    press("M")
    dialog = user.sees(window, MontageDialog)
    user.clicks(dialog, "AASM")
    user.clicks(dialog, "OK")
    wait(lambda: list(lanes(page)) == AASM)
    remarks = [lane.remark for lane in lanes(page).values()]
    assert remarks == [*["0.3–35 Hz"] * 5, "10–100 Hz, notch", "0.3–70 Hz, notch", "> 0.1 Hz"]  # Thorax is at 8 Hz.
    assert [name for name, lane in lanes(page).items() if lane.has_slow_wave_lines] == AASM[2:5]

    before = {name: lane.range for name, lane in lanes(page).items()}
    user.clicks_name(page.scoring.traces, "Chin1-Chin2")
    press("Up", "Ctrl+Up")
    wait(lambda: list(lanes(page))[4] == "Chin1-Chin2")
    assert [name for name, lane in lanes(page).items() if lane.range != before[name]] == ["Chin1-Chin2"]


def test_a_montage_serves_the_next_night(window, wait, press, user, scoring_view, psg, tmp_path):
    page = scoring_view(window, psg, channel="C4-M1", also=("all",))
    press("M")
    dialog = user.sees(window, MontageDialog)
    user.clicks(dialog, "AASM")
    user.types(dialog.fields[2].channel.lineEdit(), "F4-M9")
    user.clicks(dialog, "OK")
    assert 'no channel "F4-M9"' in dialog.problem.text()
    user.types(dialog.fields[2].channel.lineEdit(), "F4-(M1+M2)/2")
    dialog.fields[2].low_pass.setValue(15)
    dialog.save(tmp_path / "lab.montage")
    user.clicks(dialog, "OK")
    expected = [*AASM[:2], "F4-(M1+M2)/2", *AASM[3:]]
    wait(lambda: list(lanes(page)) == expected)

    unasked = scoring_view(Window(), write_psg(tmp_path / "next.edf", seed=1), channel="C4-M1")
    from_file = scoring_view(Window(), psg, Viewing(load_montage(tmp_path / "lab.montage")), channel="O2")
    for each in (unasked, from_file):
        assert list(lanes(each)) == expected and lanes(each)["F4-(M1+M2)/2"].remark == "0.3–15 Hz"
        assert all(len(lane.samples) for lane in lanes(each).values())


def test_a_recording_shows_the_channels_that_are_named(window, scoring_view, psg, tmp_path):
    path = tmp_path / "x.somno"
    record_signal(InputFile(psg, Selection("C4", also=("all",))).signal(), load_profile("human"), path)
    assert list(lanes(scoring_view(window, path, profile=None, also=("E1-M2",)))) == ["E1-M2", "C4"]
    other = scoring_view(Window(), path, profile=None, channel="O2-M1")
    assert list(lanes(other)) == ["O2-M1"] and 'recorded from "C4"' in other.banners.warning.text()
    lacking = Viewing(Montage((usual_trace("C4"), usual_trace("Pz"))))
    assert lanes(scoring_view(Window(), path, lacking, profile=None))["Pz"].remark == "not available"


def test_blind_scoring_shows_the_same_whatever_the_stager_says(window, wait, press, scoring_view, psg):
    write_scoring(psg, NIGHT)
    pages = [
        scoring_view(each, psg, Viewing(blind=True), profile, channel="C4-M1")
        for each, profile in ((window, "human"), (Window(), "human-mspe"))
    ]
    for page in pages:
        page.selection.select(6)
        wait(lambda page=page: page.scoring.place.text().startswith("Epoch 7"))
    assert pages[0].history.stage_at(6) != pages[1].history.stage_at(6)
    assert pages[0].scoring.traces.grab().toImage() == pages[1].scoring.traces.grab().toImage()

    page = pages[0]
    assert page.scoring.place.text().endswith("Unscored") and not page.scoring.probabilities.isVisible()
    press("V", "L", "B", "C", "Space")
    assert page.scoring.isVisible() and not page.bedside.isVisible() and not page.history.log.corrected
    assert not page.tuning.isVisible()
    press("E")
    assert "no later REM" in page.remark.text()
    press("R")
    wait(lambda: [box.text for box in page.scoring.traces.epochs] == ["REM ✓", "Unscored", "Unscored"])
    press("H")
    assert "was N2" in page.scoring.traces.epochs[0].text and page.scoring.traces.epochs[0].second_line


def test_arousals_and_artefacts_are_kept_and_exported(window, wait, press, user, scoring_view, psg, command, tmp_path):
    page = scoring_view(window, psg, channel="C4-M1")
    traces = page.scoring.traces
    press("U")
    assert "Drag" in page.remark.text()
    for from_s, to_s, key in ((3, 8, "U"), (12, 14, "U"), (26, 20, "T"), (13, 16, "Del")):
        user.drags_across(traces, from_s, to_s)
        press(key)
    wait(lambda: [mark.text for mark in traces.marks] == ["Arousal, 5.0 s", "Artefact, 6.0 s"])
    press("Ctrl+Z")
    wait(lambda: len(traces.marks) == 3)
    press("Ctrl+Y")
    window.close()

    command("export", psg, "--channel", "C4-M1", "--profile", "human", "--out", "out.edf")
    spans = [each for each in edfio.read_edf(tmp_path / "out.edf").annotations if "Sleep" not in each.text]
    assert [each.text for each in spans] == ["Arousal", "BAD_artefact"]
    assert [value for each in spans for value in each[:2]] == pytest.approx([3, 5, 20, 6], abs=0.06)
    assert "Artefact" not in InputFile(tmp_path / "out.edf").scoring(InputFile(tmp_path / "out.edf").signal()).stages


def test_a_reviewed_epoch_is_solid_and_exports_say_so(window, press, scoring_view, command, tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 60)]))
    page = scoring_view(window, path, profile=None)
    assert page.history.provisional.rows[5:9].all()
    page.selection.select(5)
    press("Space", "R", "R", "Ctrl+Z")
    assert page.history.provisional.rows[5:9, 0].tolist() == [0, 0, 1, 1]
    assert page.history.log.corrected == {5: page.history.stage_at(5), 6: "REM"}
    window.close()
    for name, delimiter in (("x.csv", ","), ("x.tsv", "\t")):
        command("export", path, "--out", name)
        rows = csv.DictReader((tmp_path / name).read_text().splitlines(), delimiter=delimiter)
        assert np.flatnonzero([row["reviewed"] == "true" for row in rows]).tolist() == [5, 6]
