"""A run on synthetic EEG, sent through a real LSL stream that stays on this computer."""

import math
import os
import threading
from pathlib import Path
from typing import Any

from devices.beside import with_channels
from devices.errors import InputError
from devices.lsl.library import stay_on_this_computer
from devices.lsl.player import Player
from devices.synthetic import synthetic_emg, synthetic_signal
from monitor.live.rig import Rig, SubjectSettings
from monitor.staging.profile import load_profile

STREAM = "Synthetic EEG (demo)"
_SPEEDS = {"human": 60.0, "rodent": 12.0}


def start_demo(profile: str, file: Path, speed: float | None, **others: Any) -> Rig:
    """Starts the sender, and returns the rig that records it. Nothing may have used LSL before.

    `others` are further fields of `SubjectSettings`.
    """
    species = load_profile(profile).species
    source_id = f"somnoscope-demo-{os.getpid()}"
    stay_on_this_computer()
    speed = _SPEEDS[species] if speed is None else speed
    signal = with_channels(synthetic_signal(species, math.inf), synthetic_emg(species, math.inf))
    player = Player(signal, STREAM, source_id, speed, "demo")
    threading.Thread(target=player.play, name="demo sender", daemon=True).start()
    usual: dict[str, Any] = {"name": "synthetic-demo", "stream": STREAM, "source_id": source_id, "emg": "EMG"}
    try:
        return Rig((SubjectSettings(profile=profile, file=str(file), **usual | others),))
    except ValueError as error:
        raise InputError(f"These flags do not describe a demo: {error}") from None
