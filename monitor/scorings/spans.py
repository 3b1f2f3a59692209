"""From loose spans and onsets to the spans of a hypnogram."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from devices.errors import InputError
from devices.limits import LONGEST_S
from devices.tables.moments import Times
from monitor.scorings.options import ScoringOptions
from monitor.sleep.hypnogram import Span
from monitor.sleep.stages import Stage

_OVERLAP_S = 0.05  # Times rounded in the file may overlap by this much.
_LONGEST_EPOCH_S = 60.0


def checked_spans(spans: Iterable[Span], path: Path) -> list[Span]:
    """In order, and without overlaps. A mark of movement or artefact yields to the stage that it lies in."""
    ordered = sorted(set(spans))
    if any(not (abs(span.onset_s) < LONGEST_S and 0 <= span.duration_s < LONGEST_S) for span in ordered):
        raise InputError(f"{path} has impossible times. Check its units, and that each end follows its onset.")
    kept: list[Span] = []
    for span in ordered:
        if span.duration_s:
            _add(span, kept, path)
    if not any(span.stage.is_scored for span in kept):
        raise InputError(f"{path} holds no sleep stages. Name the scoring with --scores.")
    return kept


def until_next(onsets_s: Times, stages: Sequence[Stage], options: ScoringOptions, path: Path) -> Times:
    """Durations where a file has none. A row per epoch lasts an epoch, and a mark of change lasts until the next."""
    order = onsets_s.argsort(kind="stable")
    steps_s = np.diff(onsets_s[order])
    epoch_s = _epoch_of_rows(steps_s, [stages[index] for index in order])
    if epoch_s is not None:
        steps_s = np.where(steps_s > 1.5 * epoch_s, epoch_s, steps_s)  # Rows are missing there.
    elif len(steps_s) and (steps_s == 0).mean() > 0.4:
        raise InputError(f"{path} has many rows with one time. If a spreadsheet dropped the seconds, export it again.")
    elif options.epoch_s is None:
        raise InputError(
            f"{path} does not say how long its last stage lasts. Add a column of ends or durations, "
            "or let it last for one epoch with --scores-epoch."
        )
    durations_s = np.empty(len(onsets_s))
    durations_s[order] = [*steps_s, options.epoch_or(epoch_s, path)]
    return durations_s


def common_step_s(lengths_s: ArrayLike) -> float | None:
    """The longest time of which all these are whole multiples. None if that is under a second."""
    hundredths = np.rint(np.clip(np.nan_to_num(lengths_s), 0, LONGEST_S) * 100).astype(np.int64)
    step_s = int(np.gcd.reduce(hundredths)) / 100
    return step_s if step_s >= 1 else None


def epoch_length_s(spans: Sequence[Span]) -> float | None:
    """The epoch that a scoring was made in, as far as its spans show it. The last may be cut short."""
    lengths_s = [span.duration_s for span in spans[:-1] or spans]
    step_s = common_step_s(lengths_s)
    if step_s is None:
        usual_s = float(np.median(lengths_s))
        return round(usual_s, 2) if np.isclose(lengths_s, usual_s, rtol=0.01).mean() > 0.9 else None
    if step_s <= 30 or (step_s <= _LONGEST_EPOCH_S and max(lengths_s) < 1.5 * step_s):
        return step_s
    return 30.0 if step_s % 30 == 0 else None


def _epoch_of_rows(steps_s: Times, stages: Sequence[Stage]) -> float | None:
    """None unless most rows are one step apart, as epochs are and bouts are not."""
    if len(steps_s) < 2:
        return None
    usual_s = float(np.median(steps_s))
    is_usual = np.isclose(steps_s, usual_s, rtol=0.02)
    repeats = any(stages[index] is stages[index + 1] for index in np.flatnonzero(is_usual).tolist())
    if usual_s > 0 and (is_usual.all() or (is_usual.mean() > 0.5 and repeats)):
        return round(float(steps_s[is_usual].mean()), 4)
    return None


def _add(span: Span, kept: list[Span], path: Path) -> None:
    while kept and kept[-1].end_s - span.onset_s > _OVERLAP_S and not kept[-1].stage.is_scored:
        kept.pop()
    overlap_s = kept[-1].end_s - span.onset_s if kept else 0.0
    if overlap_s > _OVERLAP_S and not span.stage.is_scored:
        return
    if overlap_s > _OVERLAP_S:
        raise InputError(
            f"{path} scores second {span.onset_s:g} twice, as {kept[-1].stage} and as {span.stage}. "
            "Check that its durations are in seconds, and that it holds one scorer's work."
        )
    if overlap_s > 0:
        kept[-1] = kept[-1]._replace(duration_s=span.onset_s - kept[-1].onset_s)
    kept.append(span)
