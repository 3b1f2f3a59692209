import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import Event
from monitor.sleep.grid import StageGrid
from monitor.sleep.periods import periods_in_bed
from monitor.sleep.stages import FIVE_STAGES, Stage
from monitor.sleep.statistics import NapTest, nap_test, sleep_statistics
from tests.support.grids import grid_of


@settings(max_examples=15, deadline=None)
@given(st.lists(st.sampled_from([*FIVE_STAGES, Stage.ARTEFACT]), max_size=200))
def test_the_statistics_of_a_scoring_are_yasas(middle):
    import yasa

    stages = [Stage.WAKE, *middle, *FIVE_STAGES, Stage.WAKE]
    ours = sleep_statistics(StageGrid.of_stages(stages, 30, scored=True))
    theirs = yasa.Hypnogram([stage.upper().replace("ARTEFACT", "ART") for stage in stages]).sleep_statistics()
    expected = {
        "TIB": ours.tib_min,
        "TST": ours.tst_min,
        "SPT": ours.spt_min,
        "WASO": ours.waso_min,
        "SOL": ours.sol_min,
        "SE": ours.efficiency_pct,
        "Lat_REM": ours.sol_min + ours.rem_latency_min,
        "SFI": ours.awakenings / (ours.tst_min / 60),
        **{stage.value: ours.stage_min[stage] for stage in FIVE_STAGES[1:]},
        **{f"%{stage}": ours.share_of_sleep_pct(stage) for stage in FIVE_STAGES[1:]},
    }
    assert {key: theirs[key] for key in expected} == pytest.approx(expected, abs=1e-3)


def test_one_doubtful_epoch_of_a_stager_sets_neither_latency_nor_waso():
    night = sleep_statistics(grid_of("R W:160 N2:20 W:3 R:4 W:2", 30, scored=False))
    assert (night.onset_s, night.sol_min, night.waso_min, night.rem_latency_min) == (4830, 80.5, 1.5, 11.5)
    assert (night.tst_min, night.sleep_before_onset_min, night.final_wake_min) == (12.5, 0.5, 1)


def test_without_an_onset_or_a_signal_nothing_is_made_up():
    awake = sleep_statistics(grid_of("W:5 N1 W:5", scored=False))
    assert all(map(math.isnan, (awake.sol_min, awake.waso_min, awake.rem_latency_min))) and not awake.soremp
    assert math.isnan(sleep_statistics(grid_of("NoSignal:5")).efficiency_pct)
    assert sleep_statistics(grid_of("")).tib_min == 0


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ("", [(0, 60)]),
        ("on:40", [(0, 40)]),
        ("on:1 off:5 off:6 on:20 on:25 off:50", [(5, 20), (50, 60)]),
        ("on:30 off:10 off:70", [(10, 30)]),
        ("off:10 on:20 off:20 on:30", [(10, 20), (20, 30)]),
    ],
)
def test_each_lights_off_begins_a_period(marks, expected):
    events = [Event(60 * int(at), f"lights_{kind}", "") for kind, at in (mark.split(":") for mark in marks.split())]
    periods = periods_in_bed(grid_of("W:60"), events, "human")
    assert [(period.start_s / 60, period.end_s / 60) for period in periods] == expected
    assert [len(period) for period in periods_in_bed(grid_of("W:60"), events, "mouse")] == [60]


def test_an_mslt_by_hand():
    naps = ["W:2 N1:3 R:10", "W:4 N2:15 R", "W:6 N2:16 R", "W:8 N1:15", "W:21", "NoSignal:19 W"]
    assert nap_test([sleep_statistics(grid_of(nap)) for nap in naps]) == NapTest(5, 4, (2 + 4 + 6 + 8 + 20) / 5, 2)
    assert nap_test([sleep_statistics(grid_of(text)) for text in ("W:20", "N2:200")]) is None
