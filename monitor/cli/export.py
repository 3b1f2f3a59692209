import dataclasses
import logging
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from monitor.cli import options as o

log = logging.getLogger(__name__)
_FORMATS = (
    ".csv the epoch table, .tsv BIDS events, .edf, .bdf or .nwb the signal with its stages, .npy the exact samples. "
    "With --bids, the data set's folder."
)
_TABLES = (
    "epochs; bouts; triggers; markers; detections, of slow waves, spindles and arousals; spectra, the mean of each "
    "stage; or hours, the minutes of each stage in each."
)
_TIME = "A time of day, a date and time, or the time from the start, such as 600 s or 36 h."


def _for_archives(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False, rich_help_panel="For BIDS and NWB")


def export(
    files: o.FileOrParts,
    out: Annotated[Path, Option(metavar="X", help=_FORMATS)],
    table: Annotated[str, Option(metavar="NAME", help=_TABLES)] = "epochs",
    profile: o.OptionalProfile = None,
    two_pass: o.TwoPass = False,
    channel: o.Channel = None,
    emg: o.Emg = None,
    also: o.Also = None,
    start: Annotated[str | None, Option("--from", metavar="TIME", help=f"Leave out what comes before. {_TIME}")] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="Leave out what comes after.")] = None,
    least_bout: o.LeastBout = 0.0,
    scores: o.Scores = None,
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
    bids: Annotated[bool, Option("--bids", help="Add it to the BIDS data set --out, which may be new.")] = False,
    subject: Annotated[str, _for_archives("LABEL", "The subject's label. By default, the file's name.")] = "",
    session: Annotated[str, _for_archives("LABEL", "BIDS's session, for a subject with several recordings.")] = "",
    task: Annotated[str, _for_archives("LABEL", "BIDS's task. By default, sleep.")] = "",
    species: Annotated[
        str, _for_archives("NAME", "human, mouse, rat or a Latin name. By default, the profile's.")
    ] = "",
    sex: Annotated[str, _for_archives("SEX", "female, male or other.")] = "",
    age: Annotated[str, _for_archives("AGE", "Such as 90d, 12w or 34y.")] = "",
) -> None:
    """Write a recording in a format that other tools open. With --profile, it is staged afresh.

    With --scores, it has the stages of that scoring.
    """
    from devices.errors import InputError
    from monitor.analysis.typed_times import typed_range_s
    from monitor.offline import time_range
    from monitor.offline.channels import advise_on_emg
    from monitor.offline.export import by_suffix
    from monitor.offline.export.bids import BidsPlace, write_bids
    from monitor.offline.export.subject_facts import SubjectFacts

    o.check_one_recording(files, join)
    selection = o.selection(channel, rate, stream, emg, also, dates)
    (input_file,) = o.input_files(files, selection, scores, codes, scores_epoch, scores_column, join)
    table = table.strip().lower()
    facts = SubjectFacts(subject, species, sex, age)
    if not bids and (session or task or (facts != SubjectFacts() and out.suffix.lower() != ".nwb")):
        raise InputError("--session and --task need --bids. --subject, --species, --sex and --age need it or .nwb.")
    if bids and (table != by_suffix.EPOCHS or out.suffix.lower() in by_suffix.FORMATS):
        raise InputError("--bids writes a whole data set, so give its folder as --out, and leave out --table.")
    place = BidsPlace.of(out, facts.name_for(input_file.path), session, task) if bids else None
    if not bids:
        by_suffix.check_export(out, overwrite, [*files, *(scores or ())], table)
    wiring = o.declared_wiring(invert, amplifier_high_pass, amplifier_high_pass_order)
    chosen = o.chosen_profile(profile, two_pass, input_file)
    only_samples = out.suffix.lower() == ".npy"  # They need no stages.
    signal = input_file.signal(only_named=only_samples)
    range_s = typed_range_s(start, end, signal) if start or end else None
    if range_s:
        time_range.check_range(signal, *range_s)
    if only_samples:
        signal = time_range.with_samples(time_range.signal_between(signal, *range_s)) if range_s else signal
        written = [by_suffix.export_samples(signal, out, with_others=bool(emg or also))]
    else:
        advise_on_emg(signal, chosen, input_file.name)
        stages_only = out.suffix.lower() not in (".csv", ".tsv")  # Only tables have each epoch's measures.
        staged = (input_file.staged_as_scored if scores else input_file.staged)(signal, chosen, stages_only)
        staged = time_range.staged_between(staged, *range_s) if range_s else staged
        staged = dataclasses.replace(staged, declared_wiring=wiring)
        if place:
            written = write_bids(staged, facts, place)
        else:
            written = by_suffix.export(staged, out, overwrite, table, least_bout, facts)
    log.info("Wrote %s", " and ".join(map(str, written)))
