"""A trigger rule as the texts of a form, and back. The fields follow from the rule's own keys and their types."""

import dataclasses
import re
import typing
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from devices.errors import InputError
from devices.text import number
from monitor.protocol.rules import ANY, MARKER, Rule
from monitor.sleep.stages import Stage
from monitor.staging import settings


class KeyField(NamedTuple):
    key: str
    title: str
    example: str = ""


# A key that is not listed here still gets a field, under "Other".
_SECTIONS = {
    "When": (
        KeyField("hold_s", "Conditions held for (s)"),
        KeyField("min_confidence", "Minimum confidence (0–1)"),
        KeyField("stay_confidence", "Stay on down to (0–1)", "the same"),
        KeyField("before_settled", "Even before settled"),
        KeyField("between", "Daily window", "e.g. ZT0 to ZT6"),
        KeyField("when", "After the event"),
        KeyField("delay_s", "Delay after it (s)"),
        KeyField("yoked_to", "Yoked to"),
    ),
    "How often": (
        KeyField("every_s", "Repeat every (s)", "e.g. 5, or 900 to 1500"),
        KeyField("refractory_s", "Refractory period (s)"),
        KeyField("per_bout", "Maximum per bout", "no limit"),
        KeyField("max_firings", "Maximum in all", "no limit"),
        KeyField("pause_after_arousal_s", "Pause after an arousal (s)"),
        KeyField("sham", "Share of shams (0–1)"),
        KeyField("sham_by", "Sham by"),
        KeyField("seed", "Random seed", "drawn, and recorded"),
    ),
    "Stimulus": (
        KeyField("max_on_s", "Maximum time on (s)"),
        KeyField("pulse_hz", "Pulse rate (Hz)", "steady"),
        KeyField("pulse_ms", "Pulse width (ms)"),
        KeyField("level_db", "Sound level (dB)"),
        KeyField("shuffle", "Shuffle the sounds"),
        KeyField("phase_deg", "Slow-wave phase (°)", "0, the up state"),
        KeyField("min_uv", "Minimum amplitude (µV)"),
    ),
    "Device": (
        KeyField("port", "Serial port"),
        KeyField("baud", "Baud rate"),
        KeyField("reset_s", "Wait after opening (s)"),
        KeyField("sound_device", "Sound device", "the default"),
        KeyField("output_delay_ms", "Output delay (ms)"),
    ),
}
_DRAWN_APART = ("name", "stage", "on", "off")
_FIELDS = {each.name: each for each in dataclasses.fields(Rule) if each.metadata != settings.NOT_A_KEY}
_HINTS = typing.get_type_hints(Rule)


def sections() -> dict[str, list[KeyField]]:
    listed = {each.key for fields in _SECTIONS.values() for each in fields}
    found = {title: [each for each in fields if each.key in _FIELDS] for title, fields in _SECTIONS.items()}
    found["Other"] = [KeyField(key, key) for key in _FIELDS if key not in (*listed, *_DRAWN_APART)]
    return {title: fields for title, fields in found.items() if fields}


def is_a_switch(key: str) -> bool:
    return _HINTS[key] is bool


def text_of(value: object) -> str:
    if isinstance(value, tuple | list):
        return " to ".join(map(text_of, value))
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def default_text(key: str) -> str:
    return text_of(_FIELDS[key].default)


def rule_of(texts: Mapping[str, str], others: Mapping[str, Any]) -> Rule:
    """An empty text leaves its key out. `others` are keys with their values, as a rig file would hold them."""
    table = {key: _value_of(key, text.strip()) for key, text in texts.items() if text.strip()}
    return settings.from_table(Rule, {**table, **others}, "This rule")


def _value_of(key: str, text: str) -> object:
    options = typing.get_args(_HINTS[key]) or (_HINTS[key],)
    if str in options:
        return text
    pairs = [option for option in options if typing.get_origin(option) is tuple]
    # A time's offset from UTC has a hyphen too, so a hyphen divides only where there is no "to".
    divider = r"\s+to\s+" if re.search(r"\sto\s", text) else r"(?<=\d)\s*[-–]\s*"
    parts = re.split(divider, text) if pairs else [text]
    if pairs and str in typing.get_args(pairs[0]):
        values: list[object] = list(parts)
    else:
        values = [_number_of(key, part) for part in parts]
    if len(values) == 1 and {int, float} & set(options):
        return values[0]
    if len(values) != 2:
        raise InputError(f'{key} reads "{text}". Write its two ends with "to" between them.')
    return values


def _number_of(key: str, text: str) -> float:
    if re.fullmatch(r"[+-]?\d{1,30}", text):
        return int(text)
    value = number(text)
    if value is None:
        raise InputError(f'{key} reads "{text}", which is not a number.')
    return value


def recipes(stages: Sequence[Stage], rules_of_others: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The manual's protocols, as keys of a rule. What switches the device is left to the user."""
    rem = Stage.REM if Stage.REM in stages else stages[-1]
    deep = [stage for stage in stages if stage in (Stage.N2, Stage.N3, Stage.NREM, Stage.SLEEP)]
    in_rem = {"stage": [rem], "hold_s": 8, "min_confidence": 0.8, "max_on_s": 30}
    return {
        f"Stimulation in {rem}": {"name": "laser", **in_rem, "refractory_s": 60},
        "Optogenetics once a bout, half the bouts sham": {
            **in_rem,
            "name": "laser",
            "max_on_s": 60,
            "stay_confidence": 0.5,
            "per_bout": 1,
            "sham": 0.5,
            "sham_by": "bout",
            "pulse_hz": 20,
            "pulse_ms": 10,
        },
        "Open loop, every 15 to 25 min": {
            "name": "laser",
            "stage": ANY,
            "every_s": [900, 1500],
            "max_on_s": 120,
            "pulse_hz": 20,
        },
        "Sleep deprivation from ZT0 to ZT6": {
            "name": "shaker",
            "stage": [Stage.SLEEP],
            "hold_s": 4,
            "between": ["ZT0", "ZT6"],
            "max_on_s": 10,
        },
        "Yoked control": {"name": "shaker", "yoked_to": next(iter(rules_of_others), "SUBJECT/RULE")},
        "Targeted memory reactivation (TMR)": {
            "name": "cues",
            "stage": deep,
            "hold_s": 180,
            "every_s": 5,
            "pause_after_arousal_s": 30,
        },
        "Waking 10 min after sleep onset": {
            "name": "alarm",
            "stage": ANY,
            "when": "sleep_onset",
            "delay_s": 600,
            "max_firings": 1,
        },
        "On a marker, if asleep": {"name": "probe", "stage": [Stage.SLEEP], "when": f"{MARKER}TEXT", "max_on_s": 0.1},
    }


def rule_summary(rule: Rule) -> str:
    if rule.yoked_to:
        return f"{rule.name}, yoked"
    return f"{rule.name} in {' or '.join(rule.stages) or 'any stage'}"
