"""Fields for a light schedule."""

from typing import Any

from PyQt6.QtCore import QTime
from PyQt6.QtWidgets import QCheckBox, QDoubleSpinBox, QTimeEdit, QWidget

from monitor.sleep.zeitgeber import LightSchedule
from monitor.ui.widgets.parts import STRETCH, label, row

_USUAL = LightSchedule.parse("07:00")


class LightsFields(QWidget):
    def __init__(self, schedule: LightSchedule | None) -> None:
        super().__init__()
        self.known = QCheckBox("Lights on (ZT 0) at")
        self.lights_on = QTimeEdit()
        self.lights_on.setDisplayFormat("HH:mm")
        self.lights_on.setAccessibleName("Lights on")
        self.hours = QDoubleSpinBox()
        self.hours.setRange(0, 24)
        self.hours.setSuffix(" h")
        self.hours.setAccessibleName("Hours of light")
        for field in (self.lights_on, self.hours):
            field.setEnabled(False)
            self.known.toggled.connect(field.setEnabled)
        self._given = schedule or _USUAL
        self.lights_on.setTime(QTime(self._given.lights_on.hour, self._given.lights_on.minute))
        self.hours.setValue(self._given.light_hours)
        self.known.setChecked(schedule is not None)
        self.setLayout(row(self.known, self.lights_on, label("for"), self.hours, STRETCH))

    @property
    def schedule(self) -> LightSchedule | None:
        """A timer's offset from UTC, if it was given one, is kept."""
        typed = self.lights_on.time()
        lights_on = self._given.lights_on.replace(hour=typed.hour(), minute=typed.minute())
        return LightSchedule(lights_on, self.hours.value()) if self.known.isChecked() else None

    def as_keys(self) -> dict[str, Any]:
        """As a rig file has them."""
        schedule = self.schedule
        lights_on = schedule.lights_on.isoformat("minutes") if schedule else ""
        return {"lights_on": lights_on, "light_hours": (schedule or _USUAL).light_hours}
