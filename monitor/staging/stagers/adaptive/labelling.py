"""Labels past windows with hindsight, so that their stages' levels can be learned."""

import numpy as np

from monitor.measures.compiled import Flags, Floats
from monitor.staging.signal.shape import WINDOW_S
from monitor.staging.stagers.adaptive import bouts
from monitor.staging.stagers.adaptive.boundaries import Levels
from monitor.staging.stagers.adaptive.bouts import NREM, REM, WAKE
from monitor.staging.stagers.adaptive.tables import AdaptiveTable

TRUST = 0.7  # Neighbouring windows are not quite independent.
_LONGEST_REM_WINDOWS = 45
_LEAST_FAST_POWER = np.log(0.03)  # Against gamma, in Wake.


def label(likelihoods: Floats, table: AdaptiveTable) -> Floats:
    """For each window, the probability of each stage."""
    chances = bouts.transitions(table.changes_per_hour, WINDOW_S)
    labels, _ = bouts.hindsight(likelihoods, chances, bouts.STAGE_OF_PHASE, bouts.FIRST_BELIEF)
    # Theta that outlasts any REM bout is an animal exploring. Learning it as REM would feed the mistake.
    rows = np.arange(len(labels))
    last_outside_rem = np.maximum.accumulate(np.where(labels[:, REM] > 0.5, -1, rows))
    too_late = rows - last_outside_rem > _LONGEST_REM_WINDOWS
    labels[too_late, WAKE] += labels[too_late, REM]
    labels[too_late, REM] = 0
    return labels


def inputs_in_use(table: AdaptiveTable, levels: Levels, latest: Floats, fast_in_use: bool) -> Flags:
    """The fast inputs count if the signal has power above 80 Hz, and has more of it in Wake than in NREM."""
    if not table.fast_inputs:
        return ~table.is_fast
    column = table.inputs.index(table.fast_inputs[0])
    awake, asleep = levels.means[[WAKE, NREM], column]
    needed = 0.3 if fast_in_use else 0.5  # Or it would come and go.
    shows_muscle = awake > _LEAST_FAST_POWER and awake - asleep > needed * levels.deviations[column]
    return ~table.is_fast | bool(shows_muscle and np.isfinite(latest[column]))
