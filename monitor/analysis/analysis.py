"""What an analysis is made of, and how one is run and saved."""

import dataclasses
import importlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from devices.errors import InputError
from monitor.analysis.cohort import Member
from monitor.analysis.figures import SUFFIXES, check_figure_path, save_figure
from monitor.analysis.inference import Finding, Table, Test
from monitor.analysis.papers import NAMES
from monitor.analysis.stage_tables import save_table
from monitor.analysis.states import Cut, cut_into_states
from monitor.offline.export.output import check_free
from monitor.staging.profile import Profile
from monitor.staging.settings import suggestion

Row = dict[str, Any]
Conclusion = tuple[list[Finding], Figure]


@dataclass(frozen=True)
class Options:
    channels: tuple[str, ...] = ()
    profile: Profile | None = None
    measure: str | None = None
    order: int | None = None
    window_s: float | None = None
    tie_seed: int | None = None
    all_stages: bool = False
    lights_on: str | None = None
    decay_ms: float = 10.0

    def __post_init__(self) -> None:
        if self.window_s is not None and not 1 <= self.window_s <= 600:
            raise InputError(f"--window must lie between 1 and 600 s, not at {self.window_s:g}.")
        if not 0.1 <= self.decay_ms <= 10_000:
            raise InputError(f"--decay-ms must lie between 0.1 and 10000, not at {self.decay_ms:g}.")


def _cut(member: Member, options: Options) -> Cut:
    return cut_into_states(member, options.channels, options.profile, options.all_stages, options.measure)


@dataclass(frozen=True)
class Analysis:
    published: str
    method: str  # Ours, and where it differs from the paper's.
    rows: Callable[[Cut, Options], Iterable[Row]]
    conclude: Callable[[Table], Conclusion]
    cut: Callable[[Member, Options], Cut] = _cut


def analysis_named(name: str) -> Analysis:
    key = name.strip().lower().replace("_", "-").replace(" ", "-")
    if key not in NAMES:
        raise InputError(f'There is no analysis "{name}". {suggestion(key, NAMES)}')
    analysis: Analysis = importlib.import_module(f"monitor.analysis.papers.{key.replace('-', '_')}").ANALYSIS
    return analysis


def rows_of(member: Member, name: str, options: Options) -> list[Row]:
    """One recording's part of the tidy table."""
    analysis = analysis_named(name)
    cut = analysis.cut(member, options)
    who = {"file": str(member.path), "subject": member.subject, "condition": member.condition}
    how = {
        "source_hz": cut.rate_hz,
        "states_from": "stager" if cut.circular else "scoring",
        "synthetic": cut.signals[0].source.synthetic,
        "profile": cut.profile_name,
    }
    covariates = {f"covariate_{key}": value for key, value in member.covariates.items()}
    rows = [who | row | how | covariates | {"group": member.group} for row in analysis.rows(cut, options)]
    if not rows:
        raise InputError(f"{member.path} has too little clean, scored signal for this analysis. Use a longer one.")
    return rows


@dataclass(frozen=True)
class Outputs:
    table: Path
    figure: Path
    overwrite: bool

    @classmethod
    def at(cls, name: str, out: Path | None, figure: Path | None, overwrite: bool, inputs: Iterable[Path]) -> "Outputs":
        """`out` is the table, the figure, or a folder for both."""
        out = out or figure or Path()
        if out.is_dir() or not out.suffix:
            out.mkdir(exist_ok=True)
            out /= f"{name}.csv"
        if out.suffix.lower() not in (".csv", *SUFFIXES):
            raise InputError(f"End {out.name} in .csv, or in one of: {', '.join(SUFFIXES)}. Or name a folder.")
        if figure is None:
            figure = out if out.suffix.lower() in SUFFIXES else out.with_suffix(".png")
        outputs = cls(out.with_suffix(".csv"), figure, overwrite)
        inputs = list(inputs)
        check_figure_path(figure, overwrite)
        for path in (outputs.table, outputs.tests):
            check_free(path, overwrite, inputs)
        return outputs

    @property
    def tests(self) -> Path:
        return self.table.with_stem(f"{self.table.stem}_tests")


def concluded(name: str, rows: Sequence[Row], outputs: Outputs) -> str:
    """Writes the tables and the figure, and returns the finding beside the published one."""
    analysis = analysis_named(name)
    table = pd.DataFrame(rows)
    findings, figure = analysis.conclude(table)
    caveats = _caveats(table)
    if caveats:
        figure.supxlabel("\n".join(caveats), fontsize=7, color="0.35")
    save_table(table, outputs.table, outputs.overwrite)
    save_table(_tests_table(findings), outputs.tests, outputs.overwrite)
    save_figure(figure, outputs.figure, outputs.overwrite)
    lines = [finding.text for finding in findings] + caveats
    ours = "".join(f"\n  {line}" for line in lines)
    return f"Ours:{ours}\nPublished:\n  {analysis.published}\nMethod:\n  {analysis.method}"


def _caveats(table: Table) -> list[str]:
    caveats = []
    if table["synthetic"].any():
        caveats.append("SYNTHETIC signal, not a recording of anyone.")
    if (table["states_from"] == "stager").any():
        caveats.append("States come from our own stager, so this is circular.")
    if table["source_hz"].nunique() > 1:
        caveats.append("The recordings differ in rate, and these measures change with rate.")
    if table["profile"].nunique() > 1:
        caveats.append("The recordings differ in profile. Check that they are of one species.")
    return caveats


def _tests_table(findings: Iterable[Finding]) -> Table:
    rows = []
    for finding in findings:
        rows += [dataclasses.asdict(test) for test in finding.tests]
    return pd.DataFrame(rows, columns=[field.name for field in dataclasses.fields(Test)])
