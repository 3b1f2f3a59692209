"""Bridges lost packets, for staging only. A wireless link sends NaN, zeros or its last value in their place.

A short loss is filled with the signal before it, played backwards, which has the same spectrum and entropy. The step
at its end is then faded out. No sample after the present tick is used, so the size of the chunks cannot matter.
"""

import math
from typing import Any

import numpy as np

from monitor.measures.compiled import Floats, Integers, Records, kernel, kernel_part
from monitor.staging.signal.windows import LARGEST_SAMPLE

LONGEST_S = 0.6
_LEAST_HELD_S = 0.02
_LEAST_HELD_SAMPLES = 6
_COARSE = 0.1  # If the smallest step is this share of the mean one, long repeats come from rounding.
_LEAP = 3.0  # Even one zero is lost if the step to it is this many times the largest of the recent steps.
_FADE_S = 0.15
_STATE = np.dtype(
    [
        ("good", "i8"),  # Samples since the start, or since the last loss that was not bridged.
        ("last", "f8"),  # As it came.
        ("run", "i8"),  # How many samples like it have come in a row.
        ("filled", "i8"),  # Of the present loss.
        ("offset", "f8"),  # The step at the end of the last loss.
        ("weight", "f8"),  # How much of it is still to fade.
    ]
)


class LossBridge:
    """Follows one channel through one unbroken stretch."""

    def __init__(self, rate_hz: float) -> None:
        self._longest = round(LONGEST_S * rate_hz)
        self._least_held = max(_LEAST_HELD_SAMPLES, round(_LEAST_HELD_S * rate_hz))
        self._fade = math.exp(-1 / (_FADE_S * rate_hz))
        self._past = np.zeros(2 * self._longest + 2)
        self._state = np.zeros(1, _STATE)

    def push(self, raw: Floats, ends: Integers) -> tuple[Floats, Integers]:
        """The samples with short losses filled, and how many were filled in each tick. The ticks end at `ends`."""
        joined = np.concatenate((self._past, raw))
        filled = np.zeros(len(ends), dtype=np.int64)
        _bridge(raw, ends, self._longest, self._least_held, self._fade, self._state, joined, filled)
        self._past = joined[len(raw) :].copy()
        return joined[len(self._past) :], filled


@kernel
def _bridge(
    raw: Floats,
    ends: Integers,
    longest: int,
    least_held: int,
    fade: float,
    states: Records,
    joined: Floats,
    filled: Integers,
) -> None:
    """`joined` has the past and then `raw`, and is fixed in place."""
    state = states[0]
    lead = len(joined) - len(raw)
    first = 0
    for tick in range(len(ends)):
        while first < ends[tick]:
            # A run of equal samples, or of missing ones. Most runs are one sample long.
            value = raw[first]
            end = first + 1
            while end < ends[tick] and _alike(raw[end], value):
                end += 1
            run = end - first + (state["run"] if _alike(value, state["last"]) else 0)
            is_missing = not abs(value) < LARGEST_SAMPLE
            is_lost = is_missing or (state["filled"] > 0 and run > end - first)
            if not is_lost and (run >= least_held or value == 0) and state["good"] > longest:
                recent = joined[lead + first - longest : lead + first]
                is_lost = _was_not_sent(
                    value, run >= least_held, recent, raw[ends[tick - 1] if tick else 0 : ends[tick]]
                )
            if is_lost and max(run, state["filled"] + end - first) <= longest < state["good"]:
                _fill(joined, lead + first, lead + end, state)
                filled[tick] += end - first
            elif is_missing or run > longest:
                state["good"] = 0
                state["filled"] = 0
                state["offset"] = 0.0
            else:
                state["good"] += end - first
                if state["filled"] or state["offset"]:
                    _fade_step(joined, lead + first, lead + end, fade, state)
            state["last"] = value
            state["run"] = run
            first = end


@kernel_part
def _alike(one: float, other: float) -> bool:
    return one == other or not (abs(one) < LARGEST_SAMPLE or abs(other) < LARGEST_SAMPLE)


@kernel_part
def _was_not_sent(value: float, is_held: bool, before: Floats, tick: Floats) -> bool:
    """Whether a run of this value is a loss. It may also be the amplifier's rail, or a coarse signal."""
    largest_step = 0.0
    smallest_step = np.inf
    mean_step = 0.0
    for i in range(1, len(before)):
        step = abs(before[i] - before[i - 1])
        largest_step = max(largest_step, step)
        smallest_step = min(smallest_step, step) if step else smallest_step
        mean_step += step / len(before)
    if value == 0 and abs(before[-1]) > _LEAP * largest_step > 0:
        return True
    if not is_held or smallest_step > _COARSE * mean_step:
        return False
    has_lower = False
    has_higher = False
    for i in range(len(tick)):  # As they came. A rail is their highest or lowest value.
        has_lower |= tick[i] < value
        has_higher |= tick[i] > value
    return has_lower and has_higher


@kernel_part
def _fill(joined: Floats, first: int, end: int, state: Any) -> None:
    for index in range(first, end):
        state["filled"] += 1
        joined[index] = joined[index - 2 * state["filled"]]


@kernel_part
def _fade_step(joined: Floats, first: int, end: int, fade: float, state: Any) -> None:
    if state["filled"]:
        state["offset"] = joined[first - 2 * state["filled"] - 2] - joined[first]
        state["weight"] = 1.0
        state["filled"] = 0
    for index in range(first, end):
        joined[index] += state["offset"] * state["weight"]
        state["weight"] *= fade
    if state["weight"] < 1e-3:
        state["offset"] = 0.0
