import pytest

from monitor.sleep.bouts import find_bouts
from monitor.sleep.grid import STAGES, StageGrid
from monitor.sleep.hypnogram import Span, StageSpans
from monitor.sleep.stages import Stage
from tests.support.grids import grid_of


def listed(bouts):
    return [(STAGES[code], *times) for code, *times in zip(bouts.codes, bouts.onsets_s, bouts.durations_s, strict=True)]


def test_time_without_a_stage_ends_a_bout_and_is_no_transition():
    bouts = find_bouts(grid_of("W:2 NREM:3 NoSignal NREM R:2 art W", 4))
    assert listed(bouts) == [("Wake", 0, 8), ("NREM", 8, 12), ("NREM", 24, 4), ("REM", 28, 8), ("Wake", 40, 4)]
    assert bouts.transitions() == {("Wake", "NREM"): 1, ("NREM", "REM"): 1}


def test_a_brief_bout_joins_the_one_before_it():
    bouts = find_bouts(grid_of("R NREM:3 W R NREM:3 W:3 NoSignal R W:3", 4), least_s=12)
    assert listed(bouts) == [("NREM", 4, 32), ("Wake", 36, 12), ("Wake", 56, 12)]


@pytest.mark.parametrize(
    ("edges_s", "epoch_s", "start_s"),
    [([0, 10, 40, 50, 63], 10, 0), ([0, 7, 37, 97, 127], 30, 7), ([0, 2.5, 5, 12.5], 2.5, 0), ([0, 600, 1800], 4, 0)],
)
def test_a_scoring_keeps_its_own_epochs(edges_s, epoch_s, start_s):
    stages = [Stage.WAKE, Stage.NREM] * 2
    spans = [Span(a, b - a, stage) for a, b, stage in zip(edges_s, edges_s[1:], stages, strict=False)]
    grid = StageGrid.of_scoring(StageSpans(spans), 4)
    assert (grid.epoch_s, grid.start_s) == (epoch_s, start_s)
    assert ("NREM", edges_s[1], edges_s[2] - edges_s[1]) in listed(find_bouts(grid))
