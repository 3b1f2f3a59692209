"""Reviewing, scoring and calibrating on stored files."""

import numpy as np
import pytest
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QTextBrowser

from monitor import Event, Recording, Stage, load_profile
from monitor.offline.input_file import InputFile, evaluated
from monitor.recording.reader import RecordingFile
from monitor.sleep.statistics import sleep_statistics
from monitor.ui.models.night import night_so_far
from monitor.ui.pages.opening.dialog import OpenDialog
from monitor.ui.widgets.theme import DARK, LIGHT
from monitor.ui.window import Window
from tests.support.live import recorded
from tests.support.signals import eeg, emg, scored_edf, write_edf, write_recording

NIGHT = [("Wake", 300), ("N2", 600), ("REM", 300)]
MOUSE_HOUR = [("Wake", 160), ("NREM", 240), ("REM", 120), ("Wake", 40)] * 4


@pytest.fixture
def night(tmp_path):
    return write_recording(tmp_path / "x.somno", eeg(NIGHT, species="human"), profile="human")


def shown(page, wait):
    """The selected epoch, once its signal is drawn."""
    selection = page.selection
    wait(lambda: selection.in_view and selection.in_view.index == selection.index)
    return selection.index


def test_the_night_so_far_follows_corrections_and_lights_as_the_report_does(window, user, night):
    lights = [Event(60, "lights_off", "Off"), Event(200, "lights_on", "On"), Event(240, "lights_off", "Off")]
    corrections = [Event(240 + 30 * index, "correction", stage) for index, stage in enumerate(["Wake", "Wake", "N2"])]
    RecordingFile(night).add_events([*lights, *corrections])
    window.show_file(InputFile(night))
    page = user.page(window)
    facts = page.side.night.values
    assert facts["Sleep onset"].text().endswith("latency 1 min 00 s")
    assert facts["Efficiency"].text().endswith("of period 2 in bed")
    staged = InputFile(night).staged(InputFile(night).signal(), None)
    assert repr(night_so_far(page.history).statistics) == repr(sleep_statistics(staged.grid[8:]))
    assert [mark.time_s for mark in page.history.log.marks if mark.kind == "sleep_onset"] == [300]


def test_reviewing_a_night_by_mouse_and_keys(window, wait, press, user, night, tmp_path):
    window.show_file(InputFile(night))
    page = user.page(window)
    assert page.badge.isVisible() and page.side.night.values["Efficiency"].text() == "75% of the recording"
    user.clicks_plot(page.timeline, page.timeline.measures[0].plot, 615, 0.95)
    wait(lambda: "N2" in page.night.traces_title.text() and "MSPE" in page.night.why.text())
    expected = Recording(night).epochs()[20].measures["mspe"]
    assert page.side.patterns.patterns.pe_by_scale.mean() == pytest.approx(expected, abs=0.005)
    press("Shift+Right", "R", "Left")
    wait(lambda: "REM ✓, was N2" in page.night.traces_title.text())
    assert page.history.log.corrected == {20: "REM", 21: "REM"} and Recording(night).epochs()[20].stage == "N2"
    press("Backspace")
    assert page.history.log.corrected == {20: "REM"}

    whole = page.timeline.span_s
    press("+")
    assert not page.timeline.following and page.follow_button.isVisible() and page.timeline.span_s != whole
    press("L")
    assert page.timeline.span_s == whole
    page.files.export(tmp_path / "x.csv")
    assert "Wrote" in user.reads(window) and "600,30,REM" in (tmp_path / "x.csv").read_text()
    assert window.minimumSizeHint().width() <= 1340 and window.minimumSizeHint().height() <= 690


