"""Runs rules over stored files, through the same engine and protocol as a live run, with no device."""

import functools
import heapq
import logging
import math
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from devices.block import Signal, timed
from devices.errors import InputError
from devices.files.selection import Selection
from monitor.detectors.gate import StageGate
from monitor.live.rig import load_rig
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import marker_events
from monitor.protocol.inputs import in_order, samples_to_next_tick, split_at_ticks
from monitor.protocol.orders import Order, RuleId
from monitor.protocol.protocol import Protocol, check_rules
from monitor.protocol.rules import MARKER, Rule
from monitor.protocol.trigger import Observation, Trigger
from monitor.protocol.yokes import leaders_of
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.sleep.epochs import Reading
from monitor.sleep.stages import Stage
from monitor.sleep.zeitgeber import LightSchedule
from monitor.staging.engine import Pipeline
from monitor.staging.profile import Profile, load_profile

log = logging.getLogger(__name__)
# What happens at one moment happens in this order.
_BEGIN, _STAGE, _OBSERVE, _NOTICE, _END = range(5)
_Step = tuple[float, int, Callable[[], list[Order]]]  # Its time is that of its subject's recording.


@dataclass
class RehearsedSubject:
    name: str
    input_file: InputFile
    profile: Profile
    rules: Sequence[Rule]
    lights: LightSchedule | None = None
    declared_wiring: Mapping[str, Any] = field(default_factory=dict)
    orders: list[Order] = field(default_factory=list)
    seeds: dict[str, int] = field(default_factory=dict)
    gate: StageGate = field(default_factory=StageGate)

    @functools.cached_property
    def signal(self) -> Signal:
        return self.input_file.signal_for(self.profile)


def subjects_of_rig(path: Path) -> list[RehearsedSubject]:
    """Each `file` is read, and may be any signal file."""
    rig = load_rig(path, to_rehearse=True)
    subjects = []
    for each in rig.subject:
        file = Path(each.file)
        selection = Selection()  # A recording holds the channels that it was made with.
        if not schema.is_recording(file):
            channel, emg = (None if name is None else str(name) for name in (each.channel, each.emg))
            selection = Selection(channel, each.rate_hz, emg=emg)
        profile = load_profile(each.profile)
        source = InputFile(file, selection)
        lights = rig.lights_of(each)
        subjects.append(RehearsedSubject(each.name, source, profile, each.trigger, lights, each.declared_wiring))
    return subjects


def rehearse(subjects: Sequence[RehearsedSubject]) -> None:
    """Fills in each subject's `orders` and `seeds`."""
    if not any(subject.rules for subject in subjects):
        raise InputError("There are no rules to rehearse. Give --triggers, or add [[subject.trigger]] to the rig.")
    for subject in subjects:
        _prepare(subject)
    try:
        leaders = leaders_of({subject.name: subject.rules for subject in subjects})
    except ValueError as error:
        raise InputError(f"These rules cannot be rehearsed: {error}") from None
    starts_s = _starts_s(subjects) if leaders else dict.fromkeys((subject.name for subject in subjects), 0.0)
    protocol = Protocol(leaders)
    protocol.align({name: -start_s for name, start_s in starts_s.items()})

    def in_common_time(subject: RehearsedSubject) -> Iterator[_Step]:
        sources = (source(subject, protocol) for source in (_staging, _markers, _sightings))
        steps = heapq.merge(*sources, key=lambda step: step[:2])
        return ((round(time_s + starts_s[subject.name], 6), rank, step) for time_s, rank, step in steps)

    by_name = {subject.name: subject for subject in subjects}
    for _, _, step in heapq.merge(*map(in_common_time, subjects), key=lambda step: step[:2]):
        for order in step():
            by_name[order.of.subject].orders.append(order)


def _prepare(subject: RehearsedSubject) -> None:
    """A recording's own lights and seeds hold, unless others are given."""
    file = RecordingFile(subject.input_file.path) if schema.is_recording(subject.input_file.path) else None
    if file and not subject.lights and (lights := file.fact("lights")):
        subject.lights = LightSchedule.parse(**lights)
    check_rules(subject.rules, subject.profile, subject.lights)
    subject.profile.check_source(subject.signal.source.rate_hz)
    recorded = file.fact("seeds", {}) if file else {}
    for rule in subject.rules:
        subject.seeds[rule.name] = recorded.get(rule.name, secrets.randbelow(10**9)) if rule.seed is None else rule.seed
        if rule.between and not subject.signal.clock.known:
            raise InputError(
                f'Trigger "{rule.name}" has a daily window, but {subject.input_file.name} has no start time. '
                "Use a file that has one, or remove between."
            )


