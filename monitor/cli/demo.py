import logging
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Annotated

from typer import Option

from devices.errors import InputError
from monitor.cli import options as o
from monitor.cli.stopping import stop_on_signals

log = logging.getLogger(__name__)


def demo(
    profile: o.Profile = "human",
    headless: Annotated[bool, Option("--headless", help="Show it in the terminal.")] = False,
    duration: o.Duration = None,
    speed: Annotated[float | None, Option(metavar="X", help="By default 60 for people, 12 for rodents.")] = None,
    out: o.Recording = None,
    triggers: o.Triggers = None,
    arm: o.Arm = False,
    markers: o.Markers = None,
    lights_on: o.LightsOn = None,
    light_hours: o.LightHours = None,
    slow_waves: Annotated[
        bool, Option("--slow-waves", help="Show phase-locked stimulation. To hear it, add --speed 1 --arm.")
    ] = False,
) -> None:
    """Stage synthetic EEG, sped up, through a real LSL stream on this computer only."""
    stopping = stop_on_signals(threading.Event())
    from monitor.cli import running
    from monitor.cli.text_hypnogram import print_hypnogram
    from monitor.live.demo import start_demo
    from monitor.live.subject import RunOptions
    from monitor.protocol.rules import load_rules
    from monitor.ui.start_qt import start_qt

    options = RunOptions(duration, armed=arm)
    rules = load_rules(triggers) if triggers else ()
    if not headless:
        try:
            start_qt("Showing the demo in the terminal.")
        except InputError as error:
            log.info("%s", error)
            headless = True
    folder = tempfile.mkdtemp(prefix="somnoscope-")
    try:
        file = out or Path(folder) / "synthetic-demo.somno"
        keys = {"markers": tuple(markers or ()), "lights_on": lights_on or "", "light_hours": light_hours}
        rig = start_demo(profile, file, speed, slow_waves, rules, **keys)
        log.info("This is SYNTHETIC EEG, not a recording of anyone. Ctrl-C ends the demo.")
        display = running.in_terminal if headless else running.in_window
        running.run_until_stopped(rig, options, display, stopping, keeps_file=bool(out))
        if headless and file.exists():
            print_hypnogram(file, "Hypnogram of the synthetic EEG")
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # On Windows, a file that is still being read stays.
