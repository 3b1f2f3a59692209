import threading
from pathlib import Path
from typing import Annotated

from typer import Option

from devices.errors import InputError
from monitor.cli import options as o
from monitor.cli.messages import as_a_log
from monitor.cli.stopping import stop_on_signals


def view(
    file: o.File,
    profile: o.OptionalProfile = None,
    channel: o.Channel = None,
    emg: o.Emg = None,
    also: o.Also = None,
    scores: o.Scores = None,
    codes: o.Codes = None,
    scores_epoch: o.ScoresEpoch = None,
    scores_column: o.ScoresColumn = None,
    rate: o.Rate = None,
    stream: o.FileStream = None,
    montage: Annotated[
        Path | None, Option("--montage", metavar="FILE", help="A montage that was saved from the scoring view.")
    ] = None,
    blind: Annotated[
        bool, Option("--blind", help="Open in the scoring view, with the stager's stages hidden.")
    ] = False,
    lights_on: o.LightsOn = None,
    light_hours: o.LightHours = None,
) -> None:
    """View and score a recording, a PSG or another signal file, or watch a rack."""
    stopping = stop_on_signals(threading.Event())
    from monitor.sleep.zeitgeber import LightSchedule
    from monitor.staging.profile import load_profile
    from monitor.ui.models.montage import load_montage
    from monitor.ui.models.viewing import Viewing
    from monitor.ui.start_qt import start_qt

    selection = o.selection(channel, rate, stream, emg, also)
    (input_file,) = o.input_files([file], selection, scores, codes, scores_epoch, scores_column)
    if file.suffix.lower() == ".toml":
        from monitor.live.rig import load_running_rig

        load_running_rig(file)
        if profile or channel or emg or also or scores or montage or blind or lights_on:
            raise InputError(f"{file} is a rig, which is shown as it is. Give those flags with one of its recordings.")
    else:
        input_file.check()
    chosen = load_profile(profile) if profile else None
    if light_hours is not None and not lights_on:
        raise InputError("--light-hours needs --lights-on, such as 07:00.")
    hours = 12.0 if light_hours is None else light_hours
    schedule = LightSchedule.parse(lights_on, hours, "--lights-on") if lights_on else None
    viewing = Viewing(load_montage(montage) if montage else None, blind, schedule)
    start_qt("Without one, try somnoscope status or somnoscope report.")
    from monitor.ui.application import show_file

    with as_a_log():
        show_file(input_file, chosen, viewing, stopping)
