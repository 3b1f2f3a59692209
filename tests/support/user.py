"""Works real widgets with the mouse and keys, as a user would."""

from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtWidgets import QAbstractButton, QInputDialog, QMessageBox

from monitor.ui.pages.subject.page import SubjectPage

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, qtbot, wait):
        self._qtbot = qtbot
        self._wait = wait

    def sees(self, parent, kind, fits=lambda _: True):
        """The first such widget, once one is on show."""

        def found():
            return [each for each in parent.findChildren(kind) if each.isVisible() and fits(each)]

        self._wait(found)
        return found()[0]

    def page(self, window, kind=SubjectPage):
        self._wait(lambda: isinstance(window.page, kind) and getattr(window.page, "loaded", True))
        return window.page

    def clicks(self, parent, text):
        button = self.sees(parent, QAbstractButton, lambda each: each.text().startswith(text) and each.isEnabled())
        middle = button.rect().center()
        middle.setX(8)  # A check box answers only on its box and its words.
        self._qtbot.mouseClick(button, LEFT, pos=middle)

    def types(self, field, text):
        field.selectAll()
        self._qtbot.keyClicks(field, text)

    def reads(self, window):
        """The text of the next message, which is then closed."""
        box = self.sees(window, QMessageBox)
        text = box.text()
        box.reject()
        return text

    def answers(self, window, text):
        self.clicks(self.sees(window, QMessageBox), text)

    def enters(self, window, text):
        dialog = self.sees(window, QInputDialog)
        dialog.setTextValue(text)
        dialog.accept()

    def drags_across(self, traces, from_s, to_s):
        start, end = (QPoint(round(traces.x_of(time_s)), traces.height() // 2) for time_s in (from_s, to_s))
        self._qtbot.mousePress(traces, LEFT, pos=start)
        self._qtbot.mouseMove(traces, end)
        self._qtbot.mouseRelease(traces, LEFT, pos=end)

    def clicks_name(self, traces, channel):
        box = traces.lane_boxes()[[lane.channel for lane in traces.lanes].index(channel)]
        self._qtbot.mouseClick(traces, LEFT, pos=QPoint(10, round(box.center().y())))

    def clicks_plot(self, timeline, plot, x, y):
        self._qtbot.mouseClick(timeline.viewport(), LEFT, pos=_point(timeline, plot, x, y))

    def drags(self, timeline, plot, x, from_y, to_y, before_dropping=lambda: True):
        viewport = timeline.viewport()
        start = _point(timeline, plot, x, from_y)
        end = _point(timeline, plot, x, to_y)
        self._qtbot.mouseMove(viewport, start)
        self._qtbot.mousePress(viewport, LEFT, pos=start)
        for step in (start * 0.8 + end * 0.2, start * 0.5 + end * 0.5, end):
            self._qtbot.wait(30)  # pyqtgraph drops moves that follow each other at once.
            self._qtbot.mouseMove(viewport, step)
        self._wait(before_dropping)
        self._qtbot.mouseRelease(viewport, LEFT, pos=end)


def _point(timeline, plot, x, y):
    return timeline.mapFromScene(plot.vb.mapViewToScene(QPointF(x, y)))
