"""The thread that pulls one stream, places its samples in time, and finds it again after every fault."""

import contextlib
import logging
import math
import threading
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from devices.amplifiers import StreamDescription
from devices.block import SHORTEST_GAP_S
from devices.errors import InputError
from devices.lsl.finder import StreamFinder
from devices.lsl.inlet import PULL_SAMPLES, Inlet, lost_errors
from devices.lsl.library import lsl_clock, steady_clock
from devices.lsl.loss import LossCheck
from devices.lsl.rate import RateCheck
from devices.lsl.silence import SILENCE_S, SilenceLimit
from devices.lsl.timeline import Chunk, Stamps, Timeline

log = logging.getLogger(__name__)
_HALF_OPEN_S = 10.0
_LOOK_EVERY_S = 0.1
_TELL_EVERY_S = 1.0
_CHORES_EVERY_S = 2.0
# Between decisions the stream is pulled seldom, which saves the CPU. Shortly before one, the thread waits on it.
_PULL_EVERY_S = 0.02
REST_S = 0.125
RACK_REST_S = 0.3  # With many streams the CPU counts for more than a smooth trace.
_WATCHFUL_S = 0.1
_RACING = 25  # Times the true speed.


class Timing(NamedTuple):
    steady_s: float  # When the chunk's last samples arrived.
    lsl_times: Stamps  # Of each sample, on this computer's LSL clock.
    usual_delay_s: float  # From a sample's LSL time to its arrival, when there is no backlog.
    wrong_rate_hz: float | None = None  # The stream's true rate, while that is too far from its stated one.
    foreign_clock: bool = False  # See `SenderClock`.
    in_doubt: bool = False  # `lsl_times` may be far off.
    loses_packets: bool = False  # That, and not the amplifier, is why `wrong_rate_hz` is set.
    silence_s: float = SILENCE_S  # How long the next samples may take, before the signal counts as lost.
    filled_samples: int = 0  # How many lost samples of this run stand as NaN so far.


class Listener(Protocol):
    """Called on the acquisition thread, so it must never wait."""

    def waiting(self, seen: str) -> None: ...
    def refused(self, error: InputError) -> None: ...
    def connected(self, stream: StreamDescription) -> None: ...
    def received(self, chunk: Chunk, timing: Timing) -> None: ...
    def samples_until_due(self) -> int: ...
    def twins_seen(self, uids: list[str]) -> None: ...
    def disconnected(self) -> None: ...


