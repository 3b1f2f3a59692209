"""Asks which amplifier to publish through a bridge."""

import json
from typing import Any

from PyQt6.QtWidgets import QComboBox, QLineEdit, QWidget

from devices.bridges.settings import DEFAULT_PORTS, LOCAL_HOST, OWN_KEYS, TITLES, BridgeSettings
from devices.errors import InputError
from devices.text import number
from monitor.ui.models.own_bridges import OWN_BRIDGES
from monitor.ui.widgets.parts import Dialog, column, form, label
from monitor.ui.widgets.theme import remembered

# Each key's title, and what its empty field shows.
_FIELDS = {
    "board": ("Board", "Such as cyton, cyton-daisy, ganglion-native, muse-2 or synthetic"),
    "serial_port": ("Serial port", "For a dongle, such as COM3"),
    "mac_address": ("MAC address", "Only to pick one of several Bluetooth boards"),
    "ip_address": ("IP address", "Only for a Wi-Fi board"),
    "ip_port": ("IP port", "Only for a Wi-Fi board"),
    "host": ("Computer", f"{LOCAL_HOST}, which is this one"),
    "port": ("Port", ""),
    "unit": ("Unit", "uV for a headstage's channels"),
    "channel": ("Channels", "All, or names and numbers with commas between them"),
    "rate_hz": ("Rate (Hz)", "About 1000, if the amplifier is faster"),
    "name": ("Stream name", ""),
}
_FOR_EVERY_KIND = ("channel", "rate_hz", "name")
_FIRST_STEPS = {
    "brainflow": "For OpenBCI, Muse and other boards. Close any other program that uses the board.",
    "open-ephys": "In Open Ephys, add a ZMQ Interface to the signal chain, select its channels, and start acquisition.",
    "intan": "In RHX, open Network > Remote TCP Control, and click Connect on the Commands tab.",
}


class BridgeDialog(Dialog):
    """Accepting it starts the bridge."""

    def __init__(self, parent: QWidget) -> None:
        last = json.loads(remembered().value("bridge", "{}"))
        self.kind = QComboBox()
        for kind, title in TITLES.items():
            self.kind.addItem(title, kind)
        self.kind.setCurrentIndex(max(0, self.kind.findData(last.get("kind"))))
        self.fields = {key: QLineEdit(last.get(key, "")) for key in _FIELDS}
        for key, (_, hint) in _FIELDS.items():
            self.fields[key].setPlaceholderText(hint)
        self._steps = label(kind="faint", wrap=True)
        self._form = form(("Amplifier", self.kind), *((_FIELDS[key][0], field) for key, field in self.fields.items()))
        super().__init__(
            parent, "Connect an amplifier that has no LSL output", column(self._form, self._steps), "Start"
        )
        self.setMinimumWidth(580)
        self.kind.currentIndexChanged.connect(self._show_kind)
        self._show_kind()

    def take(self) -> None:
        kind = self.kind.currentData()
        typed = {key: text for key in self._keys() if (text := self.fields[key].text().strip())}
        keys: dict[str, Any] = {"name": self.fields["name"].placeholderText()}
        keys |= {key: _value(key, text) for key, text in typed.items()}
        try:
            settings = BridgeSettings(kind=kind, **keys)
        except ValueError as error:
            raise InputError(f"The bridge cannot start: {error}") from None
        OWN_BRIDGES.start(settings)
        remembered().setValue("bridge", json.dumps({"kind": kind, **typed}))

    def _keys(self) -> list[str]:
        return [key for key in _FIELDS if key in (*OWN_KEYS[self.kind.currentData()], *_FOR_EVERY_KIND)]

    def _show_kind(self) -> None:
        kind = self.kind.currentData()
        for key, field in self.fields.items():
            self._form.setRowVisible(field, key in self._keys())
        self.fields["port"].setPlaceholderText(str(DEFAULT_PORTS.get(kind, "")))
        self.fields["name"].setPlaceholderText(TITLES[kind].removesuffix(" RHX").replace(" ", ""))
        self._steps.setText(_FIRST_STEPS[kind])
        self.adjustSize()


def _value(key: str, text: str) -> object:
    if key == "channel":
        return () if text.lower() == "all" else tuple(name.strip() for name in text.split(",") if name.strip())
    if key in ("port", "ip_port") and text.isdecimal():
        return int(text)
    if key == "rate_hz" and (rate_hz := number(text)) is not None:
        return rate_hz
    if key in ("port", "ip_port", "rate_hz"):
        raise InputError(f'{_FIELDS[key][0]} must be a number, not "{text}".')
    return text
