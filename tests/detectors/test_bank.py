import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.block import Block
from monitor.detectors.detection import Aim, EventKind
from tests.support.waves import background, findings, planted

AIMS = {"up": Aim(), "down": Aim(180, 0.1)}


@functools.cache
def eventful(rate_hz):
    x = background(90, rate_hz)
    for onset_s in (25, 39.6, 47, 70):
        x = planted(x, rate_hz, onset_s, 1.5, 13, 90)
    return planted(x, rate_hz, 58, 6, 25, 40)


@functools.cache
def at_once(rate_hz):
    return findings([Block(eventful(rate_hz), rate_hz)], AIMS)


@settings(max_examples=10)
@given(st.sampled_from([100, 128, 250.5, 1024]), st.lists(st.integers(0, 3000), min_size=2, max_size=6))
def test_chunks_do_not_matter(rate_hz, sizes):
    x = eventful(rate_hz)
    cuts = np.cumsum(np.resize([*sizes, 1, 40], len(x)))
    found = findings([Block(part, rate_hz) for part in np.split(x, cuts[cuts < len(x)])], AIMS)
    assert {each.kind for each in found.detections} == set(EventKind)
    assert repr(found) == repr(at_once(rate_hz))


def test_nothing_is_known_before_its_time():
    x = eventful(128)
    for sighting in at_once(128).sightings[::4]:
        last = round(sighting.time_s * 128)
        assert repr(sighting) in repr(findings([Block(x[: last + 1], 128)], AIMS).sightings)
        assert repr(sighting) not in repr(findings([Block(x[:last], 128)], AIMS).sightings)


def test_they_start_afresh_after_a_gap():
    x = eventful(128)
    found = findings([Block(50 * background(40, 256, seed=1), 256), Block(x, 128, restart_s=1000.0)], AIMS)
    later = [each.time_s - 1000 for each in found.sightings if each.time_s > 40]
    assert later == pytest.approx([each.time_s for each in at_once(128).sightings])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x * np.nan,
        lambda x: x * np.inf,
        lambda x: x * 0,
        lambda x: np.clip(40 * x, -400, 400),
    ],
    ids=["missing", "infinite", "flat", "clipped"],
)
def test_they_are_silent_on_bad_signal_and_recover(spoil):
    x = np.tile(eventful(128), 3)
    x[90 * 128 : 180 * 128] = spoil(x[90 * 128 : 180 * 128])
    found = findings([Block(x, 128)], AIMS)
    assert [each for each in found.sightings if 90.2 < each.time_s < 181] == []
    assert [each for each in found.detections if 90 < each.onset_s < 180] == []
    assert {each.kind for each in found.detections if each.onset_s > 180} == set(EventKind)


def test_a_huge_artefact_is_no_slow_wave():
    x = planted(background(90, 128), 128, 60, 3, 1, 6000)
    found = findings([Block(x, 128)], AIMS)
    assert [each for each in found.sightings if each.kind is EventKind.SLOW_WAVE and 60.8 < each.time_s < 66] == []
    assert max(each.amplitude for each in found.detections) < 500


def test_offset_gain_and_mains_change_no_sighting():
    x = eventful(1024)
    hum = 100 * np.sin(2 * np.pi * 50.03 * np.arange(len(x)) / 1024)
    found = findings([Block(1e-6 * (x + hum + 60_000), 1024)], AIMS, unit="V")
    times_s = [each.time_s for each in at_once(1024).sightings]
    assert [each.time_s for each in found.sightings] == pytest.approx(times_s, abs=0.021)
