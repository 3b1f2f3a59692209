"""The engine: blocks of samples in, measures and stages out.

It has no thread, clock, file or widget, so live, replayed and offline runs cannot differ.
"""

import dataclasses
import itertools
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from devices.block import Block
from devices.errors import InputError
from monitor.sleep.epochs import Epoch, Event, Results
from monitor.staging.profile import Profile, as_profile
from monitor.staging.runner import StagerRunner
from monitor.staging.signal.devices import device_event
from monitor.staging.signal.faults import Fault
from monitor.staging.signal.measurements import Measurements
from monitor.staging.signal.processor import SignalProcessor
from monitor.staging.two_pass import restaged

log = logging.getLogger(__name__)
_LOSS_WORTH_SAYING = 0.0005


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
    def end_s(self) -> float:
        return self._processor.end_s

    @property
    def trouble(self) -> str:
        """Why someone should look at this subject's stages, for as long as that lasts. Empty if all is well."""
        return self._runner.trouble

    def push(self, block: Block) -> Results:
        results = Results()
        for _ in self.measured_parts(block, into=results):
            pass
        return results

    def push_in_parts(self, block: Block) -> Iterator[Results]:
        """As `push`, but a long gap's epochs are never all held at once."""
        return (results for _, results in self.measured_parts(block))

    def measured_parts(self, block: Block, into: Results | None = None) -> Iterator[tuple[Measurements, Results]]:
        """Each part with the measurements that it rests on."""
        for measured in self._processor.push(block):
            results = into or Results()
            # They are recorded, so that staging the recording again gives the same stages.
            results.events.extend(device_event(*switch) for switch in self._processor.switches)
            self._processor.switches.clear()
            self._runner.stage(measured, results)
            yield measured, results

    def loss_warning(self) -> Event | None:
        """How much of the signal so far was lost and bridged, if that is worth saying."""
        share = self._processor.usual.bridged_share
        if share < _LOSS_WORTH_SAYING:
            return None
        text = f"{share:.1%} of the samples were lost in short dropouts. They were bridged for staging only."
        return Event(self.end_s, "warning", text, {"lost_share": share})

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


def stage_whole(blocks: Iterable[Block], profile: Profile, stages_only: bool = False) -> Iterator[Results]:
    """A stored signal, as a live run would have staged it, or in two passes if the profile says so.

    With `stages_only`, a second pass does not hold on to the epochs' measures and spectra.
    """
    pipeline = Pipeline(profile, epochs_only=True)
    live = Results()
    nothing: dict[str, float] = {}
    usable = []
    for measured, results in itertools.chain.from_iterable(map(pipeline.measured_parts, blocks)):
        if not profile.two_pass:
            yield results
            continue
        for epoch in results.epochs:
            live.epochs.append(dataclasses.replace(epoch, measures=nothing, spectrum=None) if stages_only else epoch)
        live.events.extend(results.events)
        if profile.stager.decides_every_tick:  # Such a stager reads no spectra, and days of them are large.
            measured = dataclasses.replace(measured, spectra=None)
        usable.append(measured.select((measured.faults == Fault.NONE).nonzero()[0]))
    if usable:
        usable = [Measurements.joined(usable)]  # Frees the parts.
        yield restaged(live, usable[0], profile)
    elif pipeline.waits_for:
        text = f"The last stages are provisional: the stager {pipeline.waits_for}."
        yield Results(events=[Event(pipeline.end_s, "stager", text)])
    if warning := pipeline.loss_warning():
        yield Results(events=[warning])


def stage_epochs(blocks: Iterable[Block], profile: Profile, name: str = "") -> Iterator[Epoch]:
    """Every epoch of a signal. Warnings about the signal are logged under its `name`."""
    prefix = f"{name}: " if name else ""
    for results in stage_whole(blocks, profile):
        for event in results.events:
            if event.kind == "warning":
                log.warning("%s%s", prefix, event.text)
            elif event.kind == "stager":
                log.info("%s%s", prefix, event.text)
        yield from results.epochs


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
