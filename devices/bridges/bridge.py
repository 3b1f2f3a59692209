"""Runs a bridge: waits for the amplifier, publishes what it sends, and says what is wrong when it sends nothing."""

import contextlib
import itertools
import logging
import threading
import time
from collections.abc import Callable

from devices.bridges.brainflow import BrainFlowBoard
from devices.bridges.intan import IntanRhx
from devices.bridges.interface import WAIT_S, Amplifier, Packet, UnreachableError
from devices.bridges.open_ephys import OpenEphys
from devices.bridges.outlet import BridgeOutlet
from devices.bridges.settings import BridgeSettings
from devices.errors import InputError
from devices.lsl.library import pylsl

log = logging.getLogger(__name__)
SILENCE_S = 4.0
_RETRY_S = 1.0
_REPEAT_S = 300.0
_LINGER_S = 1.0  # Closing an outlet discards whatever its consumers have not pulled yet.
_AMPLIFIERS: dict[str, Callable[[BridgeSettings], Amplifier]] = {
    "brainflow": BrainFlowBoard,
    "open-ephys": OpenEphys,
    "intan": IntanRhx,
}


class Bridge:
    def __init__(self, settings: BridgeSettings) -> None:
        pylsl()  # If LSL cannot be loaded, say so before the amplifier is touched.
        self._settings = settings
        self._amplifier = _AMPLIFIERS[settings.kind](settings)
        self._outlet: BridgeOutlet | None = None
        self._heard_s = time.monotonic()
        self._trouble = ""
        self._said_s = 0.0

    def run(self, stopping: threading.Event, on_each_turn: Callable[[], None] = lambda: None) -> None:
        try:
            with contextlib.closing(self._amplifier):
                while not stopping.is_set():
                    self._publish(self._read(stopping))
                    on_each_turn()
        except EOFError as end:
            log.info("%s", end)
            while self._outlet and self._outlet.awaits_consumer and not stopping.wait(WAIT_S):
                self._outlet.push([])
                on_each_turn()
        finally:
            if self._outlet:
                self._outlet.finish()
                stopping.wait(_LINGER_S)

    def _read(self, stopping: threading.Event) -> list[Packet]:
        began_s = time.monotonic()
        try:
            packets = self._amplifier.read()
        except (UnreachableError, InputError) as error:
            if isinstance(error, InputError) and not self._outlet:  # Settings that have worked once may work again.
                raise
            self._complain(str(error))
            stopping.wait(_RETRY_S)
            self._heard_s = time.monotonic()
            return []
        now_s = time.monotonic()
        if packets or now_s - began_s > _RETRY_S:  # The time that connecting takes is no silence.
            self._heard_s = now_s
        elif now_s - self._heard_s > SILENCE_S:
            self._heard_s = now_s
            self._complain(self._amplifier.silent())
        return packets

    def _publish(self, packets: list[Packet]) -> None:
        if self._outlet and not packets:
            self._outlet.push([])
        for acquired, alike in itertools.groupby(packets, lambda packet: packet.acquired):
            if self._outlet is None or self._outlet.acquired != acquired:
                if self._outlet:
                    self._outlet.finish()
                self._outlet = BridgeOutlet(self._settings.name, acquired, self._settings.rate_hz)
                log.info("%s", _announcement(self._settings.name, self._outlet))
            elif self._trouble:
                log.info("%s is sending again.", acquired.amplifier)
            self._trouble = ""
            self._outlet.push(list(alike))

    def _complain(self, trouble: str) -> None:
        if trouble != self._trouble or time.monotonic() - self._said_s > _REPEAT_S:
            log.warning("%s Waiting for it.", trouble)
            self._trouble = trouble
            self._said_s = time.monotonic()


def _announcement(name: str, outlet: BridgeOutlet) -> str:
    acquired = outlet.acquired
    thinned = f", downsampled from {acquired.rate_hz:g} Hz" if outlet.rate_hz != acquired.rate_hz else ""
    channels = ", ".join(acquired.labels)
    return (
        f'Publishing {acquired.amplifier} as stream "{name}" at {outlet.rate_hz:g} Hz{thinned}. Channels: {channels}.'
    )
