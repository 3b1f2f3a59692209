"""How much sooner `human`'s live stage notices waking than its epochs do, and how steady it is."""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devices.files.selection import Selection
from monitor.offline.input_file import InputFile
from monitor.sleep.stages import Stage
from monitor.staging.engine import Pipeline
from monitor.staging.profile import load_profile

EPOCH_S = 30
LATEST_S = 90  # After the start of the first epoch that was scored as Wake.
BRIEF_S = 10


class StageTrack(NamedTuple):
    """The stage that a trigger would see in each second."""

    stages: list[Stage]

    def notices_after_s(self, waking_s: int) -> int | None:
        """None if it stays asleep, or was not asleep just before."""
        if not self.stages[waking_s].is_sleep:
            return None
        later = self.stages[waking_s : waking_s + LATEST_S + 1]
        return later.index(Stage.WAKE) if Stage.WAKE in later else None

    def per_hour(self, shorter_than_s: float = np.inf) -> float:
        """Bouts of any stage."""
        lengths_s = [len(list(bout)) for _, bout in itertools.groupby(self.stages)]
        return sum(length_s < shorter_than_s for length_s in lengths_s) / (len(self.stages) / 3600)


class StagedNight(NamedTuple):
    live: StageTrack
    by_epochs: StageTrack
    wakings_s: list[int]  # As scored, after at least a minute of sleep.

    def delays_s(self, track: StageTrack) -> list[int]:
        """Of the scored wakings that it notices."""
        delays_s = [track.notices_after_s(waking_s) for waking_s in self.wakings_s]
        return [delay_s for delay_s in delays_s if delay_s is not None]

    def leads_s(self) -> list[int]:
        """For each waking that the epochs give, how long the live stage had been Wake by then."""
        leads_s = []
        for second, (before, after) in enumerate(itertools.pairwise(self.by_epochs.stages), start=1):
            if before.is_sleep and after is Stage.WAKE:
                earlier = reversed(self.live.stages[second - EPOCH_S : second])
                leads_s.append(len(list(itertools.takewhile(lambda stage: stage is Stage.WAKE, earlier))))
        return leads_s


def staged_night(path: Path) -> StagedNight:
    file = InputFile(path, Selection("EEG"))
    signal = file.signal()
    pipeline = Pipeline(load_profile("human"))
    seconds = int(signal.duration_s)
    live = [Stage.NO_SIGNAL] * (seconds + 1)
    by_epochs = [Stage.NO_SIGNAL] * (seconds + 2 * EPOCH_S)
    for block in signal.blocks():
        results = pipeline.push(block)
        for reading in results.readings:
            live[round(reading.time_s)] = reading.stage
        for epoch in results.epochs:
            known_s = round(epoch.onset_s) + EPOCH_S
            by_epochs[known_s : known_s + EPOCH_S] = [epoch.stage] * EPOCH_S

    scored = file.scoring(signal).on_grid(EPOCH_S, seconds // EPOCH_S)
    wakings_s = []
    for index in range(2, len(scored)):
        if scored[index] is Stage.WAKE and scored[index - 1].is_sleep and scored[index - 2].is_sleep:
            wakings_s.append(index * EPOCH_S)
    return StagedNight(StageTrack(live), StageTrack(by_epochs[: len(live)]), wakings_s)


def waking(paths: list[Path]) -> None:
    for path in paths:
        night = staged_night(path)
        leads_s = night.leads_s()
        print(
            f"{path.stem}, the epochs' {len(leads_s)} wakings: the live stage is sooner in "
            f"{np.count_nonzero(leads_s)}, by a median of {np.median(leads_s):g} s over all"
        )
        for name, track in (("live", night.live), ("epochs", night.by_epochs)):
            delays_s = night.delays_s(track)
            how_soon = f", after a median of {np.median(delays_s):g} s" if delays_s else ""
            print(f"{path.stem}, {len(night.wakings_s)} scored wakings: {name} notice {len(delays_s)}{how_soon}")
        print(
            f"{path.stem}, bouts an hour: live {night.live.per_hour():.1f}, epochs {night.by_epochs.per_hour():.1f}; "
            f"live bouts under {BRIEF_S} s {night.live.per_hour(BRIEF_S):.1f}"
        )
