"""A form for one trigger rule."""

from collections.abc import Sequence
from dataclasses import replace

from PyQt6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QGridLayout, QLineEdit, QWidget

from devices.errors import InputError
from monitor.outputs import typed
from monitor.outputs.kinds import check_hardware
from monitor.outputs.kinds.serial import SerialOutput, serial_ports
from monitor.protocol.rules import Action, Rule
from monitor.sleep.stages import Stage
from monitor.ui.widgets.parts import STRETCH, Dialog, column, form, label, row

_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200)
_DAY_S = 86_400


def usual_rule(stages: Sequence[Stage]) -> Rule:
    """The settings that the accuracy figures were measured with."""
    stage = Stage.REM if Stage.REM in stages else stages[-1]
    return Rule(name="laser", stage=stage, hold_s=8, min_confidence=0.8, max_on_s=30, refractory_s=60)


class _ActionFields:
    def __init__(self, action: Action, which: str) -> None:
        self._action = action
        self.command = QLineEdit(typed.command_line(action.command))
        self.serial = QLineEdit(SerialOutput.to_line(action.serial))
        self.marker = QLineEdit(action.marker)
        self.command.setPlaceholderText(f"such as: python laser.py {which}")
        self.serial.setPlaceholderText(r"such as: 1\n" if which == "on" else r"such as: 0\n")
        self.marker.setPlaceholderText(f"trigger:NAME:{which}")

    def action(self) -> Action:
        command, serial = typed.command_of(self.command.text()), SerialOutput.from_line(self.serial.text())
        return replace(self._action, marker=self.marker.text(), command=command, serial=serial)


class RuleDialog(Dialog):
    """Once it is accepted, `rule` is the user's."""

    def __init__(self, parent: QWidget, rule: Rule, stages: Sequence[Stage]) -> None:
        self.rule = rule
        self.name = QLineEdit(rule.name)
        self.stage = QComboBox()
        self.stage.addItems(dict.fromkeys([*stages, Stage.SLEEP, named := ", ".join(rule.stages) or "any"]))
        self.stage.setCurrentText(named)
        self.hold = _number(rule.hold_s, _DAY_S, " s")
        self.confidence = _number(100 * rule.min_confidence, 100, " %")
        self.longest = _number(rule.max_on_s or 0, _DAY_S, " s")
        self.refractory = _number(rule.refractory_s, max(_DAY_S, rule.refractory_s), " s")
        self.sham = _number(100 * rule.sham, 100, " %")
        self.before_settled = QCheckBox("Fire even before the stager is settled")
        self.before_settled.setChecked(rule.before_settled)
        self.on = _ActionFields(rule.on, "on")
        self.off = _ActionFields(rule.off, "off")
        self.port = _choice(serial_ports(), rule.port)
        self.baud = _choice([str(baud) for baud in _BAUDS], str(rule.baud))
        self.for_all = QCheckBox("Give it to every subject, with {subject} in a command or marker as each one's name")

        when = form(
            ("Name", self.name),
            ("Fire in stage", row(self.stage, label("once it has lasted"), self.hold, STRETCH)),
            ("With a confidence of at least", row(self.confidence, self.before_settled, STRETCH)),
            ("Stay on for at most", row(self.longest, label("or until the stage ends"), STRETCH)),
            ("Between two firings, at least", row(self.refractory, STRETCH)),
            ("Make shams of", row(self.sham, label("of the firings"), STRETCH)),
            ("Serial port", row(self.port, label("at"), self.baud, label("baud"), STRETCH)),
        )
        super().__init__(parent, "Trigger rule", column(when, self._actions_grid(), self.for_all))
        self.resize(680, self.sizeHint().height())

    def take(self) -> None:
        if not self.name.text().strip():
            raise InputError("Give the rule a name.")
        if not self.baud.currentText().strip().isdecimal():
            raise InputError("The baud rate is a whole number, such as 9600.")
        try:
            self.rule = replace(
                self.rule,
                name=self.name.text().strip(),
                stage=tuple(names) if len(names := self.stage.currentText().split(", ")) > 1 else names[0],
                hold_s=self.hold.value(),
                refractory_s=self.refractory.value(),
                max_on_s=self.longest.value() or None,
                min_confidence=round(self.confidence.value() / 100, 6),
                before_settled=self.before_settled.isChecked(),
                sham=round(self.sham.value() / 100, 6),
                port=self.port.currentText().strip(),
                baud=int(self.baud.currentText()),
                on=self.on.action(),
                off=self.off.action(),
            )
        except ValueError as error:
            raise InputError(f"This rule cannot be used: {error}") from None
        check_hardware(self.rule)

    def _actions_grid(self) -> QGridLayout:
        grid = QGridLayout()
        for place, title in enumerate(("Run a command", "Send to the port", "LSL marker"), 1):
            grid.addWidget(label(title, "faint"), 0, place)
        for line, (title, fields) in enumerate((("To switch on", self.on), ("To switch off", self.off)), 1):
            for place, widget in enumerate((label(title), fields.command, fields.serial, fields.marker)):
                grid.addWidget(widget, line, place)
        grid.setColumnStretch(1, 1)
        return grid


def _number(value: float, most: float, suffix: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setRange(0, most)
    box.setDecimals(1 if round(value, 1) == value else 3)
    box.setSuffix(suffix)
    box.setValue(value)
    return box


def _choice(options: Sequence[str], chosen: str) -> QComboBox:
    box = QComboBox()
    box.setEditable(True)
    box.addItems(options)
    box.setCurrentIndex(-1)
    box.setCurrentText(chosen)
    box.setMinimumWidth(130)
    return box
