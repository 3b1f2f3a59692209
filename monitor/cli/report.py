import logging
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli import options as o

log = logging.getLogger(__name__)


def report(
    files: o.FileOrParts,
    out: Annotated[Path, Option(metavar="X.html", help="The page to write.")],
    profile: o.OptionalProfile = None,
    two_pass: o.TwoPass = False,
    channel: o.Channel = None,
    emg: o.Emg = None,
    also: o.Also = None,
    scores: o.Scores = None,
    lights_on: o.LightsOn = None,
    light_hours: o.LightHours = None,
    codes: o.Codes = None,
    scores_epoch: o.ScoresEpoch = None,
    scores_column: o.ScoresColumn = None,
    invert: o.Invert = None,
    amplifier_high_pass: o.AmplifierHighPass = None,
    amplifier_high_pass_order: o.AmplifierHighPassOrder = None,
    rate: o.Rate = None,
    stream: o.FileStream = None,
    dates: o.Dates = None,
    join: o.Join = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Write one HTML page with the hypnogram, the sleep statistics and the methods."""
    from monitor.analysis.lighting import StatedLights
    from monitor.analysis.report.page import write_report

    o.check_one_recording(files, join)
    selection = o.selection(channel, rate, stream, emg, also, dates)
    (input_file,) = o.input_files(files, selection, scores, codes, scores_epoch, scores_column, join)
    chosen = o.chosen_profile(profile, two_pass, input_file)
    wiring = o.declared_wiring(invert, amplifier_high_pass, amplifier_high_pass_order)
    write_report(input_file, chosen, StatedLights(lights_on or "", light_hours=light_hours), wiring, out, overwrite)
    log.info("Wrote %s", out)
