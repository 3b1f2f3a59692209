"""What a scoring says about itself outside its table: in the lines above it, or in a BIDS description."""

import json
import re
from pathlib import Path
from typing import Any

from devices import text
from devices.errors import reading_as
from devices.tables import zones
from devices.tables.moments import Moment, parse_moment
from monitor.scorings.codes import Codes, explained

_CODE_THEN_STAGE = re.compile(r"(?<![\w:])(-?\d+) *[:=] *([A-Za-z][\w-]*)")
_STAGE_THEN_CODE = re.compile(r"([A-Za-z][\w-]*) *[:=] *(-?\d+)(?![\w:])")
_EPOCH = re.compile(
    r"(?:value per|epoch[ _]?(?:length|duration|size|time)\W*|^rate:) ?(\d+(?:[.,]\d+)?) ?s"
    r"|epoch[ _]?(?:length|duration|size) ?[(\[]s\w*[)\]]\W*(\d+(?:[.,]\d+)?)"
)
_START = re.compile(
    r"[#% ]*(?:orig_time|(?:(?:recording|scoring|study)[ _])?(?:start(?:ed)?|began)"
    r"(?:[ _/&]*(?:date|and|time|at|on|of (?:the )?(?:recording|scoring)))*)"
    r" *(?P<zone>[(\[](?:UTC|GMT)[^)\]]*[)\]])? *[:=]? *(?P<moment>.+)",
    re.IGNORECASE,
)


def visbrain_description(path: Path) -> list[str]:
    """Beside a number per line, Visbrain saves `X_description.txt`, with lines such as "time 30" and "N2 2"."""
    description = path.with_name(f"{path.stem}_description.txt")
    lines = text.lines(description) if description.is_file() and description.stat().st_size else ()
    pairs = [line.strip().rpartition(" ")[::2] for line in lines]
    stated = [(name, value) for name, value in pairs if text.number(value) is not None]
    return [f"epoch length {value} s" if name == "time" else f"{name}: {value}" for name, value in stated]


def stated_codes(path: Path, column: str, notes: list[str]) -> Codes:
    """From a BIDS description, or from a legend such as "0: Wake, 1: N1" or "Wake:0, N1:1"."""
    legend = " ; ".join(notes)
    code_first = explained(_CODE_THEN_STAGE.findall(legend))
    stage_first = explained((code, name) for name, code in _STAGE_THEN_CODE.findall(legend))
    return _bids_codes(path, text.folded(column)) or max(code_first, stage_first, key=len)


def stated_epoch_s(notes: list[str]) -> float | None:
    for note in notes:
        if stated := _EPOCH.search(text.folded(note)):
            return text.number(stated[1] or stated[2])
    return None


def stated_start(notes: list[str], path: Path) -> Moment | None:
    """The moment from which the table counts its seconds or its epochs."""
    for note in notes:
        stated = _START.fullmatch(note)
        moment = parse_moment(stated["moment"].strip(" ,;\t")) if stated and ":" in stated["moment"] else None
        if stated and moment and (moment.date or moment.seconds):
            return moment.in_zone(zones.stated_offset_s(stated["zone"] or "", path))
    return None


def _bids_codes(path: Path, column: str) -> Codes:
    """BIDS explains codes in a JSON file beside the table, or in one that it inherits from a folder above."""
    parts = set(path.stem.split("_"))
    for folder in list(path.absolute().parents)[:4]:
        sidecars = [each for each in folder.glob("*.json") if set(each.stem.split("_")) <= parts]
        sidecars = [each for each in sidecars if each != path.absolute()]
        for sidecar in sorted(sidecars, key=lambda each: -len(each.stem)):
            with reading_as(sidecar, "a BIDS description"):
                if levels := _levels(json.loads(text.read_text(sidecar)), column):
                    return explained((code, _level_name(level)) for code, level in levels.items())
        if (folder / "dataset_description.json").exists():
            break
    return {}


def _levels(description: object, column: str) -> Any:
    """None if the JSON has none for this column, or is some other program's."""
    if not isinstance(description, dict):
        return None
    for key, entry in description.items():
        if text.folded(key) == column and isinstance(entry, dict):
            return entry.get("Levels")
    return None


def _level_name(level: object) -> str:
    description = level.get("Description", "") if isinstance(level, dict) else level
    return str(description).split("(")[0]
