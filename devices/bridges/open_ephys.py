"""The Open Ephys GUI, through its ZMQ Interface plugin.

Each block of each channel is a message of three frames: "DATA", a JSON header, and float32 samples. Nothing says how
many channels there are, so the first few blocks are watched to find out.
"""

import json
from typing import Any, NamedTuple

import numpy as np

from devices.block import FASTEST_HZ, Samples
from devices.bridges.interface import WAIT_S, Acquired, Packet, UnreachableError, picked
from devices.bridges.settings import BridgeSettings
from devices.errors import InputError, install_line

_WATCHED_BLOCKS = 4
_MOST_INCOMPLETE = 50  # Blocks in a row. By then a channel has been switched off, not lost.
_MOST_QUEUED = 100_000  # Messages. That is over a minute of 32 channels.
_MOST_AT_ONCE = 2000


class _ChannelBlocks(NamedTuple):
    """The messages that share a sample number."""

    first: int
    rate_hz: float
    samples: dict[int, Samples]  # By channel number.
    names: dict[int, str]


class OpenEphys:
    def __init__(self, settings: BridgeSettings) -> None:
        try:
            import zmq
        except ImportError:
            raise InputError(
                f"The Open Ephys bridge needs the extra open-ephys. Install it with: {install_line('pyzmq')}"
            ) from None
        self._zmq = zmq
        self._settings = settings
        self._where = "{}:{}".format(*settings.address)
        self._socket: Any = zmq.Context.instance().socket(zmq.SUB)
        self._socket.setsockopt(zmq.RCVHWM, _MOST_QUEUED)
        self._socket.setsockopt(zmq.LINGER, 0)
        # ZeroMQ reconnects by itself, but only these make it notice a computer that has lost power.
        self._socket.setsockopt(zmq.TCP_KEEPALIVE, 1)
        self._socket.setsockopt(zmq.TCP_KEEPALIVE_IDLE, 10)
        self._socket.setsockopt(zmq.TCP_KEEPALIVE_INTVL, 2)
        self._socket.subscribe(b"DATA")
        try:
            self._socket.connect(f"tcp://{self._where}")
        except zmq.ZMQError:
            self.close()
            raise InputError(f'"{settings.host}" is no host name or address. Check --host.') from None
        self._blocks: list[_ChannelBlocks] = []  # Not handed on yet.
        self._forget_channels()

    def read(self) -> list[Packet]:
        packets: list[Packet] = []
        self._socket.poll(round(1000 * WAIT_S))
        for _ in range(_MOST_AT_ONCE):
            try:
                frames = self._socket.recv_multipart(self._zmq.NOBLOCK)
            except self._zmq.Again:
                break
            if self._take(frames):
                packets += self._whole_blocks()
        return packets

    def silent(self) -> str:
        return (
            f"No samples come from Open Ephys at {self._where}. Check that its signal chain has a ZMQ Interface "
            "with this data port and with channels selected, and that acquisition is running."
        )

    def close(self) -> None:
        self._socket.close()

    def _forget_channels(self) -> None:
        self._acquired: Acquired | None = None
        self._numbers: list[int] = []
        self._first = -1
        self._incomplete = 0

    def _take(self, frames: list[bytes]) -> bool:
        """False if it is no data message. A damaged one is as good as lost."""
        try:
            content: dict[str, Any] = json.loads(frames[1])["content"]
            if "n_real_samples" in content:
                raise UnreachableError("The ZMQ Interface is of an old version. Update it in the Plugin Installer.")
            first = int(content["sample_num"])
            number = int(content["channel_num"])
            rate_hz = float(content["sample_rate"])
            samples = np.frombuffer(frames[2], "<f4", int(content["num_samples"]))
        except (ValueError, LookupError, TypeError, OverflowError):
            return False
        if not (len(samples) and 0 < rate_hz <= FASTEST_HZ):
            return False
        if first < self._first or (self._acquired and rate_hz != self._acquired.rate_hz):
            self._blocks = []  # Acquisition has started anew, perhaps with other channels.
            self._forget_channels()
        if first != self._first:
            self._first = first
            self._blocks.append(_ChannelBlocks(first, rate_hz, {}, {}))
        if self._blocks:  # Otherwise this block's wanted channels have been handed on.
            self._blocks[-1].samples[number] = samples
            self._blocks[-1].names[number] = str(content.get("channel_name") or f"CH{number + 1}")
        return True

    def _whole_blocks(self) -> list[Packet]:
        """A block that lacks a channel is left out, and so becomes a gap."""
        if self._acquired is None and len(self._blocks) > _WATCHED_BLOCKS:
            self._learn_channels()
        packets = []
        while self._acquired and self._blocks:
            block = self._blocks[0]
            if len(self._blocks) == 1 and len(block.samples) < len(self._numbers):
                break
            lengths = {len(block.samples.get(number, ())) for number in self._numbers}
            if len(lengths) == 1 and 0 not in lengths:
                samples = np.column_stack([block.samples[number] for number in self._numbers])
                packets.append(Packet(self._acquired, block.first, samples))
                self._incomplete = 0
            elif len(self._blocks) == 1:
                break
            else:
                self._incomplete += 1
            del self._blocks[0]
        if self._incomplete > _MOST_INCOMPLETE:
            self._acquired = None
            self._incomplete = 0
        return packets

    def _learn_channels(self) -> None:
        names = {number: name for block in self._blocks for number, name in block.names.items()}
        numbers = sorted(names)
        try:
            chosen = picked([[names[number]] for number in numbers], self._settings.channel_names, "Open Ephys")
        except InputError as error:
            self._blocks = []
            raise InputError(f"{error} Only the channels that are selected in the ZMQ Interface are sent.") from None
        self._numbers = [numbers[index] for index in chosen]
        self._acquired = Acquired("Open Ephys", self._blocks[-1].rate_hz, tuple(chosen.values()), self._settings.unit)
