"""Small pieces that every page is built from. Text is always plain, because much of it comes from outside."""

import html
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QEvent, QSize, Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QPainter, QPaintEvent, QShowEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QInputDialog,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from devices.errors import InputError

STRETCH = None
Part = QWidget | QLayout | None


def label(text: str = "", kind: str = "", wrap: bool = False) -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("kind", kind)
    made.setWordWrap(wrap)
    return made


class OneLine(QLabel):
    """It is cut short rather than widen the window."""

    def __init__(self, text: str = "", kind: str = "") -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("kind", kind)

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.ToolTip:  # The whole of it, where it is cut short.
            is_cut = self.fontMetrics().horizontalAdvance(self.text()) > self.width()
            self.setToolTip(f"<p>{html.escape(self.text())}</p>" if is_cut else "")
        return super().event(event)

    def minimumSizeHint(self) -> QSize:
        return QSize(10, self.fontMetrics().height())

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        is_name = " " not in self.text()  # Names and paths differ at their ends.
        cut = Qt.TextElideMode.ElideMiddle if is_name else Qt.TextElideMode.ElideRight
        text = self.fontMetrics().elidedText(self.text(), cut, self.width())
        QPainter(self).drawText(self.rect(), self.alignment(), text)


def button(text: str, action: Callable[[], object], kind: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("kind", kind)
    made.clicked.connect(lambda: action())
    return made


def set_kind(widget: QWidget, kind: str) -> None:
    """Gives it another of the theme's looks."""
    style = widget.style()
    if style and widget.property("kind") != kind:
        widget.setProperty("kind", kind)
        style.unpolish(widget)
        style.polish(widget)


def counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count} {thing}s"


def form(*fields: tuple[str, QWidget | QLayout]) -> QFormLayout:
    """A name beside each field."""
    layout = QFormLayout()
    for name, field in fields:
        layout.addRow(label(name), field)
    return layout


def row(*parts: Part) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts)


def column(*parts: Part) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts)


def card(layout: QLayout) -> QFrame:
    made = QFrame()
    made.setProperty("kind", "card")
    layout.setContentsMargins(10, 7, 10, 7)
    made.setLayout(layout)
    return made


def empty(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if old := item.widget():
            old.hide()
            old.deleteLater()


def scrolling(layout: QLayout) -> QScrollArea:
    content = QWidget()
    content.setLayout(layout)
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    return area


class Dialog(QDialog):
    """A subclass's `take` reads the fields. If it raises InputError, the dialog stays open and says why."""

    def __init__(self, parent: QWidget, heading: str, content: Part, accept: str = "OK") -> None:
        super().__init__(parent)
        self.problem = label(kind="danger", wrap=True)
        self.problem.hide()
        self._buttons = QDialogButtonBox()
        if accept:
            self._buttons.addButton(button(accept, self.accept, "main"), QDialogButtonBox.ButtonRole.ActionRole)
        self._buttons.addButton("Cancel" if accept else "Close", QDialogButtonBox.ButtonRole.RejectRole)
        self._buttons.rejected.connect(self.reject)
        layout = column(label(heading, "heading"), content, self.problem, self._buttons)
        layout.setContentsMargins(14, 14, 14, 14)
        layout.setSpacing(10)
        self.setLayout(layout)
        self.setWindowTitle("Somnoscope")
        self.finished.connect(self.deleteLater)

    def showEvent(self, event: QShowEvent | None) -> None:
        """Enter accepts, whatever other buttons there are."""
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
            each.setDefault(each.property("kind") == "main")
        super().showEvent(event)

    def take(self) -> None:
        """A dialog that only shows something has nothing to read."""

    def accept(self) -> None:
        try:
            self.take()
        except (InputError, OSError) as error:
            self.show_problem(str(error))
        else:
            super().accept()

    def show_problem(self, text: str) -> None:
        self.problem.setText(text)
        self.problem.setVisible(bool(text))


def ask_for_text(parent: QWidget, question: str, text: str, then: Callable[[str], object]) -> None:
    dialog = QInputDialog(parent)
    dialog.setWindowTitle("Somnoscope")
    dialog.setLabelText(question)
    dialog.setTextValue(text)
    dialog.textValueSelected.connect(then)
    dialog.finished.connect(dialog.deleteLater)
    dialog.resize(420, dialog.height())
    dialog.open()


def tell(parent: QWidget | None, text: str, fine: bool = False) -> QMessageBox:
    """Does not wait for an answer, so that the window goes on drawing."""
    box = _box(parent, QMessageBox.Icon.Information if fine else QMessageBox.Icon.Warning, text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
    return box


def open_in_browser(parent: QWidget, page: Path) -> None:
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(page.absolute()))):
        tell(parent, f"Wrote {page}. Open it in a browser.", fine=True)


def confirm(parent: QWidget, text: str, yes: str, no: str, then: Callable[[], object]) -> None:
    box = _box(parent, QMessageBox.Icon.Question, text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    agreed = box.addButton(yes, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
    box.finished.connect(lambda: box.clickedButton() is agreed and then())
    box.open()


def _box(parent: QWidget | None, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "Somnoscope", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box


def _filled(layout: QBoxLayout, parts: tuple[Part, ...]) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    for part in parts:
        if part is None:
            layout.addStretch()
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
