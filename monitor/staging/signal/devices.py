"""When a stimulating device was on: an input of the engine, which a recording keeps as events."""

from collections import deque
from collections.abc import Iterable, Iterator

from devices.block import Block, timed
from monitor.sleep.epochs import Event

DEVICE = "device"


def device_event(time_s: float, on: bool) -> Event:
    return Event(time_s, DEVICE, "A device went on" if on else "Every device is off", {"on": on})


def with_devices(blocks: Iterator[Block], events: Iterable[Event]) -> Iterator[Block]:
    """The blocks as the engine had them live: cut where a device went on or off, and marked while it was on."""
    switches = deque(sorted((each.time_s, index, each.details["on"]) for index, each in enumerate(events)))
    on = False
    for onset_s, block in timed(blocks):
        first = 0
        if block.restart_s is not None:
            while switches and switches[0][0] < onset_s - 0.5 / block.rate_hz:
                switches.popleft()
            on = False
        while first < len(block.samples):
            while switches and round((switches[0][0] - onset_s) * block.rate_hz) <= first:
                on = switches.popleft()[2]
            end = round((switches[0][0] - onset_s) * block.rate_hz) if switches else len(block.samples)
            part = slice(first, end)
            yield Block(
                block.samples[part],
                block.rate_hz,
                None if first else block.restart_s,
                None if block.stamps is None else block.stamps[part],
                None if block.emg is None else block.emg[part],
                tuple(each[part] for each in block.others),
                on,
            )
            first = end