def test_keys_score_undo_and_jump_at_a_fixed_gain(window, wait, press, user, night):
    window.show_file(InputFile(night))
    page = user.page(window)
    press("V")
    assert shown(page, wait) == 0 and page.scoring.traces.height() > window.height() / 2
    first_range = page.scoring.traces.lanes[0].range
    press("J")
    assert shown(page, wait) == 10
    press("E")
    first_rem = shown(page, wait)
    assert first_rem in (30, 31) and [box.selected for box in page.scoring.traces.epochs] == [False, True, False]
    press("E")
    assert "no later REM" in page.remark.text()
    press("G")
    user.enters(window, "+0:02:10")
    press("1", "2", "3", "X", "Ctrl+Z", "Ctrl+Z", "Ctrl+Y")
    assert page.history.log.corrected == {4: "N1", 5: "N2", 6: "N3"} and shown(page, wait) == 6
    wait(lambda: [span.stage for span in RecordingFile(night).corrections().spans] == ["N1", "N2", "N3"])
    assert page.scoring.traces.lanes[0].range == first_range
    press("Up")
    wait(lambda: page.scoring.traces.lanes[0].range < first_range)
    press("Down")
    wait(lambda: page.scoring.traces.lanes[0].range == first_range)

    raw = recorded(night)[170 * 256 : 220 * 256]
    assert page.scoring.traces.lanes[0].remark == "0.3–35 Hz"
    press("F")
    wait(lambda: page.scoring.traces.lanes[0].remark == "unfiltered")
    assert page.scoring.traces.lanes[0].samples == pytest.approx(raw - np.median(raw), abs=1e-3)
    press("G")
    user.enters(window, "soon")
    assert "23:40" in user.reads(window)


def test_notes_are_listed_edited_and_jumped_to(window, wait, user, night):
    RecordingFile(night).add_events([Event(95, "note", "turned over"), Event(700, "note", "door")])
    window.show_file(InputFile(night))
    page = user.page(window)
    notes = page.side.notes
    page.side.tabs.setCurrentIndex(1)
    notes.list.setCurrentRow(0)
    notes.list.itemClicked.emit(notes.list.currentItem())
    assert page.selection.index == 3
    user.clicks(notes, "Edit")
    user.enters(window, "sat up")
    notes.list.setCurrentRow(len(notes.notes) - 1)
    user.clicks(notes, "Delete")
    window.close()
    again = Window()
    again.show_file(InputFile(night))
    assert [note.text for note in user.page(again).side.notes.notes if note.kind == "note"] == ["sat up"]


def test_corrections_to_a_signal_file_outlast_its_window(window, wait, press, user, tmp_path):
    channels = {"EEG1": eeg(MOUSE_HOUR[:3]), "EEG2": eeg(MOUSE_HOUR[:3], seed=1), "EMG": emg(MOUSE_HOUR[:3])}
    path = write_edf(tmp_path / "x.edf", channels)
    before = path.read_bytes()

    def opened(window, channel, profile):
        window.show()
        window.show_file(InputFile(path))
        dialog = user.sees(window, OpenDialog)
        user.types(dialog.channel.lineEdit(), channel)
        user.types(dialog.emg.lineEdit(), "EMG")
        user.clicks(dialog, profile)
        user.clicks(dialog, "Open")
        return user.page(window)

    page = opened(window, "EEG2", "mouse")
    press("V", *"RRRRR", "N")
    user.enters(window, "odd")
    shown(page, wait)
    assert [lane.channel for lane in page.scoring.traces.lanes] == ["EEG2", "EMG"]
    window.close()
    assert not window.isVisible() and path.read_bytes() == before

    log = opened(Window(), "EEG2", "mouse").history.log
    assert log.corrected == dict.fromkeys(range(5), "REM") and "odd" in [note.text for note in log.notes]
    assert opened(Window(), "EEG2", "rat").history.log.corrected == dict.fromkeys(range(2), "REM")
    other_animal = opened(Window(), "EEG1", "mouse")
    assert not other_animal.history.log.corrected and 'channel "EEG2"' in other_animal.banners.warning.text()
    user.clicks(other_animal, "Dismiss")
    assert not other_animal.banners.isVisible()


def test_kappa_follows_a_cut_off_while_it_is_dragged(window, wait, user, tmp_path):
    file = InputFile(scored_edf(tmp_path / "x.edf", NIGHT, species="human"))
    window.show_file(file, load_profile("human-mspe"))
    page = user.page(window)
    theirs = page.timeline.theirs
    kappa = evaluated(file, load_profile("human-mspe")).kappa
    assert kappa > 0.3 and theirs.remarks == [f"κ {kappa:.2f}"]
    mspe = page.timeline.measures[-1]

    def is_told_before_the_drop():
        return theirs.remarks[1:] == ["κ 0.00 with trial"]

    user.drags(page.timeline, mspe.plot, 500, mspe.lines[0].value(), 1.01, is_told_before_the_drop)
    wait(lambda: "κ 0.00 with the scoring" in page.tuning.message.text())


