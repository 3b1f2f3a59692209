"""A live run from start to stop. `record`, `watch` and `demo` all use it."""

import dataclasses
import functools
import logging
import threading
import time
from collections import defaultdict
from pathlib import Path

from devices.errors import InputError
from devices.lsl.resolver import StreamResolver
from devices.text import folded
from monitor.live import control, urgent
from monitor.live.alert_command import AlertCommand
from monitor.live.alerts import MAY_SLEEP, Alerts
from monitor.live.awake import KeepAwake
from monitor.live.bridge_process import BridgeProcess
from monitor.live.closed_loop import ClosedLoop
from monitor.live.disk_forecast import DiskForecast
from monitor.live.marker_streams import MarkerStreams
from monitor.live.open_files import allow_open_files
from monitor.live.outlets import StageStreams
from monitor.live.rig import Rig, SubjectSettings
from monitor.live.stream_recorder import StreamRecorder
from monitor.live.subject import RunOptions, Subject
from monitor.live.supervisor import Supervisor
from monitor.outputs.kinds import check_hardware
from monitor.protocol.protocol import check_rules, shared_bytes_warnings
from monitor.recording import disk
from monitor.recording.status import status_or_dead
from monitor.recording.writer import HUNG_S
from monitor.staging.profile import Profile, load_profile

log = logging.getLogger(__name__)
_WATCH_EVERY_S = 0.2
_FEW_STREAMS = 4
_LAST_MARKERS_S = 0.1  # For clients to pull them before the process ends.
_LAST_ALERTS_S = 30.0  # For each subject that could not start.
_LAST_ALERTS_AT_A_STOP_S = 0.5
_SLOW_DISK_S = 0.8
_CLOSING_EACH_S = 0.2  # A rack's files all close at once, and a sound disk then keeps some waiting.


def check_subject(rig: Rig, settings: SubjectSettings, profile: Profile, rig_path: Path | None = None) -> None:
    """Refuses rules that could not run. `rig_path` is for a rig whose paths are still as they were written."""
    check_rules(settings.trigger, profile, rig.lights_of(settings))
    for rule in settings.trigger:
        check_hardware(rule.in_folder_of(rig_path) if rig_path else rule)
    markers = rig.markers_of(settings)
    if settings.awaited_markers and not markers:
        raise InputError(
            f'Trigger "{min(settings.awaited_markers)}" waits for a marker, but "{settings.name}" records no marker '
            'stream. Give --markers or the rig key markers, or tick one under "Marker streams" in the window.'
        )


