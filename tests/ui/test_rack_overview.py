"""A rack's page with few subjects and with many, on stored recordings whose recorder is stood in for."""

import shutil

import numpy as np
import pandas as pd
import pytest
from PyQt6.QtCore import Qt

from monitor import Event
from monitor.offline.input_file import InputFile
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.recording.status import Status, TriggerStatus
from monitor.sleep.grid import CODE
from monitor.ui import summary_dialog
from monitor.ui.models import rack
from monitor.ui.models.recent import RecentStages
from monitor.ui.pages.rack.page import RackPage
from monitor.ui.widgets.channel_choice import likely_emg
from tests.support.signals import START, eeg, write_recording

LONG_REASON = "the stager has not seen this animal sleep yet, " * 4


@pytest.fixture
def recording(tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 400), ("NREM", 800)], 128), 128)  # From 22:30:15.
    with schema.opened(path, to_write=True) as database:
        database.execute(*schema.set_fact("lights", {"lights_on": "10:40", "light_hours": 12}))
    return path


@pytest.fixture
def rack_of(window, user, recording, rig_file, monkeypatch):
    def status(name, _path):
        if name in ("m2", "m30"):
            return Status(name, state="no signal", detail="the stream has gone", time_s=1200)
        laser = TriggerStatus("laser", True, False, 0, 0, 0, held=LONG_REASON)
        return Status(name, state="recording", stage="NREM", confidence=0.9, time_s=1200, triggers=(laser,))

    def opened(count):
        monkeypatch.setattr(rack, "status_or_dead", status)
        for index in range(count):
            shutil.copy(recording, recording.with_name(f"{index}.somno"))
        window.show_file(InputFile(rig_file(*({"name": f"m{index}"} for index in range(count)))))
        return user.page(window, RackPage)

    return opened


def is_wholly_in_sight(widget):
    return widget.visibleRegion().boundingRect() == widget.rect()


def test_four_subjects_fill_the_page_with_zt_and_whole_messages(window, wait, rack_of):
    page = rack_of(4)
    wait(lambda: sum(card.height() for card in page.cards) > 0.75 * window.height())
    remark = page.cards[0].triggers.rows["laser"].remark
    wait(lambda: is_wholly_in_sight(remark) and remark.height() >= remark.heightForWidth(remark.width()))
    assert LONG_REASON in remark.text() and page.cards[2].message.text() == "The stream has gone"
    dark_from_s = START.replace(minute=40, second=0).timestamp()
    assert (dark_from_s, "22:40\nZT 12") in page.overview.axis.ticks(600)
    wait(lambda: page.cards[0].strip.shaded_s == [(dark_from_s, page.overview.axis.span_utc_s[1])])


def test_32_subjects_are_all_in_sight(window, wait, qtbot, rack_of):
    page = rack_of(32)
    lines = page.overview.lines
    wait(lambda: all(map(is_wholly_in_sight, lines)) and sum(bool(line.trace.lanes) for line in lines) == 30)
    assert page.summary.text().strip() == "No signal: m2, m30." and window.height() <= 690
    assert page.overview.messages.toPlainText() == "m2, m30: The stream has gone"
    qtbot.mouseClick(lines[17], Qt.MouseButton.LeftButton)
    assert [card.subject.name for card in page.cards if card.isVisible()] == ["m17"]


def test_a_rack_is_summarised_without_a_subject_that_has_gone(window, user, wait, rack_of, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(summary_dialog, "open_in_browser", lambda _window, page: opened.append(page))
    page = rack_of(3)
    user.clicks(page, "Summary")
    (tmp_path / "2.somno").write_text("spoilt")
    user.clicks(user.sees(window, summary_dialog.SummaryDialog), "Write")
    assert "2.somno" in user.reads(window) and opened == [tmp_path / "study-summary" / "summary.html"]
    hours = pd.read_csv(tmp_path / "study-summary" / "hours.csv")
    assert set(hours.subject) == {0, 1} and set(hours.zt) == {11, 12}


def test_columns_follow_the_clock_and_corrections(recording):
    RecordingFile(recording).add_events([Event(800, "correction", "REM")])
    recent = RecentStages(recording)
    recent.take(recent.fetch())
    start_s = START.timestamp()
    columns = recent.columns((start_s - 400, start_s + 1200), pixels=100)  # 16 s, or 4 epochs, to a column.
    assert columns.covers_utc_s == (start_s, start_s + 1200)
    rem = columns.shares[:, CODE["REM"]]
    assert np.flatnonzero(rem).tolist() == [50] and rem[50] == 0.25


@pytest.mark.parametrize(
    ("labels", "channel", "expected"),
    [
        ("EEG EMG", "EEG", "EMG"),
        ("EEG1 EEG2 EMG", "EEG2", "EMG"),
        ("EEG1 EMG1 EEG2 EMG2", "EEG2", "EMG2"),
        ("m1_EEG m2_EEG m2_EMG", "m1_EEG", None),
        ("C4 EMG_chin EMG_leg", "C4", None),
    ],
)
def test_an_emg_is_suggested_unless_it_may_be_another_animals(labels, channel, expected):
    assert likely_emg(labels.split(), channel) == expected
