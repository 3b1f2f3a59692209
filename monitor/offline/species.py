"""Which built-in profile suits a scored file, where the user names none."""

import re
from pathlib import Path
from typing import NamedTuple

from devices.files.edf_format import EdfFile
from monitor.scorings.spans import common_step_s, epoch_length_s
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import Stage

_WORDS = {"rat": {"rat", "rats", "wistar", "sprague"}, "mouse": {"mouse", "mice"}}
_SHORTEST_HUMAN_EPOCH_S = 20


class Guess(NamedTuple):
    profile: str
    reason: str


def guess_profile(path: Path, scoring: StageSpans) -> Guess:
    """No scoring tells a rat from a mouse, so only a name can. A rodent's SWS reads as N3, so N3 proves nothing."""
    if scoring.stages & {Stage.N1, Stage.N2}:
        return Guess("human", "as its scoring has a person's stages")
    for place, name in _names(path):
        words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
        species = [profile for profile, own in _WORDS.items() if words & own]
        if len(species) == 1:
            return Guess(species[0], f"as its {place} suggests")
    epoch_s = epoch_length_s(scoring.spans)
    if epoch_s and epoch_s >= _SHORTEST_HUMAN_EPOCH_S and (epoch_s % 30 == 0 or Stage.N3 in scoring.stages):
        return Guess("human", f"as it was scored in epochs of {epoch_s:g} s")
    if epoch_s is None and Stage.N3 in scoring.stages:
        return Guess("human", "as its scoring has N3")
    step_s = epoch_s or common_step_s([span.duration_s for span in scoring.spans[:-1]])
    profile = "rat" if step_s and step_s % 10 == 0 else "mouse"
    return Guess(profile, "which is a guess: nothing says whether it is a mouse or a rat")


def _names(path: Path) -> list[tuple[str, str]]:
    names = [("name", path.stem)]
    if path.suffix.lower() in (".edf", ".bdf"):
        names.append(("header", EdfFile(path).patient))
    return [*names, ("folder", path.absolute().parent.name)]
