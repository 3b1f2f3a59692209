"""Draws a summary's figures. Each subject is a small dot or a thin line, under the mean and its 95% interval."""

import itertools
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MultipleLocator
from scipy import stats

from monitor.analysis.contrasts import FEWEST_FOR_T
from monitor.analysis.figures import new_figure
from monitor.analysis.hypnogram_plot import draw_hypnogram, draw_time_axis, time_axis_label
from monitor.analysis.stage_tables import Table
from monitor.analysis.summary.one_recording import RecordingSummary
from monitor.analysis.summary.panels import FigurePlan, Panel, arm_names
from monitor.analysis.summary.stimulation import NEITHER, SHAM, STIMULUS
from monitor.analysis.summary.study import SYNTHETIC, Study
from monitor.measures.compiled import Floats
from monitor.sleep.bouts import SMOOTHING_CAUTION

# Okabe and Ito's palette, which the colour-blind can tell apart.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SHAM_COLOUR = "0.35"
_TRIALS = (STIMULUS, SHAM, NEITHER)
_CHARACTERS_PER_INCH = 18


def planned_figure(plan: FigurePlan, study: Study) -> Figure:
    facts = study.tables["recordings"]
    subjects = facts.groupby(arm_names(facts), sort=False)["subject"].nunique()
    colours = dict(zip(subjects.index, itertools.cycle(_PALETTE)))
    figure, all_axes = new_figure(len(plan.panels), plan.columns, plan.width, height=2.3)
    for axes, panel in zip(all_axes, plan.panels, strict=True):
        data = panel.data.assign(arm=arm_names(panel.data))
        (_dots if panel.kind in ("dots", "trials") else _lines)(axes, panel, data, colours)
        axes.set(title=panel.title, xlabel=panel.xlabel, ylabel=panel.ylabel)
    keys = [
        Line2D([], [], color=colours[arm], label=f"{arm} (n = {count})" if arm else f"n = {count}")
        for arm, count in subjects.items()
    ]
    if any(SHAM in set(panel.data.get("trial", ())) for panel in plan.panels):
        keys.append(Line2D([], [], color=_SHAM_COLOUR, linestyle="--", label=SHAM))
    figure.legend(handles=keys, loc="outside upper center", ncols=min(len(keys), 5))
    _add_footnote(figure, caption_of(plan, study), study)
    return figure


def caption_of(plan: FigurePlan, study: Study) -> str:
    parts = [f"{plan.title}.", "Each subject is shown"]
    is_averaged = study.tables["recordings"]["subject"].nunique() >= FEWEST_FOR_T
    parts[-1] += ", with the mean and its 95% confidence interval." if is_averaged else "."
    parts += [plan.note, SMOOTHING_CAUTION if plan.counts_bouts and study.rests_on_stager else ""]
    return " ".join(filter(None, parts))


def hypnogram_figure(recordings: Sequence[RecordingSummary], study: Study) -> Figure:
    figure, all_axes = new_figure(len(recordings), columns=1, width=9.5, height=1.6)
    for axes, each in zip(all_axes, recordings, strict=True):
        draw_hypnogram(axes, each.grid, each.stages, each.lights)
        draw_time_axis(axes, each.clock, each.grid.end_s)
        names = (each.member.subject, each.member.group, each.member.condition)
        axes.set_title(", ".join(filter(None, names)), loc="left")
    all_axes[-1].set_xlabel(time_axis_label(recordings[-1].clock))
    _add_footnote(figure, "Hypnograms. Dotted lines mark the lights, and pale bands bad signal.", study)
    return figure


def _add_footnote(figure: Figure, caption: str, study: Study) -> None:
    """It travels with the figure's file, so that no caution is lost on the way into a talk."""
    origins = " and ".join(sorted({each.stages_from for each in study.recordings}))
    stages = f"Stages are model-labelled ({origins})." if study.rests_on_stager else "Stages are from a scoring."
    text = " ".join(filter(None, (SYNTHETIC if study.is_synthetic else "", caption, stages)))
    lines = textwrap.wrap(text, round(_CHARACTERS_PER_INCH * figure.get_figwidth()))
    figure.supxlabel("\n".join(lines), fontsize=7, color="0.35")
    figure.set_figheight(figure.get_figheight() + 0.35 + 0.12 * len(lines))


