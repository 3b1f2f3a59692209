"""OpenBCI, Muse and the other boards of the BrainFlow library."""

import contextlib
import difflib
import itertools
import re
import time
from pathlib import Path
from typing import Any

import numpy as np

from devices.bridges.interface import Acquired, Packet, UnreachableError, picked
from devices.bridges.packet_numbers import PacketNumbers
from devices.bridges.settings import BridgeSettings
from devices.errors import InputError, install_line, require_file

_POLL_S = 0.01
_PLAYBACK = -3
_STREAMING = -2
_SYNTHETIC = -1
_FREELY_WIRED = ("cyton", "ntl", "pieeg")  # BrainFlow's names for their channels are defaults, not the wiring.
_GANGLION_CYCLE = 100  # Its packet number also says how the packet is compressed, in the hundreds.
_OPEN_THE_PORT = "Check --serial-port and the dongle or Bluetooth adapter, and close other programs that use the board."
_SWITCH_ON = "Check that it is switched on, charged, in range, and not connected to another program."
_BAD_ARGUMENTS = 13
_UNSUPPORTED = 14
_PORT_ERRORS = (1, 2, 3)


class BrainFlowBoard:
    def __init__(self, settings: BridgeSettings) -> None:
        try:
            import brainflow

            brainflow.BoardShim.disable_board_logger()
        except ImportError:
            raise InputError(
                f"The BrainFlow bridge needs the extra brainflow. Install it with: {install_line('brainflow')}"
            ) from None
        except OSError as error:
            raise InputError(f"BrainFlow's library cannot be loaded: {error}. It brings none for ARM Linux.") from None
        self._library = brainflow
        board_id, self._name = self._board(settings.board)
        master_id, master_name = board_id, self._name
        if board_id in (_PLAYBACK, _STREAMING):
            if settings.master_board == "":
                raise InputError(f'Board "{self._name}" needs --master-board: the board that the samples came from.')
            master_id, master_name = self._board(settings.master_board)
        self._description = self._described(master_id, master_name)
        self._is_ganglion = master_name.startswith("ganglion")
        self._rows, labels = self._choose_channels(master_name, settings.channel_names)
        self._acquired = Acquired(
            f"BrainFlow {self._name}",
            float(self._description["sampling_rate"]),
            labels,
            "microvolts",
            replayed=board_id == _PLAYBACK or master_id == _SYNTHETIC,
            synthetic=master_id == _SYNTHETIC,
        )
        self._unplayed = self._count_samples(settings.file, master_name) if board_id == _PLAYBACK else None
        # There is only ever one: collecting a second BoardShim would end the first one's session.
        self._board_shim = brainflow.BoardShim(board_id, self._parameters(settings, master_id))
        self._numbers: PacketNumbers | None = None  # While it streams.

    def read(self) -> list[Packet]:
        if self._unplayed is not None and self._unplayed <= 0:
            raise EOFError("The file has been played to its end.")
        try:
            if self._numbers is None:
                self._board_shim.prepare_session()
                self._board_shim.start_stream()
                self._numbers = PacketNumbers(self._acquired.rate_hz)
            time.sleep(_POLL_S)
            rows = self._board_shim.get_board_data()
        except self._library.BrainFlowError as error:
            self.close()
            raise self._explained(error.exit_code) from None
        if self._unplayed is not None:
            self._unplayed -= rows.shape[1]
        if not rows.size:
            return []
        counted = rows[self._description.get("package_num_channel", 0)]
        counted = counted % _GANGLION_CYCLE if self._is_ganglion else counted
        numbers = self._numbers.sample_numbers(counted, rows[self._description["timestamp_channel"]])
        cuts = [0, *(np.flatnonzero(np.diff(numbers) != 1) + 1).tolist(), len(numbers)]
        samples = rows[self._rows].T
        return [
            Packet(self._acquired, int(numbers[first]), samples[first:end]) for first, end in itertools.pairwise(cuts)
        ]

    def silent(self) -> str:
        if self._unplayed is not None:  # Starting again would play the same samples twice.
            return "The file has a pause in it."
        self.close()
        return f'No samples come from board "{self._name}". {_SWITCH_ON}'

    def close(self) -> None:
        self._numbers = None
        with contextlib.suppress(self._library.BrainFlowError):
            self._board_shim.release_session()

    def _board(self, asked: str | int) -> tuple[int, str]:
        """BrainFlow's id and name, from either."""
        names = {int(board): _spelled(board.name) for board in self._library.BoardIds if board.name != "NO_BOARD"}
        wanted = _spelled(str(asked)).replace("playback-file", "playback")
        names[_PLAYBACK] = "playback"
        for board_id, name in names.items():
            if str(asked).strip() == str(board_id) or wanted.replace("-", "") == name.replace("-", ""):
                return board_id, name
        close = difflib.get_close_matches(wanted, names.values(), 4, 0.5) or sorted(names.values())
        raise InputError(f'BrainFlow has no board "{asked}". Give its id, or a name such as: {", ".join(close)}.')

    def _described(self, board_id: int, name: str) -> dict[str, Any]:
        description: dict[str, Any] = {}
        with contextlib.suppress(self._library.BrainFlowError):
            description = self._library.BoardShim.get_board_descr(board_id)
        if not description.get("eeg_channels"):
            raise InputError(f'Board "{name}" has no EEG channels. Pick another.')
        return description

    def _choose_channels(self, board: str, wanted: list[str]) -> tuple[list[int], tuple[str, ...]]:
        """Their rows in BrainFlow's data, and their labels."""
        sites = self._description.get("eeg_names", "").split(",")
        names = {}
        for index, row in enumerate(self._description["eeg_channels"]):
            spellings = [f"EEG {index + 1}", *filter(None, sites[index : index + 1])]
            names[row] = spellings if board.startswith(_FREELY_WIRED) else spellings[::-1]
        for kind in ("EOG", "EMG", "ECG"):
            own_rows = [row for row in self._description.get(f"{kind.lower()}_channels", ()) if row not in names]
            names |= {row: [f"{kind} {index}"] for index, row in enumerate(own_rows, 1)}
        chosen = picked(list(names.values()), wanted, f'Board "{board}"')
        return [list(names)[index] for index in chosen], tuple(chosen.values())

    def _count_samples(self, file: str, master: str) -> int:
        """BrainFlow tells neither of a file's end, nor of a file that another board wrote."""
        if not file:
            raise InputError('Board "playback" needs --file: a file that BrainFlow has written.')
        require_file(Path(file))
        with Path(file).open("rb") as lines:
            widths = [len(re.split(rb"[\t,]", line.strip())) for line in lines if line.strip()]
        expected = self._description["num_rows"]
        if not widths or widths[0] != expected:
            raise InputError(f'{file} does not have the {expected} columns of board "{master}". Check --master-board.')
        return widths.count(expected)

    def _parameters(self, settings: BridgeSettings, master_id: int) -> Any:
        parameters = self._library.BrainFlowInputParams()
        for key in ("serial_port", "mac_address", "serial_number", "ip_address", "ip_port", "file"):
            if value := getattr(settings, key):
                setattr(parameters, key, value)
        if settings.master_board != "":
            parameters.master_board = master_id
        return parameters

    def _explained(self, code: int) -> Exception:
        board = f'Board "{self._name}"'
        cause = f"BrainFlow says {self._library.BrainFlowExitCodes(code).name}"
        if code == _BAD_ARGUMENTS:
            flags = "--serial-port for a dongle, --mac-address for Bluetooth, or --ip-address and --ip-port for Wi-Fi"
            return InputError(f"{board} lacks a setting, or has a wrong one ({cause}). Give {flags}.")
        if code == _UNSUPPORTED:
            return InputError(f"{board} cannot be used on this system ({cause}).")
        return UnreachableError(
            f"{board} cannot be opened ({cause}). {_OPEN_THE_PORT if code in _PORT_ERRORS else _SWITCH_ON}"
        )


def _spelled(name: str) -> str:
    return re.sub(r"[\s_]+", "-", name.strip().lower()).replace("-board", "")
