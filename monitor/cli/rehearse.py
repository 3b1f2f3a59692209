import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from devices.errors import InputError
from monitor.cli import options as o
from monitor.cli.messages import printable

log = logging.getLogger(__name__)


def rehearse(
    file: Annotated[Path, Argument(metavar="FILE_OR_RIG", help="A recording, a signal file, or a rig of those.")],
    profile: o.OptionalProfile = None,
    triggers: o.Triggers = None,
    out: Annotated[Path | None, Option(metavar="X.csv", help="Where to write the triggers table.")] = None,
    channel: o.Channel = None,
    emg: o.Emg = None,
    scores: o.Scores = None,
    codes: o.Codes = None,
    scores_epoch: o.ScoresEpoch = None,
    scores_column: o.ScoresColumn = None,
    lights_on: o.LightsOn = None,
    light_hours: o.LightHours = None,
    invert: o.Invert = None,
    amplifier_high_pass: o.AmplifierHighPass = None,
    amplifier_high_pass_order: o.AmplifierHighPassOrder = None,
    rate: o.Rate = None,
    stream: o.FileStream = None,
    dates: o.Dates = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Run trigger rules over a stored file at full speed, with no device, and say how often each would fire."""
    from dataclasses import replace

    from monitor.offline import rehearsal
    from monitor.offline.export.output import check_free, new_file
    from monitor.offline.export.tables import write_rows
    from monitor.offline.rehearsal_summary import rehearsal_lines, rehearsal_table
    from monitor.protocol.rules import load_rules
    from monitor.sleep.zeitgeber import LightSchedule
    from monitor.staging.profile import load_profile

    if out:
        check_free(out, overwrite, filter(None, [file, triggers, *(scores or ())]))
    is_rig = file.suffix.lower() == ".toml"
    selection = o.selection(channel, rate, stream, emg, dates=dates)
    wiring = o.declared_wiring(invert, amplifier_high_pass, amplifier_high_pass_order)
    if is_rig and any((profile, triggers, channel, emg, rate, stream, lights_on, light_hours, wiring)):
        raise InputError(f"With a rig, channels, profiles, wiring, lights and triggers all belong in {file}.")
    if light_hours is not None and not lights_on:
        raise InputError("--light-hours counts from --lights-on. Add that, as in --lights-on 07:00.")
    subjects = rehearsal.subjects_of_rig(file) if is_rig else []
    paths = [subject.input_file.path for subject in subjects] or [file]
    inputs = o.input_files(paths, selection, scores, codes, scores_epoch, scores_column)
    for subject, scored in zip(subjects, inputs, strict=False):
        subject.input_file = replace(scored, selection=replace(subject.input_file.selection, dates=selection.dates))
    if not is_rig:
        chosen = load_profile(profile) if profile else inputs[0].fitting_profile(None)
        hours = 12.0 if light_hours is None else light_hours
        lights = LightSchedule.parse(lights_on, hours, "--lights-on") if lights_on else None
        rules = load_rules(triggers) if triggers else ()
        subjects = [rehearsal.RehearsedSubject(file.stem, inputs[0], chosen, rules, lights, wiring)]
    scorings = [subject.input_file.independent_scoring(subject.signal) for subject in subjects]

    rehearsal.rehearse(subjects)
    for subject, scoring in zip(subjects, scorings, strict=True):
        if subject.signal.source.synthetic:
            log.info("%s holds synthetic EEG.", subject.input_file.name)
        for line in rehearsal_lines(subject, scoring):
            print(printable(line))
    if out:
        with new_file(out, overwrite) as scratch, scratch.open("w", encoding="utf-8", newline="") as table:
            write_rows(table, rehearsal_table(subjects, with_subjects=is_rig))
        log.info("Wrote %s", out)
