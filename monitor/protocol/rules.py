"""Trigger rules, as a rig file or `--triggers` gives them. This file imports little, as the output process needs it."""

import dataclasses
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from devices.text import read_text
from monitor.sleep.stages import Stage, stage_named
from monitor.staging import settings

ANY = "any"
MARKER = "marker:"
SLOW_WAVE, SPINDLE, AROUSAL = "slow_wave", "spindle", "arousal"  # As the detectors call them.
EVENTS = ("sleep_onset", SLOW_WAVE, SPINDLE)  # What `when` may name, besides a marker.
_SOUND_LEAD_S = 0.5  # Covers the stream's delay and the sound card's, so that a sound starts when it is due.
_USUAL_PULSE_MS = 10.0
_FASTEST_PULSES_HZ = 200
_SHORTEST_INTERVAL_S = 0.1
_BITS_PER_BYTE = 10  # With its start and stop bits.
_OF_A_STAGE = ("min_confidence", "stay_confidence", "per_bout", "sham_by")
_OF_A_DECISION = (*_OF_A_STAGE, "hold_s", "refractory_s", "sham", "when", "every_s", "seed", "pause_after_arousal_s")
_OF_A_PHASE = ("phase_deg", "min_uv", "output_delay_ms")
_LONGEST_OUTPUT_DELAY_MS = 500


@dataclass(frozen=True)
class Action:
    """What a rule does to switch on, or off. Each key but `marker` has its file in `monitor/outputs/kinds/`."""

    marker: str = ""
    command: tuple[str, ...] = ()
    serial: str = ""  # Each character up to \u00ff is one byte.
    sound: tuple[str, ...] | str = ""

    def __post_init__(self) -> None:
        if any(ord(character) > 255 for character in self.serial):
            raise ValueError('serial holds one byte per character. Write other bytes as in "\\u00ff".')
        if any("\x00" in word for word in self.command):
            raise ValueError("a command cannot hold a zero byte.")

    @property
    def outputs(self) -> list[str]:
        """The keys that it gives."""
        return [key for key in OUTPUT_KEYS if getattr(self, key)]

    @property
    def drives_hardware(self) -> bool:
        return bool(self.outputs)

    @property
    def switches(self) -> bool:
        """It drives something that stays as it is left. A sound ends by itself."""
        return any(key != "sound" for key in self.outputs)

    @property
    def cues(self) -> tuple[str, ...]:
        return (self.sound,) if self.sound and isinstance(self.sound, str) else tuple(self.sound)

    def for_subject(self, name: str) -> "Action":
        command = tuple(word.replace("{subject}", name) for word in self.command)
        return replace(self, marker=self.marker.replace("{subject}", name), command=command)


OUTPUT_KEYS = tuple(each.name for each in dataclasses.fields(Action) if each.name != "marker")


