"""Who is in an analysis: a list of files, or a table of them."""

import dataclasses
import itertools
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from devices import text
from devices.errors import InputError
from devices.tables.rows import Row, filled_rows
from monitor.offline.input_file import InputFile

log = logging.getLogger(__name__)
_COLUMNS = ("file", "subject", "condition", "lights_off", "scores", "channel", "")
_MISSING = ("", "na", "n/a", "#n/a", "nan")
_NO_NUMBER = re.compile(r"#[A-Z/0]+[!?]|[-+]?inf(inity)?", re.IGNORECASE)  # Such as a spreadsheet's #DIV/0!.
_HEADER_WITHIN_ROWS = 5


@dataclass(frozen=True)
class Member:
    input_file: InputFile
    subject: str
    condition: str = ""
    lights_off: str = ""  # Seconds from the first sample, or a time of day.
    covariates: Mapping[str, float | str] = field(default_factory=dict)
    group: str = ""
    lights_on: str = ""
    light_hours: float | None = None
    profile: str = ""  # A built-in one's name, or a path.

    @property
    def path(self) -> Path:
        return self.input_file.path


def members(input_files: Sequence[InputFile]) -> list[Member]:
    """A table with a column named `file` stands for the files that it lists. Any other file is one subject."""
    found = []
    stems = [input_file.path.stem for input_file in input_files]
    for input_file in input_files:
        subject = input_file.path.stem if stems.count(input_file.path.stem) == 1 else str(input_file.path)
        found += _listed(input_file) or [Member(input_file, subject)]
    seen = set()
    for member in found:
        key = (member.path.resolve(), member.input_file.selection)
        if key in seen:
            raise InputError(f"{member.path} is listed twice, and would count as two recordings. List it once.")
        seen.add(key)
    subjects = _first_spellings(member.subject for member in found)
    conditions = _first_spellings(member.condition for member in found)
    groups = _first_spellings(member.group for member in found)
    return [
        dataclasses.replace(
            member, subject=subjects[member.subject], condition=conditions[member.condition], group=groups[member.group]
        )
        for member in found
    ]


def check_design(cohort: Sequence[Member]) -> None:
    groups = defaultdict(set)
    for member in cohort:
        groups[member.subject].add(member.group)
    for subject, own in groups.items():
        if len(own) > 1:
            raise InputError(
                f'Subject "{subject}" is in the groups {" and ".join(sorted(f"{each!r}" for each in own))}. A group '
                "holds different subjects: name them apart, or put what changes within a subject under condition."
            )
    for column in ("group", "condition"):
        blank = [member for member in cohort if not getattr(member, column)]
        if 0 < len(blank) < len(cohort):
            raise InputError(f"{blank[0].path} has no {column}, and other files have one. Fill in the cohort's table.")


def _first_spellings(names: Iterable[str]) -> dict[str, str]:
    """Names that differ only in case or spacing, such as s01 and S01, are one."""
    firsts: dict[str, str] = {}
    spellings = {}
    for name in dict.fromkeys(names):
        spellings[name] = firsts.setdefault(text.folded(name), name)
        if spellings[name] != name:
            log.info('"%s" and "%s" are taken as one. If they are two, name them apart.', spellings[name], name)
    return spellings


def _listed(table: InputFile) -> list[Member]:
    path = table.path
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return []
    rows = filled_rows(path)
    names = _header(rows)
    if not names:
        return []
    found = []
    for line, cells in rows:
        row = dict(zip(names, cells, strict=False))
        if not row.get("file") or any(cells[len(names) :]):
            raise InputError(f"{path}, line {line}: it names no file, or has more cells than the header. Fix it.")
        for name, cell in row.items():
            if name not in _COLUMNS and _NO_NUMBER.fullmatch(cell):
                raise InputError(
                    f'{path}, line {line}: "{cell}" under "{name}" is no value. Fix it, or leave it blank.'
                )
        found.append(_member(row, table))
    if not found:
        raise InputError(f"{path} lists no files. Add a row for each recording.")
    _question_mixed_covariates(found, path)
    return found


def _question_mixed_covariates(found: Sequence[Member], path: Path) -> None:
    """One word in a column of numbers makes a category of every number."""
    by_name = defaultdict(list)
    for member in found:
        for name, value in member.covariates.items():
            by_name[name].append(value)
    for name, values in by_name.items():
        words = [value for value in values if isinstance(value, str)]
        if 0 < len(words) < len(values):
            log.warning('%s: "%s" is no number, so column "%s" is taken as categories.', path.name, words[0], name)


def _header(rows: Iterator[Row]) -> list[str]:
    """Reads up to the header. Empty if this is no table of files."""
    for row in itertools.islice(rows, _HEADER_WITHIN_ROWS):
        names = [re.sub(r"[ -]", "_", text.folded(cell)) for cell in row.cells]
        if "file" in names:
            return names
    return []


def _member(row: dict[str, str], table: InputFile) -> Member:
    folder = table.path.parent
    input_file = dataclasses.replace(
        table,
        path=folder / row["file"],
        scores=folder / row["scores"] if row.get("scores") else None,
        selection=dataclasses.replace(
            table.selection,
            channel=row.get("channel") or table.selection.channel,
            emg=row.get("emg") or table.selection.emg,
        ),
    )
    covariates: dict[str, float | str] = {}
    for name, cell in row.items():
        if name not in _COLUMNS and cell.lower() not in _MISSING:
            value = text.number(cell)
            covariates[name] = cell if value is None else value
    subject = row.get("subject") or input_file.path.stem
    lights_off, lights_on, hours, profile = (
        "" if text.is_missing(row.get(name, "")) else row[name]
        for name in ("lights_off", "lights_on", "light_hours", "profile")
    )
    light_hours = text.number(hours) if hours else None
    if hours and light_hours is None:
        raise InputError(f'{table.path}: "{hours}" under "light_hours" is not a number. Write hours, such as 12.')
    if profile and (folder / profile).is_file():
        profile = str(folder / profile)
    condition, group = row.get("condition", ""), row.get("group", "")
    return Member(input_file, subject, condition, lights_off, covariates, group, lights_on, light_hours, profile)
