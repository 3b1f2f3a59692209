"""The time zone that a column's name states, as in "time (UTC)" or "start_gmt+1"."""

import re
import time
from pathlib import Path

from devices.errors import InputError

_OFFSET = re.compile(
    r"(?:(?<![a-z])|(?<=time)|(?<=stamp))(?:utc|gmt|zulu)(?:(?![a-z])|(?=time))(?: ?([+−-]) ?(\d\d?)(?::?(\d\d))?)?",
    re.IGNORECASE,
)
# Several of these stand for more than one zone, and people write the winter's name all year round.
_ABBREVIATION = re.compile(r"(?<![A-Za-z])(?:[CEW]ES?T|MES?Z|[ECMP][SD]T|[BIJK]ST|A[ECW][SD]T|NZ[SD]T|MSK)(?![A-Za-z])")


def names_a_zone(name: str) -> bool:
    return without_zone(name) != name


def without_zone(name: str) -> str:
    return _ABBREVIATION.sub(" ", _OFFSET.sub(" ", name))


def stated_offset_s(name: str, path: Path) -> float | None:
    """From UTC. None if the name states no zone, or this computer's own by its letters."""
    if stated := _OFFSET.search(name):
        sign, hours, minutes = stated.groups("0")
        offset_s = 3600.0 * int(hours) + 60.0 * int(minutes)
        return offset_s if sign in "+0" else -offset_s
    letters = _ABBREVIATION.search(name)
    if letters and letters[0] not in time.tzname:
        raise InputError(
            f'{path}: "{name}" names a time zone by letters that may mean several. Write its offset in their place, '
            "as in UTC+1, or take them out if the times are in this computer's zone."
        )
    return None
