"""How one stage follows another in a rodent: a hidden Markov model with two phases to each stage.

With one phase to a stage, the shortest bouts would be the likeliest. Two phases let the model know that most
awakenings are brief, that REM comes only after NREM has lasted, and that REM ends within minutes.
"""

from collections.abc import Sequence

import numpy as np

from monitor.measures.compiled import Floats, Integers, kernel, kernel_part

WAKE = 0
NREM = 1
REM = 2
PHASES = ("lasting Wake", "brief awakening", "early NREM", "lasting NREM", "early REM", "late REM")
STAGE_OF_PHASE = np.array([WAKE, WAKE, NREM, NREM, REM, REM])
# Nothing starts in REM, because theta with no sleep before it is an animal exploring.
FIRST_BELIEF = np.array([0.45, 0.05, 0.25, 0.25, 0.0, 0.0])
_LEAST_CHANCE_OF_REM = 1e-4


def transitions(changes_per_hour: Sequence[Sequence[float]], step_s: float) -> Floats:
    """The chance of going from the row's phase to the column's in one step."""
    chances = np.array(changes_per_hour, dtype=np.float64) * step_s / 3600
    np.fill_diagonal(chances, 0)
    np.fill_diagonal(chances, 1 - chances.sum(axis=1))
    return chances


def hindsight(likelihoods: Floats, chances: Floats, stage_of_phase: Integers, first: Floats) -> tuple[Floats, float]:
    """Each step's probability of each stage given all the steps, and the log likelihood of them all.

    This is forward–backward smoothing. It looks both ways, so no live stage is ever given by it.
    """
    stages = np.zeros(likelihoods.shape)
    phases = np.empty((len(likelihoods), len(first)))
    scratch = np.empty(len(first))
    log_likelihood = _forward_and_back(likelihoods, chances, stage_of_phase, first.copy(), phases, scratch, stages)
    return stages, log_likelihood


@kernel_part
def step_forward(
    belief: Floats, likelihoods: Floats, chances: Floats, stage_of_phase: Integers, scratch: Floats
) -> float:
    """Moves `belief` on by one step. Returns how likely that step's evidence was."""
    total = 0.0
    for phase in range(len(belief)):
        forecast = 0.0
        for earlier in range(len(belief)):
            forecast += belief[earlier] * chances[earlier, phase]
        # However much it looks like REM, theta is no REM unless sleep had some chance just before it.
        if stage_of_phase[phase] == REM and forecast < _LEAST_CHANCE_OF_REM:
            forecast = 0.0
        scratch[phase] = forecast * likelihoods[stage_of_phase[phase]]
        total += scratch[phase]
    for phase in range(len(belief)):
        belief[phase] = scratch[phase] / total
    return total


@kernel
def _forward_and_back(
    likelihoods: Floats,
    chances: Floats,
    stage_of_phase: Integers,
    belief: Floats,
    phases: Floats,
    scratch: Floats,
    stages: Floats,
) -> float:
    log_likelihood = 0.0
    for step in range(len(likelihoods)):
        log_likelihood += np.log(step_forward(belief, likelihoods[step], chances, stage_of_phase, scratch))
        for phase in range(len(belief)):
            phases[step, phase] = belief[phase]

    future = belief  # From here on: how likely the later steps are, from each phase.
    for phase in range(len(future)):
        future[phase] = 1.0
    for step in range(len(likelihoods) - 1, -1, -1):
        total = 1e-300
        for phase in range(len(future)):
            total += phases[step, phase] * future[phase]
        for phase in range(len(future)):
            stages[step, stage_of_phase[phase]] += phases[step, phase] * future[phase] / total
            scratch[phase] = future[phase] * likelihoods[step, stage_of_phase[phase]]
        largest = 1e-300
        for phase in range(len(future)):
            future[phase] = 0.0
            for later in range(len(future)):
                future[phase] += chances[phase, later] * scratch[later]
            largest = max(largest, future[phase])
        for phase in range(len(future)):
            future[phase] /= largest
    return log_likelihood