class Acquisition:
    def __init__(self, finder: StreamFinder, listener: Listener, rest_s: float = REST_S) -> None:
        self._rest_s = rest_s
        self._finder = finder
        self._listener = listener
        self._timeline = Timeline()
        self._stopping = threading.Event()
        self._clock_steps = 0
        self._begin_checks(1.0)
        self._heard_steady_s = 0.0
        self._heard_lsl_s = 0.0
        self._told_steady_s = -math.inf
        self._answered = False
        self.turned_steady_s = steady_clock()  # When it last went round its loop.
        self.is_ready_for_a_replay: Callable[[], bool] = lambda: True
        self.foreign_uid = ""  # A sender whose stamps are known to be on a clock of their own.

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        """The thread's work, until `stop`. A frozen sender can keep it waiting for longer. It then holds no samples."""
        while not self._stopping.is_set():
            self.turned_steady_s = steady_clock()
            try:
                self._connect_and_follow()
            except lost_errors():  # It went away between answering and being opened.
                self._stopping.wait(_LOOK_EVERY_S)
            except InputError as error:
                self._listener.refused(error)
                self._stopping.wait(1.0)
            except Exception as error:  # Whatever it was, the user must know, and the rest must still be recorded.
                log.exception("Acquisition failed, and starts again.")
                self._listener.waiting(f"Reading it failed: {error}")
                self._stopping.wait(1.0)

    def _connect_and_follow(self) -> None:
        found = self._finder.find()
        if found is None:
            if steady_clock() - self._told_steady_s > _TELL_EVERY_S and (seen := self._finder.what_is_seen()):
                self._told_steady_s = steady_clock()
                self._listener.waiting(seen)
            self._stopping.wait(_LOOK_EVERY_S)
            return
        if found[1].replayed and not self.is_ready_for_a_replay():  # It waits for its first consumer.
            self._stopping.wait(_LOOK_EVERY_S)
            return
        inlet = Inlet(*found)
        # A new connection could not tell stamps that were once set back from a delay.
        inlet.clock.foreign = inlet.stream.uid == self.foreign_uid
        self._finder.pin(inlet.stream)
        self._listener.connected(inlet.stream)
        self._timeline.reconnect(inlet.stream.rate_hz, inlet.stream.counted)
        self._begin_checks(inlet.stream.rate_hz)
        try:
            with contextlib.suppress(*lost_errors()):
                self._pull(inlet)
        finally:
            self._hand_on(self._timeline.flush(), inlet)
            self._listener.disconnected()

    def _begin_checks(self, rate_hz: float) -> None:
        self._rate = RateCheck(rate_hz)
        self._loss = LossCheck()
        self._silence = SilenceLimit(rate_hz)
        self._judged_hz: float | None = None
        self._loses_packets = False

    def _check(self, stamps: Stamps, stream: StreamDescription, ends_a_chunk: bool) -> None:
        now_s = self._heard_steady_s
        self._silence.add(len(stamps), now_s)
        if stream.counted or stream.sped_up:
            return
        self._rate.add(len(stamps), now_s if self._timeline.stamps_useless else float(stamps[-1]))
        self._loss.add(stamps, ends_a_chunk)
        if self._rate.wrong_hz != self._judged_hz:
            self._judged_hz = wrong_hz = self._rate.wrong_hz
            self._loses_packets = bool(wrong_hz and wrong_hz < stream.rate_hz and self._loss.shows_loss(stream.rate_hz))

    def _pull(self, inlet: Inlet) -> None:
        self._heard_steady_s = steady_clock()
        self._answered = False
        chores_s = self._heard_steady_s
        slept_s = self._heard_steady_s - lsl_clock()
        wanted = 1
        while True:
            stopping = self._stopping.is_set()
            samples, stamps = inlet.pull(0 if stopping else wanted)
            now_s = self.turned_steady_s = steady_clock()
            lsl_now_s = lsl_clock()
            if now_s - lsl_now_s - slept_s > 1:  # The computer slept, and a sender on it would not show that.
                self._hand_on(self._timeline.flush(), inlet)
                self._timeline.reconnect(inlet.stream.rate_hz, inlet.stream.counted)
            slept_s = now_s - lsl_now_s
            pace_hz = max(inlet.stream.rate_hz, len(stamps) / max(now_s - self._heard_steady_s, _PULL_EVERY_S))
            if len(stamps):
                self._heard_steady_s = now_s
                self._heard_lsl_s = lsl_now_s
                inlet.check_host(float(stamps[-1]))
                was_cut_short = len(stamps) == PULL_SAMPLES or 0 < wanted <= len(stamps)
                self._check(stamps, inlet.stream, ends_a_chunk=not was_cut_short)
            self._hand_on(self._timeline.push(samples, stamps, now_s), inlet)
            if stopping:
                return
            if now_s - chores_s > _CHORES_EVERY_S:
                chores_s = now_s
                if not self._is_worth_following(inlet, now_s - self._heard_steady_s):
                    return
            wanted = 0
            if len(stamps) < PULL_SAMPLES:  # Otherwise more are waiting.
                wanted = self._rest(inlet.stream.rate_hz, pace_hz, now_s - self._heard_steady_s)

    def _rest(self, rate_hz: float, pace_hz: float, silent_s: float) -> int:
        """Waits for as long as no decision can be due. Returns how many samples the next pull should wait for."""
        due = max(1, self._listener.samples_until_due())
        free_s = due / pace_hz - silent_s - _WATCHFUL_S
        if free_s > _PULL_EVERY_S:
            self._stopping.wait(min(free_s, self._rest_s))
            return 0
        if pace_hz > _RACING * rate_hz:  # Decisions fall due all the time, so they are taken in batches.
            self._stopping.wait(_PULL_EVERY_S)
        return due

    def _hand_on(self, chunks: list[Chunk], inlet: Inlet) -> None:
        if not chunks:
            return
        clock = inlet.clock
        stepped = self._timeline.clock_steps > self._clock_steps
        self._clock_steps = self._timeline.clock_steps
        clock.observe(float(chunks[-1].stamps[-1]), self._heard_lsl_s, stepped)
        if clock.foreign:
            self.foreign_uid = inlet.stream.uid
        wrong_hz = self._rate.wrong_hz
        period_s = 1 / (wrong_hz or inlet.stream.rate_hz)
        later = sum([len(chunk.stamps) for chunk in chunks])
        by_arrival = self._timeline.stamps_useless or math.isnan(clock.offset_s)
        for chunk in chunks:
            later -= len(chunk.stamps)
            if by_arrival:
                lsl_times = self._heard_lsl_s - (later + np.arange(len(chunk.stamps))[::-1]) * period_s
            else:
                lsl_times = _evened_out(chunk.stamps, period_s) + clock.offset_s
            timing = Timing(
                steady_s=self._heard_steady_s,
                lsl_times=lsl_times,
                usual_delay_s=0.0 if by_arrival else clock.due_s - clock.offset_s,
                wrong_rate_hz=wrong_hz,
                foreign_clock=clock.foreign and not by_arrival,
                in_doubt=clock.in_doubt and not by_arrival,
                loses_packets=self._loses_packets,
                silence_s=self._silence.seconds,
                filled_samples=self._timeline.filled_samples,
            )
            self._listener.received(chunk, timing)

    def _is_worth_following(self, inlet: Inlet, silent_s: float) -> bool:
        inlet.synchronise()
        if silent_s < self._silence.seconds:
            self._finder.note_twins()
            self._listener.twins_seen(self._finder.twins)
            self._answered = False
        elif self._answered or self._finder.replaced(inlet.stream):
            return False
        elif silent_s > max(_HALF_OPEN_S, 2 * self._silence.seconds) and not inlet.stream.replayed:
            # A sender that has dropped the connection unheard answers, and yet sends nothing for ever.
            # One more turn lets a sender that has just thawed show that it is not such a one.
            self._answered = self._finder.answers(inlet.stream)
        return True


def _evened_out(stamps: Stamps, period_s: float) -> Stamps:
    """Only a chunk's last timestamp is tied to our clock. The others may be in another unit, or all be the same."""
    span_s = (len(stamps) - 1) * period_s
    if abs(float(stamps[-1]) - float(stamps[0]) - span_s) < SHORTEST_GAP_S + 0.02 * span_s:
        return stamps
    return np.asarray(stamps[-1] - np.arange(len(stamps))[::-1] * period_s)
