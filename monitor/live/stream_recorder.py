"""The path of a live sample. Read `received` and `_stage`, in that order.

1. The acquisition thread pulls a chunk, places it in time, and calls `received`. On the way, a fast stream
   may be downsampled.
2. Each subject's saver takes its channels out, and queues them for its file. From here on they are safe.
3. When a decision is due, the blocks pass to this stream's staging thread, and through each subject's engine.
   If a rule waits for a slow wave or a spindle, they pass every 10 ms, and go through the detectors first.
4. The engine's readings go to the protocol, whose orders `closed_loop.py` sends to the output process. Then they
   go to the stage streams, and to the file, from which windows draw.
5. `monitor/ui/models/history.py` reads what is new in the file, `monitor/ui/plots/timeline.py` hands the part in view
   to each plot, and `monitor/ui/plots/hypnogram.py` draws the stages.
"""

import contextlib
import logging
import queue
import time

from devices.amplifiers import StreamDescription
from devices.errors import InputError
from devices.lsl.acquisition import RACK_REST_S, REST_S, Acquisition, Timing
from devices.lsl.finder import StreamFinder
from devices.lsl.library import steady_clock
from devices.lsl.relays import CounterCheck, Downsampling
from devices.lsl.resolver import StreamResolver
from devices.lsl.timeline import Chunk
from monitor.live.bridge_process import BridgeProcess
from monitor.live.live_staging import warm_up
from monitor.live.sample_saver import TimedBlock
from monitor.live.subject import Subject
from monitor.live.supervisor import Supervisor
from monitor.live.turns import Turns

log = logging.getLogger(__name__)
_MOST_WAITING_SAMPLES = 4_000_000
_REMIND_EVERY_S = 60.0
_PROMPT_S = 0.01
_STAGING_TURNS = Turns(longest_wait_s=0.03)  # A rack's streams tend to fall due together.
_Batch = list[tuple[Subject, TimedBlock]]


