"""A window: its menus, its alerts, the page that it shows, and the way from one page to the next."""

import contextlib
import subprocess
import tempfile
import threading
from pathlib import Path

from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QFileDialog, QMainWindow, QWidget

from monitor.live.rig import Rig, SubjectSettings, load_rig, read_rig_as_written
from monitor.live.run import Run
from monitor.offline.input_file import InputFile
from monitor.outputs.programs import detached
from monitor.staging.profile import Profile
from monitor.ui.alerts.bar import AlertBar, set_sound, sound_is_on
from monitor.ui.models.viewing import Viewing
from monitor.ui.own_run import OwnRun
from monitor.ui.pages.opening.opener import Opener
from monitor.ui.pages.page import Page
from monitor.ui.pages.rack.editor import RackEditor
from monitor.ui.pages.rack.page import RackPage
from monitor.ui.pages.start.left_running import LeftRunning, remember_rack
from monitor.ui.pages.start.page import StartPage, WaysOn
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.page import SubjectPage
from monitor.ui.summary_dialog import SummaryDialog
from monitor.ui.widgets.background import Task
from monitor.ui.widgets.help import show_about, show_keys
from monitor.ui.widgets.menus import Menus, add_action, add_switch
from monitor.ui.widgets.parts import column, confirm
from monitor.ui.widgets.theme import DARK, apply_theme, current_theme, recordings_folder, remembered