class Run:
    """Raises InputError if no subject can start. `ended` is set once there is nothing more to wait for."""

    def __init__(self, rig: Rig, options: RunOptions) -> None:
        profiles = {name: load_profile(name) for name in {settings.profile for settings in rig.subject}}
        for settings in rig.subject:
            check_subject(rig, settings, profiles[settings.profile])
        allow_open_files(len(rig.subject))
        self.supervisor = Supervisor()
        self._alert_command = AlertCommand(rig.alert_command)
        self._options = options
        self._loop = ClosedLoop(rig.rules)
        self._resolver = StreamResolver()
        self._stage_streams = StageStreams(rig)
        self.subjects: list[Subject] = []
        self.left_out: list[InputError] = []
        for settings in rig.subject:
            profile, lights = profiles[settings.profile], rig.lights_of(settings)
            try:
                shared = (self._loop, self.supervisor, self._stage_streams)
                with_markers = dataclasses.replace(settings, markers=rig.markers_of(settings))
                self.subjects.append(Subject(with_markers, profile, lights, options, *shared))
            except InputError as error:
                self.left_out.append(error)
                self._alert_command.send("alert", settings.name, f"It is NOT being recorded. {error}")
                if settings.trigger and not status_or_dead(settings.name, Path(settings.file)).alive:
                    self._loop.add_left_out(settings.name, settings.trigger, Path(settings.file))
        self.supervisor.start("alert command", self._alert_command.run)
        if not self.subjects:
            self._loop.start(self.supervisor, armed=False)
            self._loop.close(wait_s=1.0)
            self._alert_command.close(_LAST_ALERTS_S * len(self.left_out))
            self._resolver.close()
            self._stage_streams.close()
            raise InputError("\n".join(map(str, self.left_out)))
        for cause in self.left_out:
            log.error("One subject is NOT being recorded. %s", cause)
        if self._stage_streams.warning:
            log.warning("%s", self._stage_streams.warning)
        warnings = shared_bytes_warnings(rig.rules)
        for subject in self.subjects:
            subject.intake.warn(warnings.get(subject.name, ""))

        by_stream = defaultdict(list)
        for subject in self.subjects:
            by_stream[subject.settings.sender].append(subject)
        in_a_rack = len(by_stream) > _FEW_STREAMS
        self._watch_every_s = 2 * _WATCH_EVERY_S if in_a_rack else _WATCH_EVERY_S
        self.bridges = {folded(settings.name): BridgeProcess(settings) for settings in rig.bridge}
        self._bridge_threads: list[threading.Thread] = []
        self._recorders = [
            StreamRecorder(self._resolver, subjects, in_a_rack, self.bridges.get(folded(stream)))
            for (stream, *_), subjects in by_stream.items()
        ]
        self._markers = MarkerStreams(self._resolver, [subject.markers for subject in self.subjects])
        self._forecast = DiskForecast(self.subjects, options.duration_s)
        self.ended = threading.Event()
        self.error: InputError | None = None
        self._stopping = threading.Event()
        self._stop_lock = threading.Lock()
        self._awake = KeepAwake()
        self._addresses: dict[Subject, urgent.Address] = {}
        self._closers: dict[Subject, threading.Thread] = {}

    def start(self) -> None:
        self._loop.start(self.supervisor, self._options.armed)
        for subject in self.subjects:
            act = functools.partial(control.act, self.supervisor, subject)
            write = functools.partial(subject.writer.run, lambda each=subject: each.status().stored(), act)  # type: ignore[misc]
            self.supervisor.start(f"writer {subject.name}", write, [subject.name])
            subject.intake.warn(disk.network_warning(subject.writer.path))
            rules = [rule.name for rule in subject.settings.trigger]
            self._addresses[subject] = urgent.publish(subject.writer.path, subject.name, rules)
        for recorder in self._recorders:
            recorder.start(self.supervisor)
        self._markers.start(self.supervisor)
        for name, bridge in self.bridges.items():
            served = [subject.name for subject in self.subjects if folded(subject.settings.stream) == name]
            self._bridge_threads.append(self.supervisor.start(f"bridge {name}", bridge.run, served))
        self.supervisor.start("keep awake", self._awake.hold)
        self.supervisor.start("urgent requests", self._take_urgent_requests)
        self._watcher = self.supervisor.start("watch", self._watch)

    @property
    def stopped(self) -> bool:
        return self._stopping.is_set()

    def stop(self) -> None:
        """Well within a second, whatever state the senders and commands are in. A hung disk or bridge gets more."""
        with self._stop_lock:
            if not self.stopped:
                self._stopping.set()
                self._wind_up()

    def _wind_up(self) -> None:
        began = time.monotonic()

        def left_s(of_s: float) -> float:
            return max(0.0, began + of_s - time.monotonic())

        for subject in self.subjects:
            self._loop.stop(subject.name)
        for recorder in self._recorders:
            recorder.acquisition.stop()
        self._markers.stop()
        for recorder in self._recorders:
            recorder.pulling.join(left_s(0.25))
        for bridge in self.bridges.values():
            bridge.stop()
        for recorder in self._recorders:
            recorder.finish(left_s(0.45))
        self._markers.finish(left_s(0.5))
        self._watcher.join(left_s(0.5))
        for subject in self.subjects:
            self._close(subject)
        open_files = list(self.subjects)
        while open_files := [subject for subject in open_files if not self._is_done_with(subject)]:
            self._closers[open_files[0]].join(0.05)
        self._loop.close(_LAST_MARKERS_S)
        self._awake.stop()
        self._resolver.close()
        self._stage_streams.close()
        for thread in self._bridge_threads:
            thread.join()
        self._alert_command.close(_LAST_ALERTS_S * len(self.subjects) if self.error else _LAST_ALERTS_AT_A_STOP_S)
        time.sleep(_LAST_MARKERS_S)
        self.ended.set()

    def _close(self, subject: Subject) -> None:
        """On a thread of its own, so that one subject's disk holds up no other."""
        if not subject.closing.is_set():
            subject.closing.set()
            self._closers[subject] = self.supervisor.start(f"closing {subject.name}", subject.close, [subject.name])

    def _is_done_with(self, subject: Subject) -> bool:
        is_closed = not self._closers[subject].is_alive()
        if is_closed or subject.writer.waited_s > _SLOW_DISK_S:  # Whoever asked for the stop waits for this.
            self._withdraw(subject)
        if not is_closed and subject.writer.waited_s > HUNG_S + _CLOSING_EACH_S * len(self.subjects):
            subject.writer.abandon()
            return True
        return is_closed

    def _withdraw(self, subject: Subject) -> None:
        if address := self._addresses.pop(subject, None):
            urgent.withdraw(address)

    def _take_urgent_requests(self) -> None:
        while not self._stopping.wait(_WATCH_EVERY_S / 2):
            for address, request, file in urgent.take(list(self._addresses.copy().values())):
                subject = next(each for each in self.subjects if each.name == address.subject)
                control.act(self.supervisor, subject, request, functools.partial(urgent.answer, file))
            for subject, closer in self._closers.copy().items():
                if not closer.is_alive() or subject.writer.waited_s > _SLOW_DISK_S:
                    self._withdraw(subject)

    def _watch(self) -> None:
        """Silence brings no call with it, so something has to look for it."""
        alerts = {each: Alerts(each, self._alert_command, each is self.subjects[0]) for each in self.subjects}
        reported: set[str] = set()
        was_done = False
        while not self._stopping.wait(self._watch_every_s):
            if self._awake.refused and MAY_SLEEP not in reported:
                reported.add(MAY_SLEEP)
                log.info("%s", MAY_SLEEP)
            self._forecast.update()
            running = [subject for subject in self.subjects if not subject.asked_to_stop.is_set()]
            if not running:
                return self.ended.set()
            for subject in self.subjects:
                if subject not in running:
                    self._close(subject)
                    continue
                if subject.silent and not subject.saver.complete:
                    subject.publisher.silence("no samples are arriving")
                alerts[subject].update(self._awake.refused)

            refused = {each: each.intake.refusal for each in running if each.intake.refusal and not each.intake.began}
            for subject, refusal in refused.items():
                if (message := f"{subject.name}: {refusal}") not in reported:
                    reported.add(message)
                    self._alert_command.send("alert", subject.name, f"It is NOT being recorded. {refusal}")
                    if len(refused) < len(self.subjects):
                        log.error("%s", message)
            if len(refused) == len(self.subjects):
                self.error = InputError("\n".join(dict.fromkeys(map(str, refused.values()))))
                return self.ended.set()
            done = all(subject.saver.complete or subject in refused for subject in running)
            if done and was_done and all(recorder.caught_up for recorder in self._recorders):
                return self.ended.set()
            was_done = done  # The last block is queued a moment after it completes the count.
