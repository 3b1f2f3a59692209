"""A summary on one self-contained web page."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from monitor.analysis.inference import p_text
from monitor.analysis.report import markup
from monitor.analysis.report.markup import number, paragraph, section, table
from monitor.analysis.stage_tables import Table
from monitor.analysis.summary.methods import study_methods
from monitor.analysis.summary.study import Study

_RECORDINGS = {
    "group": "Group",
    "condition": "Condition",
    "file": "File",
    "stages_from": "Stages",
    "staged_min": "Staged (min)",
    "unstaged_min": "No stage (min)",
    "provisional_min": "Provisional (min)",
}
_STATISTICS = {
    "condition": "Condition",
    "period": "Period",
    "tib_min": "TIB (min)",
    "tst_min": "TST (min)",
    "sol_min": "SOL (min)",
    "waso_min": "WASO (min)",
    "rem_latency_min": "REM latency (min)",
    "efficiency_pct": "Efficiency (%)",
    "unstaged_min": "No stage (min)",
}
_NAPS = {
    "condition": "Condition",
    "naps": "Naps",
    "naps_with_sleep": "With sleep",
    "mean_sol_min": "Mean sleep latency (min)",
    "soremps": "Sleep-onset REM periods",
}


class ShownFigure(NamedTuple):
    name: str
    title: str
    png: bytes
    width_px: int  # On the page.


def summary_page(study: Study, figures: Sequence[ShownFigure], comparisons: Table, cautions: Sequence[str]) -> str:
    opening = [paragraph("The tables and figures lie beside this page. A research tool, not a medical device.", "note")]
    opening += [paragraph(text, "caution") for text in cautions]
    sections = [_listing("Recordings", study.tables["recordings"], _RECORDINGS)]
    if study.species == "human":
        sections.append(_listing("Sleep statistics", study.tables["statistics"], _STATISTICS))
    if "mslt" in study.tables:
        sections.append(_listing("MSLT", study.tables["mslt"], _NAPS))
    for figure in figures:
        parts = [markup.figure(figure.title, base64.b64encode(figure.png).decode(), figure.width_px)]
        tests = comparisons[comparisons["figure"] == figure.name]
        if len(tests):
            head = ("Outcome", "Contrast", "Test", "Difference [95% CI]", "Hedges' g [95% CI]", "Holm-corrected")
            parts.append(markup.folded(f"{len(tests)} comparison(s)", table(head, _test_rows(tests), "tests")))
        sections.append(section(figure.title, *parts, wide=True))
    sections.append(section("Methods", paragraph(study_methods(study, comparisons)), wide=True))
    return markup.document("Sleep summary", opening, sections)


def _listing(title: str, rows: Table, titles: Mapping[str, str]) -> str:
    shown = {"subject": "Subject"} | {column: name for column, name in titles.items() if (rows[column] != "").any()}
    cells = [
        [number(cell) if isinstance(cell, float) else cell for cell in row]
        for row in rows[list(shown)].itertuples(index=False)
    ]
    return section(title, table(list(shown.values()), cells), wide=True)


def _test_rows(tests: Table) -> Iterator[list[str]]:
    for test in tests.itertuples():
        method = test.method
        if method == "mixed model":
            method += f", F({test.df_effect:.3g}, {test.df:.3g}) = {test.statistic:.3g}"
        yield [
            test.outcome,
            f"{test.contrast} ({test.within})" if test.within else test.contrast,
            method,
            _with_interval(test.difference, test.ci_low, test.ci_high),
            _with_interval(test.hedges_g, test.g_low, test.g_high),
            p_text(test.p_holm) if test.p_holm >= 0 else "–",
        ]


def _with_interval(value: float, low: float, high: float) -> str:
    return number(value, ".3g") + (f" [{low:.3g}, {high:.3g}]" if low <= high else "")
