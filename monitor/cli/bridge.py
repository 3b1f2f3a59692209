import contextlib
import os
import threading
import time
from typing import Annotated, Any

import typer
from typer import Option

from devices.errors import InputError
from monitor.cli import messages
from monitor.cli.stopping import stop_on_signals

bridge = typer.Typer(
    name="bridge",
    help="Publish an amplifier as an LSL stream, until Ctrl-C.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Name = Annotated[str, Option("--name", metavar="NAME", help="The LSL stream's name.")]
Channels = Annotated[
    list[str] | None,
    Option("--channel", metavar="C", help="A channel's name, or its number from 1. Repeatable. By default, all."),
]
Rate = Annotated[
    float | None,
    Option("--rate", metavar="HZ", help="Downsample to this rate. By default, about 1000 Hz if the source is faster."),
]
Host = Annotated[str, Option("--host", metavar="HOST", help="The computer that runs the amplifier's software.")]
Attached = Annotated[bool, Option("--attached", hidden=True, help="Stop when standard input closes.")]


@bridge.command()
def brainflow(
    board: Annotated[
        str, Option("--board", metavar="B", help="A name or id, such as cyton, ganglion-native, muse-2 or synthetic.")
    ],
    name: Name = "BrainFlow",
    channel: Channels = None,
    rate: Rate = None,
    serial_port: Annotated[str, Option(metavar="PORT", help="The dongle's port, such as COM3.")] = "",
    mac_address: Annotated[str, Option(metavar="MAC", help="Picks one of several Bluetooth boards.")] = "",
    serial_number: Annotated[str, Option(metavar="ID", help="Picks a board by its serial number or name.")] = "",
    ip_address: Annotated[str, Option(metavar="HOST", help="The address of a Wi-Fi board.")] = "",
    ip_port: Annotated[int | None, Option(metavar="N", help="The port for a Wi-Fi board.")] = None,
    file: Annotated[str, Option("--file", metavar="FILE", help="The BrainFlow file for --board playback.")] = "",
    master_board: Annotated[str, Option(metavar="B", help="The board that the played file came from.")] = "",
    attached: Attached = False,
) -> None:
    """OpenBCI, Muse and BrainFlow's other boards."""
    _run(
        attached,
        channel,
        kind="brainflow",
        name=name,
        rate_hz=rate,
        board=board,
        serial_port=serial_port,
        mac_address=mac_address,
        serial_number=serial_number,
        ip_address=ip_address,
        ip_port=ip_port,
        file=file,
        master_board=master_board,
    )


@bridge.command()
def open_ephys(
    name: Name = "OpenEphys",
    channel: Channels = None,
    rate: Rate = None,
    host: Host = "127.0.0.1",
    port: Annotated[int, Option("--port", metavar="N", help="The ZMQ Interface's data port.")] = 5556,
    unit: Annotated[str, Option("--unit", metavar="U", help="The channels' unit: uV for a headstage.")] = "",
    attached: Attached = False,
) -> None:
    """The Open Ephys GUI, through its ZMQ Interface plugin."""
    _run(attached, channel, kind="open-ephys", name=name, rate_hz=rate, host=host, port=port, unit=unit)


@bridge.command()
def intan(
    name: Name = "Intan",
    channel: Channels = None,
    rate: Rate = None,
    host: Host = "127.0.0.1",
    port: Annotated[int, Option("--port", metavar="N", help="RHX's command port.")] = 5000,
    attached: Attached = False,
) -> None:
    """Intan's RHX software, through its TCP ports."""
    _run(attached, channel, kind="intan", name=name, rate_hz=rate, host=host, port=port)


def _run(attached: bool, channels: list[str] | None, **keys: Any) -> None:
    stopping = stop_on_signals(threading.Event())
    from devices.bridges.bridge import Bridge
    from devices.bridges.settings import BridgeSettings

    try:
        settings = BridgeSettings(channel=tuple(channels or ()), **keys)
    except ValueError as error:
        raise InputError(f"The bridge cannot start: {error}") from None
    running = Bridge(settings)
    if attached:  # Whoever started it passes its messages on, and closes the pipe even by dying.
        _stop_at_end_of_input(stopping)
        running.run(stopping, _Heartbeat().beat)
        return
    with messages.as_a_log():
        running.run(stopping)


class _Heartbeat:
    """An empty line every second tells the starter that no maker's library has hung."""

    _last_s = 0.0

    def beat(self) -> None:
        if time.monotonic() - self._last_s > 1:
            self._last_s = time.monotonic()
            with contextlib.suppress(OSError):
                os.write(2, b"\n")


def _stop_at_end_of_input(stopping: threading.Event) -> None:
    # On Windows, loading a library can hang while a thread reads standard input itself. So the pipe is moved.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        with contextlib.suppress(OSError):
            os.read(pipe, 1)
        stopping.set()

    threading.Thread(target=watch, name="watches its starter", daemon=True).start()
