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
from devices.synthetic import synthetic_deep_sleep, synthetic_emg, synthetic_signal
from monitor.live.rig import Rig, SubjectSettings
from monitor.protocol.rules import Action, Rule
from monitor.staging.profile import load_profile

STREAM = "Synthetic EEG (demo)"
_SPEEDS = {"human": 60.0, "rodent": 12.0}
_SLOW_WAVES_SPEED = 5.0
_CLICKS = Rule(
    name="clicks",
    when="slow_wave",
    stage=("N2", "N3"),
    pause_after_arousal_s=20,
    sham=0.4,
    on=Action(sound="pink"),
    level_db=-12,
)


def start_demo(
    profile: str, file: Path, speed: float | None, slow_waves: bool, rules: tuple[Rule, ...], **others: Any
) -> Rig:
    """Starts the sender, and returns the rig that records it. Nothing may have used LSL before.

    `others` are further fields of `SubjectSettings`.
    """
    species = load_profile(profile).species
    source_id = f"somnoscope-demo-{os.getpid()}"
    stay_on_this_computer()
    usual_speed = _SPEEDS[species]
    signal = with_channels(synthetic_signal(species, math.inf), synthetic_emg(species, math.inf))
    if slow_waves:
        if species != "human":
            raise InputError("--slow-waves shows a person's deep sleep. Leave --profile out.")
        usual_speed = _SLOW_WAVES_SPEED
        signal = synthetic_deep_sleep()
        rules = rules or (_CLICKS,)
    speed = usual_speed if speed is None else speed
    player = Player(signal, STREAM, source_id, speed, "demo")
    threading.Thread(target=player.play, name="demo sender", daemon=True).start()
    usual: dict[str, Any] = {"name": "synthetic-demo", "stream": STREAM, "source_id": source_id, "trigger": rules}
    usual |= {"detect": True} if slow_waves else {"emg": "EMG"}
    try:
        return Rig((SubjectSettings(profile=profile, file=str(file), **usual | others),))
    except ValueError as error:
        raise InputError(f"These flags do not describe a demo: {error}") from None