@dataclass(frozen=True, kw_only=True)
class Rule:
    """docs/closed-loop.md describes each key."""

    name: str
    stage: tuple[str, ...] | str = ""
    hold_s: float = 0.0
    refractory_s: float = 0.0
    max_on_s: float | None = None
    min_confidence: float = 0.0
    stay_confidence: float | None = None
    before_settled: bool = False
    between: tuple[str, str] | None = None
    when: str = ""
    delay_s: float = 0.0
    phase_deg: float = 0.0
    min_uv: float = 0.0
    output_delay_ms: float = 0.0
    pause_after_arousal_s: float | None = None
    every_s: tuple[float, float] | float | int | None = None
    per_bout: int | None = None
    max_firings: int | None = None
    sham: float = 0.0
    sham_by: str = "firing"
    seed: int | None = None
    yoked_to: str = ""
    pulse_hz: float | None = None
    pulse_ms: float | None = None
    port: str = ""
    baud: int = 9600
    reset_s: float = 2.0  # Opening a port resets many Arduinos, whose bootloader then swallows what is sent.
    level_db: float | None = None
    shuffle: bool = False
    sound_device: str = ""
    on: Action = Action()
    off: Action = Action()
    folder: str = field(default="", compare=False, metadata=settings.NOT_A_KEY)  # Sound files' paths count from it.

    def __post_init__(self) -> None:
        object.__setattr__(self, "stage", _spelled(self.stage))
        self._check_numbers()
        self._check_decision()
        self._check_detection()
        self._check_outputs()
        self._check_pulses()

    @property
    def stages(self) -> tuple[Stage, ...]:
        """Empty if it waits for none."""
        named = (self.stage,) if isinstance(self.stage, str) else self.stage
        return tuple(stage for stage in named if isinstance(stage, Stage))

    def wants(self, stage: Stage) -> bool:
        return any(stage.within([wanted]) is wanted for wanted in self.stages)

    @property
    def intervals_s(self) -> tuple[float, float] | None:
        """The shortest and the longest."""
        return (self.every_s, self.every_s) if isinstance(self.every_s, int | float) else self.every_s

    @property
    def lead_s(self) -> float:
        """How long before a stimulus is due it is decided, where the rule is free to choose."""
        return _SOUND_LEAD_S if self.on.sound else 0.0

    @property
    def is_phase_locked(self) -> bool:
        return self.when == SLOW_WAVE

    @property
    def needs_detectors(self) -> bool:
        return self.when in (SLOW_WAVE, SPINDLE) or self.pause_after_arousal_s is not None

    @property
    def output_delay_s(self) -> float:
        return self.output_delay_ms / 1000

    @property
    def pulse_s(self) -> float:
        assert self.pulse_hz
        return (self.pulse_ms or min(_USUAL_PULSE_MS, 500 / self.pulse_hz)) / 1000

    @property
    def device(self) -> str:
        """The port, spelled one way, however the rule spells it."""
        if os.name == "nt" or not self.port.startswith("/"):
            return self.port.upper().removeprefix("\\\\.\\")
        return os.path.realpath(self.port)

    def for_subject(self, name: str) -> "Rule":
        """With the subject's name in place of "{subject}"."""
        return replace(self, on=self.on.for_subject(name), off=self.off.for_subject(name))

    def in_folder_of(self, path: Path) -> "Rule":
        return replace(self, folder=str(path.absolute().parent))

    def _given(self, keys: Iterable[str]) -> str:
        """The first of these keys that has not its default."""
        return next((key for key in keys if getattr(self, key) != getattr(Rule, key)), "")

    def _check_numbers(self) -> None:
        if min(self.hold_s, self.refractory_s) < 0 or not (self.max_on_s is None or 0 < self.max_on_s <= 86_400):
            raise ValueError("hold_s and refractory_s must be 0 or more, and max_on_s between 0 and 86400.")
        if not (0 <= self.sham <= 1 and 0 <= self.min_confidence <= 1):
            raise ValueError("sham and min_confidence are shares between 0 and 1.")
        if self.delay_s < 0 or not 0 <= self.reset_s <= 60:
            raise ValueError("delay_s must be 0 or more, and reset_s between 0 and 60.")
        if any(count is not None and count < 1 for count in (self.per_bout, self.max_firings)):
            raise ValueError("per_bout and max_firings must be 1 or more. Leave them out for no limit.")
        if self.stay_confidence is not None and not 0 <= self.stay_confidence <= self.min_confidence:
            raise ValueError(
                f"stay_confidence must lie between 0 and min_confidence, which is {self.min_confidence:g}."
            )
        if self.intervals_s and not _SHORTEST_INTERVAL_S <= self.intervals_s[0] <= self.intervals_s[1]:
            raise ValueError(f"every_s must be at least {_SHORTEST_INTERVAL_S}. Give a pair as [shortest, longest].")

    def _check_decision(self) -> None:
        if self.sham_by not in ("firing", "bout"):
            raise ValueError(f'sham_by must be "firing" or "bout", not "{self.sham_by}".')
        if self.when and self.when not in EVENTS and not (self.when.startswith(MARKER) and self.when != MARKER):
            known = ", ".join(f'"{name}"' for name in EVENTS)
            raise ValueError(f'when must be {known} or "marker:TEXT", not "{self.when}".')
        if self.delay_s and not self.when:
            raise ValueError("delay_s counts from the event that when names. Add when, or use hold_s.")
        if self.yoked_to and (key := "stage" if self.stages else self._given(_OF_A_DECISION)):
            raise ValueError(f"with yoked_to, the other rule decides, so {key} would do nothing. Remove one of them.")
        if not (self.stage or self.yoked_to):
            raise ValueError('the key "stage" is missing. Add it. With stage = "any", the rule waits for no stage.')
        if not self.stages and (key := self._given(_OF_A_STAGE)):
            raise ValueError(f'{key} needs a stage, but stage is "any". Name a stage, or remove {key}.')
        for key, least_s in (("max_on_s", self.max_on_s), ("refractory_s", self.refractory_s)):
            if self.intervals_s and least_s and self.intervals_s[0] < least_s:
                raise ValueError(f"every_s is shorter than {key}, so the rule could not keep it. Change one of them.")

    def _check_detection(self) -> None:
        if not self.is_phase_locked and (key := self._given(_OF_A_PHASE)):
            raise ValueError(f'{key} needs when = "slow_wave". Add that, or remove {key}.')
        if self.is_phase_locked and self.every_s:
            raise ValueError("every_s would fire at any phase. Remove it. refractory_s spaces the stimuli out.")
        if not -360 <= self.phase_deg <= 360:
            raise ValueError("phase_deg must lie between -360 and 360. 0 is the up state, and 180 the trough.")
        if not 0 <= self.output_delay_ms <= _LONGEST_OUTPUT_DELAY_MS:
            raise ValueError(f"output_delay_ms must lie between 0 and {_LONGEST_OUTPUT_DELAY_MS}.")
        if self.min_uv < 0 or (self.pause_after_arousal_s or 0) < 0:
            raise ValueError("min_uv and pause_after_arousal_s must be 0 or more.")

    def _check_outputs(self) -> None:
        only_plays = self.on.sound and not (self.on.switches or self.off.switches)
        if self.max_on_s is None and not (only_plays or self.yoked_to):
            raise ValueError('the key "max_on_s" is missing. Add it.')
        if self.on.switches and not self.off.switches:
            raise ValueError(f'rule "{self.name}" has an on action but no off. Give off a command or serial bytes.')
        if bool(self.on.serial or self.off.serial) != bool(self.port):
            raise ValueError('serial bytes and a port, such as port = "COM3", go together. Give both or neither.')
        if self.off.sound:
            raise ValueError("off cannot play a sound. Put the sound in on.")
        if not self.on.sound and (key := self._given(("level_db", "shuffle", "sound_device"))):
            raise ValueError(f'{key} needs a sound, as in on = {{ sound = "cue.wav" }}. Add one, or remove {key}.')

    def _check_pulses(self) -> None:
        if self.pulse_hz is None:
            if self.pulse_ms is not None:
                raise ValueError("pulse_ms is the length of each pulse in a train. Add pulse_hz, or remove it.")
            return
        if not 0 < self.pulse_hz <= _FASTEST_PULSES_HZ:
            raise ValueError(f"pulse_hz must be above 0, and at most {_FASTEST_PULSES_HZ}.")
        if self.pulse_ms is not None and not 0 < self.pulse_ms < 1000 / self.pulse_hz:
            raise ValueError(
                f"at pulse_hz = {self.pulse_hz:g}, pulse_ms must be between 0 and {1000 / self.pulse_hz:g}."
            )
        if self.on.sound:
            raise ValueError("pulse_hz cannot pulse a sound. Repeat it with every_s.")
        if len(self.on.serial + self.off.serial) * _BITS_PER_BYTE * self.pulse_hz > self.baud:
            raise ValueError(f"{self.baud} baud cannot carry these bytes at pulse_hz = {self.pulse_hz:g}. Raise baud.")


