"""What a reading of a scoring is judged by: its program's layout, its notes, the user's flags and the signal."""

import math
from dataclasses import dataclass

from devices.errors import InputError
from devices.tables.layouts import Layout
from monitor.scorings.alignment import Aligner
from monitor.scorings.options import ScoringOptions


@dataclass
class Clues:
    layout: Layout
    options: ScoringOptions
    aligner: Aligner
    stated_epoch_s: float | None

    @property
    def known_epoch_s(self) -> float | None:
        return self.options.epoch_s or self.stated_epoch_s

    @property
    def epoch_s(self) -> float:
        """Asks for it if it is unknown."""
        if self.layout.epoch_s and not self.known_epoch_s:
            return self.layout.epoch_s
        return self.options.epoch_or(self.stated_epoch_s, self.aligner.path)

    @property
    def signal_s(self) -> float:
        """The signal's length. Without a signal it is NaN, with which no comparison holds."""
        return self.aligner.signal.duration_s if self.aligner.signal else math.nan

    def refusal(self, message: str) -> InputError:
        return InputError(f"{self.aligner.path}: {message}")

    def doubt(self, message: str) -> None:
        self.aligner.doubts.append(f"{self.aligner.path.name}: {message}")
