"""The sound cards. None is opened, so a sleeper hears nothing."""

import importlib.util

from devices.errors import install_line
from monitor.cli.checks.child import attempt
from monitor.cli.checks.result import CheckResult, Verdict

_LIST = """
from monitor.outputs.sound.cards import output_devices
for device in output_devices():
    print(device["name"])
"""


def check_sound_cards() -> CheckResult:
    if importlib.util.find_spec("sounddevice") is None:
        text = "sounddevice is not installed. Only rules that play a sound need it."
        return CheckResult(Verdict.NOTE, text, f"For those: {install_line('sounddevice')}")
    listing = attempt(_LIST)
    if not listing.succeeded:
        return CheckResult(Verdict.NOTE, f"They cannot be listed: {listing.last_error.removeprefix('OSError: ')}")
    if not listing.output:
        return CheckResult(Verdict.OK, "There are none. Only rules that play a sound need one.")
    default, *others = (f'"{name}"' for name in listing.output.splitlines())
    choice = "A rule picks one with sound_device." if others else ""
    return CheckResult(Verdict.OK, "\n".join([f"{default} (the default)", *others]), choice)
