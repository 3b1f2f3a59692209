"""What an archive asks about a subject, and a recording does not hold."""

import re
from dataclasses import dataclass
from pathlib import Path

from anyascii import anyascii

from devices.errors import InputError
from devices.text import folded
from monitor.offline.staged_recording import StagedRecording

_SPECIES = {"human": "Homo sapiens", "mouse": "Mus musculus", "rat": "Rattus norvegicus"}
_SEXES = {"f": "female", "m": "male", "o": "other"}
_AGE = re.compile(r"p?(\d{1,5}(?:\.\d+)?) ?(?:(d)(?:ays?)?|(w)(?:eeks?)?|(m)(?:onths?)?|(y)(?:ears?)?)")
_YEARS_IN = {"D": 1 / 365.25, "W": 7 / 365.25, "M": 1 / 12, "Y": 1.0}


@dataclass(frozen=True)
class SubjectFacts:
    """As the user typed them. Each is empty if unknown."""

    name: str = ""
    species: str = ""
    sex: str = ""
    age: str = ""

    def __post_init__(self) -> None:
        if self.sex and folded(self.sex) not in (*_SEXES, *_SEXES.values()):
            raise InputError(f'--sex takes female, male or other, not "{self.sex}".')
        if self.age and not _AGE.fullmatch(folded(self.age)):
            raise InputError(f'--age takes a number and a unit, such as 90d, 12w, 6m or 34y, not "{self.age}".')
        if self.species and not (
            folded(self.species) in _SPECIES or re.fullmatch(r"[a-z]+ [a-z]+", folded(self.species))
        ):
            raise InputError(f'--species takes human, mouse, rat or a Latin binomial, not "{self.species}".')

    def name_for(self, recording: Path) -> str:
        return self.name or re.sub(r"[^A-Za-z0-9]", "", anyascii(recording.stem)) or "01"

    def species_for(self, staged: StagedRecording) -> str:
        """Its Latin name. Without --species it is the one that the profile is for, if that is only one."""
        by_profile = "human" if staged.profile.species == "human" else staged.profile.name
        return _SPECIES.get(folded(self.species) or by_profile, folded(self.species).capitalize())

    @property
    def sex_in_full(self) -> str:
        return _SEXES.get(folded(self.sex)[:1], "")

    @property
    def iso_age(self) -> str:
        """As an ISO 8601 duration, such as P90D."""
        stated = _AGE.fullmatch(folded(self.age))
        return f"P{''.join(stated.groups('')).upper()}" if stated else ""

    @property
    def age_years(self) -> float | None:
        return float(self.iso_age[1:-1]) * _YEARS_IN[self.iso_age[-1]] if self.age else None
