"""Luna's `.annot`, in which each cell may give its time in another way."""

import math
import re

from devices import text
from devices.errors import InputError
from devices.limits import DAY_S, LONGEST_S
from devices.tables.moments import Moments, parse_moment
from devices.tables.rows import Row
from monitor.scorings.alignment import Aligner
from monitor.scorings.codes import Codes
from monitor.scorings.labels import Mark, stage_marks, stages_of
from monitor.sleep.hypnogram import Span

_EPOCH = re.compile(r"e:(\d+)(?::(\d+(?:\.\d+)?))?(?::(\d+(?:\.\d+)?))?")
_DAY_OF_RECORDING = re.compile(r"d(\d{1,3})[- ](.+)")
_EPOCH_S = 30.0
_UNTIL_NEXT = ("...", "-")


def luna_spans(rows: list[Row], codes: Codes, aligner: Aligner) -> list[Span]:
    """Rows have a class, perhaps an instance and a channel, a start and a stop. Some only state a fact."""
    timed = []
    for row in rows:
        cells = row.cells[: row.width] if row.width > 1 else " ".join(row.cells).split()
        if not cells or text.folded(cells[0]) == "class":
            continue
        if len(cells) < 3:
            raise InputError(f"{aligner.path}, line {row.line}: it needs a class, a start and a stop. Fix it.")
        start, stop = cells[3:5] if len(cells) > 4 else cells[-2:]
        if start != ".":
            timed.append(Row(row.line, [_label(cells), start, stop]))
    onsets_s = [_time_s(row.cells[1], row.line, aligner) for row in timed]
    signal_end_s = aligner.signal.duration_s if aligner.signal else math.nan
    marks = []
    for row, onset_s, next_s in zip(timed, onsets_s, [*onsets_s[1:], signal_end_s], strict=False):
        marks.append(Mark(onset_s, _end_s(row, onset_s, next_s, aligner) - onset_s, row.cells[0]))
    marks = [marks[index] for index in stage_marks(marks, codes, aligner.path)]
    stages = stages_of([mark.label for mark in marks], codes, aligner.path)
    return [Span(mark.onset_s, mark.duration_s, stage) for mark, stage in zip(marks, stages, strict=True)]


def _label(cells: list[str]) -> str:
    """The class, or else the instance where one class such as SleepStage holds all the stages."""
    is_class_of_stages = re.fullmatch(r"(sleep[ _]?)?stages?", text.folded(cells[0]))
    return cells[1] if is_class_of_stages and len(cells) > 3 else cells[0]


def _end_s(row: Row, onset_s: float, next_s: float, aligner: Aligner) -> float:
    _, start, stop = row.cells
    if stop in _UNTIL_NEXT:
        return onset_s + _EPOCH_S if math.isnan(next_s) else next_s
    if stop.startswith("+"):
        return onset_s + _time_s(stop[1:], row.line, aligner)
    last_epoch = _EPOCH.fullmatch(start if stop == "." else stop)
    if last_epoch:
        return _time_s(last_epoch[0], row.line, aligner) + float(last_epoch[2] or _EPOCH_S)
    return onset_s if stop == "." else _time_s(stop, row.line, aligner)


def _time_s(cell: str, line: int, aligner: Aligner) -> float:
    seconds = text.number(cell)
    if seconds is not None and abs(seconds) < LONGEST_S:
        return seconds
    if epoch := _EPOCH.fullmatch(cell):
        return (int(epoch[1]) - 1) * float(epoch[3] or epoch[2] or _EPOCH_S)
    day = _DAY_OF_RECORDING.fullmatch(cell)
    written = day[2] if day else cell.removeprefix("0+")
    moment = parse_moment(re.sub(r"^(\d\d)\.(\d\d)\.(\d\d(\.\d+)?)$", r"\1:\2:\3", written))
    if moment is None:
        raise InputError(f'{aligner.path}, line {line}: "{cell[:40]}" is not a time. Fix that row.')
    if cell.startswith("0+"):
        return moment.seconds
    start = aligner.signal_start
    if start is None:
        raise InputError(f"{aligner.path} has times of day, and its signal has no start time. Write it in seconds.")
    if day and not moment.date:
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        return (int(day[1]) - 1) * DAY_S + moment.seconds - (start - midnight).total_seconds()
    return float(aligner.of_moments(Moments([moment]), [line])[0])
