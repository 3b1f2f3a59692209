"""What one check found."""

from enum import StrEnum
from typing import NamedTuple


class Verdict(StrEnum):
    OK = "ok"
    NOTE = "note"  # It may matter, depending on what the user wants to do.
    FAULT = "FAULT"  # Something that this computer should be able to do will fail.
    SKIPPED = "skipped"


class CheckResult(NamedTuple):
    verdict: Verdict
    text: str
    cure: str = ""
