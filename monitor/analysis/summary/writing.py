"""Writes a summary's tables, figures and page into a folder."""

import io
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from monitor.analysis.figures import save_figure
from monitor.analysis.stage_tables import save_table
from monitor.analysis.summary.comparisons import comparison_table
from monitor.analysis.summary.drawing import hypnogram_figure, planned_figure
from monitor.analysis.summary.figure_plans import figure_plans
from monitor.analysis.summary.folder import PAGE, SummaryFolder
from monitor.analysis.summary.page import ShownFigure, summary_page
from monitor.analysis.summary.panels import FigurePlan
from monitor.analysis.summary.study import Study
from monitor.offline.export.output import save_text

log = logging.getLogger(__name__)
_HYPNOGRAMS_PER_FIGURE = 8
_PAGE_DPI = 135


def write_summary(study: Study, left_out: Sequence[str], folder: SummaryFolder) -> Path:
    """Returns the page, which is written last."""
    folder.path.mkdir(parents=True, exist_ok=True)
    page = folder.path / PAGE
    stale = folder.files() if page.exists() else set()

    def fresh(name: str) -> Path:
        stale.discard(folder.path / name)
        return folder.path / name

    cautions = list(study.cautions())
    for text in cautions:
        log.warning("%s", text)
    for name, table in study.tables.items():
        save_table(table, fresh(f"{name}.csv"), folder.overwrite, tidy=True)
    log.info("Comparing and drawing.")
    plans = figure_plans(study)
    comparisons = comparison_table(plans)
    if len(comparisons):
        labelled = comparisons.assign(synthetic=study.is_synthetic)
        save_table(labelled, fresh("comparisons.csv"), folder.overwrite, tidy=True)
    shown = []
    for name, title, figure in _figures(study, plans):
        save_figure(figure, fresh(f"{name}{folder.suffix}"), folder.overwrite)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=_PAGE_DPI)
        shown.append(ShownFigure(name, title, image.getvalue(), round(110 * figure.get_figwidth())))
    missing = [f"{name} could not be used, and is left out." for name in left_out]
    save_text(page, summary_page(study, shown, comparisons, [*missing, *cautions]), folder.overwrite)
    if stale:
        names = ", ".join(sorted(each.name for each in stale))
        log.warning("These files in %s are no part of this summary: %s.", folder.path, names)
    return page


def _figures(study: Study, plans: Sequence[FigurePlan]) -> Iterator[tuple[str, str, Figure]]:
    """One at a time, so that few are held."""
    if study.species == "human":
        for count, first in enumerate(range(0, len(study.recordings), _HYPNOGRAMS_PER_FIGURE), 1):
            figure = hypnogram_figure(study.recordings[first : first + _HYPNOGRAMS_PER_FIGURE], study)
            yield f"hypnograms{count if count > 1 else ''}", "Hypnograms", figure
    for plan in plans:
        yield plan.name, plan.title, planned_figure(plan, study)
