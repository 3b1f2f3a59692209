"""Explains a stage by the cut-offs that decided it. Every stager that has cut-offs uses this."""

import math
from collections.abc import Mapping, Sequence

from monitor.measures.compiled import Floats
from monitor.sleep.epochs import Cutoff, Epoch, chance_text
from monitor.sleep.stages import Stage
from monitor.staging.stagers.interface import Explanation, ProfileView, Vote

_MOST_NAMED = 2
_NEGLIGIBLE = 0.02  # In log odds.


def chances_text(epoch: Epoch) -> str:
    likely = {stage: chance for stage, chance in epoch.probabilities.items() if chance >= 0.005}
    return ", ".join(f"{stage} {chance_text(chance)}" for stage, chance in likely.items())


def explain_by_votes(
    profile: ProfileView,
    epoch: Epoch,
    ticks: Mapping[str, Floats],
    cutoffs: Sequence[Cutoff],
    accumulates: bool,
    most_log_odds: float = math.inf,
) -> Explanation:
    """Sets the epoch's stage against the next likeliest. If evidence `accumulates`, all the epoch's ticks count."""
    others = [stage for stage in profile.stages if stage is not epoch.stage]
    rival = max(others, key=lambda stage: epoch.probabilities.get(stage, 0.0))
    votes = []
    for cutoff in cutoffs:
        values = ticks.get(cutoff.measure, ())
        known = [value for value in values if math.isfinite(value)]
        sign = _sign(cutoff, epoch.stage, rival)
        if known and sign:
            value = sum(known) / len(known) if accumulates and not cutoff.veto else known[-1]
            log_odds = sign * cutoff.log_odds(value, most_log_odds)
            if abs(log_odds) > _NEGLIGIBLE:
                votes.append(Vote(cutoff, float(value), float(log_odds)))
    votes.sort(key=lambda vote: -vote.log_odds)

    supporting = [vote for vote in votes if vote.log_odds > 0]
    opposing = [vote for vote in reversed(votes) if vote.log_odds < 0]
    if supporting and (sum(vote.log_odds for vote in votes) > 0 or not accumulates):
        text = f"{epoch.stage} rather than {rival}, mostly because {_named(supporting, profile)}."
    elif opposing and accumulates:
        text = f"{epoch.stage}, from the time before. This epoch alone leans to {rival}: {_named(opposing, profile)}."
        if rival is Stage.REM and epoch.stage is Stage.WAKE:
            text += " But REM is reached only from NREM."
    else:
        text = f"{epoch.stage}, as no measure spoke clearly for another stage."
    return Explanation(f"{text} {chances_text(epoch)}.", rival, votes)


def _sign(cutoff: Cutoff, stage: Stage, rival: Stage) -> int:
    """1 if the cut-off argues for `stage` against `rival`, -1 if the reverse, and 0 if it is about other stages."""
    if cutoff.stage is stage and cutoff.against in (None, rival):
        return 1
    if cutoff.stage is rival and cutoff.against in (None, stage):
        return -1
    return 0


def _named(votes: Sequence[Vote], profile: ProfileView) -> str:
    phrases = []
    for vote in votes[:_MOST_NAMED]:
        side = "above" if vote.value > vote.cutoff.value else "below"
        phrases.append(f"{profile.title_of(vote.cutoff.measure)} {vote.value:.3f} is {side} {vote.cutoff.value:.3f}")
    return " and ".join(phrases)
