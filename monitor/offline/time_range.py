"""Part of a recording. Its times still count from the whole recording's first sample."""

import dataclasses
import math
from collections.abc import Iterator

from devices.block import Block, Signal, timed
from devices.errors import InputError
from monitor.offline.staged_recording import StagedRecording


def check_range(signal: Signal, from_s: float, to_s: float) -> None:
    if not (from_s < to_s and from_s < signal.duration_s and to_s > 0):
        raise InputError(
            f"The range from {from_s:g} to {min(to_s, signal.duration_s):g} s holds none of the recording, which "
            f"lasts {signal.duration_s:g} s. Check --from and --to."
        )


def signal_between(signal: Signal, from_s: float, to_s: float) -> Signal:
    def blocks() -> Iterator[Block]:
        for onset_s, block in timed(signal.blocks()):
            if onset_s >= to_s:
                return
            count = len(block.samples)
            first, end = (round(min(max(0, (at_s - onset_s) * block.rate_hz), count)) for at_s in (from_s, to_s))
            if end > first:
                begins_range = from_s > 0 and (onset_s - from_s) * block.rate_hz <= 0.5
                restart_s = onset_s + first / block.rate_hz if begins_range else block.restart_s
                emg = None if block.emg is None else block.emg[first:end]
                stamps = None if block.stamps is None else block.stamps[first:end]
                yield block._replace(samples=block.samples[first:end], restart_s=restart_s, emg=emg, stamps=stamps)

    return dataclasses.replace(
        signal,
        blocks=blocks,
        duration_s=min(signal.duration_s, to_s),
        emg=signal.emg and signal_between(signal.emg, from_s, to_s),
        also=tuple(signal_between(each, from_s, to_s) for each in signal.also),
    )


def with_samples(signal: Signal) -> Signal:
    if next(signal.blocks(), None) is None:
        raise InputError("That range lies within a gap, and holds no samples. Check --from and --to.")
    return signal


def staged_between(staged: StagedRecording, from_s: float, to_s: float) -> StagedRecording:
    """The whole epochs that begin in the range. They were staged with all that came before them."""
    epoch_s = staged.profile.epoch_s
    first_s, end_s = (
        epoch_s * math.ceil(min(max(0, at_s), staged.signal.duration_s) / epoch_s - 1e-6) for at_s in (from_s, to_s)
    )
    epochs = [epoch for epoch in staged.epochs if first_s <= epoch.onset_s + epoch_s / 2 < end_s]
    if not epochs:
        raise InputError(f"No epoch of {epoch_s:g} s begins in that range. Widen it with --from or --to.")
    return dataclasses.replace(
        staged,
        signal=with_samples(signal_between(staged.signal, first_s, end_s)),
        epochs=epochs,
        events=[event for event in staged.events if first_s <= event.time_s < end_s],
        range_s=(first_s, end_s),
    )
