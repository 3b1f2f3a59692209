"""The engine: blocks of samples in, measures and stages out.

It has no thread, clock, file or widget, so live, replayed and offline runs cannot differ.
"""

import itertools
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from devices.block import Block
from devices.errors import InputError
from monitor.sleep.epochs import Epoch, Results
from monitor.staging.profile import Profile, as_profile
from monitor.staging.runner import StagerRunner
from monitor.staging.signal.processor import SignalProcessor

log = logging.getLogger(__name__)


class Pipeline:
    """The engine's two halves, with all that a live run needs of them."""

    def __init__(self, profile: Profile, epochs_done: int = 0, epochs_only: bool = False) -> None:
        """With `epochs_only` there are no readings, which saves time."""
        self.profile = profile
        self._processor = SignalProcessor(profile, epochs_done * profile.ticks_per_epoch, epochs_only)
        self._runner = StagerRunner(profile, epochs_only)

    @property
    def waits_for(self) -> str:
        return self._runner.waits_for

    @property
    def trouble(self) -> str:
        """Why someone should look at this subject's stages, for as long as that lasts. Empty if all is well."""
        return self._runner.trouble

    def push(self, block: Block) -> Results:
        results = Results()
        for measured in self._processor.push(block):
            self._runner.stage(measured, results)
        return results

    def push_in_parts(self, block: Block) -> Iterator[Results]:
        """As `push`, but a long gap's epochs are never all held at once."""
        for measured in self._processor.push(block):
            results = Results()
            self._runner.stage(measured, results)
            yield results

    def change_stager(self, profile: Profile) -> None:
        """Stage by this profile from now on. It must measure just as the present one does."""
        check_same_measures(self.profile, profile)
        self.profile = profile
        self._runner.change_profile(profile)

    def baseline(self) -> dict[str, Any]:
        """What has been learned about the subject, as plain data."""
        return {"level": self._processor.usual.saved(), **self._runner.baseline()}

    def restore(self, baseline: dict[str, Any]) -> None:
        self._processor.usual.restore(baseline["level"])
        self._runner.restore(baseline)


def measures_alike(one: Profile, other: Profile) -> bool:
    """Whether one recording can hold the results of both."""

    def measuring(profile: Profile) -> tuple[object, ...]:
        filters = (profile.rate_hz, profile.notch_hz, profile.high_pass_hz)
        return profile.epoch_s, profile.window_s, filters, list(profile.measures.items()), profile.stages

    return measuring(one) == measuring(other)


def check_same_measures(present: Profile, other: Profile) -> None:
    if not measures_alike(present, other):
        raise InputError(
            f'This recording runs on profile "{present.name}", and "{other.name}" has other epochs, measures '
            "or stages. Keep to the first, or record to a new file."
        )


def stage_epochs(blocks: Iterable[Block], profile: Profile, name: str = "") -> Iterator[Epoch]:
    """Every epoch of a signal. Warnings about the signal are logged under its `name`."""
    pipeline = Pipeline(profile, epochs_only=True)
    prefix = f"{name}: " if name else ""
    for results in itertools.chain.from_iterable(map(pipeline.push_in_parts, blocks)):
        for event in results.events:
            if event.kind == "warning":
                log.warning("%s%s", prefix, event.text)
            elif event.kind == "stager":
                log.info("%s%s", prefix, event.text)
        yield from results.epochs
    if pipeline.waits_for:
        log.info("%sThe last stages are guesses: the stager %s.", prefix, pipeline.waits_for)


class Engine:
    """Stages one channel causally. The answer is the same however the samples are cut into chunks.

    The unit and the gain of the samples do not matter.

    Parameters
    ----------
    profile : str, Path or Profile
        "human", "human-mspe", "mouse", "rat", or a profile of your own.
    rate_hz : float
        The sampling rate.

    Examples
    --------
    >>> engine = Engine("mouse", rate_hz=128)
    >>> [str(epoch.stage) for epoch in engine.push([0.0] * 128 * 8)]
    ['NoSignal', 'NoSignal']
    """

    def __init__(self, profile: Profile | str | Path, rate_hz: float) -> None:
        profile = as_profile(profile)
        if not hasattr(rate_hz, "__float__"):
            raise TypeError(f"rate_hz takes a number of samples per second, and not {type(rate_hz).__name__}.")
        profile.check_source(rate_hz)
        self._pipeline = Pipeline(profile, epochs_only=True)
        self._rate_hz = float(rate_hz)

    def push(self, samples: ArrayLike, *, restart_s: float | None = None, emg: ArrayLike | None = None) -> list[Epoch]:
        """Take the next samples, and return the epochs that they complete.

        After a gap, give `restart_s`: the time of the first of these samples, from the recording's start.
        `emg` has the muscle channel's samples at the same moments. The rodent profiles use it.
        """
        muscle = None if emg is None else np.atleast_1d(emg)
        block = Block(np.atleast_1d(samples), self._rate_hz, restart_s, emg=muscle)
        return self._pipeline.push(block).epochs
