"""What a rodent's page shows, and the tables that it exports."""

import numpy as np
import pytest
from PyQt6.QtCore import QTime
from PyQt6.QtWidgets import QFileDialog

from monitor import Event
from monitor.offline.input_file import InputFile
from monitor.recording.reader import RecordingFile
from monitor.ui.widgets.lights_fields import LightsFields
from tests.support.signals import eeg, write_recording

CYCLE = [("Wake", 160), ("NREM", 240), ("REM", 120), ("Wake", 80)]


def test_zt_the_last_hour_and_delta_power(window, press, user, tmp_path):
    samples = eeg(CYCLE * 12, rate_hz=128)
    path = write_recording(tmp_path / "x.somno", samples, rate_hz=128)  # 2 h from 22:30:15.
    scored = ["NREM"] * 900 + ["Wake"] * 450 + ["NREM"] * 150 + ["Artefact"] * 300
    RecordingFile(path).add_events([Event(4.0 * index, "correction", stage) for index, stage in enumerate(scored)])
    window.show_file(InputFile(path))
    page = user.page(window)
    figures = page.side.night
    shown = {name: [cell.text() for cell in cells] for name, cells in figures.shares.items()}
    assert shown["Wake"] == ["75%", "30%"] and shown["Staged time"] == ["40 min", "1 h 40 min"]

    spectra = [epoch.spectrum for epoch in RecordingFile(path).epochs()]
    delta = np.array([np.nan if spectrum is None else spectrum[1:4].sum() for spectrum in spectra])
    expected = 100 * delta[1350:1500].mean() / np.nanmean(delta[np.array(scored) == "NREM"])
    assert page.side.delta.course.last_hour_pct == pytest.approx(expected, rel=1e-3) and abs(expected - 100) > 5

    assert "lights on" in figures.zt.text() and not page.timeline.dark.spans_s
    press("Z")
    fields = user.sees(window, LightsFields)
    user.clicks(fields, "Lights on")
    fields.lights_on.setTime(QTime(11, 0))
    user.clicks(window, "OK")
    assert figures.zt.text() == "ZT 13.5, dark phase"
    assert page.timeline.dark.spans_s == [pytest.approx((29 * 60 + 45, 7200))]


def test_markers_and_flagged_artefact_show_on_the_plots_and_the_traces(window, wait, user, tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg(CYCLE))
    flagged = Event(92, "flagged", "cable sway", {"duration_s": 20})
    RecordingFile(path).add_events([Event(101.5, "marker", "<b>tone</b>", {"stream": "task"}), flagged])
    window.show_file(InputFile(path))
    page = user.page(window)
    assert page.timeline.markers in page.timeline.shown and page.timeline.markers.layer.texts == ["<b>tone</b>"]
    assert (92, 112) in page.timeline.flagged.spans_s and "flagged" not in {note.kind for note in page.side.notes.notes}
    page.selection.select_time(101)
    wait(lambda: [mark.text for mark in page.night.traces.marks] == ["cable sway", "<b>tone</b>"])


def test_the_export_dialog_offers_every_table(window, press, user, tmp_path, monkeypatch):
    def choose(_parent, _title, _proposed, kinds):
        (kind,) = (each for each in kinds.split(";;") if "bouts" in each)
        return str(tmp_path / "chosen"), kind

    monkeypatch.setattr(QFileDialog, "getSaveFileName", choose)
    window.show_file(InputFile(write_recording(tmp_path / "x.somno", eeg(CYCLE))))
    user.page(window)
    press("Ctrl+E")
    assert "Wrote" in user.reads(window)
    assert 2 < len((tmp_path / "chosen.csv").read_text().splitlines()) < 15  # Bouts, and not 150 epochs.
