"""Runs `summary` for the window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from devices.errors import InputError
from monitor.offline.input_file import InputFile
from monitor.sleep.zeitgeber import LightSchedule
from monitor.staging.profile import Profile


@dataclass(frozen=True)
class SummaryRequest:
    files: Sequence[InputFile] = ()  # Recordings, signal files or a cohort's table.
    profile: Profile | None = None
    schedule: LightSchedule | None = None  # In place of those that were recorded.
    baseline: str = ""
    least_bout_s: float = 0.0
    two_pass: bool = False


def free_folder(beside: Path) -> Path:
    names = (f"{beside.stem}-summary{f'-{number}' if number > 1 else ''}" for number in range(1, 10_000))
    return next(folder for name in names if not (folder := beside.absolute().with_name(name)).exists())


def run_summary(request: SummaryRequest, out: Path, progress: Callable[[float], None]) -> tuple[Path, list[str]]:
    """Returns its page, and why any recording was left out. The imports take seconds, so they wait until now."""
    from monitor.analysis.cohort import check_design, members
    from monitor.analysis.lighting import StatedLights
    from monitor.analysis.summary.baseline import DeltaBaseline
    from monitor.analysis.summary.folder import SummaryFolder
    from monitor.analysis.summary.one_recording import summarise
    from monitor.analysis.summary.settings import SummarySettings
    from monitor.analysis.summary.study import joined_study
    from monitor.analysis.summary.writing import write_summary

    schedule = request.schedule
    settings = SummarySettings(
        profile=request.profile,
        two_pass=request.two_pass,
        lights=StatedLights(schedule.lights_on.isoformat(), "", schedule.light_hours) if schedule else StatedLights(),
        least_bout_s=request.least_bout_s,
    )
    cohort = members(request.files)
    check_design(cohort)
    baseline = DeltaBaseline.parse(request.baseline, (member.condition for member in cohort))
    folder = SummaryFolder(out, ".pdf", overwrite=False, inputs=[member.path for member in cohort])
    folder.check()
    recordings = []
    failures = {}
    for done, member in enumerate(cohort):
        progress(done / (len(cohort) + 1))
        try:
            recordings.append(summarise(member, settings=settings))
        except InputError as error:
            failures[str(member.path)] = str(error)
    if not recordings:
        raise InputError("\n".join(failures.values()))
    progress(len(cohort) / (len(cohort) + 1))
    page = write_summary(joined_study(recordings, settings, baseline), list(failures), folder)
    return page, list(failures.values())
