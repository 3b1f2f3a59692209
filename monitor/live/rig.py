"""What a run records: its subjects and their trigger rules, from flags or from a TOML file."""

import dataclasses
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import tomli_w

from devices.block import FASTEST_HZ
from devices.bridges.settings import SLOWEST_HZ, BridgeSettings
from devices.errors import InputError
from devices.text import folded, read_text
from monitor.detectors.settings import declared_wiring
from monitor.protocol.rules import MARKER, Rule, check_ports
from monitor.protocol.yokes import leaders_of
from monitor.recording.sharing import refuse_live_over_network
from monitor.sleep.zeitgeber import LightSchedule
from monitor.staging import settings
from monitor.staging.profile import BUILT_IN

ChannelName = str | int


@dataclass(frozen=True, kw_only=True)
class SubjectSettings:
    name: str
    stream: str
    source_id: str = ""
    host: str = ""
    rate_hz: float | None = None  # The stream's true rate, where it states a wrong one or none.
    downsample_hz: float | None = None
    channel: ChannelName | None = None
    emg: ChannelName | None = None
    also: tuple[ChannelName, ...] | ChannelName = ()
    markers: tuple[str, ...] | str = ()  # Streams by name or source id, or "all". They add to the rig's.
    profile: str
    file: str
    lights_on: str = ""  # In place of the rig's.
    light_hours: float | None = None
    detect: bool = False  # Run the detectors for the marker stream, even if no rule needs them.
    invert: bool | None = None
    amplifier_high_pass_hz: float | None = None
    amplifier_high_pass_order: int | None = None
    trigger: tuple[Rule, ...] = ()

    def __post_init__(self) -> None:
        if not (self.name.strip() and self.stream.strip() and self.file.strip()):
            raise ValueError("name, stream and file cannot be empty.")
        if self.rate_hz is not None and not 0 < self.rate_hz <= FASTEST_HZ:
            raise ValueError(f"the rate is in samples per second, up to {FASTEST_HZ}, not {self.rate_hz:g}.")
        if self.downsample_hz is not None and not SLOWEST_HZ <= self.downsample_hz <= FASTEST_HZ:
            raise ValueError(f"a stream can be downsampled to {SLOWEST_HZ} Hz or more, not {self.downsample_hz:g}.")
        if twice := _repeated([rule.name for rule in self.trigger]):
            raise ValueError(f'two triggers have the name "{twice}". Give each its own.')
        check_ports(self.trigger)
        _marker_streams(self.markers)
        declared_wiring(self.invert, self.amplifier_high_pass_hz, self.amplifier_high_pass_order)

    @property
    def declared_wiring(self) -> dict[str, Any]:
        return declared_wiring(self.invert, self.amplifier_high_pass_hz, self.amplifier_high_pass_order)

    @property
    def needs_detectors(self) -> bool:
        return self.detect or any(rule.needs_detectors for rule in self.trigger)

    @property
    def sender(self) -> tuple[str, str, str]:
        """Subjects that have the same one share a connection."""
        return self.stream, self.source_id, self.host

    @property
    def marker_streams(self) -> tuple[str, ...]:
        return _marker_streams(self.markers)

    @property
    def awaited_markers(self) -> dict[str, str]:
        """The text that each rule waits for, by the rule's name."""
        return {rule.name: rule.when.removeprefix(MARKER) for rule in self.trigger if rule.when.startswith(MARKER)}

    @property
    def also_names(self) -> list[str]:
        return [str(name) for name in self.also] if isinstance(self.also, tuple) else [str(self.also)]


