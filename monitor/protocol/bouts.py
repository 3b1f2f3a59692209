"""Follows the bouts of a rule's stages, for `per_bout` and `sham_by`."""

import math

from monitor.protocol.rules import Rule
from monitor.sleep.stages import Stage

FLICKER_S = 10.0  # A bout outlasts this long in other stages.
BLIND_S = 90.0  # And this long with no stage at all, which covers a restart of the recorder.


class BoutCount:
    def __init__(self, rule: Rule) -> None:
        self.number = 0  # Only bouts in which the rule fired are numbered.
        self.firings = 0  # In the present bout.
        self._rule = rule
        self._wanted_s = -math.inf
        self._elsewhere_s = 0.0

    def see(self, time_s: float, stage: Stage, tick_s: float) -> None:
        if stage.is_scored and not self._rule.wants(stage):
            self._elsewhere_s += tick_s
        if self._elsewhere_s > FLICKER_S or time_s - self._wanted_s > BLIND_S:
            self.firings = 0
        if self._rule.wants(stage):
            self._wanted_s = time_s
            self._elsewhere_s = 0.0

    def add_firing(self) -> None:
        self.number += not self.firings
        self.firings += 1

    def go_on_from(self, time_s: float, number: int, firings: int) -> None:
        """The last firing of an earlier run."""
        self.number = number
        self.firings = firings
        self._wanted_s = time_s
