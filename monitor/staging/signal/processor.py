"""The engine's first half: blocks in, measurements out, on a grid of ticks that runs on through gaps."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from devices.block import Block, Samples
from devices.errors import InputError
from monitor.measures.compiled import Floats
from monitor.staging.profile import Profile
from monitor.staging.signal import shape
from monitor.staging.signal.faults import Fault
from monitor.staging.signal.measurements import Measurements
from monitor.staging.signal.path import BLANK_FAULTS, SignalPath
from monitor.staging.signal.quality import UsualSignal

_TICKS_AT_ONCE = 600  # Bounds the memory that a long block takes.
_MISSING_EPOCHS_AT_ONCE = 10_000  # And that of a long gap.
_DEVICE_LAG_S = 0.5  # A device goes off a little after its order.


class SignalProcessor:
    def __init__(self, profile: Profile, last_tick: int = 0, epochs_only: bool = False) -> None:
        """`epochs_only` leaves out the ticks between epochs, where the stager has no use for them."""
        self.usual = UsualSignal()
        self.switches: list[tuple[float, bool]] = []  # When a device went on or off. The caller empties it.
        self._profile = profile
        self._every_tick = not epochs_only or profile.stager.decides_every_tick
        self._refreshing = not epochs_only
        self._tick_s = profile.tick_s
        self._next_tick = last_tick + 1
        self._device_on = False
        self._device_until_s = -math.inf  # The last time at which a device may have been on.
        # The rest is about the present stretch, and counts samples from its first.
        self._path: SignalPath | None = None
        self._onset_s = 0.0
        self._rate_hz = 0.0
        self._waiting: list[Block] = []
        self._received = 0
        self._measured = 0
        self._due = 0

    @property
    def end_s(self) -> float:
        """The time of the next sample."""
        return self._onset_s + self._received / self._rate_hz if self._path else 0.0

    def push(self, block: Block) -> Iterator[Measurements]:
        if block.samples.ndim != 1:
            raise InputError(f"A block holds one channel, not an array of shape {block.samples.shape}.")
        if block.emg is not None and block.emg.shape != block.samples.shape:
            raise InputError(
                f"The EMG has shape {block.emg.shape} and the EEG {block.samples.shape}. "
                "Give one EMG sample for each EEG sample."
            )
        if block.restart_s is not None or block.rate_hz != self._rate_hz:
            yield from self._restart(block)
        if block.device_on != self._device_on and len(block.samples):
            self._device_on = block.device_on
            self.switches.append((self.end_s, block.device_on))
            self._device_until_s = math.inf if block.device_on else self.end_s + _DEVICE_LAG_S
        self._received += len(block.samples)
        if self._received >= self._due:
            self._waiting.append(block)
            yield from self._measure()
        else:
            # Nothing can be said between ticks, so samples wait there. That keeps small blocks cheap.
            # They are copied, because the caller may use its arrays again.
            emg = None if block.emg is None else block.emg.copy()
            self._waiting.append(Block(block.samples.copy(), block.rate_hz, emg=emg))

    def _samples_before(self, tick: int) -> int:
        return max(0, round((tick * self._tick_s - self._onset_s) * self._rate_hz))

    def _restart(self, block: Block) -> Iterator[Measurements]:
        """Begin a new stretch, and yield the epochs that the gap before it took."""
        self._profile.check_source(block.rate_hz)
        self._onset_s = max(self.end_s, block.restart_s or 0.0)
        self._rate_hz = block.rate_hz
        self._device_on = False  # As after a kill, which records no off. One that is still on is noted again.
        self._device_until_s = -math.inf
        self._path = SignalPath(self._profile, block.rate_hz, self.usual, self._every_tick, self._refreshing)
        self._waiting = []
        self._received = 0
        self._measured = 0

        per_epoch = self._profile.ticks_per_epoch
        first_lost = math.ceil(self._next_tick / per_epoch) * per_epoch
        last_lost = math.floor((self._onset_s + 0.5 / block.rate_hz) / self._tick_s)
        self._next_tick = max(self._next_tick, last_lost + 1)
        self._due = self._samples_before(self._next_tick)
        lost = range(first_lost, last_lost + 1, per_epoch)
        for first in range(0, len(lost), _MISSING_EPOCHS_AT_ONCE):
            ticks = np.array(lost[first : first + _MISSING_EPOCHS_AT_ONCE])
            yield Measurements.missing(ticks, len(self._profile.measures))

    def _measure(self) -> Iterator[Measurements]:
        assert self._path is not None
        eeg, emg = _joined(self._waiting)
        while self._received >= self._due:
            first = self._next_tick
            reached = self.end_s / self._tick_s
            ticks = np.arange(first, min(first + _TICKS_AT_ONCE, int(reached) + 2))
            dues = np.rint((ticks * self._tick_s - self._onset_s) * self._rate_hz)
            dues = np.maximum(0, dues).astype(np.int64)
            ends = dues[dues <= self._received] - self._measured
            count = int(ends[-1])
            self._next_tick += len(ends)
            self._due = self._samples_before(self._next_tick)
            self._measured += count

            measured = self._path.measure(eeg[:count], None if emg is None else emg[:count], ticks[: len(ends)], ends)
            if (first - 1) * self._tick_s - self._profile.epoch_s < self._onset_s:
                self._mark_broken_epoch(measured)
            if measured.shapes is not None:
                measured.shapes[measured.ticks * self._tick_s - shape.WINDOW_S >= self._device_until_s, shape.LINES] = 0
            eeg = eeg[count:]
            emg = None if emg is None else emg[count:]
            yield measured
        self._waiting = [Block(eeg.copy(), self._rate_hz, emg=None if emg is None else emg.copy())]

    def _mark_broken_epoch(self, measured: Measurements) -> None:
        """An epoch that began before this stretch did has a gap in it."""
        began_s = measured.ticks * self._tick_s - self._profile.epoch_s
        broken = measured.ends_epoch & (began_s < self._onset_s - 0.5 / self._rate_hz)
        measured.faults[broken & ~BLANK_FAULTS[measured.faults]] = Fault.GAP
        measured.values[broken] = np.nan


def measure_whole(blocks: Iterable[Block], profile: Profile) -> Measurements:
    """A whole signal measured once, so that it can be staged many times over."""
    processor = SignalProcessor(profile, epochs_only=True)
    parts = [Measurements.missing(np.empty(0, dtype=np.int64), len(profile.measures))]
    for block in blocks:
        parts.extend(processor.push(block))
    return Measurements.joined(parts)


def _as_doubles(pieces: list[Samples]) -> Floats:
    with np.errstate(invalid="ignore"):  # Converting a signalling NaN would warn.
        return np.concatenate(pieces, dtype=np.float64, casting="unsafe")


def _joined(blocks: list[Block]) -> tuple[Floats, Floats | None]:
    """The EEG and the EMG. Where only some blocks have an EMG, the others' is NaN."""
    eeg = _as_doubles([block.samples for block in blocks])
    if all(block.emg is None for block in blocks):
        return eeg, None
    emg = []
    for block in blocks:
        emg.append(np.full(len(block.samples), np.nan) if block.emg is None else block.emg)
    return eeg, _as_doubles(emg)