class StreamRecorder:
    """One stream, and all the subjects on it."""

    def __init__(
        self, resolver: StreamResolver, subjects: list[Subject], in_a_rack: bool, bridge: BridgeProcess | None
    ) -> None:
        self._subjects = subjects
        self._stream = subjects[0].settings.stream
        known = next((each.intake.known_stream for each in subjects if each.intake.known_stream), None)
        all_settings = [subject.settings for subject in subjects]
        rate_hz = next((each.rate_hz for each in all_settings if each.rate_hz), None)
        downsample_hz = next((each.downsample_hz for each in all_settings if each.downsample_hz), None)
        finder = StreamFinder(resolver, self._stream, all_settings[0].source_id, known, rate_hz, all_settings[0].host)
        listener = CounterCheck(Downsampling(self, downsample_hz) if downsample_hz else self, self._vet)
        self.acquisition = Acquisition(finder, listener, RACK_REST_S if in_a_rack else REST_S)
        self._bridge = bridge
        self.acquisition.is_ready_for_a_replay = subjects[0].loop.are_devices_ready
        self.acquisition.foreign_uid = known.foreign_uid if known else ""
        self._gathered: _Batch = []
        self._due = 0
        self._queue: queue.SimpleQueue[_Batch | None] = queue.SimpleQueue()
        # Counts of samples. Each is written by one thread only.
        self._queued = 0
        self._staged = 0
        self._twins: list[str] | None = None
        self._said = ""
        self._said_at = 0.0
        self._staging_since_s: float | None = None
        self._prompt_samples = 1
        self._is_urgent = any(each.staging.detection and each.staging.detection.is_urgent for each in subjects)

    def received(self, chunk: Chunk, timing: Timing) -> None:
        complete = False
        for subject in self._subjects:
            if timed_block := subject.intake.receive(chunk, timing):
                self._gathered.append((subject, timed_block))
                complete |= subject.saver.complete
        self._due -= len(chunk.stamps)
        if self._due <= 0 or chunk.restarts or complete:
            self._pass_to_staging()

    def _stage(self) -> None:
        for profile in {subject.profile.name: subject.profile for subject in self._subjects}.values():
            with contextlib.suppress(Exception):  # If it matters, staging meets it too, and reports it.
                warm_up(profile)
        for detection in filter(None, (subject.staging.detection for subject in self._subjects)):
            with contextlib.suppress(Exception):
                detection.warm_up()
        while (batch := self._queue.get()) is not None:
            self._staging_since_s = steady_clock()
            with contextlib.nullcontext() if self._is_urgent else _STAGING_TURNS.take():
                for subject, timed_block in batch:
                    if not subject.closing.is_set():
                        subject.staging.stage(timed_block)
            self._staging_since_s = None
            self._staged += _size(batch)
        for subject in self._subjects:
            subject.staging.save_baseline()

    def _pass_to_staging(self) -> None:
        batch = self._gathered
        self._gathered = []
        if batch and self._queued - self._staged < _MOST_WAITING_SAMPLES:  # The file has them either way.
            self._queued += _size(batch)
            self._queue.put(batch)
        waits = [each.saver.samples_until(each.profile.tick_s) for each in self._subjects if each.intake.attached]
        self._due = min(waits, default=1000)
        if self._is_urgent:
            self._due = min(self._due, self._prompt_samples)

    def start(self, supervisor: Supervisor) -> None:
        names = [subject.name for subject in self._subjects]
        acquisition = self.acquisition
        self.pulling = supervisor.start(
            f"acquisition {self._stream}", acquisition.run, names, lambda: acquisition.turned_steady_s
        )
        self._thread = supervisor.start(f"staging {self._stream}", self._stage, names, lambda: self._staging_since_s)

    @property
    def caught_up(self) -> bool:
        return self._staged == self._queued

    def finish(self, timeout_s: float) -> None:
        self._queue.put(None)
        self._thread.join(timeout_s)
        if not self.caught_up:
            log.warning("The last samples are saved, but were not staged in time. somnoscope stage stages them.")

    # The acquisition thread also calls these.

    def samples_until_due(self) -> int:
        return self._due

    def _vet(self, stream: StreamDescription) -> None:
        for subject in self._subjects:
            subject.intake.vet(stream)

    def connected(self, stream: StreamDescription) -> None:
        self._said = ""
        self._prompt_samples = max(1, int(_PROMPT_S * stream.rate_hz))
        if stream.advice and not any(subject.intake.began for subject in self._subjects):
            log.info("%s: %s", stream.amplifier, stream.advice)
        for subject in self._subjects:
            subject.connect(stream)

    def twins_seen(self, uids: list[str]) -> None:
        if uids != self._twins:
            self._twins = uids
            for subject in self._subjects:
                subject.writer.set_fact("twins", uids)

    def disconnected(self) -> None:
        self._pass_to_staging()
        for subject in self._subjects:
            subject.intake.wait(f'Stream "{self._stream}" has gone. Looking for it.')

    def waiting(self, seen: str) -> None:
        if self._bridge and self._bridge.refusal:
            return self.refused(self._bridge.refusal)
        message = f'Waiting for stream "{self._stream}". {seen}'
        if message != self._said or time.monotonic() - self._said_at > _REMIND_EVERY_S:
            self._said = message
            self._said_at = time.monotonic()
            log.info("%s", message)
        if self._bridge and self._bridge.in_trouble:  # The log has this already, but a status does not.
            message = f'Waiting for stream "{self._stream}". Its bridge says: {self._bridge.said}'
        for subject in self._subjects:
            subject.intake.wait(message)

    def refused(self, error: InputError) -> None:
        for subject in self._subjects:
            subject.intake.refuse(error)


def _size(batch: _Batch) -> int:
    return sum([len(timed_block.block.samples) for _, timed_block in batch])
