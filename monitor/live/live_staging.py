"""The engine in a live run: what it says goes to the publisher first, and then to the file."""

import logging
import math
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from devices.block import Block
from devices.lsl.library import lsl_clock, steady_clock
from monitor.live.closed_loop import ClosedLoop
from monitor.live.publisher import Publisher
from monitor.live.sample_saver import SampleSaver, TimedBlock
from monitor.protocol.inputs import in_order, split_at_ticks
from monitor.protocol.trigger import FRESH_S
from monitor.recording.writer import Writer
from monitor.sleep.epochs import Event, Reading
from monitor.staging.engine import Pipeline, check_same_measures
from monitor.staging.profile import Profile

if TYPE_CHECKING:
    from monitor.live.live_detection import LiveDetection

log = logging.getLogger(__name__)
_BASELINE_EVERY_S = 30.0
_ONLY_STORED = ("flagged", "device")  # Events that come too often for the log.


def warm_up(profile: Profile) -> None:
    """Load or compile the kernels while the stream is still being looked for."""
    noise = np.random.default_rng(0).standard_normal(round((profile.window_s + profile.epoch_s) * 2000))
    Pipeline(profile).push(Block(noise.cumsum(), 2000.0))
    profile.stager.warm_up()


class LiveStaging:
    """A subject's state on its stream's staging thread."""

    def __init__(
        self, name: str, pipeline: Pipeline, saver: SampleSaver, writer: Writer, publisher: Publisher, loop: ClosedLoop
    ) -> None:
        self.profile = pipeline.profile
        self.detection: LiveDetection | None = None
        self.failed = False
        self.staged_steady_s = -math.inf  # When the last sample that has been staged arrived.
        self._new_profiles: deque[Profile] = deque()
        self._pipeline = pipeline
        self._name = name
        self._saver = saver
        self._totals = saver.totals
        self._loop = loop
        self._writer = writer
        self._publisher = publisher
        self._end_s = 0.0
        self._saved_s = 0.0
        self._saved_steady_s = 0.0
        self._told_loss = 0.0

    @property
    def trouble(self) -> str:
        return "" if self.failed else self._pipeline.trouble

    def stage(self, timed_block: TimedBlock) -> None:
        if self.failed:
            return
        try:
            self._stage(timed_block)
        except Exception:  # One subject's fault must not stop the others, nor its own recording.
            log.exception("%s: staging failed. Its samples are still being saved.", self._name)
            self.failed = True
            self._publisher.silence("staging failed")

    def _stage(self, timed_block: TimedBlock) -> None:
        block, onset_s, timing = timed_block
        if block.restart_s is None and abs(onset_s - self._end_s) > 0.5 / block.rate_hz:
            block = block._replace(restart_s=onset_s)  # Staging fell behind, and skipped.
        if block.restart_s is not None:
            self._publisher.silence("samples are missing")
        while self._new_profiles:
            self._pipeline.change_stager(self._new_profiles.popleft())
        self._end_s = onset_s + len(block.samples) / block.rate_hz
        has_news = False
        for part in split_at_ticks(block, onset_s, self.profile.tick_s, self._uneventful_until_s):
            if self.detection:  # First, as a stimulus may be due.
                self.detection.push(part)
            is_on = self._loop.is_device_on(self._name)
            has_news |= self._push(part._replace(device_on=True) if is_on else part, timed_block)
        if self.detection:
            self.detection.measure_delay(timed_block)
        self.staged_steady_s = timing.steady_s
        is_due = self._end_s - self._saved_s >= _BASELINE_EVERY_S and timing.steady_s - self._saved_steady_s >= 1
        if is_due or has_news:
            self.save_baseline()

    def _uneventful_until_s(self) -> float:
        return -math.inf if self.detection else self._loop.unlit_until_s(self._name)

    def _push(self, block: Block, whole: TimedBlock) -> bool:
        """Returns whether the engine had news."""
        results = self._pipeline.push(block)
        has_news = False
        for time_s, said in in_order(results, self.profile.epoch_s):
            if isinstance(said, Reading):
                self._publish(said, whole)
                if self.detection:
                    self.detection.note_stage(said)
            elif said.kind not in _ONLY_STORED:
                has_news = True
                self._loop.notice(self._name, said, time_s)
                self._publisher.event(said, _lsl_time(time_s, whole))
        if results.readings or results.events:
            self._writer.add_results(results)
        return has_news

    def change_profile(self, profile: Profile) -> None:
        """From any thread, for the next sample on. It is in the file at once, so that a kill cannot lose it."""
        check_same_measures(self.profile, profile)
        text = "New cut-offs" if profile.name == self.profile.name else f'New profile "{profile.name}"'
        self._writer.add_profile(self._totals.end_s, profile)
        self._writer.add_event(Event(self._totals.end_s, "profile", text))
        self._new_profiles.append(profile)
        self.profile = profile

    def save_baseline(self) -> None:
        if self._end_s > self._saved_s and not self.failed:
            self._saved_s = self._end_s
            self._saved_steady_s = self.staged_steady_s
            self._writer.set_fact("baseline", self._pipeline.baseline())
            self._tell_of_losses()

    def _tell_of_losses(self) -> None:
        """When packets begin to be lost, and again whenever their share has changed by half."""
        warning = self._pipeline.loss_warning()
        if warning and not self._told_loss / 1.5 < warning.details["lost_share"] < self._told_loss * 1.5:
            self._told_loss = warning.details["lost_share"]
            self._writer.add_event(warning)
            log.warning("%s: %s", self._name, warning.text)

    def _publish(self, reading: Reading, timed_block: TimedBlock) -> None:
        block, onset_s, timing = timed_block
        if reading.time_s <= onset_s and block.restart_s is not None:
            return  # It lies in the gap, which has been announced already.
        lsl_s = _lsl_time(reading.time_s, timed_block)
        age_s = max(lsl_clock() - lsl_s - timing.usual_delay_s, steady_clock() - timing.steady_s)
        backlog_s = (self._totals.end_s - reading.time_s) / max(1.0, self._saver.speed)
        cause = "the stream is losing packets" if timing.loses_packets else "the stream's rate is wrong"
        held = cause if timing.wrong_rate_hz else ""
        self._publisher.reading(reading, lsl_s, max(age_s, backlog_s) <= FRESH_S, held)


def _lsl_time(time_s: float, timed_block: TimedBlock) -> float:
    """Of the last sample before `time_s`."""
    block, onset_s, timing = timed_block
    index = round((time_s - onset_s) * block.rate_hz) - 1
    return float(timing.lsl_times[min(max(index, 0), len(block.samples) - 1)])