def _spelled(stage: tuple[str, ...] | str) -> tuple[str, ...] | str:
    if not isinstance(stage, str):
        return tuple(_stage_of(name) for name in stage) or ""
    return stage.strip().lower() if stage.strip().lower() in (ANY, "") else _stage_of(stage)


def _stage_of(name: str) -> Stage:
    stage = stage_named(name)
    if stage is None or not stage.is_scored:
        known = ", ".join(each for each in Stage if each.is_scored)
        raise ValueError(f'stage must be one of {known}, a list of those, or "any" by itself, not "{name[:40]}".')
    return stage


def check_ports(rules: Iterable[Rule]) -> None:
    first_on: dict[str, Rule] = {}
    for rule in rules:
        first = first_on.setdefault(rule.device, rule)
        if rule.port and rule.baud != first.baud:
            raise ValueError(
                f'triggers "{first.name}" and "{rule.name}" use port {rule.port} at {first.baud} and {rule.baud} baud. '
                "A port has one speed, so give both the same baud."
            )


@dataclass(frozen=True)
class _RulesFile:
    trigger: tuple[Rule, ...]

    def __post_init__(self) -> None:
        check_ports(self.trigger)


def load_rules(path: Path) -> tuple[Rule, ...]:
    rules = settings.from_table(_RulesFile, settings.parse_toml(read_text(path), str(path)), str(path)).trigger
    return tuple(rule.in_folder_of(path) for rule in rules)
