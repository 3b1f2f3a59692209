"""A form for one trigger rule. It has a field for each key of a rule, and a line for each kind of output."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QWidget

from devices.errors import InputError
from monitor.outputs.kinds import check_hardware, kind_of
from monitor.outputs.kinds.serial import serial_ports
from monitor.protocol.rules import ANY, EVENTS, MARKER, OUTPUT_KEYS, Action, Rule
from monitor.sleep.stages import Stage
from monitor.staging.settings import to_table
from monitor.ui.models import rule_form
from monitor.ui.widgets.parts import STRETCH, Dialog, card, column, label, row

_BAUDS = ("9600", "19200", "38400", "57600", "115200")
_SIDES = ("on", "off")
_FIELD_WIDTH = 144
_COLUMNS = 3


class RuleDialog(Dialog):
    """Once it is accepted, `rule` is the user's."""

    def __init__(
        self, parent: QWidget, rule: Rule | None, stages: Sequence[Stage], rig_path: Path, others: Mapping[str, bool]
    ) -> None:
        """`others` has the rig's other rules as "subject/rule", each with whether it is this subject's own."""
        self.rule = rule
        self._rig_path = rig_path
        self._taken = {name.rpartition("/")[2] for name, is_own in others.items() if is_own}
        self._recipes = rule_form.recipes(stages, [name for name, is_own in others.items() if not is_own])
        self.recipe = QComboBox()
        self.recipe.setAccessibleName("Recipe")
        self.recipe.setPlaceholderText("Choose one to fill the form in")
        self.recipe.addItems(self._recipes)
        self.name = QLineEdit()
        self.name.setAccessibleName("Name")
        self.stages = {each: QCheckBox(each) for each in (*stages, Stage.SLEEP, *(rule.stages if rule else ()))}
        self.any_stage = QCheckBox("Any (open loop)")
        self.fields: dict[str, QLineEdit] = {}
        self.switches: dict[str, QCheckBox] = {}
        self.actions_by_side = {side: {key: QLineEdit() for key in (*OUTPUT_KEYS, "marker")} for side in _SIDES}
        self.for_all = QCheckBox("Give it to every subject, with {subject} in a command or marker as each one's name")
        self._choices = {
            "when": ["", *EVENTS, MARKER],
            "sham_by": ["firing", "bout"],
            "yoked_to": ["", *others],
            "port": ["", *serial_ports()],
            "baud": list(_BAUDS),
        }
        top = row(label("Name"), self.name, label("Recipe"), self.recipe, STRETCH)
        in_stage = row(label("Fire in stage"), *self.stages.values(), self.any_stage, STRETCH)
        in_stage.setSpacing(14)
        super().__init__(parent, "Trigger rule", column(top, in_stage, self._sections(), self.for_all))
        self.any_stage.toggled.connect(self._enable_stages)
        self.recipe.currentTextChanged.connect(self._follow_recipe)
        if rule:
            self._fill(to_table(rule))
            self._fill_actions(rule)
        else:
            self.recipe.setCurrentIndex(0)

    def take(self) -> None:
        name = self.name.text().strip()
        if not name:
            raise InputError("Give the rule a name.")
        if name in self._taken:
            raise InputError(f'This subject has a rule "{name}" already. Choose another name.')
        values: dict[str, Any] = {key: switch.isChecked() for key, switch in self.switches.items()}
        values |= {side: to_table(self._action(side)) for side in _SIDES}
        stages = [str(stage) for stage, box in self.stages.items() if box.isChecked()]
        if self.any_stage.isChecked():
            values["stage"] = ANY
        elif stages:
            values["stage"] = stages if len(stages) > 1 else stages[0]
        elif not self.fields["yoked_to"].text().strip():
            raise InputError("Tick the stages in which the rule fires, or Any.")
        rule = rule_form.rule_of({key: field.text() for key, field in self.fields.items()}, {"name": name, **values})
        check_hardware(rule.in_folder_of(self._rig_path))
        self.rule = rule

    def _action(self, side: str) -> Action:
        lines = self.actions_by_side[side]
        values = {key: kind_of(key).from_line(lines[key].text()) for key in OUTPUT_KEYS if lines[key].text()}
        try:
            return dataclasses.replace(Action(lines["marker"].text()), **values)
        except ValueError as error:
            raise InputError(f"This rule: {error}") from None

    def _follow_recipe(self, title: str) -> None:
        """The device stays as it was typed."""
        recipe = self._recipes[title]
        device = {each.key: self.fields[each.key].text() for each in rule_form.sections()["Device"]}
        names = [recipe["name"], *(f"{recipe['name']}{number}" for number in range(2, len(self._taken) + 2))]
        self._fill({**recipe, **device, "name": next(name for name in names if name not in self._taken)})

    def _fill(self, table: Mapping[str, Any]) -> None:
        self.name.setText(table["name"])
        named = table.get("stage", [])
        for stage, box in self.stages.items():
            box.setChecked(stage in ([named] if isinstance(named, str) else named))
        self.any_stage.setChecked(named == ANY)
        for key, field in self.fields.items():
            field.setText(rule_form.text_of(table.get(key)))
        for key, switch in self.switches.items():
            switch.setChecked(table.get(key, getattr(Rule, key)))

    def _fill_actions(self, rule: Rule) -> None:
        for side, lines in self.actions_by_side.items():
            action: Action = getattr(rule, side)
            lines["marker"].setText(action.marker)
            for key in action.outputs:
                lines[key].setText(kind_of(key).to_line(getattr(action, key)))

    def _enable_stages(self, any_stage: bool) -> None:
        for box in self.stages.values():
            box.setEnabled(not any_stage)

    def _sections(self) -> QGridLayout:
        """The outputs take the room that is left in the last row."""
        grid = QGridLayout()
        sections = rule_form.sections()
        for index, (title, keys) in enumerate(sections.items()):
            fields = QGridLayout()
            fields.setVerticalSpacing(2)
            fields.setColumnStretch(0, 1)
            for line, key in enumerate(keys):
                fields.addWidget(label(key.title), line, 0)
                fields.addWidget(self._field(key), line, 1)
            grid.addWidget(card(column(label(title, "heading"), fields, STRETCH)), *divmod(index, _COLUMNS))
        line, place = divmod(len(sections), _COLUMNS)
        outputs = card(column(label("Outputs", "heading"), self._outputs(), STRETCH))
        grid.addWidget(outputs, line, place, 1, _COLUMNS - place)
        return grid

    def _field(self, key: rule_form.KeyField) -> QWidget:
        widget: QWidget
        if rule_form.is_a_switch(key.key):
            widget = self.switches[key.key] = QCheckBox()
        else:
            widget = line = self.fields[key.key] = QLineEdit()
            if key.key in self._choices:
                widget = QComboBox()
                widget.addItems(self._choices[key.key])
                widget.setLineEdit(line)
                widget.setCompleter(None)
            line.setPlaceholderText(key.example or rule_form.default_text(key.key))
        widget.setFixedWidth(_FIELD_WIDTH)
        widget.setAccessibleName(key.title)
        widget.setToolTip(f"The key {key.key}")  # As the manual and the error messages call it.
        return widget

    def _outputs(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        kinds = {key: (kind_of(key).title, kind_of(key).examples) for key in OUTPUT_KEYS}
        kinds["marker"] = ("LSL marker", ("trigger:NAME:on", "trigger:NAME:off"))
        for place, side in enumerate(_SIDES, 1):
            grid.addWidget(label(f"To switch {side}", "faint"), 0, place)
        for line, (key, (title, examples)) in enumerate(kinds.items(), 1):
            grid.addWidget(label(title), line, 0)
            for place, (side, example) in enumerate(zip(_SIDES, examples, strict=True), 1):
                field = self.actions_by_side[side][key]
                field.setPlaceholderText(f"e.g. {example}" if example else "")
                field.setAccessibleName(f"{title}, {side}")
                field.setEnabled(bool(example))
                grid.addWidget(field, line, place)
        return grid
