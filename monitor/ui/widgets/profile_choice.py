"""The profiles to choose from, described in a line each."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFileDialog, QRadioButton, QWidget

from devices.errors import InputError
from monitor.staging.profile import BUILT_IN, load_profile
from monitor.ui.widgets.parts import STRETCH, button, column, row
from monitor.ui.widgets.theme import remembered


class ProfileChoice(QWidget):
    changed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self.options = {name: QRadioButton(f"{name}  –  {load_profile(name).description}") for name in BUILT_IN}
        self._own = QRadioButton("Your own")
        self._path = ""
        self._own.setEnabled(False)
        self.setLayout(column(*self.options.values(), row(self._own, button("Choose a file…", self._ask), STRETCH)))
        self.choose(remembered().value("profile") or BUILT_IN[0])
        for option in (*self.options.values(), self._own):
            option.toggled.connect(self.changed)

    @property
    def chosen(self) -> str:
        return next((name for name, option in self.options.items() if option.isChecked()), self._path)

    @property
    def is_for_people(self) -> bool:
        try:
            return load_profile(self.chosen).species == "human"
        except InputError:  # Whoever uses the profile reports this.
            return False

    def choose(self, name_or_path: str) -> None:
        if name_or_path not in self.options:
            self._path = name_or_path
            self._own.setEnabled(True)
            self._own.setText(f"Your own  –  {name_or_path[-70:].replace('&', '&&')}")
        self.options.get(name_or_path, self._own).setChecked(True)

    def _ask(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Choose a profile", self._path, "Profiles (*.toml)")[0]:
            self.choose(name)
