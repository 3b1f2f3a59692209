"""The epochs that a scorer wants to jump to."""

import re
from datetime import datetime, time, timedelta
from enum import StrEnum

import numpy as np

from devices.errors import InputError
from monitor.measures.compiled import Flags
from monitor.sleep.durations import time_text
from monitor.sleep.grid import STAGES
from monitor.sleep.stages import Stage
from monitor.ui.models.history import History

DOUBTFUL_BELOW = 0.7
TIME_FORMS = "a time of day (23:40), a time from the start (+1:30:00) or an epoch (#120)"


class Landmark(StrEnum):
    CHANGE = "change of stage"
    DOUBT = "doubtful epoch"
    REM = "REM bout"


def next_landmark(history: History, landmark: Landmark, index: int, backwards: bool, blind: bool) -> int | None:
    """The nearest such epoch after `index`, or before it. If `blind`, the stager's opinion plays no part."""
    found = np.flatnonzero(_is_landmark(history, landmark, blind))
    found = found[found < index][::-1] if backwards else found[found > index]
    return int(found[0]) if len(found) else None


def _is_landmark(history: History, landmark: Landmark, blind: bool) -> Flags:
    stages = np.nan_to_num((history.scored if blind else history.stages).rows).argmax(axis=1)
    is_change: Flags = np.diff(stages, prepend=-1) != 0
    if landmark is Landmark.CHANGE:
        return is_change
    if landmark is Landmark.REM:
        is_rem: Flags = stages == STAGES.index(Stage.REM)
        return is_change & is_rem
    is_doubtful: Flags = history.probabilities.rows.max(axis=1) < DOUBTFUL_BELOW
    is_doubtful |= blind | (history.unsettled.rows[:, 0] > 0)
    is_doubtful &= history.reviewed.rows[:, 0] != 1
    return is_doubtful


def time_named(history: History, text: str, near_s: float) -> float:
    """Reads "23:40" as a time of day, "+1:30:00" as a time from the start, and "#120" as an epoch's number.

    In a recording of several days, the time of day is the one nearest to `near_s`.
    """
    text = text.strip()
    clock = history.clock
    if number := re.fullmatch(r"#(\d{1,9})", text):
        times_s = [(int(number[1]) - 1) * history.profile.epoch_s]
    elif parts := re.fullmatch(r"(\+?)(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", text):
        hours, minutes, seconds = (int(part or 0) for part in parts.groups()[1:])
        times_s = [3600.0 * hours + 60 * minutes + seconds]
        if (near := clock.at(near_s)) and not parts[1]:
            midnight = datetime.combine(near.date(), time())
            moments = [midnight + timedelta(days=days, seconds=times_s[0]) for days in (-1, 0, 1)]
            times_s = [clock.time_s(moment.timestamp()) + 0.001 for moment in moments]
    else:
        raise InputError(f'"{text}" is not a time. Write {TIME_FORMS}.')
    inside = [time_s for time_s in times_s if 0 <= time_s < history.end_s]
    if not inside:
        runs = f"from {time_text(clock, 0)} to {time_text(clock, history.end_s)}"
        raise InputError(f"{text} is outside the recording, which runs {runs} in {history.stages.count} epochs.")
    return min(inside, key=lambda time_s: abs(time_s - near_s))