def test_every_measure_that_an_explanation_names_is_plotted(window, wait, user, tmp_path):
    window.show_file(InputFile(scored_edf(tmp_path / "x.edf", MOUSE_HOUR)), load_profile("mouse"))
    page = user.page(window)
    profile = page.history.profile
    for index in range(5, page.history.stages.count, 37):
        page.selection.select(index)
        shown(page, wait)
        plotted = {profile.title_of(vote.cutoff.measure) for vote in page.side.votes.strongest(4)}
        named = {title for title in map(profile.title_of, profile.measures) if f" {title} " in page.night.why.text()}
        assert page.side.votes.isVisible() and plotted and named - {"PE"} <= plotted


def test_calibrating_from_spans_of_each_stage(window, wait, press, user, tmp_path):
    window.show_file(InputFile(write_edf(tmp_path / "x.edf", {"EEG": eeg(MOUSE_HOUR)})), load_profile("mouse"))
    page = user.page(window)
    press("C")
    assert "nothing to calibrate" in user.reads(window)
    for first, key in ((5, "A"), (50, "S"), (105, "P")):
        page.selection.select(first)
        page.selection.select(first + 20, extend=True)
        press(key)
    press("C")
    wait(lambda: page.timeline.trial)
    assert [page.timeline.trial.stages[index] for index in (20, 70, 120)] == ["Wake", "NREM", "REM"]


def test_a_scored_rat_opens_as_a_rat_and_a_bad_file_gives_a_dialog(window, user, tmp_path):
    path = write_edf(tmp_path / "rat7.edf", {"EEG": eeg([("Wake", 100), ("NREM", 100)])})
    (tmp_path / "rat7_events.tsv").write_text("onset\tduration\tstage\n0\t100\tWake\n100\t100\tSWS\n")
    window.show_file(InputFile(path))
    dialog = user.sees(window, OpenDialog)
    user.types(dialog.channel.lineEdit(), "C3")
    user.clicks(dialog, "Open")
    dialog = user.sees(window, OpenDialog, lambda each: "C3" in each.problem.text())
    user.types(dialog.channel.lineEdit(), "EEG")
    user.clicks(dialog, "Open")
    page = user.page(window)
    assert page.history.profile.name == "rat" and page.recording.scoring.stage_set == ("Wake", "NREM", "REM")
    (tmp_path / "bad.edf").write_text("<b>")
    window.show_file(InputFile(tmp_path / "bad.edf"))
    assert "EDF" in user.reads(window) and window.page is page


@pytest.mark.parametrize("view", [[], ["V"]])
def test_switching_theme_leaves_nothing_in_the_other(window, wait, press, user, qtbot, night, view):
    window.show_file(InputFile(night))
    page = user.page(window)
    press("Right", "S", *view, "Ctrl+T")
    shown(page, wait)
    qtbot.wait(100)
    picture = window.grab().toImage()
    bits = picture.constBits().asstring(picture.sizeInBytes())
    pixels = np.frombuffer(bits, np.uint32)
    assert (pixels == QColor(LIGHT.panel).rgb()).mean() > 0.3
    for colour in (DARK.window, DARK.panel, DARK.line, DARK.faint):
        assert (pixels == QColor(colour).rgb()).sum() < 20  # The edge of a letter can be any shade.


def test_help_lists_the_keys(window, press, user, night):
    window.show_file(InputFile(night))
    user.page(window)
    press("F1")
    text = user.sees(window, QTextBrowser).toPlainText()
    assert "Next doubtful epoch" in text and "Ctrl+Z" in text


@pytest.mark.parametrize("theme", [DARK, LIGHT])
def test_n2_and_n3_differ_in_lightness_and_so_for_the_colour_blind(theme):
    def lightness(stage):
        shares = np.array(QColor(theme.stages[stage]).getRgbF()[:3]) ** 2.2
        return 116 * (shares @ [0.2126, 0.7152, 0.0722]) ** (1 / 3) - 16

    assert abs(lightness(Stage.N2) - lightness(Stage.N3)) > 15
    assert abs(lightness(Stage.N2) - lightness(Stage.N1)) > 15
