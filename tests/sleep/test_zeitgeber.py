from datetime import datetime

import pytest

from devices.clock import Clock
from devices.errors import InputError
from monitor.sleep.zeitgeber import DailyWindow, LightSchedule, zt_text
from tests.support.zones import in_zone

SEVEN = LightSchedule.parse("7:00")


@pytest.fixture(autouse=True)
def new_york():
    """Summer time begins there on 10 March 2024, and ends on 3 November."""
    with in_zone("America/New_York"):
        yield


def at(text):
    return datetime.fromisoformat(f"2024-{text}").timestamp()


@pytest.mark.parametrize(
    ("moment", "zt", "light"),
    [
        ("01-10 07:00", 0, True),
        ("01-10 19:00", 12, False),
        ("01-11 00:30", 17.5, False),
        ("03-10 06:30", 22.5, False),
        ("03-10 07:00", 0, True),
        ("11-03 06:30", 24.5, False),
        ("11-03 08:00", 1, True),
    ],
)
def test_zt_counts_hours_since_the_lights_came_on_by_the_local_clock(moment, zt, light):
    assert (SEVEN.zt_hours(at(moment)), SEVEN.is_light(at(moment))) == (zt, light)


def test_a_timer_with_an_offset_ignores_summer_time():
    assert LightSchedule.parse("07:00-05:00").zt_hours(at("03-10 08:00")) == 0


def test_days_are_placed_by_the_clock_and_not_by_the_count_of_samples():
    slow = Clock.through([(0, at("03-09 06:00")), (99_000, at("03-09 06:00") + 100_000)])
    days = LightSchedule.parse("07:00", 14).days(slow, 0, 99_000)
    assert [day.hours for day in days] == [24, 23, 24]
    assert days[1].light_s == pytest.approx((0.99 * 3600, 0.99 * 15 * 3600))
    assert days[1].dark_s[1] == days[2].light_s[0] == pytest.approx(0.99 * 24 * 3600)


@pytest.mark.parametrize(
    ("ends", "day", "open_hours"),
    [
        (["ZT0", "ZT6"], "01-10", 6),
        (["ZT0", "ZT6"], "03-10", 6),
        (["ZT18", "ZT2"], "01-10", 8),
        (["ZT0", "ZT24"], "11-03", 24),
        (["ZT12", "ZT23.5"], "03-10", 11),
        (["22:00", "02:00"], "01-10", 4),
        (["22:00", "06:00"], "03-10", 7),
        (["22:00", "06:00"], "11-03", 9),
        (["22:00", "01:30"], "11-03", 3.5),
        (["22:00", "24:00"], "01-10", 2),
    ],
)
def test_a_daily_window_is_open_for_its_hours(ends, day, open_hours):
    window = DailyWindow.parse(ends, SEVEN)
    noon_s = at(f"{day} 14:00")
    assert sum(window.contains(noon_s - 900 * quarter) for quarter in range(96)) / 4 == open_hours


def test_a_window_includes_its_opening_and_not_its_close():
    window = DailyWindow.parse(["ZT0", "13:00"], SEVEN)
    assert [window.contains(at(f"06-01 {time}")) for time in ("06:59", "07:00", "12:59", "13:00")] == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("ends", "schedule", "words"),
    [
        (["ZT0", "ZT6"], None, "needs lights_on"),
        (["ZT0", "ZT25"], SEVEN, "ZT24"),
        (["25:00", "02:00"], None, "24-hour clock"),
        (["02:00", "2:00"], None, "same time"),
        (["02:00"], None, "two times"),
    ],
)
def test_a_bad_window_is_refused(ends, schedule, words):
    with pytest.raises(InputError, match=words):
        DailyWindow.parse(ends, schedule)


def test_zt_is_rounded_down():
    assert zt_text(11.99) == "ZT 11.9"
