"""The sleep statistics beside the plots: the AASM's for a person, and the last hour and day for a rodent."""

import math

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout

from monitor.sleep.durations import spoken_text, time_text
from monitor.sleep.stages import Stage
from monitor.sleep.statistics import SleepStatistics
from monitor.sleep.zeitgeber import HOUR_S
from monitor.ui.models.history import History
from monitor.ui.models.lights import phase_text
from monitor.ui.models.night import night_so_far
from monitor.ui.models.rodent_day import DAY_S, DeltaCourse, last
from monitor.ui.widgets.parts import OneLine, label

_RIGHT_MIDDLE = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Facts(QGridLayout):
    """Names on the left, and values on the right."""

    def __init__(self, names: list[str]) -> None:
        super().__init__()
        self.setVerticalSpacing(1)
        self.setColumnStretch(1, 1)
        self.values = {name: OneLine() for name in names}
        for index, (name, value) in enumerate(self.values.items()):
            value.setAlignment(_RIGHT_MIDDLE)
            self.addWidget(label(name, "faint"), index, 0)
            self.addWidget(value, index, 1)

    def set(self, texts: dict[str, str]) -> None:
        for name, text in texts.items():
            self.values[name].setText(text)


class NightFigures(Facts):
    def __init__(self, history: History) -> None:
        super().__init__(
            ["Sleep onset", "Total sleep time", "Efficiency", "WASO", "REM latency", *history.profile.stages]
        )
        self._history = history

    def draw(self) -> None:
        night, span = night_so_far(self._history)
        onset = "none so far"
        if night.onset_s is not None:
            onset = f"{time_text(self._history.clock, night.onset_s)}, latency {_length_text(night.sol_min)}"
        self.set(
            {
                "Sleep onset": onset,
                "Total sleep time": _length_text(night.tst_min),
                "Efficiency": f"{night.efficiency_pct:.0f}% of {span}" if night.staged_min else "–",
                "WASO": _length_text(night.waso_min),
                "REM latency": _length_text(night.rem_latency_min),
            }
        )
        for stage in self._history.profile.stages:
            text = f"{_length_text(night.stage_min[stage])}, {_share_text(stage, night)} of staged time"
            self.values[stage].setText(text if night.staged_min else "–")


class RodentFigures(QGridLayout):
    """A share is of the staged time, which has a line of its own."""

    def __init__(self, history: History) -> None:
        super().__init__()
        self._history = history
        self.setVerticalSpacing(1)
        self.zt = OneLine()
        self.delta = OneLine()
        self.shares = {name: (OneLine(), OneLine()) for name in (*history.profile.stages, "Staged time")}
        lines: list[tuple[str, tuple[OneLine, ...]]] = [("Zeitgeber time", (self.zt,))]
        lines += [("", (OneLine("Last hour", "faint"), OneLine("Last 24 h", "faint"))), *self.shares.items()]
        lines.append(("Delta power", (self.delta,)))
        for index, (name, values) in enumerate(lines):
            self.addWidget(label(name, "faint"), index, 0)
            for place, value in enumerate(values, 1):
                value.setAlignment(_RIGHT_MIDDLE)
                self.addWidget(value, index, place, 1, 2 // len(values))
                self.setColumnStretch(place, 1)

    def draw(self, delta: DeltaCourse | None, at_s: float) -> None:
        history = self._history
        if history.schedule and history.clock.known:
            self.zt.setText(phase_text(history.schedule, history.clock.utc_s(at_s)))
        else:
            self.zt.setText("no clock time" if history.schedule else "needs the time of lights on")
        for place, length_s in enumerate((HOUR_S, DAY_S)):
            statistics = last(history, length_s)
            self.shares["Staged time"][place].setText(_length_text(statistics.staged_min))
            for stage in history.profile.stages:
                self.shares[stage][place].setText(_share_text(stage, statistics))
        has_delta = delta is not None and not math.isnan(delta.last_hour_pct)
        self.delta.setText(f"last hour {delta.last_hour_pct:.0f}% of 24 h mean" if delta and has_delta else "–")


def _share_text(stage: Stage, statistics: SleepStatistics) -> str:
    return f"{statistics.stage_min[stage] / statistics.staged_min:.0%}" if statistics.staged_min else "–"


def _length_text(minutes: float) -> str:
    return "–" if math.isnan(minutes) else spoken_text(round(60 * minutes))