_OPENED = (
    "Recordings, signals and rigs (*.somno *.edf *.bdf *.xdf *.csv *.tsv *.txt *.vhdr *.fif *.set *.toml);;All (*)"
)
_open_windows: list["Window"] = []


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.page = Page()
        self.alerts = AlertBar()
        self.own_run = OwnRun(self, self.show_run, self.show_start)
        self._closing = False
        self._scratch = tempfile.TemporaryDirectory(prefix="somnoscope-", ignore_cleanup_errors=True)
        self._opener = Opener(self, Path(self._scratch.name), self._show_subject)
        self._layout = column(self.alerts, self.page)
        self._layout.setSpacing(0)
        content = QWidget()
        content.setLayout(self._layout)
        self.setCentralWidget(content)
        self.resize(1340, 690)
        self._show(Page(), "")
        _open_windows.append(self)

    def show_start(self) -> None:
        ways = WaysOn(self.own_run.start, self._take_up, self.set_up_rack, self._start_demo, self._ask_what_to_open)
        self._show(StartPage(ways), "")

    def show_run(self, run: Run) -> None:
        self.own_run.adopt(run)
        page = self._show_subject(OpenRecording(run.subjects[0].writer.path, run))
        page.stop_button.clicked.connect(self.own_run.ask_to_stop)

    def show_file(self, input_file: InputFile, profile: Profile | None = None, viewing: Viewing | None = None) -> None:
        if input_file.path.suffix.lower() == ".toml":
            self.show_rack(input_file.path)
        else:
            self._opener.open(input_file, profile, viewing or Viewing())

    def show_rack(self, path: Path, resume: bool = False) -> None:
        def loaded(rig: Rig) -> None:
            remember_rack(path)
            page = RackPage(
                path.absolute(), rig, self._open_beside, lambda: self.set_up_rack(path.absolute()), self.summarise
            )
            self._show(page, path.name)
            if resume:
                page.launch(resume=True)

        Task(self, f"Opening {path.name}…", lambda _: load_rig(path), loaded)

    def set_up_rack(self, path: Path | None = None) -> None:
        def done(saved: Path | None) -> None:
            if saved:
                self.show_rack(saved)
            else:
                self.show_start()

        def loaded(rig: Rig | None) -> None:
            self._show(RackEditor(path, rig, done), "Set up a rack")

        Task(self, "Reading the rig…", lambda _: read_rig_as_written(path) if path else None, loaded)

    def summarise(self) -> None:
        SummaryDialog(self, self.page.to_summarise()).open()

    def close_unasked(self) -> None:
        self._closing = True
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event is not None
        if not self._closing and (question := self._reason_to_stay()):
            event.ignore()
            return confirm(self, *question, self.close_unasked)
        self.hide()
        self.page.leave()
        self.alerts.timer.stop()
        for task in self.findChildren(Task):
            task.abandon()
        self.own_run.close()
        with contextlib.suppress(OSError):  # On Windows a last read may hold a file. The window must still close.
            self._scratch.cleanup()
        if self in _open_windows:
            _open_windows.remove(self)
        event.accept()

    def _reason_to_stay(self) -> tuple[str, str, str] | None:
        if self.own_run.is_precious:
            return "A recording is running. All of it so far is saved.", "Stop and close", "Keep recording"
        if unsaved := self.page.unsaved():
            return unsaved, "Close anyway", "Go back"
        return None

    def _show(self, page: Page, title: str) -> None:
        self.page.leave()
        self._layout.replaceWidget(self.page, page)
        self.page.hide()
        self.page.deleteLater()
        self.page = page
        self._layout.setStretchFactor(page, 1)
        self.setWindowTitle(f"{title} – Somnoscope" if title else "Somnoscope")
        page.set_theme(current_theme())
        self._fill_menus()

    def _show_subject(self, recording: OpenRecording) -> SubjectPage:
        page = SubjectPage(recording)
        self._show(page, recording.path.name)
        page.timeline.setFocus()
        return page

    def _fill_menus(self) -> None:
        bar = self.menuBar()
        assert bar is not None
        menus = Menus(bar)
        add_action(menus.file, "&New recording", "Ctrl+N", lambda: self._beside().show_start())
        add_action(menus.file, "New rac&k", "Ctrl+K", lambda: self._free_window().set_up_rack())
        add_action(menus.file, "&Open…", "Ctrl+O", self._ask_what_to_open)
        self.page.fill_menus(menus)
        add_action(menus.file, "&Summary…", "Ctrl+U", self.summarise)
        add_action(menus.file, "&Close", "Ctrl+W Ctrl+Q", self.close)
        menus.view.addSeparator()
        add_action(menus.view, "Light or dark &theme", "Ctrl+T", _switch_theme)
        add_action(menus.view, "&Acknowledge the alerts", "F2", self.alerts.acknowledge)
        add_switch(menus.view, "Soun&d while there is an alert", "", sound_is_on(), set_sound)
        add_action(menus.help, "&Keys", "F1", lambda: show_keys(self, menus.keys_as_html()))
        add_action(menus.help, "&About", "", lambda: show_about(self))
        menus.show()

    def _take_up(self, left: LeftRunning) -> None:
        if isinstance(left.what, SubjectSettings):
            self.own_run.start(left.what, resume=True)
        else:
            self.show_rack(left.what, resume=left.has_crashed)

    def _start_demo(self) -> None:
        # LSL's configuration is fixed per process, and the demo's must not hide the lab's streams from this one.
        profile = self.page.profiles.chosen if isinstance(self.page, StartPage) else "human"
        demo = detached(["monitor", "demo", "--profile", profile], stdin=subprocess.DEVNULL)
        threading.Thread(target=demo.wait, name="collects the demo", daemon=True).start()

    def _ask_what_to_open(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open", str(recordings_folder()), _OPENED)[0]:
            self._free_window().show_file(InputFile(Path(name)))

    def _open_beside(self, path: Path) -> None:
        self._beside().show_file(InputFile(path))

    def _free_window(self) -> "Window":
        return self._beside() if isinstance(self.page, SubjectPage | RackPage | RackEditor) else self

    def _beside(self) -> "Window":
        window = Window()
        window.show()
        return window


def open_windows() -> list[Window]:
    return list(_open_windows)


def _switch_theme() -> None:
    remembered().setValue("theme", "light" if current_theme() is DARK else "dark")
    apply_theme()
    for window in _open_windows:
        window.page.set_theme(current_theme())
