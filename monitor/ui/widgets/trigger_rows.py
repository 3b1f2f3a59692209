"""A line for each trigger rule: its state, its counts, and the buttons that steer it."""

from collections.abc import Callable, Mapping, Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSizePolicy, QWidget

from monitor.live.remote import Outcome
from monitor.recording.requests import Request
from monitor.recording.status import MUTED, TriggerStatus
from monitor.ui.widgets.background import Task
from monitor.ui.widgets.parts import OneLine, button, column, label, row, set_kind, tell

Steer = Callable[[Request], object]


def send_request(parent: QWidget, ask: Callable[[], Mapping[str, Outcome]], then: Callable[[], object]) -> None:
    """Whatever a running recorder did not do is said in a dialog. The rest shows on the page."""

    def answered(outcomes: Mapping[str, Outcome]) -> None:
        running = {name: outcome for name, outcome in outcomes.items() if outcome.running} or outcomes
        if failures := [f"{name}: {outcome.text}" for name, outcome in running.items() if not outcome.done]:
            tell(parent, "\n".join(failures))
        then()

    Task(parent, "Waiting for the recorder…", lambda _: ask(), answered, can_cancel=False)


def is_armed(trigger: TriggerStatus) -> bool:
    """Also where a replay keeps it to markers."""
    return trigger.armed or trigger.held == MUTED


def state_of(trigger: TriggerStatus, running: bool) -> tuple[str, str]:
    """In a word, with its look."""
    if not running:
        return "stopped", "faint"
    if trigger.failure:
        return "FAILING", "danger"
    if trigger.on:
        return "ON", "badge"
    if not is_armed(trigger):
        return "disarmed", "caution"
    return "armed", ""


def most_urgent_state(triggers: Sequence[TriggerStatus], running: bool) -> tuple[str, str]:
    order = ["danger", "badge", "caution", "", "faint"]
    states = (state_of(trigger, running) for trigger in triggers)
    return min(states, key=lambda state: order.index(state[1]), default=("", ""))


def _waiting_text(reasons: str) -> str:
    return f"Waiting: {reasons}." if reasons else ""


class TriggerRow(QWidget):
    def __init__(self, name: str, steer: Steer) -> None:
        super().__init__()
        self._armed = False
        self.state = label()
        self.counts = label()
        self.remark = label(kind="faint", wrap=True)
        self.arm_button = button("Disarm", lambda: steer(Request("disarm" if self._armed else "arm", name)), "small")
        self.test_button = button("Test", lambda: steer(Request("test", name)), "small")
        self.test_button.setToolTip("Switch it on for a second")
        title = OneLine(name)
        title.setFixedWidth(min(140, max(44, title.sizeHint().width() + 4)))
        self.state.setFixedWidth(66)
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.state.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)  # Or its badge fills the row.
        self.arm_button.setFixedWidth(62)
        layout = row(title, self.state, self.counts, self.remark, self.arm_button, self.test_button)
        layout.setStretchFactor(self.remark, 1)
        self.setLayout(layout)

    def show_status(self, trigger: TriggerStatus, running: bool) -> None:
        self._armed = is_armed(trigger)
        state = state_of(trigger, running)
        self.state.setText(state[0])
        set_kind(self.state, state[1])
        dropped = f", {trigger.dropped} dropped" if trigger.dropped else ""
        self.counts.setText(f"{trigger.fired} fired, {trigger.sham} sham, {trigger.failed} failed{dropped}")
        remark = ""
        if running and trigger.failure:
            remark = f"{'Armed' if self._armed else 'Disarmed'}. {trigger.failure}"
        elif running and trigger.held == MUTED:
            others = "; ".join(reason for reason in trigger.waiting.split("; ") if reason != MUTED)
            remark = f"Markers only, as this is a demo or a replay. {'' if trigger.on else _waiting_text(others)}"
        elif running and not trigger.on:
            remark = _waiting_text(trigger.waiting or trigger.held)  # A recorder of release 1.1 gives only `held`.
        self.remark.setText(remark)
        self.arm_button.setText("Disarm" if self._armed else "Arm")
        self.arm_button.setEnabled(running)
        self.test_button.setEnabled(running)


class TriggerRows(QWidget):
    def __init__(self, steer: Steer) -> None:
        super().__init__()
        self.rows: dict[str, TriggerRow] = {}
        self._steer = steer
        self._layout = column()
        self._layout.setSpacing(2)
        self.setLayout(self._layout)

    def show_status(self, triggers: Sequence[TriggerStatus], running: bool) -> None:
        if [trigger.name for trigger in triggers] != list(self.rows):
            for old in self.rows.values():
                old.deleteLater()
            self.rows = {trigger.name: TriggerRow(trigger.name, self._steer) for trigger in triggers}
            for new in self.rows.values():
                self._layout.addWidget(new)
        for trigger in triggers:
            self.rows[trigger.name].show_status(trigger, running)
