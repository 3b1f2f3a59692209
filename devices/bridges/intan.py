"""Intan's RHX software, through its TCP ports: one for commands, and one for waveforms.

Nothing in the waveforms names their channels. The bridge therefore chooses the channels itself, and checks the distance
between the blocks' magic numbers.
"""

import contextlib
import itertools
import re
import socket

import numpy as np

from devices.block import FASTEST_HZ
from devices.bridges.interface import WAIT_S, Acquired, Packet, UnreachableError, picked
from devices.bridges.settings import BridgeSettings
from devices.errors import InputError
from devices.text import number

_MAGIC = (0x2EF07A08).to_bytes(4, "little")
_FRAMES = 128  # In a block.
_UV_PER_STEP = np.float32(0.195)
_ZERO = np.float32(32768)
_COUNTER_CYCLE = 1 << 32  # Under two days at 30 kHz.
_WRITE_EVERY_S = 0.02
_ANSWER_S = 3.0
_RECEIVED_BYTES = 1 << 20
_MOST_ANSWER_BYTES = 1 << 16
_MOST_SKIPPED_BLOCKS = 30
_MOST_PORT_CHANNELS = 512
_PORTS = "ABCDEFGH"
_NATIVE_NAME = re.compile(r"[A-H]-\d{3}")
_RUN_MODE = re.compile(r"Return: RunMode (Run|Stop|Record|Trigger)", re.IGNORECASE)
_OPEN_THE_PORT = "In RHX, open Network > Remote TCP Control, and click Connect on the {} tab."


