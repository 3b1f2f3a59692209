"""The rate, the gaps and the clock of a file that stamps each sample."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.block import SHORTEST_GAP_S, Signal
from devices.clock import Clock
from devices.errors import InputError
from devices.limits import DAY_S, LONGEST_GAP_S, LONGEST_S
from devices.tables.moments import Times

Restart = tuple[int, float]  # The index and the time of the first sample after a gap.
_LOOK_S = 2.0
_FURTHEST_BACK_S = 60.0
_CLOCK_PAIR_EVERY_S = 30.0
_LEAST_DRIFT_S = 0.1
_SURE = 2e-3


def measured_rate(stamps: Times, rounding: float = 5e-4) -> float:
    """Samples per second outside the gaps. Within `rounding` of a whole number, or within doubt, it is that number."""
    steps_s = np.diff(stamps)
    forward_s = steps_s[steps_s > 0]
    if not len(forward_s):
        return 0.0
    if tick_s := _coarse_tick_s(steps_s):
        counts, spans_s = _whole_ticks(stamps, tick_s)
        if len(counts):
            rate_hz = float(counts.sum() / spans_s.sum())
            return _rounded(rate_hz, max(rounding, 2 * float(np.ptp(counts) / counts.sum())))
    is_unbroken = np.abs(steps_s) <= max(SHORTEST_GAP_S, 3 * float(np.median(forward_s)))
    unbroken_s = steps_s[is_unbroken]
    span_s = float(unbroken_s.sum())
    if span_s <= 0:
        return 0.0
    rate_hz = len(unbroken_s) / span_s
    doubt = 2 * float(np.ptp(unbroken_s)) / span_s
    if doubt > _SURE:  # In a short file, stamps that come in bursts make the two ends a poor guide.
        rate_hz = _fitted_rate(stamps, is_unbroken) or rate_hz
    return _rounded(rate_hz, max(rounding, doubt))


def check_leaps(stamps: Times, path: Path, place_of: Callable[[int], str]) -> None:
    """Refuses stamps that go back, or leap further than any dropout. `place_of` names a sample for the user."""
    steps_s = np.diff(stamps)
    is_bad = ~((steps_s >= -_FURTHEST_BACK_S) & (steps_s <= LONGEST_GAP_S))
    if is_bad.any():
        step = int(is_bad.argmax())
        if step and steps_s[step] < 0 and steps_s[step - 1] > _FURTHEST_BACK_S:  # One stamp is far ahead.
            step -= 1
        raise InputError(
            f"{path}, {place_of(step + 1)}: time {leap_text(steps_s[step])}. It may never go back, nor leap over "
            f"{LONGEST_GAP_S // DAY_S} days. Fix that timestamp, or split the file there."
        )
    if len(stamps) and stamps[-1] - stamps[0] > LONGEST_S:
        raise InputError(f"{path} spans over {LONGEST_S // DAY_S} days. Fix its timestamps, or split the file.")


def leap_text(step_s: float) -> str:
    size = f"{abs(step_s) / DAY_S:.6g} days" if abs(step_s) > 2 * DAY_S else f"{abs(step_s):g} s"
    return f"jumps back by {size}" if step_s < 0 else f"jumps ahead by {size}"


def find_restarts(stamps: Times, rate_hz: float) -> list[Restart]:
    """A gap is a jump that the following stamps do not make up for. Any other jump is jitter."""
    lateness_s = stamps - np.arange(len(stamps)) / rate_hz
    jumps = np.flatnonzero(np.diff(lateness_s) > SHORTEST_GAP_S) + 1
    look = max(1, round(_LOOK_S * rate_hz))
    # A clock that shows whole seconds cannot show a shorter gap.
    shortest_s = max(SHORTEST_GAP_S, _coarse_tick_s(np.diff(stamps)) - 0.5 / rate_hz)
    restarts = []
    first = 0
    onset_s = 0.0
    for index in jumps.tolist():
        before_s = lateness_s[max(first, index - look) : index].min()
        gap_s = float(lateness_s[index : index + look].min() - before_s)
        if gap_s > shortest_s:
            onset_s += (index - first) / rate_hz + gap_s
            first = index
            restarts.append((index, onset_s))
    return restarts


def drifting_clock(stamps: Times, rate_hz: float, restarts: Sequence[Restart], start_utc_s: float) -> Clock | None:
    """The time of day by the stamps. None where counting samples gives the same."""
    every = max(1, round(_CLOCK_PAIR_EVERY_S * rate_hz))
    look = max(1, round(_LOOK_S * rate_hz))
    times_s = []
    latenesses_s = []
    for (first, onset_s), (end, _) in itertools.pairwise([(0, 0.0), *restarts, (len(stamps), 0.0)]):
        last = max(first, end - look)
        for index in [*range(first, last, every), last]:
            nearby = stamps[index : min(end, index + look)]
            least_late_s = (nearby - np.arange(len(nearby)) / rate_hz).min()
            times_s.append(onset_s + (index - first) / rate_hz)
            latenesses_s.append(least_late_s - times_s[-1])
    drifts_s = np.array(latenesses_s) - latenesses_s[0]
    if np.abs(drifts_s).max() < _LEAST_DRIFT_S:
        return None
    return Clock(np.array(times_s), start_utc_s + np.array(times_s) + drifts_s)


def with_clock(signal: Signal, clock: Clock | None) -> Signal:
    if clock is None:
        return signal
    return dataclasses.replace(signal, read_clock=lambda: clock)


def _coarse_tick_s(steps_s: Times) -> float:
    """The step of a clock that is so coarse that many samples share each stamp. 0 for any other."""
    forward_s = steps_s[steps_s > 0]
    if not 0 < 2 * len(forward_s) < len(steps_s):
        return 0.0
    tick_s = float(np.median(forward_s))
    return tick_s if SHORTEST_GAP_S <= tick_s <= 1.5 else 0.0


def _fitted_rate(stamps: Times, is_unbroken: NDArray[np.bool_]) -> float:
    """From straight lines of one slope through the unbroken runs."""
    squares = 0.0
    products_s = 0.0
    for run in np.split(stamps, np.flatnonzero(~is_unbroken) + 1):
        from_middle = np.arange(len(run)) - (len(run) - 1) / 2
        squares += float(from_middle @ from_middle)
        products_s += float(from_middle @ (run - run[0]))
    return squares / products_s if products_s > 0 else 0.0


def _whole_ticks(stamps: Times, tick_s: float) -> tuple[Times, Times]:
    """For stamps that many samples share: the samples and the seconds of each tick that has no gap beside it."""
    firsts = np.flatnonzero(np.diff(stamps) > 0) + 1
    steps_s = stamps[firsts] - stamps[firsts - 1]
    is_usual = steps_s < 1.5 * tick_s
    is_whole = is_usual[:-1] & is_usual[1:]
    return np.diff(firsts)[is_whole].astype(np.float64), steps_s[1:][is_whole]


def _rounded(rate_hz: float, doubt: float) -> float:
    if not np.isfinite(rate_hz):
        return 0.0
    return float(round(rate_hz)) if abs(rate_hz - round(rate_hz)) < doubt * rate_hz else rate_hz
