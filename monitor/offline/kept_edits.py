"""Keeps the corrections and notes that a user makes on a signal file, in a small file beside it.

The signal file is never touched. Each line is one edit in JSON, and lines are only ever added. Where the folder cannot
be written, they go to the user's own data folder.
"""

import contextlib
import hashlib
import json
import logging
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs

from devices.block import Signal
from devices.errors import InputError
from devices.limits import LONGEST_S
from monitor.recording.events import corrected_stages, with_edits
from monitor.sleep.epochs import Event
from monitor.sleep.hypnogram import Span, StageSpans
from monitor.sleep.scored_spans import SCORED_SPANS
from monitor.sleep.stages import Stage
from monitor.staging.profile import Profile

log = logging.getLogger(__name__)
SUFFIX = ".somno-edits"
_SAMPLES_HASHED = 4096
_SHORTEST_EPOCH_S = 0.01
_UNUSABLE = "Some of its lines cannot be read or do not suit this profile, and are left out."


class _Edits(NamedTuple):
    notes: list[Event]  # With the lights, and the later changes to both.
    corrections: list[Span]  # In the order in which they were made.


class KeptEdits:
    def __init__(self, path: Path, signal: Signal, named: Path | None = None) -> None:
        """`named` is a file of edits to take in place of the one beside `path`."""
        # A file may hold several animals, or be replaced by another of its name. So an edit says which signal it is of.
        self._signal_id = _signal_id(signal)
        self._channel = signal.source.channel
        self._places = [
            named or path.with_name(path.name + SUFFIX),
            platformdirs.user_data_path("somnoscope") / f"{self._signal_id}{SUFFIX}",
        ]
        self._remarks: set[str] = set()

    @property
    def name(self) -> str:
        is_only_in_data_folder = self._places[1].exists() and not self._places[0].exists()
        return str(self._places[1]) if is_only_in_data_folder else self._places[0].name

    @property
    def remarks(self) -> list[str]:
        """On what could not be used of all that has been read."""
        return [f"{self.name}: {remark}" for remark in sorted(self._remarks)]

    def read(self, profile: Profile) -> list[Event]:
        """On the epochs of this profile, which need not be the one that they were made with."""
        edits = self._edits()
        events = list(edits.notes)
        for span in edits.corrections:
            stage = span.stage.within(profile.stages)
            if stage.is_scored and stage not in profile.stages:
                self._remarks.add(_UNUSABLE)
            else:
                events += _on_epochs(span._replace(stage=stage), profile.epoch_s)
        return events

    def last_versions(self, profile: Profile, with_corrections: bool = True) -> list[Event]:
        """For a command. It tells the user in a line what is used."""
        events = [event for event in with_edits(self.read(profile)) if with_corrections or event.kind != "correction"]
        kinds = Counter(event.kind for event in events)
        counts = {
            "corrected epoch(s)": len(corrected_stages(events)),
            "note(s)": kinds["note"],
            "arousal(s) and artefact(s)": sum(kinds[kind] for kind in SCORED_SPANS),
            "mark(s) of the lights": kinds["lights_off"] + kinds["lights_on"],
        }
        if used := [f"{count} {what}" for what, count in counts.items() if count]:
            log.info("Using your edits in %s: %s.", self.name, ", ".join(used))
        self.warn()
        return events

    def as_scoring(self) -> StageSpans:
        """The corrections that stand, with their own stages, on the shortest epoch that any was made in."""
        spans = self._edits().corrections
        epoch_s = min((span.duration_s for span in spans), default=0.0)
        stages = corrected_stages(event for span in spans for event in _on_epochs(span, epoch_s))
        standing = [Span(onset_s, epoch_s, stages[onset_s]) for onset_s in sorted(stages)]
        return StageSpans(standing, format="the epochs that you corrected")

    def warn(self) -> None:
        for remark in self.remarks:
            log.warning("%s", remark)

    def add(self, events: Sequence[Event], epoch_s: float) -> None:
        # Each line begins with its line break, so that one which a full disk cut short spoils no other.
        text = ""
        for event in events:
            own = {"signal": self._signal_id, "channel": self._channel, "epoch_s": epoch_s}
            text += "\n" + json.dumps(own | vars(event))
        # Once the second place is in use it stays so, as it is read last.
        for place in self._places[1:] if self._places[1].exists() else self._places:
            try:
                if place == self._places[1]:
                    place.parent.mkdir(parents=True, exist_ok=True)
                with place.open("a", encoding="ascii") as file:
                    file.write(text)
                return
            except OSError as error:
                cause = error.strerror
        raise InputError(f"Cannot write {self._places[0]}, nor {self._places[1]}: {cause}. Free some space.")

    def _edits(self) -> _Edits:
        lines = []
        for place in self._places:
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                lines += place.read_bytes().split(b"\n")
        edits = _Edits([], [])
        for line in filter(bytes.strip, lines):
            try:
                edit = json.loads(line)
                if edit["signal"] == self._signal_id:
                    _take(edit, edits)
                else:
                    self._remarks.add(
                        f'It also has edits of another signal, channel "{edit["channel"]}", which are left out.'
                    )
            except (ValueError, KeyError, TypeError, OverflowError):
                self._remarks.add(_UNUSABLE)
        return edits


def _take(edit: dict[str, object], edits: _Edits) -> None:
    time_s = float(str(edit["time_s"]))
    text = str(edit["text"])
    details = edit["details"]
    if not (abs(time_s) < LONGEST_S and isinstance(details, dict)):
        raise ValueError(edit)
    if edit["kind"] == "note_edit":
        edits.notes.append(Event(time_s, "note_edit", text, {"kind": details["kind"], "was": details["was"]}))
    elif edit["kind"] in ("note", "lights_off", "lights_on"):
        edits.notes.append(Event(time_s, str(edit["kind"]), text))
    elif edit["kind"] in SCORED_SPANS:
        duration_s = float(details["duration_s"])
        if not 0 <= duration_s < LONGEST_S:
            raise ValueError(edit)
        edits.notes.append(Event(time_s, str(edit["kind"]), text, {"duration_s": duration_s}))
    else:
        length_s = float(str(edit["epoch_s"]))
        if not _SHORTEST_EPOCH_S <= length_s <= 3600:
            raise ValueError(edit)
        edits.corrections.append(Span(time_s, length_s, Stage(text)))


def _on_epochs(span: Span, epoch_s: float) -> list[Event]:
    """A correction of each epoch whose middle lies in the span."""
    first = math.ceil(span.onset_s / epoch_s - 0.5)
    end = math.ceil(span.end_s / epoch_s - 0.5)
    return [Event(index * epoch_s, "correction", span.stage) for index in range(first, end)]


def _signal_id(signal: Signal) -> str:
    block = next(iter(signal.blocks()), None)
    first = np.asarray(block.samples[:_SAMPLES_HASHED] if block else [], "<f4")
    return hashlib.sha256(signal.source.channel.encode(errors="replace") + first.tobytes()).hexdigest()[:16]
