"""The second pass over a stored file: the live stages give way to stages that had the whole recording in view."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from monitor.sleep.durations import clock_text
from monitor.sleep.epochs import Epoch, Event, Results
from monitor.sleep.onset import OnsetWatch
from monitor.staging.profile import Profile
from monitor.staging.signal.measurements import Measurements
from monitor.staging.stagers.interface import FirstPass


def restaged(live: Results, measured: Measurements, profile: Profile) -> Results:
    """`measured` has the ticks with no fault. An epoch that has no stage live gets none now."""
    stages = profile.stages
    staged = np.array([epoch.stage.is_scored for epoch in live.epochs], dtype=bool)
    if not staged.any():
        return live
    probabilities = np.array([[epoch.probabilities.get(stage, np.nan) for stage in stages] for epoch in live.epochs])
    settled = np.array([epoch.settled for epoch in live.epochs])
    found = profile.stager.second_pass(profile, FirstPass(measured, probabilities, settled, live.events))
    has_model = np.isfinite(found.sum(axis=1))
    kept_live = [epoch for epoch, kept in zip(live.epochs, staged & ~has_model, strict=True) if kept]
    if len(kept_live) == staged.sum():
        return dataclasses.replace(live, events=[*live.events, _no_model(kept_live, "in this recording")])

    epochs = []
    for epoch, row, is_staged, is_found in zip(live.epochs, found.tolist(), staged, has_model, strict=True):
        if not is_staged:
            epoch = dataclasses.replace(epoch, settled=True, two_pass=True)
        elif is_found:
            chances = dict(zip(stages, row, strict=True))
            stage = max(chances, key=chances.__getitem__)
            changes = {"confidence": chances[stage], "probabilities": chances, "settled": True, "two_pass": True}
            epoch = dataclasses.replace(epoch, stage=stage, **changes)
        epochs.append(epoch)
    # What the live stager said of its own learning no longer holds.
    events = [
        each for each in live.events if each.kind not in ("sleep_onset", "stager") and not each.details.get("live")
    ]
    watch = OnsetWatch()
    events += filter(None, map(watch.push, epochs))
    if kept_live:
        events.append(_no_model(kept_live, f"from {clock_text(kept_live[0].onset_s)} on, for {len(kept_live)} epochs"))
    return Results(epochs=epochs, events=events)


def _no_model(epochs: Sequence[Epoch], where: str) -> Event:
    text = f"The second pass found no plausible model of sleep {where}, so the stages there are the live ones."
    return Event(epochs[0].onset_s, "warning", text)
