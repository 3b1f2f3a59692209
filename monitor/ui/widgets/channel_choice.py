"""Choosing the EEG, the EMG and further channels, from a stream's or a file's labels."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QComboBox

NO_EMG = "No EMG"
DERIVATION_HINT = "Pick a channel, or type a derivation such as C4-M1"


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
