"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from devices.errors import InputError

if TYPE_CHECKING:
    from devices.files.selection import Selection
    from monitor.offline.input_file import InputFile
    from monitor.staging.profile import Profile as StagingProfile

_PROFILE = Option("--profile", metavar="P", help="human, human-mspe, mouse, rat, or a TOML file.")
_STREAM = Option("--stream", metavar="NAME", help="The LSL stream's name, as somnoscope streams lists it.")

File = Annotated[Path, Argument(metavar="FILE", help="A recording or a signal file.", readable=False)]
Files = Annotated[list[Path], Argument(metavar="FILE", help="Recordings or signal files.", readable=False)]
FileOrParts = Annotated[
    list[Path], Argument(metavar="FILE", help="A recording or a signal file, or several with --join.", readable=False)
]
Profile = Annotated[str, _PROFILE]
OptionalProfile = Annotated[str | None, _PROFILE]
Channel = Annotated[
    str | None,
    Option("--channel", metavar="C", help='A label, a number from 1, or a derivation: C3-M2 or "C4-(M1+M2)/2".'),
]
Emg = Annotated[
    str | None, Option("--emg", metavar="C", help="An EMG channel, kept beside the EEG. The rodent profiles use it.")
]
Also = Annotated[
    list[str] | None,
    Option("--also", metavar="C", help="A further channel, such as an EOG, or all. Repeatable."),
]
Rate = Annotated[float | None, Option("--rate", metavar="HZ", help="The sampling rate, if the file states none.")]
FileStream = Annotated[str | None, Option("--stream", metavar="NAME", help="Which stream of an XDF file.")]
Scores = Annotated[
    list[Path] | None,
    Option("--scores", metavar="FILE", help="The scoring, once per file. X_events.tsv and EDF+ need none."),
]
Codes = Annotated[
    str | None,
    Option(
        "--codes",
        metavar="CODES",
        help="What the scoring's labels mean: 1=Wake,2=NREM,3=REM or S=NREM,P=REM, or a preset: accusleep, "
        "wake-nrem-rem, yasa, profusion, sirenia, dreamento.",
    ),
]
ScoresEpoch = Annotated[
    float | None, Option("--scores-epoch", metavar="S", help="The scoring's epoch length, if it states none.")
]
ScoresColumn = Annotated[
    str | None, Option("--scores-column", metavar="NAME", help="The scoring's column of stages, by name or by number.")
]
Dates = Annotated[
    str | None, Option("--dates", metavar="ORDER", help="dmy or mdy, where a date such as 03/04/2024 could be either.")
]
Join = Annotated[bool, Option("--join", help="The files are one recording. Place them by their start times.")]
Jobs = Annotated[int, Option("--jobs", metavar="N", help="How many files to work on at once; -1 for one per core.")]
TwoPass = Annotated[
    bool, Option("--two-pass", help="Stage with the whole recording in view, which is more accurate than live.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an earlier result. Never replaces a recording.")]
LightsOn = Annotated[
    str | None, Option("--lights-on", metavar="HH:MM", help="When a rodent's lights go on, by the clock: ZT 0.")
]
LightHours = Annotated[
    float | None, Option("--light-hours", metavar="H", help="The length of the light phase. By default 12.")
]
LeastBout = Annotated[
    float, Option("--least-bout", metavar="S", min=0, help="A bout shorter than this joins the one before it.")
]
Invert = Annotated[
    bool | None, Option("--invert/--no-invert", help="The leads are swapped. Only the detectors use this.")
]
AmplifierHighPass = Annotated[
    float | None, Option("--amplifier-high-pass", metavar="HZ", help="So that the detectors can undo its phase shift.")
]
AmplifierHighPassOrder = Annotated[
    int | None, Option("--amplifier-high-pass-order", metavar="N", help="1 by default, which is 6 dB per octave.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]

Stream = Annotated[str, _STREAM]
OptionalStream = Annotated[str | None, _STREAM]
TrueRate = Annotated[
    float | None, Option("--rate", metavar="HZ", help="The stream's true rate, if it states a wrong one or none.")
]
Downsample = Annotated[
    float | None,
    Option("--downsample", metavar="HZ", help="Filter and downsample a faster stream before it is stored."),
]
Host = Annotated[
    str,
    Option(
        "--host",
        metavar="NAME",
        help="The sending computer, if several streams have one name and source ID.",
    ),
]
SourceId = Annotated[
    str, Option("--source-id", metavar="ID", help="The LSL source ID, if several streams have one name.")
]
Subject = Annotated[
    str | None, Option("--subject", metavar="NAME", help="Names the stage streams. By default, the stream's name.")
]
Recording = Annotated[Path | None, Option("--out", metavar="FILE", help="The recording to write (.somno).")]
Duration = Annotated[float | None, Option("--duration", metavar="S", help="End after this many seconds of signal.")]
Markers = Annotated[
    list[str] | None,
    Option("--markers", metavar="STREAM", help="An LSL marker stream to record, or all. Give it as often as needed."),
]
Resume = Annotated[bool, Option("--resume", help="Continue the recording if it exists.")]
Triggers = Annotated[Path | None, Option("--triggers", metavar="FILE", help="A TOML file of trigger rules.")]
Detect = Annotated[bool, Option("--detect", help="Send slow waves, spindles and arousals to the marker stream.")]
Arm = Annotated[bool, Option("--arm", help="Let triggers drive hardware even on a replay or the demo.")]


def selection(
    channel: str | None,
    rate: float | None,
    stream: str | None,
    emg: str | None = None,
    also: list[str] | None = None,
    dates: str | None = None,
) -> "Selection":
    from devices.files.selection import Selection

    if dates:
        dates = dates.strip().lower()
    return Selection(channel, rate, stream, emg, tuple(also or ()), dates)


def declared_wiring(invert: bool | None, high_pass_hz: float | None, order: int | None) -> dict[str, Any]:
    from monitor.detectors import settings

    return settings.declared_wiring(invert, high_pass_hz, order)


def input_files(
    files: list[Path],
    chosen: "Selection",
    scores: list[Path] | None = None,
    codes: str | None = None,
    scores_epoch: float | None = None,
    scores_column: str | None = None,
    join: bool = False,
) -> "list[InputFile]":
    """With `join`, one input that stands for all the files."""
    from monitor.offline.input_file import paired
    from monitor.offline.joined_files import joined_files
    from monitor.scorings.options import ScoringOptions

    options = ScoringOptions(codes, scores_epoch, scores_column, chosen.dates)
    if join:
        return [joined_files(files, scores or [], chosen, options)]
    return paired(files, scores or [], chosen, options)


def check_one_recording(files: list[Path], join: bool) -> None:
    if len(files) > 1 and not join:
        raise InputError(f"This command takes one file, not {len(files)}. If they are one recording, give --join.")


def chosen_profile(name: str | None, two_pass: bool, input_file: "InputFile") -> "StagingProfile | None":
    """None for a recording's stages as they were given live. For two passes, a recording's own profile will do."""
    from monitor.staging.profile import load_profile

    profile = load_profile(name) if name else None
    return (profile or input_file.fitting_profile(None)).changed(two_pass=True) if two_pass else profile
