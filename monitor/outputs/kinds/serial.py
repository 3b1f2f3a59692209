"""Bytes to a serial port."""

import contextlib
import os
import threading
from collections.abc import Iterator
from typing import Any

from devices.errors import InputError, install_line
from monitor.outputs.output import Output, shared_clock
from monitor.protocol.rules import Rule


class _Port:
    """Several rules may drive one board."""

    def __init__(self, name: str, baud: int) -> None:
        self._name = name
        self._baud = baud
        self._lock = threading.Lock()
        self._serial: Any = None
        self._opened_s = 0.0

    def connect(self) -> float:
        """Returns when it was opened."""
        with contextlib.suppress(OSError), self._in_use() as port:
            port.read(port.in_waiting)  # This fails on a handle whose device has been unplugged.
            return self._opened_s
        with self._in_use():
            return self._opened_s

    def write(self, data: bytes) -> None:
        with self._in_use() as port:
            port.write(data)

    @contextlib.contextmanager
    def _in_use(self) -> Iterator[Any]:
        import serial

        with self._lock:
            try:
                if self._serial is None:
                    self._serial = serial.Serial(self._name, self._baud, timeout=0, write_timeout=0.5)
                    self._opened_s = shared_clock()
                yield self._serial
            except Exception as error:  # pyserial lets each system's own errors through.
                with contextlib.suppress(Exception):
                    self._serial.close()
                self._serial = None
                cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
                raise OSError(f"port {self._name}: {cause}") from error


_ports: dict[str, _Port] = {}


class SerialOutput(Output):
    title = "Send to the port"
    examples = (r"1\n", r"0\n")

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self._port = _ports.setdefault(rule.device, _Port(rule.port, rule.baud))

    @staticmethod
    def check(rule: Rule) -> None:
        try:
            import serial  # noqa: F401
        except ImportError:
            raise InputError(f"Serial triggers need pyserial. Install it with: {install_line('pyserial')}") from None

    @staticmethod
    def from_line(line: str) -> str:
        r"""\n, \r and \x00 to \xff stand for their bytes."""
        try:
            return line.encode("latin-1").decode("unicode_escape")
        except UnicodeError:
            raise InputError(rf'"{line}" is no run of bytes. Write special ones as \n, \r or \xff.') from None

    @staticmethod
    def to_line(value: str) -> str:
        return value.encode("unicode_escape").decode("ascii")

    def connect(self) -> float:
        return self._port.connect() + self.rule.reset_s

    def send(self, on: bool, cue: str, at_s: float) -> None:
        if text := (self.rule.on if on else self.rule.off).serial:
            self._port.write(text.encode("latin-1"))


KIND = SerialOutput


def serial_ports() -> list[str]:
    """Those that this computer has. None without pyserial."""
    try:
        from serial.tools import list_ports
    except (ImportError, AttributeError):  # The second under Wine, which lacks a function that pyserial lists with.
        return []
    return sorted(port.device for port in list_ports.comports())