class _CommandPort:
    def __init__(self, address: tuple[str, int]) -> None:
        self._socket = socket.create_connection(address, _ANSWER_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stopped = False  # As of the last answer.

    def do(self, *commands: str) -> str:
        """Returns what RHX answers. Its answers have no end mark, so the run mode is asked for to serve as one."""
        self._socket.sendall(";".join([*commands, "get runmode;"]).encode("latin-1"))
        answer = ""
        while not (mode := _RUN_MODE.search(answer)):
            received = self._socket.recv(4096)
            if not received or len(answer) > _MOST_ANSWER_BYTES:
                raise ConnectionError("it ended the connection" if not received else "what answers is not RHX")
            answer += received.decode("latin-1")
        self.stopped = mode[1].lower() == "stop"
        return answer[: mode.start()].strip()

    def get(self, parameter: str) -> str:
        """Empty if this RHX does not know it."""
        found = re.search(r"Return: \S+ ([^\r\n]*)", self.do(f"get {parameter}"))
        return found[1].strip() if found else ""

    def start_running(self) -> None:
        """Sent alone, because RHX would hold back the commands after it until the run ends."""
        self._socket.sendall(b"set runmode run;")

    def close(self) -> None:
        self._socket.close()


class IntanRhx:
    def __init__(self, settings: BridgeSettings) -> None:
        self._settings = settings
        self._where = "{}:{}".format(*settings.address)
        self._commands: _CommandPort | None = None
        self._waveforms: socket.socket | None = None
        self._may_start = False
        self._pending = b""
        self._skipped_bytes = 0
        self._counter: int | None = None

    def read(self) -> list[Packet]:
        if self._waveforms is None:
            self._waveforms = self._connect()
            return []
        try:
            received = self._waveforms.recv(_RECEIVED_BYTES)
        except TimeoutError:
            return []
        except OSError:
            received = b""
        if not received:
            self._drop_waveforms()
            raise UnreachableError(f"Intan RHX at {self._where} has closed its waveform port.")
        self._pending += received
        return self._packets()

    def silent(self) -> str:
        # The command port is kept if at all possible: once it closes, RHX listens again only after a click.
        self._counter = None  # The next run counts from zero, which must not be taken for a wrap.
        try:
            if self._commands:
                self._commands.do()
                if self._commands.stopped:
                    return f"Intan RHX at {self._where} is stopped. Click Run or Record there."
            self._drop_waveforms()
        except OSError:
            self.close()
        return f"No samples come from Intan RHX at {self._where}. Check its Remote TCP Control window."

    def close(self) -> None:
        """RHX is left running, as it may be recording too."""
        self._drop_waveforms()
        if self._commands:
            self._commands.close()
            self._commands = None

    def _drop_waveforms(self) -> None:
        if self._waveforms:
            self._waveforms.close()
        self._waveforms = None
        self._pending = b""
        self._skipped_bytes = 0

    def _connect(self) -> socket.socket:
        try:
            if self._commands is None:
                self._commands = _CommandPort(self._settings.address)
                self._may_start = True
            self._set_up(self._commands)
            waveforms = self._open_waveforms(self._commands)
            if self._commands.stopped and self._may_start:
                self._commands.start_running()
        except OSError as error:
            self.close()
            cause = error.strerror or error
            advice = _OPEN_THE_PORT.format("Commands")
            raise UnreachableError(f"Intan RHX does not answer at {self._where}: {cause}. {advice}") from None
        self._may_start = False  # From now on, whoever stops RHX means to.
        waveforms.settimeout(WAIT_S)
        return waveforms

    def _set_up(self, commands: _CommandPort) -> None:
        rate_hz = number(commands.get("sampleratehertz")) or 0.0
        if not 0 < rate_hz <= FASTEST_HZ:
            raise UnreachableError(f"Intan RHX at {self._where} states no sampling rate. Check --port.")
        rate_hz = 10_000 / 3 if round(rate_hz) == 3333 else rate_hz
        labels = self._choose_channels(commands)
        in_frame = sorted(labels)  # RHX sends them in the order of their native names.
        self._columns = [in_frame.index(native) for native in labels]
        frame = np.dtype([("counter", "<u4"), ("samples", "<u2", (len(labels),))])
        self._block = np.dtype([("magic", "S4"), ("frames", frame, (_FRAMES,))])
        synthetic = commands.get("synthetic").lower() == "true"
        replayed = synthetic or commands.get("playback").lower() == "true"
        self._acquired = Acquired("Intan RHX", rate_hz, tuple(labels.values()), "microvolts", replayed, synthetic)

        commands.do("execute clearalldataoutputs")
        for native in labels:
            if refusal := commands.do(f"set {native.lower()}.tcpdataoutputenabled true"):
                raise InputError(f"Intan RHX will not send channel {native}: {refusal}. Check --channel.")
        if commands.stopped:  # Its default of ten blocks would delay a slow signal by over a second.
            commands.do(f"set tcpnumberdatablocksperwrite {max(1, round(_WRITE_EVERY_S * rate_hz / _FRAMES))}")

    def _choose_channels(self, commands: _CommandPort) -> dict[str, str]:
        """The label of each, by its native name."""
        wanted = self._settings.channel_names
        natives = [name.strip().upper() for name in wanted]
        if wanted and all(_NATIVE_NAME.fullmatch(native) for native in natives):
            return {native: native for native in natives}
        natives = []
        for port in _PORTS:
            count = commands.get(f"{port.lower()}.numberamplifierchannels")
            count_found = min(int(count), _MOST_PORT_CHANNELS) if count.isdecimal() else 0
            natives += [f"{port}-{index:03d}" for index in range(count_found)]
        if not natives:
            raise UnreachableError(
                "Intan RHX lists no amplifier channels. Plug the headstage in and click Rescan, or name them, "
                "as in --channel A-010."
            )
        names = [(commands.get(f"{native.lower()}.customchannelname") or native, native) for native in natives]
        return {natives[index]: label for index, label in picked(names, wanted, "Intan RHX").items()}

    def _open_waveforms(self, commands: _CommandPort) -> socket.socket:
        host, command_port = self._settings.address
        # RHX 3.5 has other names for these.
        stated = commands.get("tcpwaveformdataoutputport") or commands.get("tcpwaveformdatasocket.port")
        address = (host, int(stated) if stated.isdecimal() and int(stated) < 65536 else command_port + 1)
        with contextlib.suppress(OSError):
            return socket.create_connection(address, _ANSWER_S)
        if commands.do("execute connecttcpwaveformdataoutput"):
            commands.do("set tcpwaveformdatasocket.status pending")
        try:
            return socket.create_connection(address, _ANSWER_S)
        except OSError:
            advice = _OPEN_THE_PORT.format("Data Output")
            raise UnreachableError(f"Intan RHX has not opened its waveform port, {address[1]}. {advice}") from None

    def _packets(self) -> list[Packet]:
        """A block counts once the next one is seen to begin where it should, or nothing follows it."""
        size = self._block.itemsize
        whole = []
        start = 0
        while len(self._pending) - start >= size:
            following = self._pending[start + size : start + size + len(_MAGIC)]
            if self._pending.startswith(_MAGIC, start) and _MAGIC.startswith(following):
                whole.append(self._pending[start : start + size])
                start += size
                self._skipped_bytes = 0
                continue
            found = self._pending.find(_MAGIC, start + 1)
            resume_at = found if found >= 0 else len(self._pending) - len(_MAGIC) + 1
            self._skipped_bytes += resume_at - start
            start = resume_at
        self._pending = self._pending[start:]
        frames = np.frombuffer(b"".join(whole), self._block)["frames"]
        # With other channels than ours, the counters would not be where we look for them.
        frames = frames[(np.diff(frames["counter"], axis=1) == 1).all(axis=1)]
        if self._skipped_bytes > _MOST_SKIPPED_BLOCKS * size and not len(frames):
            self._drop_waveforms()
            raise UnreachableError(
                "Intan RHX sends other channels than the bridge asked for. Leave its Data Output tab as the bridge "
                "sets it, and stop any other program that controls RHX."
            )
        if not len(frames):
            return []
        firsts = [self._unwrapped(counter) for counter in frames["counter"][:, 0].tolist()]
        microvolts = (frames["samples"][:, :, self._columns] - _ZERO) * _UV_PER_STEP
        cuts = [0, *(np.flatnonzero(np.diff(firsts) != _FRAMES) + 1).tolist(), len(firsts)]
        return [
            Packet(self._acquired, firsts[first], microvolts[first:end].reshape(-1, len(self._columns)))
            for first, end in itertools.pairwise(cuts)
        ]

    def _unwrapped(self, counter: int) -> int:
        """The number nearest to the last one that the counter can stand for."""
        if self._counter is not None:
            counter += round((self._counter - counter) / _COUNTER_CYCLE) * _COUNTER_CYCLE
        self._counter = counter
        return counter