def _dots(axes: Axes, panel: Panel, data: Table, colours: Mapping[str, str]) -> None:
    """Lines join a subject's trials, or else its conditions."""
    levels = data["x"].unique().tolist()
    arms = list(colours)
    if panel.kind == "trials":
        levels.sort(key=_TRIALS.index)
        places = data["arm"].map(arms.index) * (len(levels) + 0.6) + data["x"].map(levels.index)
        ticks = [arm * (len(levels) + 0.6) + level for arm in range(len(arms)) for level in range(len(levels))]
        names, room, joined_within = levels * len(arms), 1.0, "arm"
    else:
        room = 0.8 / len(arms)
        places = data["x"].map(levels.index) + (data["arm"].map(arms.index) - (len(arms) - 1) / 2) * room
        ticks, names, joined_within = list(range(len(levels))), levels, "x"
    # Subjects stand side by side, each at its own place in every panel.
    order = data.groupby("group")["subject"].transform(lambda own: (own.factorize()[0] + 0.5) / own.nunique())
    data = data.assign(place=places, dot=places + (order.astype(float) - 0.9) * 0.4 * room).dropna(subset="value")
    for _, own in data.sort_values("dot").groupby(["subject", joined_within]):
        if len(own) > 1:
            axes.plot(own["dot"], own["value"], color="0.8", linewidth=0.5, zorder=1)
    for (place, arm), own in data.groupby(["place", "arm"]):
        axes.plot(own["dot"], own["value"], "o", color=colours[arm], markersize=3.2, alpha=0.65, markeredgewidth=0)
        if len(own) > 1:
            mean, reach = _mean_and_reach(own[["value"]])
            axes.errorbar(place + 0.2 * room, mean, reach, color=colours[arm], marker="_", markersize=7, linewidth=1.3)
    crowded = sum(len(str(name)) + 2 for name in names) > 28
    axes.set_xticks(ticks, names, rotation=35 if crowded else 0, ha="right" if crowded else "center")
    top = max(axes.get_ylim()[1], 1.15 * data["value"].max() if len(data) == 1 else 0)
    axes.set_ylim(-0.03 * top, top)  # Every outcome is a time, a count or a share, so 0 belongs in view.
    axes.set_xlim(-0.6, max(ticks, default=0) + 0.6)


def _lines(axes: Axes, panel: Panel, data: Table, colours: Mapping[str, str]) -> None:
    for from_x, to_x in panel.dark:
        axes.axvspan(from_x, to_x, color="0.9", linewidth=0, zorder=0)
    if panel.reference is not None:
        axes.axhline(panel.reference, color="0.5", linewidth=0.6, linestyle=":")
    if "trial" in data:
        axes.axvline(0, color="0.5", linewidth=0.6)
        axes.set_ylim(-0.03, 1.03)
    for (arm, trial), own in data.assign(trial=data.get("trial", "")).groupby(["arm", "trial"], sort=False):
        wide = own.pivot(index="subject", columns="x", values="value").sort_index(axis=1)
        places = wide.columns.to_numpy(float)
        if panel.x_step:  # Hours and days that nobody has break the line.
            places = np.arange(places[0], places[-1] + 0.5)
            wide = wide.reindex(columns=places)
        look = {"color": _SHAM_COLOUR, "linestyle": "--"} if trial == SHAM else {"color": colours[arm]}
        marker = "o" if len(places) <= 30 else ""
        if len(wide) > 1:
            axes.plot(
                places, wide.to_numpy().T, color=look["color"], linewidth=0.45, alpha=0.35, marker=marker, markersize=1
            )
        mean, reach = _mean_and_reach(wide)
        if not panel.log_y:
            axes.fill_between(places, mean - reach, mean + reach, color=look["color"], alpha=0.15, linewidth=0)
        axes.plot(places, mean, linewidth=1.4, marker=marker, markersize=2.5, **look)  # type: ignore[arg-type]
    if panel.log_y:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    elif "trial" not in data and data["value"].notna().any():
        # Over many points, one wide interval must not squeeze the subjects out of sight.
        low, high = (data["value"].min(), data["value"].max()) if data["x"].nunique() > 12 else axes.get_ylim()
        margin = 0.05 * (high - low) or 1
        axes.set_ylim(max(-margin / 2, low - margin), high + margin)
    if panel.x_step and len(data):
        low, high = data["x"].min() - 0.5, data["x"].max() + 0.5
        axes.xaxis.set_major_locator(MultipleLocator(panel.x_step if high - low >= 2 * panel.x_step else 1))
        axes.set_xlim(low, high)
    else:
        axes.margins(x=0)


def _mean_and_reach(wide: Table) -> tuple[Floats, Floats]:
    """Of each column, over subjects. The interval is Student's, and NaN for too few."""
    counts = wide.count().where(lambda count: count >= FEWEST_FOR_T)
    return wide.mean().to_numpy(), (wide.sem() * stats.t.ppf(0.975, counts - 1)).to_numpy()
