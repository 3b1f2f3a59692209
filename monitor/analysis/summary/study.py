"""Joins the recordings' tables into the study's, and says what a reader must know about them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from devices.errors import InputError
from monitor.analysis.stage_tables import Table
from monitor.analysis.summary.baseline import DeltaBaseline
from monitor.analysis.summary.one_recording import RecordingSummary
from monitor.analysis.summary.settings import SCORING, SummarySettings
from monitor.sleep.bouts import SMOOTHING_CAUTION
from monitor.sleep.stages import Stage

SYNTHETIC = "SYNTHETIC EEG, not a recording of anyone."
WHO = ["subject", "group", "condition"]
_DAY_S = 86_400
_LEAST_BASELINE_MIN = 5


@dataclass(frozen=True)
class Study:
    recordings: Sequence[RecordingSummary]
    settings: SummarySettings
    baseline: DeltaBaseline
    tables: dict[str, Table]  # Only those that have rows.

    @property
    def species(self) -> str:
        return self.recordings[0].profile.species

    @property
    def stages(self) -> list[Stage]:
        return [stage for stage in Stage if any(stage in each.stages for each in self.recordings)]

    @property
    def is_synthetic(self) -> bool:
        return any(each.source.synthetic for each in self.recordings)

    @property
    def rests_on_stager(self) -> bool:
        return any(each.stages_from != SCORING for each in self.recordings)

    def cautions(self) -> Iterator[str]:
        recordings = self.recordings
        if self.is_synthetic:
            yield SYNTHETIC
        for what, kinds in (
            ("where their stages come from", {each.stages_from for each in recordings}),
            ("their sets of stages", {"/".join(each.stages) for each in recordings}),
            ("the length of their epochs", {f"{each.grid.epoch_s:g} s" for each in recordings}),
        ):
            if len(kinds) > 1:
                yield f"The recordings differ in {what} ({', '.join(sorted(kinds))}), which can pass for an effect."
        if "spectra" in self.tables and self.tables["spectra"]["unit"].nunique() > 1:
            yield "The recordings differ in unit, so absolute power is in the tables but not in the figures."
        facts = self.tables["recordings"]
        if facts["provisional_min"].sum():
            yield (
                f"{facts['provisional_min'].sum():.1f} min of the stages are provisional, because the stager had not "
                "settled. They are counted. --settled-only leaves them out, and --two-pass stages them afresh."
            )
        if self.rests_on_stager:
            yield SMOOTHING_CAUTION
        mostly_unstaged = facts[facts["unstaged_min"] > facts["staged_min"]]
        if len(mostly_unstaged):
            yield f"Most of the time has no stage in: {', '.join(mostly_unstaged['file'])}."
        yield from self._human_cautions() if self.species == "human" else self._rodent_cautions()
        stimuli = self.tables.get("stimuli")
        for marker in self.settings.markers:
            if stimuli is None or f"marker:{marker}" not in set(stimuli["stimulus"]):
                yield f'No recording has the marker "{marker}". export --table markers lists those that it has.'
        if stimuli is not None:
            unsent = stimuli[(stimuli["trial"] != "sham") & stimuli["outcome"].isin(("not sent", "uncertain"))]
            if len(unsent):
                yield f"{len(unsent)} stimuli are counted that are not known to have reached a device. See stimuli.csv."
        for each in recordings:
            yield from (f"{each.member.path.name}: {text}" for text in each.cautions)

    def _human_cautions(self) -> Iterator[str]:
        if unmarked := [each.member.path.name for each in self.recordings if not each.lights]:
            yield (
                f"The lights are not marked in {', '.join(unmarked)}, so time in bed is the whole recording, and "
                "latencies count from its start. Give --lights-off and --lights-on."
            )
        for each in self.recordings:
            if (periods := len(each.tables["statistics"])) > 1 and not each.tables["mslt"]:
                yield f"{each.member.path.name} has {periods} periods in bed. Figures and tests take their mean."

    def _rodent_cautions(self) -> Iterator[str]:
        delta = self.tables["delta"]
        if unlit := delta[delta["zt"].isna()]["subject"].unique().tolist():
            yield (
                f"The times of the lights are not known for {', '.join(unlit)}, so their hours count from the start "
                "of the recording, and they have no ZT. Give --lights-on."
            )
        if lacking := sorted(set(delta["subject"]) - set(delta[delta["in_baseline"]]["subject"])):
            yield f"There is no NREM {self.baseline} for {', '.join(lacking)}, so their delta_pct is empty."
        minutes = delta[delta["in_baseline"]].groupby("subject")["nrem_min"].sum()
        if scant := minutes.index[minutes < _LEAST_BASELINE_MIN].tolist():
            yield f"The delta baseline rests on under {_LEAST_BASELINE_MIN} min of NREM for {', '.join(scant)}."


def joined_study(recordings: Sequence[RecordingSummary], settings: SummarySettings, baseline: DeltaBaseline) -> Study:
    if len({each.profile.species for each in recordings}) > 1:
        names = {each.profile.species: each.member.path.name for each in recordings}
        raise InputError(
            f"{names['human']} is taken as a person's and {names['rodent']} as a rodent's. Summarise them apart, "
            "or say what they all are with --profile."
        )
    parts = defaultdict(list)
    for recording, days_before in zip(recordings, _days_before(recordings), strict=True):
        member = recording.member
        for name, rows in recording.tables.items():
            table = pd.DataFrame(rows)
            if len(table):
                own = table.assign(day=table["day"] + days_before) if "day" in table else table.copy()
                own.insert(0, "subject", member.subject)
                how = {"stages_from": recording.stages_from, "synthetic": recording.source.synthetic}
                parts[name].append(
                    own.assign(group=member.group, condition=member.condition, file=str(member.path), **how)
                )
    tables = {name: pd.concat(each, ignore_index=True) for name, each in parts.items()}
    if "delta" in tables:
        tables["delta"] = baseline.applied_to(tables["delta"])
    return Study(recordings, settings, baseline, tables)


def _days_before(recordings: Sequence[RecordingSummary]) -> list[int]:
    """A subject's files in one condition share one count of days, as labs often start a file each day."""
    earliest_s: dict[tuple[str, str], float] = defaultdict(lambda: math.inf)
    keys = [(each.member.subject, each.member.condition) for each in recordings]
    for key, each in zip(keys, recordings, strict=True):
        if each.first_day_utc_s < earliest_s[key]:
            earliest_s[key] = each.first_day_utc_s
    days = ((each.first_day_utc_s - earliest_s[key]) / _DAY_S for key, each in zip(keys, recordings, strict=True))
    return [0 if math.isnan(count) else round(count) for count in days]