def _starts_s(subjects: Sequence[RehearsedSubject]) -> dict[str, float]:
    """When each file begins, on one axis. A yoke needs that."""
    signals = {subject.name: subject.signal for subject in subjects}
    if all(signal.clock.known for signal in signals.values()):
        starts_s = {name: signal.clock.utc_s(0.0) for name, signal in signals.items()}
        if max(starts_s.values()) < min(starts_s[name] + signal.duration_s for name, signal in signals.items()):
            return {name: round(start_s - min(starts_s.values()), 3) for name, start_s in starts_s.items()}
    log.info("The files were not recorded side by side, so they are taken to begin together.")
    return dict.fromkeys(signals, 0.0)


def _staging(subject: RehearsedSubject, protocol: Protocol) -> Iterator[_Step]:
    """It is taken no further than the step that is next, so the engine can be told what the rules have decided."""
    name, profile, clock = subject.name, subject.profile, subject.signal.clock
    needs_clock = any(rule.between for rule in subject.rules)

    def begin() -> list[Order]:
        for rule in subject.rules:
            protocol.add(Trigger(name, rule, profile.tick_s, subject.seeds[rule.name], subject.lights))
        return []

    def observing(reading: Reading) -> _Step:
        subject.gate.note(reading.time_s, reading.stage)
        seen = Observation(reading, clock.utc_s(reading.time_s) if needs_clock else math.nan, bool(reading.values))
        return reading.time_s, _OBSERVE, functools.partial(protocol.observe, name, seen)

    def end() -> list[Order]:
        rules = [RuleId(name, rule.name) for rule in subject.rules]
        orders = [order for rule in rules for order in protocol.interrupt(rule, end_s, "the recording ended")]
        protocol.remove(name)
        return orders

    yield 0.0, _BEGIN, begin
    pipeline = Pipeline(profile)
    end_s = 0.0
    for onset_s, block in timed(subject.signal.blocks()):
        if block.restart_s is not None:
            yield observing(Reading(end_s, Stage.NO_SIGNAL, math.nan, "samples are missing", ()))
        end_s = onset_s
        for part in split_at_ticks(block, onset_s, profile.tick_s, functools.partial(protocol.unlit_until_s, name)):
            yield (
                end_s + samples_to_next_tick(end_s, block.rate_hz, profile.tick_s) / block.rate_hz - 1e-3,
                _STAGE,
                list,
            )
            end_s += len(part.samples) / block.rate_hz
            for results in pipeline.push_in_parts(part._replace(device_on=protocol.is_device_on(name))):
                for time_s, said in in_order(results, profile.epoch_s):
                    if not isinstance(said, Reading):
                        yield time_s, _NOTICE, functools.partial(protocol.notice, name, said, time_s)
                    elif time_s > onset_s or block.restart_s is None:
                        yield observing(said)
    yield end_s, _END, end


def _markers(subject: RehearsedSubject, protocol: Protocol) -> Iterator[_Step]:
    if not any(rule.when.startswith(MARKER) for rule in subject.rules):
        return
    path = subject.input_file.path
    events = RecordingFile(path).events() if schema.is_recording(path) else marker_events(subject.signal)
    markers = sorted((event for event in events if event.kind == "marker"), key=lambda event: event.time_s)
    if not markers:
        log.warning("%s holds no markers, so a rule that waits for one never fires.", subject.input_file.name)
    for marker in markers:
        yield marker.time_s, _NOTICE, functools.partial(protocol.notice, subject.name, marker, marker.time_s)


def _sightings(subject: RehearsedSubject, protocol: Protocol) -> Iterator[_Step]:
    if not any(rule.needs_detectors for rule in subject.rules):
        return
    from monitor.offline.detections import cautions, wiring_of  # These load scipy.signal, which takes a second.
    from monitor.protocol.lookout import Lookout, unit_warning

    species, unit = subject.profile.species, subject.signal.source.unit
    lookout = Lookout(subject.rules, species, wiring_of(subject.input_file.path, subject.declared_wiring), unit)
    waves = []
    for block in subject.signal.blocks():
        events, detections = lookout.push(block)
        waves += detections
        for event in events:
            yield event.time_s, _NOTICE, functools.partial(protocol.notice, subject.name, event, event.time_s)
    gated = [each for each in waves if subject.gate.stage_of_whole(each)]
    for caution in filter(None, [unit_warning(subject.rules, unit), *cautions(species, gated)]):
        log.warning("%s: %s", subject.input_file.name, caution)
