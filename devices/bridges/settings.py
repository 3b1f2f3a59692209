"""A bridge's settings, from flags or from a rig's [[bridge]] table."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from devices.block import FASTEST_HZ

LOCAL_HOST = "127.0.0.1"
SLOWEST_HZ = 96  # No profile stages a slower signal.
_BOARD_KEYS = ("board", "serial_port", "mac_address", "serial_number", "ip_address", "ip_port", "file", "master_board")
OWN_KEYS = {"brainflow": _BOARD_KEYS, "open-ephys": ("host", "port", "unit"), "intan": ("host", "port")}
DEFAULT_PORTS = {"open-ephys": 5556, "intan": 5000}
TITLES = {"brainflow": "BrainFlow", "open-ephys": "Open Ephys", "intan": "Intan RHX"}


@dataclass(frozen=True, kw_only=True)
class BridgeSettings:
    kind: Literal["brainflow", "open-ephys", "intan"]
    name: str  # Of the LSL stream.
    channel: tuple[str | int, ...] | str | int = ()
    rate_hz: float | None = None
    host: str = LOCAL_HOST
    port: int | None = None
    unit: str = ""
    board: str | int = ""
    serial_port: str = ""
    mac_address: str = ""
    serial_number: str = ""
    ip_address: str = ""
    ip_port: int | None = None
    file: str = ""
    master_board: str | int = ""

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise ValueError("the stream needs a name.")
        if not self.host.strip():
            raise ValueError(f"the host cannot be empty. This computer is {LOCAL_HOST}.")
        if self.rate_hz is not None and not SLOWEST_HZ <= self.rate_hz <= FASTEST_HZ:
            raise ValueError(f"the rate must be from {SLOWEST_HZ} to {FASTEST_HZ} Hz, not {self.rate_hz:g}.")
        for port in (self.port, self.ip_port):
            if port is not None and not 0 < port < 65535:
                raise ValueError(f"a port is a number from 1 to 65534, not {port}.")
        if self.kind == "brainflow" and self.board == "":
            raise ValueError('BrainFlow needs a board, such as "cyton" or "muse-2".')
        for key in self._given():
            if key not in ("name", "rate_hz", *OWN_KEYS[self.kind]):
                raise ValueError(f'{TITLES[self.kind]} takes no "{key}". Remove it.')

    @property
    def channel_names(self) -> list[str]:
        return [str(name) for name in self.channel] if isinstance(self.channel, tuple) else [str(self.channel)]

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or DEFAULT_PORTS[self.kind]

    def in_folder(self, folder: Path) -> "BridgeSettings":
        return dataclasses.replace(self, file=str(folder / Path(self.file).expanduser())) if self.file else self

    def arguments(self) -> list[str]:
        """Those of the command that runs this bridge."""
        flags = [f"--{key.removesuffix('_hz').replace('_', '-')}={value}" for key, value in self._given().items()]
        return ["bridge", self.kind, *flags, *(f"--channel={name}" for name in self.channel_names)]

    def _given(self) -> dict[str, object]:
        fields = [field for field in dataclasses.fields(self) if field.name not in ("kind", "channel")]
        return {field.name: value for field in fields if (value := getattr(self, field.name)) != field.default}
