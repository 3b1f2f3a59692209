"""Whether a scoring's times count from the first sample or from midnight. Where both fit the signal, it is refused."""

import numpy as np

from devices.files import wall_clock
from devices.limits import DAY_S
from devices.tables.moments import Moments, Times
from devices.tables.scales import Origin, Scale
from devices.tables.table import Column
from monitor.scorings.tables.clues import Clues

_MOST_OUTSIDE = 0.1  # Of a scoring's length. A scale that puts more of it outside the signal is not believed.
_SLACK_S = 60
_CLOCK = Scale(Origin.MIDNIGHT)
_ELAPSED = Scale()
_MINUTES_AND_SECONDS = Scale(unit_s=1 / 60)  # A time of two parts is parsed as hours and minutes.
_TITLES = {_CLOCK: "times of day", _ELAPSED: "time elapsed", _MINUTES_AND_SECONDS: "minutes and seconds elapsed"}


def undated_scale(moments: Moments, column: Column, last_length_s: float, clues: Clues) -> Scale:
    """For times such as 00:02:00: by the column's name or its spelling where they tell, or else by the signal."""
    aligner = clues.aligner
    seconds = moments.seconds
    may_be_minutes = not moments.has_seconds and "hh" not in column.heading.words
    if may_be_minutes and "ss" in column.heading.words:
        return _MINUTES_AND_SECONDS
    may_be_clock = seconds.max() <= DAY_S and not column.heading.is_elapsed
    is_said_so = clues.layout.has_times_of_day or column.heading.is_time_of_day or moments.has_am_or_pm
    if may_be_clock and (is_said_so or (np.diff(seconds) < -DAY_S / 2).any()):
        return _CLOCK
    scales = [_CLOCK] if may_be_clock and aligner.signal_start else []
    scales += [_ELAPSED, _MINUTES_AND_SECONDS] if may_be_minutes else [_ELAPSED]
    placed = {scale: aligner.on_trial(scale.seconds(seconds), scale.origin) for scale in scales}
    spans = {scale: (times_s.min(), times_s.max() + last_length_s * scale.unit_s) for scale, times_s in placed.items()}
    outside = {scale: aligner.outside_s(first, last) / max(1.0, last - first) for scale, (first, last) in spans.items()}
    believed = [scale for scale in scales if outside[scale] <= _MOST_OUTSIDE]
    is_late = may_be_clock and moments.has_seconds and seconds[0] >= 3600
    if is_late and not aligner.signal_start and not (believed and aligner.signal):
        return _CLOCK
    if not believed:
        return min(scales, key=outside.__getitem__)
    if all(np.allclose(placed[scale], placed[believed[0]], rtol=0, atol=1) for scale in believed):
        return believed[0]

    edges = {s: (aligner.begins_with_signal(spans[s][0]), aligner.ends_with_signal(spans[s][1])) for s in believed}
    best = max(believed, key=lambda scale: sum(map(bool, edges[scale])))  # In a tie, the first.
    begins_alike, ends_alike = edges[best]
    if begins_alike and (ends_alike or best == _CLOCK):
        return best
    question = f'"{column.name}" could be {" or ".join(_TITLES[scale] for scale in believed)}'
    way_out = 'name the column "clock time", "elapsed (hh:mm:ss)" or "elapsed (mm:ss)"'
    if not (begins_alike or ends_alike) or {_ELAPSED, _MINUTES_AND_SECONDS} <= set(believed):
        raise clues.refusal(f"{question}. To say which, {way_out}.")
    clues.doubt(f"{question}, and is taken as {_TITLES[best]}. To be sure, {way_out}.")
    return best


def counts_from_midnight(times_s: Times, column: Column, clues: Clues) -> bool:
    """For bare numbers: by the column's name, or else by the signal."""
    aligner = clues.aligner
    if "midnight" in column.heading.words or {"of", "day"} <= column.heading.words:
        return True
    if aligner.signal is None or column.heading.is_elapsed or not 0 < times_s[0] < DAY_S or len(times_s) < 2:
        return False
    passes_midnight = _passes_midnight(times_s)
    overhangs = bool(aligner.outside_s(times_s.min(), times_s.max()) > _SLACK_S)
    way_out = 'name the column "seconds since midnight" or "elapsed (s)"'
    if aligner.signal_start is None:
        could_be = overhangs and abs(float(np.ptp(times_s)) - clues.signal_s) <= _SLACK_S
    elif wall_clock.wall_time_of(aligner.signal_start) % DAY_S < 1 and not passes_midnight:  # The two are one.
        return False
    else:
        by_clock_s = aligner.on_trial(times_s, Origin.MIDNIGHT)
        begins_alike = aligner.begins_with_signal(by_clock_s.min()) and abs(by_clock_s.min()) < times_s[0] / 2
        lies_inside = aligner.outside_s(by_clock_s.min(), by_clock_s.max()) <= _SLACK_S
        if (begins_alike and overhangs) or (passes_midnight and (begins_alike or lies_inside)):
            clues.doubt(
                f'"{column.name}" fits the signal as time since midnight, and is taken as that. To be sure, {way_out}.'
            )
            return True
        could_be = (overhangs and lies_inside) or (begins_alike and not aligner.ends_with_signal(times_s.max()))
    if passes_midnight or could_be:
        raise clues.refusal(
            f'"{column.name}" may count from midnight, and not from the first sample. To say which, {way_out}.'
        )
    return False


def _passes_midnight(times_s: Times) -> bool:
    """Rows that are merely out of order fall more often, or not from the end of a day to its start."""
    falls = np.flatnonzero(np.diff(times_s) < 0)
    if not len(falls) or times_s.max() > DAY_S or len(falls) > len(times_s) / 3:
        return False
    return bool((times_s[falls] - times_s[falls + 1] > 0.75 * DAY_S).all())
