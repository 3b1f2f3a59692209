"""Stages for tests, written as in "W:4 N2:10 R"."""

from monitor.sleep.grid import StageGrid
from monitor.sleep.stages import stage_named


def stages_of(text):
    words = (word.partition(":") for word in text.split())
    return [stage_named(name) for name, _, count in words for _ in range(int(count or 1))]


def grid_of(text, epoch_s=60, scored=True):
    return StageGrid.of_stages(stages_of(text), epoch_s, scored=scored)
