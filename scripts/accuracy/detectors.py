"""The detectors against offline yardsticks, experts' marks, a fixed threshold and delay, and YASA.

    python scripts/accuracy/detectors.py FOLDER

FOLDER holds human/ and human-wake-n3/, with X.edf and X_events.tsv, and spindles/, with X.edf and X_spindles.tsv.
Every detection passes the gate of Somnoscope's own live stage. YASA gets Somnoscope's epochs.
"""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft
from scipy import signal as dsp

from devices.block import Block
from monitor.detectors.bank import Detectors
from monitor.detectors.detection import Aim, Detection, DetectorResults, EventKind
from monitor.detectors.gate import StageGate
from monitor.detectors.hindsight import phase_summary
from monitor.detectors.polarity import PolarityCheck
from monitor.detectors.settings import Wiring
from monitor.offline.input_file import InputFile
from monitor.sleep.stages import Stage
from monitor.staging.engine import Pipeline
from monitor.staging.profile import load_profile

LEADS_MS = (50, 100)
NEAR_WAKING_S = 15
SLEEP = ("N1", "N2", "N3", "REM")


class DetectedNight:
    def __init__(self, path: Path) -> None:
        self.name = path.stem
        source = InputFile(path).signal()
        self.x = np.concatenate([block.samples for block in source.blocks()]).astype(float)
        self.rate_hz = source.source.rate_hz
        self.unit = source.source.unit
        scoring = path.with_name(f"{path.stem}_events.tsv")
        self.scoring = pd.read_csv(scoring, sep="\t") if scoring.exists() else None
        results = Pipeline(load_profile("human")).push(Block(self.x, self.rate_hz))
        self.epochs = [epoch.stage for epoch in results.epochs]
        self.gate = StageGate()
        for reading in results.readings:
            self.gate.note(reading.time_s, reading.stage)
        self.found = self.run(self.x, Wiring())

    def run(self, x: np.ndarray, wiring: Wiring) -> DetectorResults:
        detectors = Detectors("human", wiring, self.unit)
        detectors.aims = {str(lead_ms): Aim(0, lead_ms / 1000) for lead_ms in LEADS_MS}
        found = detectors.push(Block(x, self.rate_hz))
        found.detections.extend(detectors.finish().detections)
        return found

    def detections(self, kind: EventKind) -> list[Detection]:
        return [each for each in self.found.detections if each.kind is kind and self.gate.stage_of_whole(each)]

    def stimuli_s(self, found: DetectorResults, lead_ms: int) -> np.ndarray:
        own = [each for each in found.sightings if each.aim == str(lead_ms)]
        return np.array([each.due_s for each in own if self.gate.stage_of(EventKind.SLOW_WAVE, each.time_s)])

    def scored_as(self, times_s: np.ndarray, stages: tuple[str, ...]) -> np.ndarray:
        rows = np.searchsorted(self.scoring["onset"], times_s, "right") - 1
        return self.scoring["stage"].isin(stages).to_numpy()[rows]

    def minutes_of(self, stages: tuple[str, ...]) -> float:
        return self.scoring["duration"][self.scoring["stage"].isin(stages)].sum() / 60

    def for_yasa(self) -> dict:
        """YASA's thresholds are in µV. A file with no unit is given a usual size."""
        codes = np.array([{Stage.N2: 2, Stage.N3: 3}.get(stage, 0) for stage in self.epochs] + [0])
        hypno = codes[np.minimum((np.arange(len(self.x)) / self.rate_hz // 30).astype(int), len(codes) - 1)]
        data = self.x if self.unit else (self.x - self.x.mean()) / self.x.std() * 25
        return {"data": data, "sf": self.rate_hz, "hypno": hypno, "include": (2, 3), "verbose": "error"}


def true_phases_deg(x: np.ndarray, rate_hz: float, times_s: np.ndarray) -> np.ndarray:
    """The yardstick: the Hilbert phase of the zero-phase 0.5–2 Hz band. It shares no code with the detectors."""
    band = dsp.sosfiltfilt(dsp.butter(2, (0.5, 2), "bandpass", fs=rate_hz, output="sos"), x - x.mean())
    analytic = dsp.hilbert(band, fft.next_fast_len(len(x)))
    return np.angle(np.interp(times_s * rate_hz, np.arange(len(analytic)), analytic), deg=True)


def threshold_and_delay(night: DetectedNight, count: int) -> np.ndarray:
    """After Ngo 2013: a fixed delay after each deep trough.

    It is given every advantage: the threshold that yields `count` stimuli, and the delay that suits this night best.
    """
    slow = dsp.sosfilt(dsp.butter(2, (0.25, 4), "bandpass", fs=night.rate_hz, output="sos"), night.x - night.x[0])
    troughs = dsp.find_peaks(-slow, distance=2 * night.rate_hz)[0]
    troughs = troughs[[bool(night.gate.stage_of(EventKind.SLOW_WAVE, each / night.rate_hz)) for each in troughs]]
    deepest_s = troughs[np.argsort(slow[troughs])[:count]] / night.rate_hz
    delays_s = np.arange(0.3, 0.7, 0.02)
    phases_deg = true_phases_deg(night.x, night.rate_hz, deepest_s + delays_s[:, None])
    return deepest_s + delays_s[np.mean(np.abs(phases_deg) <= 45, axis=1).argmax()]


def phase_rows(night: DetectedNight) -> list[dict]:
    methods = {f"Forecast, {lead_ms} ms ahead": night.stimuli_s(night.found, lead_ms) for lead_ms in LEADS_MS}
    methods["Fixed threshold and delay"] = threshold_and_delay(night, len(night.stimuli_s(night.found, 50)))
    for order in (1, 2):
        amplified = dsp.sosfilt(
            dsp.butter(order, 0.5, "highpass", fs=night.rate_hz, output="sos"), night.x - night.x[0]
        )
        for title, wiring in (("undeclared", Wiring()), ("declared", Wiring(False, 0.5, order))):
            methods[f"0.5 Hz high-pass of order {order}, {title}"] = night.stimuli_s(night.run(amplified, wiring), 50)
    rows = []
    for method, times_s in methods.items():
        summary = phase_summary(true_phases_deg(night.x, night.rate_hz, times_s))
        per_min = night.scored_as(times_s, ("N3",)).sum() / night.minutes_of(("N3",))
        figures = {"mean_deg": summary.mean_deg, "sd_deg": summary.sd_deg, "within_45": summary.share_on_target}
        rows.append({"method": method, "night": night.name, **figures, "per_min_n3": per_min})
    return rows


class Matching(NamedTuple):
    found: int
    marked: int
    pairs: list[tuple[int, int]]

    @property
    def f1(self) -> float:
        return 2 * len(self.pairs) / (self.found + self.marked)


def matched(found: np.ndarray, marked: np.ndarray) -> Matching:
    """Rows of (start, end), paired one to one where they overlap, the best intersection over union first."""
    overlap = np.minimum(found[:, None, 1], marked[:, 1]) - np.maximum(found[:, None, 0], marked[:, 0])
    fit = overlap / (np.maximum(found[:, None, 1], marked[:, 1]) - np.minimum(found[:, None, 0], marked[:, 0]))
    pairs = []
    while fit.size and fit.max() > 0:
        row, column = np.unravel_index(fit.argmax(), fit.shape)
        pairs.append((row, column))
        fit[row, :] = fit[:, column] = 0
    return Matching(len(found), len(marked), pairs)


def spans(detections: list[Detection]) -> np.ndarray:
    return np.array([(each.onset_s, each.onset_s + each.duration_s) for each in detections]).reshape(-1, 2)


def yasa_spans(found: object) -> np.ndarray:
    return np.empty((0, 2)) if found is None else found.summary()[["Start", "End"]].to_numpy()


def either_expert(path: Path) -> np.ndarray:
    marks = pd.read_csv(path.with_name(f"{path.stem}_spindles.tsv"), sep="\t").sort_values("onset")
    ends_s = (marks["onset"] + marks["duration"]).cummax()
    groups = (marks["onset"] >= ends_s.shift(fill_value=-1)).cumsum()
    return np.column_stack((marks["onset"].groupby(groups).min(), ends_s.groupby(groups).max()))


def spindle_rows(path: Path) -> list[dict]:
    import yasa

    night = DetectedNight(path)
    marks = either_expert(path)
    ours = night.detections(EventKind.SPINDLE)
    methods = {"Somnoscope, live": spans(ours), "YASA, offline": yasa_spans(yasa.spindles_detect(**night.for_yasa()))}
    rows = []
    for method, found in methods.items():
        matching = matched(found, marks)
        row = {"method": method, "night": night.name, "found": len(found), "marked": len(marks)}
        rows.append(row | {"hits": len(matching.pairs), "f1": matching.f1})
        if method.startswith("Somnoscope"):
            rows[-1]["delay_s"] = np.median([ours[i].detected_s - marks[j, 0] for i, j in matching.pairs])
    return rows


def slow_wave_row(night: DetectedNight) -> dict:
    import yasa

    ours = night.detections(EventKind.SLOW_WAVE)
    matching = matched(spans(ours), yasa_spans(yasa.sw_detect(**night.for_yasa())))
    polarity = PolarityCheck(ours)
    row = {"night": night.name, "unit": night.unit, "ours": matching.found, "yasa": matching.marked, "f1": matching.f1}
    return row | {"sigma_deg": polarity.phase_deg, "polarity": str(polarity.verdict)}


def arousal_row(night: DetectedNight) -> dict:
    stages = night.scoring["stage"]
    wakings_s = night.scoring["onset"][(stages == "Wake") & stages.shift().isin(SLEEP)].to_numpy()
    alarms_s = np.array([each.detected_s for each in night.detections(EventKind.AROUSAL)])
    near = np.abs(alarms_s[:, None] - wakings_s) <= NEAR_WAKING_S
    further = (~near.any(axis=1)).sum()
    row = {"night": night.name, "wakings": len(wakings_s), "seen": near.any(axis=0).sum(), "further": further}
    ungated_s = np.array([each.time_s for each in night.found.sightings if each.kind is EventKind.AROUSAL])
    row["seen_with_no_gate"] = (np.abs(ungated_s[:, None] - wakings_s) <= NEAR_WAKING_S).any(axis=0).sum()
    return row | {"hours_asleep": night.minutes_of(SLEEP) / 60, "further_per_h": further * 60 / night.minutes_of(SLEEP)}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(2).to_string()}", flush=True)


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    whole = [DetectedNight(path) for path in sorted(folder.glob("human/*.edf")) if "wake" not in path.stem]
    nights = whole + [DetectedNight(path) for path in sorted(folder.glob("human-wake-n3/*.edf"))]
    phases = pd.DataFrame([row for night in nights for row in phase_rows(night)])
    show("Slow-wave phase, by night", phases[phases["method"].str.startswith("Forecast")])
    show("Slow-wave phase, mean of the nights", phases.groupby("method", sort=False).mean(numeric_only=True))
    spindles = pd.DataFrame([row for path in sorted(folder.glob("spindles/*.edf")) for row in spindle_rows(path)])
    show("Spindles, against either expert", spindles)
    pooled = spindles.groupby("method")[["found", "marked", "hits"]].sum()
    show("Spindles, pooled", pooled.assign(f1=2 * pooled["hits"] / (pooled["found"] + pooled["marked"])))
    show("Slow waves against YASA's, and polarity", pd.DataFrame(map(slow_wave_row, nights)))
    show("Arousals, against scored wakings", pd.DataFrame(map(arousal_row, whole)))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
