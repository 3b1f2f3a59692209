"""What a window asks of whichever page it shows."""

from PyQt6.QtWidgets import QWidget

from monitor.ui.models.study_summary import SummaryRequest
from monitor.ui.widgets.menus import Menus
from monitor.ui.widgets.theme import Theme


class Page(QWidget):
    def fill_menus(self, menus: Menus) -> None:
        """Adds what can be done here."""

    def set_theme(self, theme: Theme) -> None:
        """Parts that are painted by hand look the theme up themselves. This is for the others."""

    def to_summarise(self) -> SummaryRequest:
        """What is on show, with all edits saved."""
        return SummaryRequest()

    def unsaved(self) -> str:
        """What closing the page would lose."""
        return ""

    def leave(self) -> None:
        """Stops all that runs by itself."""
