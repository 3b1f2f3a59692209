from datetime import datetime
from pathlib import Path

import pytest

from devices.block import Signal, Source
from devices.errors import InputError
from monitor import Event
from monitor.analysis.lighting import StatedLights, lighting_of
from monitor.sleep.shares import stage_times
from monitor.sleep.stages import Stage
from tests.support.grids import grid_of


def dark_hours(stated, marks=(), start=datetime(2026, 1, 5, 10)):
    """Within a recording of 30 h."""
    signal = Signal(Source("x", "EEG", 128), 30 * 3600, lambda: iter(()), start and start.astimezone())
    events = [Event(3600 * hour, f"lights_{kind}", "") for kind, hour in marks]
    spans = lighting_of(Path("x.edf"), signal, events, stated).phases().get("dark")
    return spans and [(max(0, a / 3600), min(30, b / 3600)) for a, b in spans if max(0, a) < min(b, 30 * 3600)]


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        (StatedLights("07:00"), [(9, 21)]),
        (StatedLights("7:00 PM", light_hours=16), [(1, 9), (25, 30)]),
        (StatedLights(off="19:00", light_hours=14), [(9, 19)]),
        (StatedLights("06:00", "20:00"), [(10, 20)]),
        (StatedLights("07:00", light_hours=0), [(0, 21), (21, 30)]),
        (StatedLights("07:00", light_hours=24), []),
        (StatedLights("7200 s"), [(0, 2), (14, 26)]),
        (StatedLights(), None),
    ],
)
def test_any_schedule_gives_its_dark_phases(stated, expected):
    assert dark_hours(stated) == expected


def test_marks_hold_until_the_next_and_need_no_clock():
    assert dark_hours(StatedLights(), [("on", 2), ("off", 5), ("on", 9), ("off", 12)], None) == [
        (0, 2),
        (5, 9),
        (12, 30),
    ]
    assert dark_hours(StatedLights(), [("off", 20), ("off", 21), ("on", 25)], None) == [(20, 25)]


def test_a_schedule_that_contradicts_itself_is_refused():
    with pytest.raises(InputError, match="14 h of light"):
        dark_hours(StatedLights("06:00", "20:00", 12))
    with pytest.raises(InputError, match="between 0 and 24"):
        StatedLights("06:00", light_hours=25)


def test_unstaged_time_enters_no_share():
    first, second, beyond = stage_times(grid_of("W:3 NoSignal:4 NREM:2 art"), [(0, 450), (450, 900), (900, 990)])
    assert (first.staged_min, first.unstaged_min, first.share_pct(Stage.WAKE)) == (3.5, 4, pytest.approx(300 / 3.5))
    assert (second.share_pct(Stage.NREM), second.unstaged_min, beyond.recorded_min) == (100, 1, 0)
