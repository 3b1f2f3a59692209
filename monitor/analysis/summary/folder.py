"""Where a summary goes. It is checked before any work is done, and before the libraries that draw are loaded."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from devices.errors import InputError
from monitor.offline.export.output import check_free

SUFFIXES = (".pdf", ".svg", ".png")
PAGE = "summary.html"
_TABLES = (
    "recordings statistics hours days light_dark delta bouts bout_statistics transitions spectra mslt cycles "
    "detections stimuli stimulus_probability stimulus_bouts comparisons"
)


@dataclass(frozen=True)
class SummaryFolder:
    path: Path
    suffix: str  # Of the figures.
    overwrite: bool
    inputs: Sequence[Path]

    def check(self) -> None:
        if self.suffix not in SUFFIXES:
            raise InputError(
                f'--figures takes {", ".join(each[1:] for each in SUFFIXES)}, and not "{self.suffix[1:]}".'
            )
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, and a summary is a folder. Name another with --out.")
        if self.path.is_dir():
            for name in (PAGE, *(f"{table}.csv" for table in _TABLES.split())):
                check_free(self.path / name, self.overwrite, self.inputs)

    def files(self) -> set[Path]:
        """The tables and figures that it holds now, without any inputs."""
        inputs = {each.resolve() for each in self.inputs}
        found = (each for each in self.path.iterdir() if each.suffix in (".csv", *SUFFIXES))
        return {each for each in found if each.resolve() not in inputs}
