"""The one definition of sleep onset.

It is the first epoch of sleep, as in the AASM's manual, that can be relied on. An epoch that a person scored is enough
by itself. A stager's epoch must be settled, and be followed by a second such epoch of sleep (Hou 2021), because one
doubtful epoch would otherwise set the latency of a whole night.
"""

from collections.abc import Iterable, Sequence

from monitor.sleep.durations import clock_text
from monitor.sleep.epochs import Epoch, Event
from monitor.sleep.grid import StageGrid
from monitor.sleep.periods import periods_in_bed
from monitor.sleep.stages import Stage

SLEEP_ONSET = "sleep_onset"


def onset_epoch(grid: StageGrid) -> int | None:
    asleep = grid.asleep & ~grid.provisional
    confirmed = grid.scored.copy()
    confirmed[:-1] |= asleep[1:]
    onsets = asleep & confirmed
    return int(onsets.argmax()) if onsets.any() else None


def sleep_onset_epoch(stages: Iterable[Stage]) -> int | None:
    """By the rule for a stager's epochs, whoever gave them. The papers use it for scorings too."""
    return onset_epoch(StageGrid.of_stages(stages, 1.0, scored=False))


class OnsetWatch:
    """Finds the onset live, at the end of its second epoch. For each further nap, start a new one."""

    def __init__(self, found: bool = False) -> None:
        self.found = found
        self._previous: Epoch | None = None

    def push(self, epoch: Epoch) -> Event | None:
        """The onset, once, when this epoch confirms it."""
        previous, self._previous = self._previous, epoch
        if self.found or previous is None or not epoch.stage.is_sleep:
            return None
        if round((epoch.onset_s - previous.onset_s) / epoch.duration_s) != 1:
            return None
        pair = StageGrid.of_stages((previous.stage, epoch.stage), epoch.duration_s, scored=False)
        pair.provisional[:] = (not previous.settled, not epoch.settled)
        self.found = onset_epoch(pair) is not None
        return _onset_event(previous.onset_s) if self.found else None


def onset_events(grid: StageGrid, events: Sequence[Event], species: str) -> list[Event]:
    """The onset of each period in bed, by the stages and the marks of the lights as they stand now."""
    onsets = ((period, onset_epoch(period)) for period in periods_in_bed(grid, events, species))
    return [_onset_event(period.time_s(index)) for period, index in onsets if index is not None]


def with_onsets(events: Iterable[Event], onsets: Iterable[Event]) -> list[Event]:
    """With these onsets in place of the one that was announced live, which a correction may have outdated."""
    return sorted([*(each for each in events if each.kind != SLEEP_ONSET), *onsets], key=lambda each: each.time_s)


def _onset_event(onset_s: float) -> Event:
    return Event(onset_s, SLEEP_ONSET, f"Sleep onset, {clock_text(onset_s)} into the recording")
