import numpy as np
import pytest

from devices.block import Block
from monitor.detectors.detection import Aim
from monitor.offline.detections import gated_detections
from monitor.offline.input_file import InputFile
from monitor.recording.reader import RecordingFile
from monitor.sleep.epochs import Event
from monitor.ui.models import detections
from tests.support.signals import write_recording
from tests.support.waves import background, findings, phases_deg, planted


@pytest.fixture
def night(tmp_path):
    """Every third stimulus is a sham, the second was dropped by the sound card, and there is a gap near the end."""
    x = planted(background(400, 128), 128, 75, 1.5, 13, 100)
    path = write_recording(tmp_path / "night.somno", x, 128, "human", restarts=[(330 * 128, 340.0)])
    aimed = [each for each in findings([Block(x[: 300 * 128], 128)], {"clicks": Aim()}).sightings if each.aim]
    events = []
    for number, each in enumerate(aimed):
        action = "sham" if number % 3 == 2 else "on"
        details = {"rule": "clicks", "action": action, "id": str(number), "sent": action == "on", "reason": ""}
        events.append(Event(each.time_s, "trigger", "", details | {"due_s": each.due_s, "phase_deg": 0.0}))
    events.append(Event(50, "trigger", "", {"rule": "clicks", "action": "dropped", "of": "1", "reason": ""}))
    RecordingFile(path).add_events(events)
    return path, phases_deg(x, 128, [each.due_s for each in aimed])


def test_the_phase_tab_shows_the_phases_that_were_hit(window, wait, user, night):
    path, truth_deg = night
    window.show_file(InputFile(path))
    view = user.page(window).detections
    wait(lambda: view.plots.isVisible() and view.plots.review.summary.total)
    review = view.plots.review
    assert review.sham_phases_deg == pytest.approx(truth_deg[2::3], abs=2)
    assert review.phases_deg == pytest.approx(np.delete(truth_deg, [1, *range(2, len(truth_deg), 3)]), abs=2)
    assert view.counts.text() == f"{len(review.phases_deg)} stimuli, {len(truth_deg) // 3} sham, 1 dropped"
    assert abs(review.lags_s[review.mean.argmax()]) < 0.15
    assert not view.events.detections


def test_the_detections_on_the_traces_are_those_of_the_export(window, wait, press, user, night, monkeypatch):
    monkeypatch.setattr(detections, "_AT_ONCE_S", 61.3)
    file = InputFile(night[0])
    exported = [detection for detection, _ in gated_detections(file.staged(file.signal(), None))]
    window.show_file(file)
    page = user.page(window)
    press("V")
    page.selection.select(2)
    wait(lambda: page.scoring.traces.span_s[0] > 30 and page.detections.events)
    plain = page.scoring.traces.grab().toImage()
    press("Ctrl+Shift+D")
    wait(lambda: len(page.detections.events.detections) >= len(exported))
    assert repr(page.detections.events.detections) == repr(exported)
    assert "spindle" in {each.kind for each in page.detections.events.detections_between(60, 90)}
    assert page.scoring.traces.grab().toImage() != plain


def test_the_report_reviews_the_rule_as_the_window_does(command, night, tmp_path):
    path, truth_deg = night
    assert command("report", path, "--out", "night.html").code == 0
    page = (tmp_path / "night.html").read_text(encoding="utf-8")
    assert f"{np.mean(np.abs(np.delete(truth_deg, 1)) <= 45):.0%} within 45° of 0°" in page
    assert "mean EEG around stimuli and shams" in page
