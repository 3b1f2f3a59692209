"""One subject of a live run: its parts, each of which has one owner, and how it is doing."""

import functools
import math
import threading
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from devices.amplifiers import StreamDescription
from devices.errors import InputError
from devices.lsl.library import steady_clock
from monitor.detectors.settings import DETECTING_FACT, WIRING_FACT, Wiring
from monitor.live import resuming
from monitor.live.closed_loop import ClosedLoop
from monitor.live.intake import Intake
from monitor.live.live_staging import LiveStaging
from monitor.live.marker_record import MarkerRecord
from monitor.live.outlets import StageStreams
from monitor.live.publisher import Publisher
from monitor.live.rig import SubjectSettings
from monitor.live.supervisor import Supervisor
from monitor.live.trigger_record import TriggerRecord
from monitor.recording.reader import RecordingFile
from monitor.recording.status import Status
from monitor.recording.writer import Writer
from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage
from monitor.sleep.zeitgeber import LightSchedule
from monitor.staging.engine import Pipeline
from monitor.staging.profile import Profile

if TYPE_CHECKING:
    from monitor.live.live_detection import LiveDetection

_BEHIND_S = 2.0  # Beyond the silence that the stream is allowed.
_LAST_OFF_S = 0.5


@dataclass(frozen=True)
class RunOptions:
    duration_s: float | None = None
    resume: bool = False
    armed: bool = False

    def __post_init__(self) -> None:
        if self.duration_s is not None and not 0 < self.duration_s < math.inf:
            raise InputError(f"--duration is in seconds of signal and must be above 0, not {self.duration_s:g}.")


