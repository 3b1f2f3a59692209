"""Edits a montage: a line for each trace."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QFrame,
    QGridLayout,
    QScrollArea,
    QWidget,
)

from devices.channels import choose_channel
from devices.errors import InputError
from monitor.offline.export.output import save_text
from monitor.ui.models.lanes import MontageDisplay
from monitor.ui.models.montage import (
    AASM_FILTERS_HZ,
    Montage,
    Trace,
    aasm_montage,
    load_montage,
    montage_text,
    type_of,
    usual_trace,
)
from monitor.ui.widgets.channel_choice import DERIVATION_HINT, ChannelBox
from monitor.ui.widgets.parts import STRETCH, Dialog, button, column, label, row
from monitor.ui.widgets.theme import recordings_folder

_HEADINGS = ("Show", "Channel", "Type", "High-pass", "Low-pass", "Notch", "Range", "Height", "Negative up")
_HINT = (
    f"{DERIVATION_HINT}. A type brings the AASM's filters. The notch removes 50 and 60 Hz.\n"
    "The range is the amplitude that fills a lane: in µV for a voltage, otherwise in the channel's own unit."
)
_FILES = "Montages (*.montage)"


class TraceFields:
    def __init__(self, trace: Trace, labels: Sequence[str]) -> None:
        self.shown = _tick("Show", trace.shown)
        self.channel = ChannelBox("Channel")
        self.channel.offer(labels, trace.channel)
        self.type = QComboBox()
        self.type.setAccessibleName("Type")
        for trace_type in AASM_FILTERS_HZ:
            self.type.addItem(trace_type.upper() if len(trace_type) == 3 else trace_type.capitalize(), trace_type)
        self.type.setCurrentIndex(self.type.findData(trace.type))
        self.high_pass = _number("High-pass", trace.high_pass_hz, " Hz", "off", 0.1)
        self.low_pass = _number("Low-pass", trace.low_pass_hz, " Hz", "off", 5)
        self.notch = _tick("Notch", trace.notch)
        self.range = _number("Range", trace.range, "", "fit", 10)
        self.height = _number("Height", trace.height, " ×", "", 0.25)
        self.negative_up = _tick("Negative up", trace.negative_up)
        self.widgets: list[QWidget] = [self.shown, self.channel, self.type, self.high_pass, self.low_pass, self.notch]
        self.widgets += [self.range, self.height, self.negative_up]
        self.channel.currentTextChanged.connect(self._guess_type)
        self.type.currentIndexChanged.connect(self._take_usual_filters)

    def trace(self) -> Trace:
        try:
            return Trace(
                channel=self.channel.chosen or "",
                type=self.type.currentData(),
                high_pass_hz=self.high_pass.value(),
                low_pass_hz=self.low_pass.value(),
                notch=self.notch.isChecked(),
                range=self.range.value(),
                height=self.height.value(),
                negative_up=self.negative_up.isChecked(),
                shown=self.shown.isChecked(),
            )
        except ValueError as error:
            raise InputError(str(error)) from None

    def _guess_type(self, channel: str) -> None:
        if type_of(channel) != "other":
            self.type.setCurrentIndex(self.type.findData(type_of(channel)))

    def _take_usual_filters(self) -> None:
        usual = usual_trace("any", self.type.currentData())
        self.high_pass.setValue(usual.high_pass_hz)
        self.low_pass.setValue(usual.low_pass_hz)
        self.notch.setChecked(usual.notch)


class MontageDialog(Dialog):
    """Once it is accepted, `montage` holds the result."""

    def __init__(self, parent: QWidget, display: MontageDisplay, unloaded: Sequence[str]) -> None:
        """`unloaded` are channels of the file that were not read when it was opened."""
        self.montage = display.montage
        self.fields: list[TraceFields] = []
        self._labels = display.labels
        self._unloaded = unloaded
        self._scroller = QScrollArea()
        self._scroller.setWidgetResizable(True)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        buttons = row(
            button("Add a trace", lambda: self._change(self._with_one_more)),
            STRETCH,
            button("AASM derivations", lambda: self._change(lambda: aasm_montage(self._labels))),
            button("As recorded", lambda: self._change(lambda: display.usual)),
            button("Load…", self._ask_what_to_load),
            button("Save as…", self._ask_where_to_save),
        )
        super().__init__(parent, "Montage", column(label(_HINT, "faint"), self._scroller, buttons))
        self._show(self.montage)
        self.resize(900, min(640, 220 + 28 * len(self.fields)))

    def take(self) -> None:
        montage = self._typed()
        for trace in montage.trace:
            try:
                if trace.shown:
                    choose_channel(self._labels, trace.channel, "This recording")
            except InputError as error:
                more = ' For its other channels, open the file again with "Show all other channels".'
                raise InputError(f"{error}{more if self._unloaded else ''}") from None
        self.montage = montage

    def load(self, path: Path) -> None:
        self._change(lambda: load_montage(path))

    def save(self, path: Path) -> None:
        def saved() -> Montage:
            save_text(path, montage_text(self._typed()), overwrite=True)
            return self._typed()

        self._change(saved)

    def _typed(self, without: int | None = None) -> Montage:
        traces = tuple(fields.trace() for index, fields in enumerate(self.fields) if index != without)
        if not traces:
            raise InputError("A montage needs at least one trace.")
        return Montage(traces)

    def _with_one_more(self) -> Montage:
        traces = self._typed().trace
        unused = [name for name in self._labels if name not in {trace.channel for trace in traces}]
        return Montage((*traces, usual_trace((unused or self._labels)[0])))

    def _change(self, make: Callable[[], Montage]) -> None:
        try:
            self._show(make())
        except (InputError, OSError) as error:
            self.show_problem(str(error))

    def _show(self, montage: Montage) -> None:
        self.show_problem("")
        self.fields = [TraceFields(trace, self._labels) for trace in montage.trace]
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(10)
        grid.setColumnStretch(1, 1)
        for place, heading in enumerate(_HEADINGS):
            grid.addWidget(label(heading, "faint"), 0, place)
        for index, fields in enumerate(self.fields):
            for place, widget in enumerate([*fields.widgets, *self._buttons_for(index)]):
                grid.addWidget(widget, index + 1, place)
        content = QWidget()
        content.setLayout(column(grid, STRETCH))
        if old := self._scroller.takeWidget():
            old.deleteLater()  # Not at once, as one of its buttons may be what called this.
        self._scroller.setWidget(content)

    def _buttons_for(self, index: int) -> list[QWidget]:
        up = button("↑", lambda: self._change(lambda: self._typed().swapped(index, index - 1)), "small")
        down = button("↓", lambda: self._change(lambda: self._typed().swapped(index, index + 1)), "small")
        remove = button("×", lambda: self._change(lambda: self._typed(without=index)), "small")
        up.setEnabled(index > 0)
        down.setEnabled(index < len(self.fields) - 1)
        for each, name in ((up, "Move up"), (down, "Move down"), (remove, "Remove")):
            each.setAccessibleName(name)
            each.setAutoDefault(False)
        return [up, down, remove]

    def _ask_what_to_load(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Load a montage", str(recordings_folder()), _FILES)[0]:
            self.load(Path(name))

    def _ask_where_to_save(self) -> None:
        name = QFileDialog.getSaveFileName(self, "Save the montage", str(recordings_folder() / "psg.montage"), _FILES)[
            0
        ]
        path = Path(name if name.lower().endswith(".montage") else f"{name}.montage")
        if name and path != Path(name) and path.exists():  # The dialog has not asked about this name.
            self.show_problem(f"{path} exists. Choose another name.")
        elif name:
            self.save(path)


class _ShortNumber(QDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        return self.locale().toString(value, "g", 9)


def _number(name: str, value: float, suffix: str, at_zero: str, step: float) -> QDoubleSpinBox:
    box = _ShortNumber()
    box.setAccessibleName(name)
    box.setDecimals(9)
    box.setRange(0, 1e9)
    box.setSingleStep(step)
    box.setSuffix(suffix)
    box.setSpecialValueText(at_zero)
    box.setValue(value)
    box.setFixedWidth(78)
    return box


def _tick(name: str, on: bool) -> QCheckBox:
    box = QCheckBox()
    box.setAccessibleName(name)
    box.setChecked(on)
    return box
