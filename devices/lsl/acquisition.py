"""The thread that pulls one stream, and finds it again after every fault. It only pulls and stamps."""

import threading
import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from devices.amplifiers import StreamDescription
from devices.errors import InputError
from devices.lsl.finder import Finder
from devices.lsl.inlet import PULL_SAMPLES, Inlet
from devices.lsl.library import lsl_clock, steady_clock
from devices.lsl.timeline import Piece, Stamps, Timeline

SILENCE_S = 2.0
_PULL_EVERY_S = 0.02  # Pulling single samples as they come would cost several times the CPU.
_LOOK_EVERY_S = 0.1
_CHORES_EVERY_S = 2.0


@dataclass(frozen=True)
class Timing:
    steady_s: float  # When the piece arrived.
    lsl_times: Stamps  # Of each sample, on this computer's LSL clock.
    usual_delay_s: float  # From a sample's LSL time to its arrival, when there is no backlog.


class Listener(Protocol):
    """Called on the acquisition thread, so it must never wait."""

    def waiting(self, seen: str) -> None: ...
    def refused(self, error: InputError) -> None: ...
    def connected(self, stream: StreamDescription) -> None: ...
    def received(self, piece: Piece, timing: Timing) -> None: ...
    def disconnected(self) -> None: ...


class Acquisition:
    def __init__(self, finder: Finder, listener: Listener) -> None:
        self._finder, self._listener = finder, listener
        self._timeline = Timeline()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self, timeout_s: float) -> None:
        """A frozen sender can keep the thread waiting for longer. It then holds no samples."""
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    def _run(self) -> None:
        while not self._stopping.is_set():
            if inlet := self._connect():
                self._listener.connected(inlet.stream)
                self._timeline.reconnect(inlet.stream.rate_hz)
                try:
                    self._pull(inlet)
                except RuntimeError:  # pylsl's LostError and its kin.
                    self._deliver(self._timeline.flush(), inlet)
                    self._listener.disconnected()
            else:
                self._stopping.wait(_LOOK_EVERY_S)

    def _connect(self) -> Inlet | None:
        try:
            if found := self._finder.find():
                inlet = Inlet(*found)
                self._finder.pin(inlet.stream)
                return inlet
            if seen := self._finder.what_is_seen():
                self._listener.waiting(seen)
        except InputError as error:
            self._listener.refused(error)
            self._stopping.wait(1.0)
        except RuntimeError:  # It went away between answering and being opened.
            pass
        return None

    def _pull(self, inlet: Inlet) -> None:
        heard = chores = steady_clock()
        slept_s, steps = heard - lsl_clock(), self._timeline.clock_steps
        while True:
            stopping, began = self._stopping.is_set(), time.monotonic()
            samples, stamps = inlet.pull()
            now, lsl_now = steady_clock(), lsl_clock()
            if now - lsl_now - slept_s > 1:  # The computer slept, and a sender on it would not show that.
                self._deliver(self._timeline.flush(), inlet)
                self._timeline.reconnect(inlet.stream.rate_hz)
            slept_s = now - lsl_now
            pieces = self._timeline.push(samples, stamps, now)
            if pieces:
                stepped, steps = self._timeline.clock_steps > steps, self._timeline.clock_steps
                inlet.clock.observe(float(pieces[-1].stamps[-1]), lsl_now, stepped)
                self._deliver(pieces, inlet)
            heard = now if len(stamps) else heard
            if stopping:
                return self._deliver(self._timeline.flush(), inlet)
            if now - chores > _CHORES_EVERY_S:
                chores = now
                inlet.synchronise()
                if len(stamps):
                    self._finder.note_twins()
                elif now - heard > SILENCE_S and self._finder.replaced(inlet.stream):
                    raise RuntimeError("A frozen sender has been started anew.")
            if len(stamps) < PULL_SAMPLES:
                time.sleep(max(0.0, began + _PULL_EVERY_S - time.monotonic()))

    def _deliver(self, pieces: list[Piece], inlet: Inlet) -> None:
        clock = inlet.clock
        for piece in pieces:
            if self._timeline.stamps_useless or np.isnan(clock.offset_s):
                times, delay_s = lsl_clock() - np.arange(len(piece.stamps))[::-1] / inlet.stream.rate_hz, 0.0
            else:
                times, delay_s = piece.stamps + clock.offset_s, clock.due_s - clock.offset_s
            self._listener.received(piece, Timing(steady_clock(), times, delay_s))
