import functools
import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli import options as o

log = logging.getLogger(__name__)
_BASELINE = 'What NREM delta power is a share of: a condition, days or hours, as in "day 1 ZT8-12".'
_LIGHTS_OFF = 'When the lights went off. For several naps, write "09:00; 11:00", and --lights-on likewise.'


def summary(
    files: Annotated[list[Path], Argument(metavar="FILE", help="Recordings, signal files, or a cohort's table.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="Where the tables, the figures and summary.html go.")],
    profile: o.OptionalProfile = None,
    stages: Annotated[str, Option(metavar="FROM", help="stager or scoring. By default a scoring, if found.")] = "",
    two_pass: o.TwoPass = False,
    settled_only: Annotated[bool, Option("--settled-only", help="Leave out provisional stages.")] = False,
    lights_on: o.LightsOn = None,
    lights_off: Annotated[str | None, Option(metavar="HH:MM", help=_LIGHTS_OFF)] = None,
    light_hours: o.LightHours = None,
    baseline: Annotated[str, Option(metavar="WHEN", help=_BASELINE)] = "",
    least_bout: o.LeastBout = 0.0,
    marker: Annotated[list[str] | None, Option(metavar="TEXT", help="Treat each such marker as a stimulus.")] = None,
    sham_marker: Annotated[list[str] | None, Option(metavar="TEXT", help="The marker of that one's shams.")] = None,
    around: Annotated[float | None, Option(metavar="S", help="How far to look either side of a stimulus.")] = None,
    figures: Annotated[str, Option(metavar="FORMAT", help="pdf, svg or png.")] = "pdf",
    channel: o.Channel = None,
    emg: o.Emg = None,
    scores: o.Scores = None,
    codes: o.Codes = None,
    scores_epoch: o.ScoresEpoch = None,
    scores_column: o.ScoresColumn = None,
    rate: o.Rate = None,
    stream: o.FileStream = None,
    dates: o.Dates = None,
    invert: o.Invert = None,
    amplifier_high_pass: o.AmplifierHighPass = None,
    amplifier_high_pass_order: o.AmplifierHighPassOrder = None,
    jobs: Annotated[int | None, Option(metavar="N", help="How many files at once. By default two.")] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Summarise a study: tidy tables, figures for a paper, comparisons of groups, and a page with the methods."""
    from monitor.analysis.cohort import check_design, members
    from monitor.analysis.lighting import StatedLights
    from monitor.analysis.summary.baseline import DeltaBaseline
    from monitor.analysis.summary.folder import SummaryFolder
    from monitor.analysis.summary.one_recording import summarise, usual_jobs
    from monitor.analysis.summary.settings import SummarySettings
    from monitor.cli.each_file import EachFile
    from monitor.staging.profile import load_profile

    settings = SummarySettings(
        profile=load_profile(profile) if profile else None,
        stages_from=stages.strip().lower(),
        two_pass=two_pass,
        settled_only=settled_only,
        lights=StatedLights(lights_on or "", lights_off or "", light_hours),
        least_bout_s=least_bout,
        markers=tuple(marker or ()),
        sham_markers=tuple(sham_marker or ()),
        around_s=around,
        wiring=o.declared_wiring(invert, amplifier_high_pass, amplifier_high_pass_order),
    )
    selection = o.selection(channel, rate, stream, emg, dates=dates)
    cohort = members(o.input_files(files, selection, scores, codes, scores_epoch, scores_column))
    check_design(cohort)
    delta_baseline = DeltaBaseline.parse(baseline, (member.condition for member in cohort))
    inputs = [*files, *(path for member in cohort for path in (member.path, member.input_file.scores) if path)]
    folder = SummaryFolder(out, f".{figures.strip().lower().lstrip('.')}", overwrite, inputs)
    folder.check()
    batch = EachFile(
        functools.partial(summarise, settings=settings), cohort, usual_jobs(cohort, settings) if jobs is None else jobs
    )
    recordings = []
    for member, recording in batch:
        recordings.append(recording)
        log.info("Summarised %s, %d of %d.", member.path.name, len(recordings) + batch.failures, len(cohort))
    used = [recording.member for recording in recordings]
    left_out = [str(member.path) for member in cohort if member not in used]
    # These load pandas, statsmodels and matplotlib, for which there is room now that the workers have ended.
    from monitor.analysis.summary.study import joined_study
    from monitor.analysis.summary.writing import write_summary

    log.info("Wrote %s", write_summary(joined_study(recordings, settings, delta_baseline), left_out, folder))
    batch.exit_if_any_failed()
