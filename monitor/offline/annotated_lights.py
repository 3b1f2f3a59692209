"""The marks of the lights that a PSG system leaves among a file's annotations."""

import re
from collections.abc import Iterable
from pathlib import Path

from devices.block import Signal
from devices.files.edf_format import EdfFile
from monitor.scorings.alignment import Aligner
from monitor.sleep.epochs import Event
from monitor.sleep.periods import LIGHTS

_SWITCH = re.compile(r"(?:marker: )?lights?[ _-]?(on|off|out)(?:@@.*)?", re.IGNORECASE)  # EDF+ may name a channel.


def lights_among(annotations: Iterable[tuple[float, str]]) -> list[Event]:
    events = []
    for time_s, text in annotations:
        if found := _SWITCH.fullmatch(text.strip()):
            state = "on" if found[1].lower() == "on" else "off"
            events.append(Event(time_s, f"lights_{state}", f"Lights {state}"))
    return events


def annotated_lights(path: Path, signal: Signal | None = None) -> list[Event]:
    """Those of an EDF+ or BDF+ file. With the `signal` that this file scores, they are timed from its first sample."""
    if path.suffix.lower() not in (".edf", ".bdf") or not path.is_file():
        return []
    file = EdfFile(path)
    lights = lights_among((each.onset_s, each.text) for each in file.annotations())
    shift_s = Aligner(path, signal).of_start(file.first_sample_time()) if lights and signal else 0.0
    return [Event(each.time_s + shift_s, each.kind, each.text) for each in lights]


def has_lights(events: Iterable[Event]) -> bool:
    return any(event.kind in LIGHTS for event in events)