@dataclass(frozen=True)
class Rig:
    subject: tuple[SubjectSettings, ...]
    alert_command: tuple[str, ...] = ()  # It is run with "alert" or "recovered", the subject's name, and the text.
    lights_on: str = ""
    light_hours: float = 12.0
    stage_streams: Literal["subjects", "rack", "none"] = "subjects"
    bridge: tuple[BridgeSettings, ...] = ()
    markers: tuple[str, ...] | str = ()  # For every subject.
    # Its files are only read, so subjects may share one, and need no stream.
    to_rehearse: bool = dataclasses.field(default=False, metadata=settings.NOT_A_KEY)

    def __post_init__(self) -> None:
        if not self.subject:
            raise ValueError("there is no subject. Add a [[subject]] table.")
        for key in ("name",) if self.to_rehearse else ("name", "file"):
            if twice := _repeated([getattr(subject, key) for subject in self.subject]):
                raise ValueError(f'two subjects have the {key} "{twice}". Give each its own.')
        rules: list[Rule] = []
        given: dict[object, float] = {}
        for subject in self.subject:
            rules += subject.trigger
            for key in ("rate_hz", "downsample_hz"):
                rate_hz = getattr(subject, key)
                if rate_hz and given.setdefault((subject.sender, key), rate_hz) != rate_hz:
                    raise ValueError(f'stream "{subject.stream}" is given two rates. Its subjects share one {key}.')
            self.lights_of(subject)
        if twice := _repeated([folded(bridge.name) for bridge in self.bridge]):
            raise ValueError(f'two bridges have the name "{twice}". Give each its own.')
        check_ports(rules)
        leaders_of(self.rules)
        _marker_streams(self.markers)

    @property
    def rules(self) -> dict[str, tuple[Rule, ...]]:
        """By the subject's name."""
        return {subject.name: subject.trigger for subject in self.subject}

    @property
    def marker_streams(self) -> tuple[str, ...]:
        return _marker_streams(self.markers)

    def markers_of(self, subject: SubjectSettings) -> tuple[str, ...]:
        return self.marker_streams + subject.marker_streams

    def lights_of(self, subject: SubjectSettings) -> LightSchedule | None:
        lights_on = subject.lights_on or self.lights_on
        light_hours = self.light_hours if subject.light_hours is None else subject.light_hours
        if not lights_on and light_hours != Rig.light_hours:
            raise ValueError('light_hours counts from lights_on. Add that, as in lights_on = "07:00".')
        return LightSchedule.parse(lights_on, light_hours) if lights_on else None


def load_rig(path: Path, to_rehearse: bool = False) -> Rig:
    """With its paths in full. In the file they count from its own folder."""

    def placed(subject: SubjectSettings) -> SubjectSettings:
        return dataclasses.replace(
            subject,
            file=str((path.parent / Path(subject.file).expanduser()).resolve()),
            profile=profile_in_full(subject.profile, path),
            trigger=tuple(rule.in_folder_of(path) for rule in subject.trigger),
        )

    rig = parse_rig(read_text(path), str(path), to_rehearse)
    try:
        bridges = tuple(bridge.in_folder(path.parent) for bridge in rig.bridge)
        return dataclasses.replace(rig, subject=tuple(map(placed, rig.subject)), bridge=bridges)
    except (ValueError, OSError, RuntimeError) as error:
        raise InputError(f"{path}: {error}") from None


def load_running_rig(path: Path) -> Rig:
    """For those who look at its recordings."""
    rig = load_rig(path)
    for subject in rig.subject:
        refuse_live_over_network(Path(subject.file))
    return rig


def read_rig_as_written(path: Path) -> Rig:
    return parse_rig(read_text(path), str(path))


def parse_rig(text: str, origin: str, to_rehearse: bool = False) -> Rig:
    table = settings.with_plain_keys(settings.parse_toml(text, origin))
    if to_rehearse and isinstance(subjects := table.get("subject"), list):
        table["subject"] = [{"stream": "none"} | each if isinstance(each, dict) else each for each in subjects]
    return settings.from_table(Rig, table, origin, given={"to_rehearse": to_rehearse})


def profile_in_full(profile: str, rig_path: Path) -> str:
    profile = profile.strip()
    return profile if profile.lower() in BUILT_IN else str(rig_path.parent / Path(profile).expanduser())


def rig_text(rig: Rig) -> str:
    return tomli_w.dumps(settings.to_table(rig))


def _marker_streams(markers: tuple[str, ...] | str) -> tuple[str, ...]:
    names = markers if isinstance(markers, tuple) else (markers,)
    if not all(name.strip() for name in names):
        raise ValueError('markers has an empty name. Give a marker stream\'s name, or "all".')
    return names


def _repeated(names: list[str]) -> str:
    return next((name for name, count in Counter(names).items() if count > 1), "")