class Subject:
    """The acquisition thread owns `intake`, the staging thread `staging`, and the run's watch `alerts`."""

    def __init__(
        self,
        settings: SubjectSettings,
        profile: Profile,
        lights: LightSchedule | None,
        options: RunOptions,
        loop: ClosedLoop,
        supervisor: Supervisor,
        stage_streams: StageStreams,
    ) -> None:
        self.settings = settings
        self.name = settings.name
        self.loop = loop
        self.alerts: dict[str, str] = {}
        self.asked_to_stop = threading.Event()
        self.closing = threading.Event()
        self._options = options
        self._supervisor = supervisor
        self._stage_streams = stage_streams

        path = Path(settings.file)
        in_force = profile
        if options.resume and path.exists():
            in_force = resuming.profile_to_continue_with(RecordingFile(path), profile, settings)
        self.writer = Writer(path, in_force, settings.name, options.resume)
        try:
            self._assemble(RecordingFile(self.writer.path), in_force, lights)
        except BaseException:
            self.writer.close(discard=self.writer.created)
            raise
        self.writer.set_fact("started_with", profile.to_toml())
        if lights:
            self.writer.set_fact(
                "lights", {"lights_on": lights.lights_on.isoformat(), "light_hours": lights.light_hours}
            )

    def _assemble(self, file: RecordingFile, profile: Profile, lights: LightSchedule | None) -> None:
        self.intake = Intake(self.settings, profile, self.writer, file, self._options.duration_s)
        self.saver = self.intake.saver
        pipeline = Pipeline(file.profile, file.epochs_done())
        if baseline := file.fact("baseline"):
            pipeline.restore(baseline)
        self._outlets = self._stage_streams.outlets_of(self.name, profile)
        decide = functools.partial(self.loop.observe, self.name) if self.settings.trigger else None
        self.publisher = Publisher(self.name, self._outlets, decide, self.saver.now_s, pipeline.waits_for)
        self.staging = LiveStaging(self.name, pipeline, self.saver, self.writer, self.publisher, self.loop)
        self.staging.detection = self._detection(file, profile)
        if file.profile != profile:
            self.staging.change_profile(profile)
        self.writer.count_earlier_loss(file.fact("status", {}).get("lost_samples", 0))
        record = TriggerRecord(self.name, self.settings.trigger, self.writer, self._outlets, self.saver)
        self.loop.add(record, record.triggers(file, profile.tick_s, lights))
        self.markers = MarkerRecord(self.settings, self.intake, self.writer, file, self._notice_marker)

    def _notice_marker(self, marker: Event, now_s: float) -> None:
        if self.saver.speed != 1:  # The engine is always a little behind a sped-up stream, and the rules go by it.
            now_s = min(marker.time_s, self.publisher.latest.time_s)
        self.loop.notice(self.name, marker, now_s)

    def _detection(self, file: RecordingFile, profile: Profile) -> "LiveDetection | None":
        settings = self.settings
        wiring = Wiring(**file.fact(WIRING_FACT, {}) | settings.declared_wiring)
        if settings.declared_wiring:
            self.writer.set_fact(WIRING_FACT, asdict(wiring))
        if not settings.needs_detectors:
            return None
        from monitor.live.live_detection import LiveDetection  # It loads scipy.signal, which takes a second.

        self.writer.set_fact(DETECTING_FACT, True)
        return LiveDetection(settings, profile.species, wiring, self.saver, self.loop, self._outlets, self.intake.warn)

    @property
    def profile(self) -> Profile:
        return self.staging.profile

    @property
    def silent(self) -> bool:
        return self.intake.silent

    @property
    def broken_part(self) -> str:
        return self._supervisor.fault_of(self.name)

    def connect(self, stream: StreamDescription) -> None:
        if self.intake.connect(stream):
            self.publisher.synthetic = stream.synthetic
            for rule in self.loop.allow_hardware(self.name, self._options.armed or not stream.replayed):
                self.intake.warn(f'On a demo or a replay, trigger "{rule}" only sends markers. See --arm.')

    def status(self) -> Status:
        totals = self.saver.totals
        reading = self.publisher.latest
        silent = self.silent
        state = "recording"
        stage = reading.stage
        detail = reading.reason
        if silent:
            state = "no signal" if self.intake.began else "waiting"
            stage = Stage.NO_SIGNAL
            detail = self.intake.why_silent
        elif self.staging.failed:
            stage = Stage.NO_SIGNAL
            detail = "Staging failed, and the log says why. Samples are still being saved."
        elif steady_clock() - self.staging.staged_steady_s > self.intake.silence_s + _BEHIND_S or not reading.values:
            stage = Stage.UNSCORED
            detail = "catching up with the signal"
        fault = self.broken_part or self.intake.rate_warning
        return Status(
            subject=self.name,
            file=str(self.writer.path),
            state=state,
            detail=detail or fault,
            stage=stage,
            confidence=reading.confidence if stage.is_scored else None,
            in_stage_s=reading.time_s - self.publisher.stage_from_s if stage is reading.stage else 0.0,
            time_s=totals.end_s,
            samples=totals.samples,
            last_sample_utc_s=totals.last_sample_utc_s,
            rate_hz=self.saver.source.rate_hz if self.saver.source else None,
            true_rate_hz=None if silent else self.saver.true_rate_hz,
            gaps=totals.gaps,
            gap_s=totals.gap_s,
            lost_samples=self.writer.lost_samples,
            disk_error=self.writer.error,
            disk_free_bytes=self.writer.free_bytes,
            synthetic=self.publisher.synthetic,
            settled=reading.settled,
            waits_for=reading.waits_for,
            fault=fault,
            triggers=self.loop.statuses(self.name),
            alerts=self.alerts,
            markers=self.markers.count,
            marker_streams=self.markers.states,
        )

    def close(self) -> None:
        """It waits for the disk. A file that never got a sample is removed, so that the command can be tried again."""
        self.intake.close()
        self.markers.close()
        offs = self.loop.stop(self.name)
        self.publisher.silence("the recording has ended", logged=False)
        give_up_s = steady_clock() + _LAST_OFF_S
        all_sent = all(off.wait(max(0.0, give_up_s - steady_clock())) for off in offs)
        self._outlets.close()
        self.writer.close(discard=self.writer.created and not self.saver.totals.samples)
        if all_sent and not self.writer.error:
            self.loop.saved(self.name)
