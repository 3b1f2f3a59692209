"""Above a subject's plots: what is wrong just now, what the stager waits for, and warnings that can be dismissed."""

from PyQt6.QtWidgets import QWidget

from monitor.recording.status import Status
from monitor.ui.models.event_log import EventLog
from monitor.ui.models.rack import is_alarming
from monitor.ui.widgets.parts import button, column, label, row


class Banners(QWidget):
    def __init__(self, log: EventLog) -> None:
        super().__init__()
        self._log = log
        self._dismissed: set[str] = set()
        self.alarm = label(kind="danger", wrap=True)
        self.waiting = label(kind="caution", wrap=True)
        self.warning = label(kind="caution", wrap=True)
        self.dismiss_button = button("Dismiss", self._dismiss, "small")
        warning = row(self.warning, self.dismiss_button)
        warning.setStretch(0, 1)
        layout = column(self.alarm, self.waiting, warning)
        layout.setSpacing(2)
        self.setLayout(layout)
        self.hide()

    def show_status(self, status: Status, trouble: str) -> None:
        """`trouble` is the window's own, such as a file that it cannot read."""
        self.alarm.setText(trouble or _alarm_text(status))
        self.waiting.setText(_waiting_text(status))
        self._show_warning()

    def _dismiss(self) -> None:
        self._dismissed.add(self.warning.text())
        self._show_warning()

    def _show_warning(self) -> None:
        unread = [text for text in self._log.warnings if text not in self._dismissed]
        self.warning.setText(unread[-1] if unread else "")
        self.dismiss_button.setText(f"Next of {len(unread)}" if len(unread) > 1 else "Dismiss")
        self.dismiss_button.setVisible(bool(unread))
        banners = (self.alarm, self.waiting, self.warning)
        for banner in banners:
            banner.setVisible(bool(banner.text()))
        self.setVisible(any(banner.text() for banner in banners))


def _alarm_text(status: Status) -> str:
    if status.disk_error:
        return f"CANNOT WRITE the recording: {status.disk_error}. Samples wait in memory."
    if not is_alarming(status):
        return status.fault if status.alive else ""
    if not status.alive:
        return status.detail
    return f"NO SIGNAL. {status.detail[:1].upper()}{status.detail[1:]}"


def _waiting_text(status: Status) -> str:
    if status.state == "recording" and status.waits_for:
        return f"Not settled: the stager {status.waits_for}. Stages are provisional, and drawn hollow."
    return status.detail if status.state == "waiting" else ""
