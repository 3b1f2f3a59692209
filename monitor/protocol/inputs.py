"""Brings the engine's results to the protocol in the same order, however the samples were cut into blocks."""

from collections.abc import Callable, Iterator

from devices.block import Block
from monitor.sleep.epochs import Event, Reading, Results


def in_order(results: Results, epoch_s: float) -> list[tuple[float, Reading | Event]]:
    """Each with the time at which it became known."""
    said: list[tuple[float, Reading | Event]] = [(reading.time_s, reading) for reading in results.readings]
    for event in results.events:
        said.append((event.time_s + (2 * epoch_s if event.kind == "sleep_onset" else 0), event))
    return sorted(said, key=lambda pair: round(pair[0], 6))


def samples_to_next_tick(time_s: float, rate_hz: float, tick_s: float) -> int:
    next_s = ((time_s + 0.499 / rate_hz) // tick_s + 1) * tick_s
    return round((next_s - time_s) * rate_hz - 0.001)


def split_at_ticks(block: Block, onset_s: float, tick_s: float, unlit_until_s: Callable[[], float]) -> Iterator[Block]:
    """The engine must be told whether a device is on, and that can change at each tick from `unlit_until_s` on."""
    count = len(block.samples)
    first = 0
    while first < count:
        from_s = min(max(onset_s + first / block.rate_hz, unlit_until_s() - tick_s), onset_s + count / block.rate_hz)
        end = round((from_s - onset_s) * block.rate_hz)
        end += max(1, samples_to_next_tick(onset_s + end / block.rate_hz, block.rate_hz, tick_s))
        if first == 0 and end >= count:
            yield block
        else:
            emg = None if block.emg is None else block.emg[first:end]
            yield Block(block.samples[first:end], block.rate_hz, None if first else block.restart_s, emg=emg)
        first = end
