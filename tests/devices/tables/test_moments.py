import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.tables.clock_cells import ClockCells
from devices.tables.headings import heading_of
from devices.tables.moments import is_moment, parse_moment
from devices.tables.table import Column


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("9:42:5.05", 9 * 3600 + 42 * 60 + 5.05),
        ("9:5:3", 9 * 3600 + 5 * 60 + 3),
        ("3/4/2024 1:2:3 PM", 13 * 3600 + 2 * 60 + 3),
        ("1:2:3:250", 3723.25),
        ("12:00 AM", 0),
        ("14:00 PM", 14 * 3600),
        ("22:00:60.000", 22 * 3600 + 60),
        ("100:00:00", 360_000),
    ],
)
def test_times_of_day(cell, seconds):
    assert parse_moment(cell).seconds == pytest.approx(seconds)


@pytest.mark.parametrize("cell", ["22:99:99", "22:60:00", "22:00:61", "14:00 AM", "25:00 PM", "12:75.5", "7:99"])
def test_what_no_clock_shows_is_spelled_like_a_time_but_is_none(cell):
    assert is_moment(cell)
    assert parse_moment(cell) is None


SPELLINGS = [
    "{h}:{m}:{s}.{ms:03}",
    "{h:02}:{m:02}:{s:02},{ms:03}",
    "{h:02}:{m:02}:{s:02}:{ms:03}",
    "14.03.2024 {h:02}:{m:02}:{s:02}.{ms:03}000123",
    "2024-03-14T{h:02}:{m:02}:{s:02}.{ms:03}+05:30",
    "[{h}:{m:02}:{s:02}.{ms:03} am]",
    "{m}:{s:02}.{ms:03}",
    "{h:02}:{m:02}:{s:02},14/03/2024",
]


@given(st.sampled_from(SPELLINGS), st.integers(3_600_000, 40_000_000), st.integers(1, 700), st.integers(1, 99))
def test_a_whole_column_reads_as_each_of_its_cells_does(spelling, first_ms, step_ms, cut):
    times_ms = first_ms + step_ms * np.arange(100)
    cells = [spelling.format(h=t // 3_600_000, m=t // 60_000 % 60, s=t // 1000 % 60, ms=t % 1000) for t in times_ms]
    clock = ClockCells(Column(0, "time", heading_of("time"), cells))
    for piece in (cells[:cut], cells[cut:]):
        clock.add({0: np.array([cell.encode() for cell in piece], clock.text_type)})
    one_by_one = [moment.seconds - np.nan_to_num(moment.utc_offset_s) for moment in map(parse_moment, cells)]
    assert clock.moments(100).seconds == pytest.approx(one_by_one, abs=1e-8)
