"""Writes a summary's tables, figures and page into a folder."""

import io
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from devices.errors import InputError
from monitor.analysis.figures import SUFFIXES, save_figure
from monitor.analysis.stage_tables import Table, save_table
from monitor.analysis.summary.comparisons import comparison_table
from monitor.analysis.summary.drawing import hypnogram_figure, planned_figure
from monitor.analysis.summary.figure_plans import figure_plans
from monitor.analysis.summary.page import ShownFigure, summary_page
from monitor.analysis.summary.panels import FigurePlan
from monitor.analysis.summary.study import Study
from monitor.offline.export.output import check_free, save_text

log = logging.getLogger(__name__)
PAGE = "summary.html"
_TABLES = (
    "recordings statistics hours days light_dark delta bouts bout_statistics transitions spectra mslt cycles "
    "detections stimuli stimulus_probability stimulus_bouts comparisons"
)
_HYPNOGRAMS_PER_FIGURE = 8
_PAGE_DPI = 135


@dataclass(frozen=True)
class SummaryFolder:
    path: Path
    suffix: str  # Of the figures.
    overwrite: bool
    inputs: Sequence[Path]

    def check(self) -> None:
        """Before any work is done."""
        if self.suffix not in SUFFIXES:
            raise InputError(
                f'--figures takes {", ".join(each[1:] for each in SUFFIXES)}, and not "{self.suffix[1:]}".'
            )
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, and a summary is a folder. Name another with --out.")
        if self.path.is_dir():
            for name in (PAGE, *(f"{table}.csv" for table in _TABLES.split())):
                check_free(self.path / name, self.overwrite, self.inputs)

    def write(self, study: Study, left_out: Sequence[str]) -> Path:
        """Returns the page, which is written last."""
        self.path.mkdir(parents=True, exist_ok=True)
        earlier = (
            {each for each in self.path.iterdir() if each.suffix in (".csv", *SUFFIXES)}
            if (self.path / PAGE).exists()
            else set()
        )
        cautions = [*(f"{name} could not be used, and is left out." for name in left_out), *study.cautions()]
        for text in cautions[len(left_out) :]:
            log.warning("%s", text)
        written = [self._save_table(name, table) for name, table in study.tables.items()]
        plans = figure_plans(study)
        log.info("Comparing and drawing.")
        comparisons = comparison_table(plans)
        if len(comparisons):
            written.append(self._save_table("comparisons", comparisons.assign(synthetic=study.is_synthetic)))
        shown = []
        for name, title, figure in _figures(study, plans):
            written.append(self.path / f"{name}{self.suffix}")
            save_figure(figure, written[-1], self.overwrite)
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=_PAGE_DPI)
            shown.append(ShownFigure(name, title, image.getvalue(), round(110 * figure.get_figwidth())))
        save_text(self.path / PAGE, summary_page(study, shown, comparisons, cautions), self.overwrite)
        if stale := sorted(
            each.name for each in earlier - {*written} if not any(map(each.samefile, filter(Path.exists, self.inputs)))
        ):
            log.warning("These files in %s are no part of this summary: %s.", self.path, ", ".join(stale))
        return self.path / PAGE

    def _save_table(self, name: str, table: Table) -> Path:
        path = self.path / f"{name}.csv"
        save_table(table, path, self.overwrite, tidy=True)
        return path


def _figures(study: Study, plans: Sequence[FigurePlan]) -> Iterator[tuple[str, str, Figure]]:
    """One at a time, so that few are held."""
    if study.species == "human":
        for count, first in enumerate(range(0, len(study.recordings), _HYPNOGRAMS_PER_FIGURE), 1):
            figure = hypnogram_figure(study.recordings[first : first + _HYPNOGRAMS_PER_FIGURE], study)
            yield f"hypnograms{count if count > 1 else ''}", "Hypnograms", figure
    for plan in plans:
        yield plan.name, plan.title, planned_figure(plan, study)
