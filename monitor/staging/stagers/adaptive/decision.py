"""The adaptive stager's work for each second: weigh the measures, move the belief on, and give probabilities."""

import math
from typing import Any

import numpy as np

from monitor.measures.compiled import Floats, Integers, Records, kernel, kernel_part
from monitor.staging.stagers.adaptive.boundaries import weigh
from monitor.staging.stagers.adaptive.bouts import FIRST_BELIEF, NREM, REM, STAGE_OF_PHASE, WAKE, step_forward
from monitor.staging.stagers.adaptive.gate import Flag

STATE = np.dtype(
    [
        ("belief", "f8", (len(STAGE_OF_PHASE),)),
        ("blind_belief", "f8", (len(STAGE_OF_PHASE),)),  # What it would be if REM looked just like Wake.
        ("strangeness", "f8"),  # The mean squared distance from the nearest stage, over the last few seconds.
        ("loud_ticks", "i8"),
        ("flagged_ticks", "i8"),
        ("bursts", "i8"),  # A bit for each of the last few ticks: whether the muscle burst.
        ("quiet_tone", "f8"),  # The muscle tone of the last few seconds. It falls faster than it rises.
        ("stirring", "?"),  # The tone has just risen well above that.
        ("stage", "i8"),  # The one last given.
        ("likelihoods", "f8", (3,)),  # Of the present tick.
        ("scratch", "f8", (len(STAGE_OF_PHASE),)),
    ]
)
# The filter takes overlapping windows for independent ones, and so is too sure. Its log odds are divided by these.
_NREM_CAUTION = 2.0
_REM_CAUTION = 1.35
_WAKE_CAUTION = 2.0  # Against REM. Soon after NREM the two are easily confused.
# The stage last given stays until another is this many times as likely. Otherwise bouts would shatter.
_KEEP = 1.1
_KEEP_AROUND_REM = 2.0
_MOST_BLIND_REM = 0.25
_STRANGE = 6.0
_STRANGE_DOUBT = 0.5
_STRANGENESS_TICKS = 6
_BRIEFLY_FLAGGED_TICKS = 6  # One large slow wave is in four windows.
_STIRRING = 0.6  # In the natural log of size.
_BURST = 0.6
_EPOCH_TICKS = 4
_NREM_IN_A_BURST = 0.01
_RISING_TICKS = 12
_FALLING_TICKS = 4
_MOST_REM_WHEN_STIRRING = 0.7
_MOST_REM_WHEN_LOUD = 0.3
_TWITCH_TICKS = 2  # Loud muscle stops REM from being called at once. Only if it lasts longer does it end the bout.


def new_state() -> Records:
    state = np.zeros(1, STATE)
    state["belief"] = FIRST_BELIEF
    state["blind_belief"] = FIRST_BELIEF
    state["quiet_tone"] = np.nan
    return state


@kernel
def decide(
    windows: Floats,
    flags: Integers,
    cutoffs: Floats,
    weights: Floats,
    means: Floats,
    precisions: Floats,
    chances: Floats,
    trust: float,
    loud: float,
    doubt: float,
    rem_unknown: float,
    most_rem: float,
    states: Records,
    probabilities: Floats,
    stages: Integers,
) -> None:
    """`windows` has the inputs and then the muscle tone. `doubt` is the share of probability to spread evenly."""
    state = states[0]
    likelihoods = state["likelihoods"]
    scratch = state["scratch"]
    for row in range(len(windows)):
        window = windows[row]
        weigh(window, cutoffs, weights, trust, likelihoods)
        tone = window[len(precisions)]
        state["loud_ticks"] = state["loud_ticks"] + 1 if tone > loud else 0
        state["flagged_ticks"] = state["flagged_ticks"] + 1 if flags[row] > Flag.STIMULUS.value else 0
        rise = tone - state["quiet_tone"]
        state["stirring"] = rise > _STIRRING and loud < np.inf
        if rise == rise:
            state["quiet_tone"] += rise / (_RISING_TICKS if rise > 0 else _FALLING_TICKS)
        else:
            state["quiet_tone"] = tone
        if state["loud_ticks"] > _TWITCH_TICKS:
            likelihoods[REM] *= 0.01
        # A scorer marks a brief waking where the muscle bursts for half an epoch, whatever the EEG shows.
        is_burst = state["loud_ticks"] > 0 and rise > _BURST
        state["bursts"] = (2 * state["bursts"] + is_burst) % 2**_EPOCH_TICKS
        if state["bursts"] & (state["bursts"] >> 1):
            likelihoods[NREM] *= _NREM_IN_A_BURST
        step_forward(state["belief"], likelihoods, chances, STAGE_OF_PHASE, scratch)
        likelihoods[WAKE] = max(likelihoods[WAKE], likelihoods[REM])
        if not state["loud_ticks"]:
            likelihoods[REM] = likelihoods[WAKE]
        step_forward(state["blind_belief"], likelihoods, chances, STAGE_OF_PHASE, scratch)

        nearest = np.inf
        for stage in range(3):
            distance = 0.0
            for column in range(len(precisions)):
                if precisions[column] and window[column] == window[column]:
                    distance += (window[column] - means[stage, column]) ** 2 * precisions[column]
            nearest = min(nearest, distance)
        state["strangeness"] += (min(nearest, 2 * _STRANGE) - state["strangeness"]) / _STRANGENESS_TICKS
        is_strange = state["strangeness"] > _STRANGE or state["flagged_ticks"] > _BRIEFLY_FLAGGED_TICKS
        _conclude(state, _STRANGE_DOUBT if is_strange else doubt, rem_unknown, most_rem, probabilities[row])
        stages[row] = state["stage"]


@kernel_part
def _conclude(state: Any, doubt: float, rem_unknown: float, most_rem: float, probabilities: Floats) -> None:
    for stage in range(3):
        probabilities[stage] = 1e-12
    for phase in range(len(STAGE_OF_PHASE)):
        probabilities[STAGE_OF_PHASE[phase]] += state["belief"][phase]
    nrem = 1 / (1 + math.pow((probabilities[WAKE] + probabilities[REM]) / probabilities[NREM], 1 / _NREM_CAUTION))
    wake_odds = probabilities[WAKE] / probabilities[REM]
    rem_share = 1 / (1 + math.pow(wake_odds, 1 / (_WAKE_CAUTION if wake_odds > 1 else _REM_CAUTION)))
    # Until this animal's REM is well known, Wake is never sure at the times when REM is to be expected.
    blind = state["blind_belief"]
    rem_share = max(rem_share, min(_MOST_BLIND_REM, rem_unknown * (blind[-2] + blind[-1])))
    rem_share = min(rem_share, most_rem)
    rules_out_rem = state["loud_ticks"] or state["flagged_ticks"]
    if rules_out_rem:
        rem_share = min(rem_share, _MOST_REM_WHEN_LOUD)
    elif state["stirring"]:
        rem_share = min(rem_share, _MOST_REM_WHEN_STIRRING)
    probabilities[WAKE] = (1 - nrem) * (1 - rem_share)
    probabilities[NREM] = nrem
    probabilities[REM] = (1 - nrem) * rem_share
    last = state["stage"]
    best = probabilities[last]
    for stage in range(3):
        margin = _KEEP_AROUND_REM if REM in (stage, last) and not rules_out_rem else _KEEP
        if probabilities[stage] / margin > best:
            best = probabilities[stage] / margin
            state["stage"] = stage
    for stage in range(3):
        probabilities[stage] += doubt * (1 / 3 - probabilities[stage])
