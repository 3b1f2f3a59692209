"""Which figures a study gets, and what each of their panels shows."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from monitor.analysis.stage_tables import Table
from monitor.analysis.summary.panels import FigurePlan, Panel, arm_names, per_subject
from monitor.analysis.summary.power import DELTA_HZ
from monitor.analysis.summary.stimulation import NEITHER, SHAM, STIMULUS
from monitor.analysis.summary.study import Study

_STATISTICS = {
    "tst_min": ("Total sleep time", "Minutes"),
    "efficiency_pct": ("Sleep efficiency", "%"),
    "sol_min": ("Sleep onset latency", "Minutes"),
    "waso_min": ("WASO", "Minutes"),
    "rem_latency_min": ("REM latency", "Minutes"),
}
_EVENT_TITLES = {"spindle": "Spindles", "slow_wave": "Slow waves", "arousal": "Arousals"}
_SHOWN_HZ = 30
_LEAST_MIN = 15  # The last minute of a recording would otherwise show as an hour of one stage.


def figure_plans(study: Study) -> list[FigurePlan]:
    own = _human_plans(study) if study.species == "human" else _rodent_plans(study)
    plans = [*own, *_bout_plans(study), *_spectrum_plans(study), *_stimulus_plans(study)]
    return [plan for plan in plans if any(panel.data["value"].notna().any() for panel in plan.panels)]


def _rodent_plans(study: Study) -> Iterator[FigurePlan]:
    hours, delta = (_with_time_axes(study.tables[name]) for name in ("hours", "delta"))
    has_zt = hours["zt"].notna().all()
    of_day = "Zeitgeber time (h)" if has_zt else "Hour of each day from the start"
    running = "Hours since lights on, day 1" if has_zt else "Hours from the start"
    step = 12 * max(1, round((hours["running"].max() - hours["running"].min()) / 144))
    shaded = "The dark phase is shaded. " if has_zt else ""
    note = f"{shaded}Shares are of the staged time, and hours with little of it are left out."

    def shares(table: Table, x: str, **look: Any) -> list[Panel]:
        return [
            Panel(
                stage,
                "% of staged time",
                per_subject(table, x, f"{stage.lower()}_pct", "staged_min", least=_LEAST_MIN),
                **look,
            )
            for stage in study.stages
        ]

    by_hour = shares(hours, "middle", kind="course", xlabel=of_day, dark=_dark(hours, "middle"), x_step=6)
    yield FigurePlan("hours", "Stages by hour, over all days", by_hour, note, width=3.3)
    days = study.tables["days"]
    if days["day"].nunique() > 1:
        through = shares(hours, "running", kind="curve", xlabel=running, dark=_dark(hours, "running"), x_step=step)
        yield FigurePlan("timeline", "Stages hour by hour", through, note, columns=1, width=9.5)
        # A day that was recorded only in part would mostly show its phase.
        whole = days[(days["phase"] == "all") & (days["staged_min"] + days["unstaged_min"] >= 23 * 60 - 1)]
        if whole["day"].nunique() > 1:
            by_day = shares(whole, "day", kind="course", xlabel="Day", x_step=1 + whole["day"].nunique() // 10)
            yield FigurePlan("days", "Stages by day", by_day, "Only whole days are shown.", width=3.3)
    yield FigurePlan(
        "light_dark",
        "Stages in the light and the dark phase",
        shares(study.tables["light_dark"], "phase"),
        "Shares are of the staged time.",
    )
    low_hz, high_hz = DELTA_HZ["rodent"]
    by_hour_of_day = per_subject(delta, "middle", "delta_pct", "nrem_min")
    panels = [
        Panel(
            "NREM delta power",
            "% of baseline",
            by_hour_of_day,
            "course",
            of_day,
            _dark(hours, "middle"),
            6,
            reference=100,
        )
    ]
    if days["day"].nunique() > 1:
        hourly = per_subject(delta, "running", "delta_pct", "nrem_min")
        panels.append(
            Panel(
                "Hour by hour", "% of baseline", hourly, "curve", running, _dark(hours, "running"), step, reference=100
            )
        )
    note = f"{shaded}Power at {low_hz:g}–{high_hz:g} Hz. The baseline is each subject's NREM {study.baseline}."
    yield FigurePlan("delta", "NREM delta power", panels, note, columns=1, width=7.5)


def _with_time_axes(hours: Table) -> Table:
    return hours.assign(middle=hours["hour"] + 0.5, running=24 * (hours["day"] - 1) + hours["hour"] + 0.5)


def _dark(hours: Table, x: str) -> list[tuple[float, float]]:
    """Where it was dark for every subject."""
    spans: list[tuple[float, float]] = []
    for middle, light in hours.groupby(x)["light_share"].max().dropna().items():
        if light < 1:
            from_x = middle - 0.5 + light
            spans.append((spans.pop()[0] if spans and spans[-1][1] == from_x else from_x, middle + 0.5))
    return spans


def _human_plans(study: Study) -> Iterator[FigurePlan]:
    statistics = study.tables["statistics"].assign(x="")
    if "mslt" in study.tables:
        naps = study.tables["mslt"].assign(x="")
        panels = [
            Panel(
                "Sleep onset latency", "Minutes", per_subject(statistics, "period", "sol_min"), "curve", "Nap", x_step=1
            ),
            Panel("Mean sleep latency", "Minutes", per_subject(naps, "x", "mean_sol_min")),
            Panel("Sleep-onset REM periods", "Count", per_subject(naps, "x", "soremps")),
        ]
        yield FigurePlan(
            "mslt", "Multiple sleep latency test", panels, "In the mean, a nap without sleep counts as 20 min."
        )
    panels = [Panel(*titles, per_subject(statistics, "x", column)) for column, titles in _STATISTICS.items()]
    shares = [
        per_subject(statistics.assign(x=stage.value), "x", f"{stage.lower()}_pct_tst", "tst_min")
        for stage in study.stages
        if stage.is_sleep
    ]
    panels.append(Panel("Stages of sleep", "% of total sleep time", pd.concat(shares)))
    yield FigurePlan(
        "statistics", "Sleep statistics", panels, "A subject with several periods in bed is shown by their mean."
    )
    if "cycles" in study.tables:
        swa = per_subject(study.tables["cycles"], "cycle", "swa_pct", "swa_min")
        panel = Panel(
            "Slow-wave activity", "% of the night's mean", swa, "course", "Sleep cycle", x_step=1, reference=100
        )
        yield FigurePlan("cycles", "Slow-wave activity by cycle", [panel], "Power at 0.5–4 Hz in N2 and N3.", width=4.6)
    if "detections" in study.tables:
        panels = [
            Panel(_EVENT_TITLES[kind], "Per minute", per_subject(own, "stage", "per_min", "stage_min"))
            for kind, own in study.tables["detections"].groupby("kind", sort=False)
        ]
        yield FigurePlan("detections", "Slow waves, spindles and arousals by stage", panels, "Found by the detectors.")


def _bout_plans(study: Study) -> Iterator[FigurePlan]:
    bouts = study.tables["bout_statistics"]
    if "phase" in bouts:
        parts = [(f"{stage}: {{}}", own, "phase") for stage, own in bouts.groupby("stage", sort=False)]
    else:
        parts = [("{}", bouts, "stage")]
    panels = [
        Panel(form.format(title), unit, per_subject(own, x, value, weight))
        for title, unit, value, weight in (
            ("Bouts", "Per staged hour", "bouts_per_hour", "staged_min"),
            ("Mean bout", "Seconds", "mean_bout_s", "bouts"),
        )
        for form, own, x in parts
    ]
    least_s = study.settings.least_bout_s
    note = f"A bout under {least_s:g} s joins the one before it." if least_s else ""
    yield FigurePlan("bouts", "Bouts", panels, note, counts_bouts=True)
    panels = [
        Panel(
            f"From {stage}",
            "Per staged hour",
            per_subject(own.assign(x="to " + own["to_stage"]), "x", "per_hour", "staged_min"),
        )
        for stage, own in study.tables["transitions"].groupby("from_stage", sort=False)
    ]
    yield FigurePlan("transitions", "Transitions", panels, note, counts_bouts=True)


def _spectrum_plans(study: Study) -> Iterator[FigurePlan]:
    if "spectra" not in study.tables:
        return
    spectra = study.tables["spectra"]
    units = spectra["unit"].unique().tolist()
    rows = {"relative_pct": "% of the stage's total"}
    if len(units) == 1:
        rows = {"power": f"Power ({units[0].replace('uV', 'µV').replace('^2', '²') or 'unit unknown'})", **rows}
    shown = spectra[spectra["frequency_hz"] <= _SHOWN_HZ]
    stages = [stage for stage in study.stages if stage in set(shown["stage"])]
    panels = [
        Panel(
            stage,
            ylabel,
            per_subject(shown[shown["stage"] == stage], "frequency_hz", value, "windows"),
            "curve",
            "Frequency (Hz)",
            log_y=value == "power" or study.species == "human",
        )
        for value, ylabel in rows.items()
        for stage in stages
    ]
    yield FigurePlan("spectra", "Spectra by stage", panels, "Bins of 0.25 Hz.", len(stages), min(3.3, 11 / len(stages)))


def _stimulus_plans(study: Study) -> Iterator[FigurePlan]:
    if "stimuli" not in study.tables:
        return
    for count, (name, stimuli) in enumerate(study.tables["stimuli"].groupby("stimulus", sort=False), 1):
        # A rule's name may hold what no file's name can.
        file_name = "stimulus" if count == 1 else f"stimulus{count}"
        chances = _of_stimulus(study, "stimulus_probability", name)
        panels = [
            Panel(
                f"{stage}, {arm}" if arm else stage,
                "Probability",
                per_subject(own[own["stage"] == stage], "time_s", "probability", "trials", also=["trial"]),
                "curve",
                "Time from the stimulus (s)",
            )
            for arm, own in chances.groupby(arm_names(chances), sort=False)
            for stage in study.stages
        ]
        yield FigurePlan(
            file_name,
            f'Stages around "{name}"',
            panels,
            columns=len(study.stages),
            width=min(3.3, 11 / len(study.stages)),
        )
        after = chances[chances["time_s"] > 0]
        window = f"Mean over {chances['time_s'].max():g} s after"
        panels = [
            Panel(f"Probability of {stage}", window, per_subject(own, "trial", "probability", "trials"), "trials")
            for stage, own in after.groupby("stage", sort=False)
        ]
        panels.append(
            Panel("Latency to a change of stage", "Seconds", per_subject(stimuli, "trial", "latency_s"), "trials")
        )
        lengths = _of_stimulus(study, "stimulus_bouts", name)
        panels += [
            Panel(f"{stage}: Mean bout", "Seconds", per_subject(own, "trial", "mean_bout_s", "bouts"), "trials")
            for stage, own in lengths.groupby("stage", sort=False)
        ]
        note = (
            f'A long bout is more likely to be hit than a short one, so compare "{STIMULUS}" with "{SHAM}", '
            f'and not with "{NEITHER}".'
        )
        yield FigurePlan(f"{file_name}_effects", f'Effects of "{name}"', panels, note, counts_bouts=True)


def _of_stimulus(study: Study, table: str, name: str) -> Table:
    rows = study.tables.get(table, pd.DataFrame(columns=["stimulus", "stage"]))
    return rows[rows["stimulus"] == name]
