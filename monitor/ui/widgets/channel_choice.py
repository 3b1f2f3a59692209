"""Choosing the EEG, the EMG and further channels, from a stream's or a file's labels."""

import re
from collections.abc import Collection, Sequence

from PyQt6.QtWidgets import QComboBox

NO_EMG = "No EMG"
DERIVATION_HINT = "Pick a channel, or type a derivation such as C4-M1"


def likely_emg(labels: Sequence[str], eeg: str | None, taken: Collection[str | None] = ()) -> str | None:
    """A free channel that is named like an EMG. Among several, only the one that is numbered as the EEG is.

    Another animal's EMG would mislead the stager, so where there is doubt there is no suggestion.
    """
    named = [label for label in labels if "emg" in label.lower() and label != eeg]
    eegs = [label for label in labels if "eeg" in label.lower() and label not in named]
    if len(named) > 1 or (len(eegs) > 1 and any(re.search(r"\d", label) for label in named)):
        named = [label for label in named if _apart_from_type(label) == _apart_from_type(eeg or "")]
    return named[0] if len(named) == 1 and named[0] not in taken else None


def _apart_from_type(label: str) -> str:
    return re.sub(r"eeg|ecog|emg|[\W_]", "", label.lower())


class ChannelBox(QComboBox):
    """A label can be picked, and a derivation such as C4-M1 typed."""

    def __init__(self, name: str, nothing: str = "") -> None:
        """`nothing` is the entry for no channel, where that is allowed."""
        super().__init__()
        self._nothing = nothing
        self._labels: list[str] = []
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setMinimumWidth(130)
        self.setAccessibleName(name)
        self.setToolTip(DERIVATION_HINT)

    def offer(self, labels: Sequence[str], chosen: str | None) -> None:
        self._labels = list(labels)
        self.clear()
        self.addItems([self._nothing, *labels] if self._nothing else labels)
        self.setCurrentIndex(self.findText(chosen or self._nothing))
        self.setCurrentText(chosen or self._nothing)

    @property
    def chosen(self) -> str | None:
        """As --channel takes it. A label that several channels share becomes a number."""
        text = self.currentText().strip()
        if self._labels.count(text) > 1:
            return str(self.currentIndex() + (0 if self._nothing else 1))
        return None if text in ("", self._nothing) else text
