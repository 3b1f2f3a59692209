"""Sound cards, each with one open PortAudio stream that all its rules share.

One thread opens, watches and reopens them all. A driver can hang in any of those calls, and no rule may wait for it.
"""

import contextlib
import math
import sys
import threading
import time
from typing import Any

from devices.errors import install_line
from monitor.outputs.output import shared_clock
from monitor.outputs.sound.cues import Frames
from monitor.outputs.sound.mixer import Mixer

_LATENCY_S = 0.02  # Each millisecond here must be forecast by a phase-locked rule. Fewer make the card run dry.
_BUFFER_S = 0.005
_SILENT_S = 1.0
_LOOK_EVERY_S = 0.25
_RETRY_S = 1.0


def portaudio() -> Any:
    """Raises OSError, with the way out."""
    try:
        import sounddevice
    except ImportError:
        raise OSError(f"sounds need sounddevice. Install it with: {install_line('sounddevice')}") from None
    except Exception as error:  # Its library is missing, or fails to start.
        raise OSError(f"sounds need PortAudio ({error}). On Debian: sudo apt install libportaudio2") from None
    return sounddevice


def output_devices() -> list[dict[str, Any]]:
    """The default comes first. On Windows only WASAPI's count, as the other interfaces report wrong times."""
    library = portaudio()
    interfaces = library.query_hostapis()
    wanted = [each for each in interfaces if "WASAPI" in each["name"] or sys.platform != "win32"]
    defaults = [each["default_output_device"] for each in wanted]
    devices = [library.query_devices(index) for each in wanted for index in each["devices"]]
    return sorted((each for each in devices if each["max_output_channels"]), key=lambda d: d["index"] not in defaults)


def find_device(name: str) -> dict[str, Any]:
    """By its name or a part of it. With no name, the default."""
    devices = output_devices()
    if not devices:
        raise OSError("there is no sound card. Plug one in, and see that somnoscope doctor lists it.")
    matches = [each for each in devices if each["name"] == name] if name else devices[:1]
    matches = matches[:1] or [each for each in devices if name.lower() in each["name"].lower()]
    if len(matches) != 1:
        listing = ", ".join(f'"{each["name"]}"' for each in matches or devices)
        raise OSError(f'{len(matches) or "no"} sound cards match "{name}". Choose from: {listing}.')
    return matches[0]


class Card:
    def __init__(self, name: str) -> None:
        self.name = name
        self.mixer: Mixer | None = None
        self.lead_s = _LATENCY_S + _BUFFER_S  # A sound must be handed over this long before it is to be heard.
        self.opened_s = 0.0
        self.tried = threading.Event()
        self._trouble = "the sound card does not answer"
        self._stream: Any = None
        self._filled_s = -math.inf
        self._retry_s = 0.0

    @property
    def trouble(self) -> str:
        if self._trouble or shared_clock() - self._filled_s < _SILENT_S:
            return self._trouble
        return self._lost

    @property
    def is_open(self) -> bool:
        return self._stream is not None

    def tend(self, may_rescan: bool) -> None:
        if self._stream and self.trouble:
            self._trouble = self._lost
            self._close()
        elif not self._stream and shared_clock() >= self._retry_s:
            try:
                self._open(may_rescan and self.tried.is_set())
            except Exception as error:  # PortAudio's errors share no base with the system's.
                self._trouble = self._lost if self.opened_s else f"the sound card cannot be opened: {error}"
                self._close()
            self._retry_s = shared_clock() + _RETRY_S
            self.tried.set()

    @property
    def _lost(self) -> str:
        return f'the sound card "{self.name}" is lost. Plug it in again'

    def _open(self, rescan: bool) -> None:
        library = portaudio()
        if rescan:  # PortAudio lists the devices only when it starts.
            with contextlib.suppress(library.PortAudioError):
                library._terminate()
            library._initialize()
        device = find_device(self.name)
        self.name = device["name"]  # If the earphones are lost, the room's loudspeaker must not take their place.
        rate_hz = round(device["default_samplerate"])
        mixer = Mixer(rate_hz)
        filled = threading.Event()

        def fill(buffer: Frames, _: int, times: Any, status: Any) -> None:
            self._filled_s = shared_clock()
            ahead_s = times.outputBufferDacTime - times.currentTime
            is_told = times.outputBufferDacTime and 0 <= ahead_s < 1  # Some drivers give no times.
            mixer.fill(buffer, self._filled_s + (ahead_s if is_told else self.lead_s), status.output_underflow)
            filled.set()

        self._stream = library.OutputStream(
            rate_hz,
            blocksize=round(_BUFFER_S * rate_hz),
            device=device["index"],
            channels=min(2, device["max_output_channels"]),
            dtype="float32",
            latency=_LATENCY_S,
            callback=fill,
        )
        self.lead_s = self._stream.latency + _BUFFER_S
        self._stream.start()
        if not filled.wait(5 * _SILENT_S):
            raise OSError("it takes no sound")
        self.mixer = mixer
        self.opened_s = shared_clock()
        self._trouble = ""

    def _close(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            stream.abort()
            stream.close()


_cards: dict[str, Card] = {}
_lock = threading.Lock()


def card_named(name: str) -> Card:
    with _lock:
        if not _cards:
            threading.Thread(target=_keep_open, name="sound cards", daemon=True).start()
        return _cards.setdefault(name, Card(name))


def _keep_open() -> None:
    while True:
        with _lock:
            cards = list(_cards.values())
        for card in cards:
            card.tend(may_rescan=not any(each.is_open for each in cards))
        time.sleep(_LOOK_EVERY_S)
