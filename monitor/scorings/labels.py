"""From a scorer's labels to stages. A label that is not understood is never dropped without a word."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devices import text
from devices.errors import InputError
from monitor.scorings.codes import IGNORE, PRESETS, Codes, key_in
from monitor.scorings.spans import common_step_s
from monitor.sleep.stages import Stage, stage_named

log = logging.getLogger(__name__)
_MOST_LISTED = 12
_TOUCH_S = 0.05
_BLANK = ("", "-", ".", "#n/a", "null")
_PLAINLY_NO_STAGE = re.compile(
    r"^(bad|edge)[_ ]|^note:|^marker:|^clock |lights? ?_?(on|off|out)|arousal|apno?ea|hypopno?ea|desat|snor|spindle"
    r"|^mcap|impedance|calibrat|recording|segment|stimulus|trigger|position|montage"
)


class Mark(NamedTuple):
    """A row of a list of events. A mark without a duration has 0."""

    onset_s: float
    duration_s: float
    label: str


def meaning(label: str, codes: Codes, among_stages: bool = False) -> Stage | None:
    """`among_stages` says that the label is surely meant as a stage, and is not some other event."""
    key = key_in(codes, label)
    if key is not None:
        return codes[key]
    if among_stages and label.lower() in _BLANK:
        return Stage.UNSCORED
    return stage_named(label, among_stages)


def is_ignored(label: str, codes: Codes) -> bool:
    key = key_in(codes, label)
    return key is not None and codes[key] is None


def stages_of(labels: Sequence[str], codes: Codes, path: Path, lines: Sequence[int] = ()) -> list[Stage]:
    """Every label must be understood. An ignored one leaves its epoch unscored."""
    meanings = {}
    unknown = Counter[str]()
    for label, count in Counter(labels).items():
        stage = Stage.UNSCORED if is_ignored(label, codes) else meaning(label, codes, among_stages=True)
        if stage is None:
            unknown[label] = count
        else:
            meanings[label] = stage
    if unknown:
        place = f"{path}, line {lines[labels.index(next(iter(unknown)))]}" if lines else str(path)
        raise _not_understood(unknown, place)
    return [meanings[label] for label in labels]


def stage_marks(marks: Sequence[Mark], codes: Codes, path: Path) -> list[int]:
    """The indexes of the marks that are meant as stages, in a list that may hold other events too.

    An unknown label counts as a stage where it takes the place of one. `stages_of` then reads it or refuses it.
    """
    by_label = defaultdict(list)
    for index, mark in enumerate(marks):
        if mark.label and not is_ignored(mark.label, codes):
            by_label[mark.label].append(index)
    known = [label for label in by_label if meaning(label, codes)]
    others = [label for label in by_label if label not in known]
    chosen = []
    for label in known:
        chosen += by_label[label]
    stages = sorted(marks[index] for index in chosen)
    scored = [mark for mark in stages if (meaning(mark.label, codes) or Stage.UNSCORED).is_scored]
    doubtful = [label for label in others if not _PLAINLY_NO_STAGE.search(text.folded(label))]
    if scored:
        doubtful_marks = {}
        for label in doubtful:
            doubtful_marks[label] = [marks[index] for index in by_label[label]]
        doubtful = _in_place_of_stages(doubtful_marks, stages)
    for label in doubtful:
        chosen += by_label[label]
    events = Counter({label: len(by_label[label]) for label in others if label not in doubtful})
    if events:
        log.info("%s: left out as no stages: %s. If one is a stage, say so with --codes.", path.name, _listing(events))
    return sorted(chosen)


def _in_place_of_stages(unknown: dict[str, list[Mark]], stages: list[Mark]) -> list[str]:
    """The labels that fill time which no known stage has, if any of them lines up with the stages."""
    onsets_s = np.array([mark.onset_s for mark in stages])
    ends_s = onsets_s + [mark.duration_s for mark in stages]
    if (ends_s == onsets_s).all():
        return [label for label, marks in unknown.items() if _on_grid_between(marks, onsets_s)]
    reach_s = np.maximum.accumulate(ends_s)
    edges_s = np.sort(np.concatenate((onsets_s, ends_s)))
    uncovered = []
    lines_up = False
    for label, marks in unknown.items():
        begins_s = np.array([mark.onset_s for mark in marks if mark.duration_s])
        lengths_s = np.array([mark.duration_s for mark in marks if mark.duration_s])
        middles_s = begins_s + lengths_s / 2
        before = onsets_s.searchsorted(middles_s, "right") - 1
        is_free = (before < 0) | (reach_s[before] < middles_s)
        if 2 * is_free.sum() > len(is_free):
            uncovered.append(label)
            lines_up |= bool(_is_near(np.concatenate((begins_s, begins_s + lengths_s)), edges_s).any())
            lines_up |= "stage" in label.lower() or (len(marks) > 2 and np.ptp(lengths_s) == 0)
    return uncovered if lines_up else []


def _on_grid_between(marks: list[Mark], stage_onsets_s: np.ndarray) -> bool:
    """For stages that last until the next mark: whether these marks fall where only a stage would."""
    onsets_s = np.array([mark.onset_s for mark in marks])
    if _is_near(onsets_s, stage_onsets_s).any():
        return False
    if "stage" in marks[0].label.lower():
        return True
    stage_steps_s = np.diff(stage_onsets_s)
    step_s = common_step_s(np.diff(np.sort(np.concatenate((onsets_s, stage_onsets_s)))))
    if step_s is None:
        return False
    marks_every_epoch = len(stage_steps_s) > 1 and (stage_steps_s == np.median(stage_steps_s)).mean() > 0.5
    return step_s == common_step_s(stage_steps_s) or (step_s >= 2 and not marks_every_epoch)


def _is_near(times_s: np.ndarray, sorted_s: np.ndarray) -> np.ndarray:
    return np.asarray(sorted_s.searchsorted(times_s - _TOUCH_S) < sorted_s.searchsorted(times_s + _TOUCH_S))


def _shown(label: str) -> str:
    return " ".join(label.split())[:40]


def _listing(counts: Counter[str]) -> str:
    listed = [f'"{_shown(label)}" ({count})' for label, count in counts.most_common(_MOST_LISTED)]
    if len(counts) > _MOST_LISTED:
        listed.append(f"and {len(counts) - _MOST_LISTED} more")
    return ", ".join(listed)


def _not_understood(counts: Counter[str], place: str) -> InputError:
    labels = [_shown(label) for label, _ in counts.most_common(_MOST_LISTED)]
    example = ",".join(f"{label}=STAGE" for label in labels)
    advice = (
        f'Say what they mean with --codes "{example}", where each STAGE is Wake, NREM, N1, N2, N3, REM, Artefact, '
        f"Unscored or {IGNORE}."
    )
    if all(text.number(label) is not None for label in labels):
        advice = f"Labs number stages differently. {advice} Or name a preset: {', '.join(PRESETS)}."
    return InputError(f"{place}: these labels are not understood, with their counts: {_listing(counts)}. {advice}")
