"""The report's sections on slow waves, spindles and arousals."""

from collections.abc import Iterator, Sequence

import numpy as np

from monitor.analysis.report.markup import number, paragraph, section, table
from monitor.analysis.report.phase_figures import phase_image, review_image
from monitor.detectors.detection import Detection, EventKind
from monitor.detectors.hindsight import phase_summary, surroundings
from monitor.detectors.polarity import PolarityCheck
from monitor.detectors.settings import Wiring, bands_of
from monitor.detectors.summary import by_stage, staged_detections
from monitor.offline.detections import cautions, detect, wiring_of
from monitor.offline.staged_recording import StagedRecording
from monitor.offline.stimuli import StimulusLog

_TITLES = {EventKind.SLOW_WAVE: "Slow waves", EventKind.SPINDLE: "Spindles", EventKind.AROUSAL: "Arousals"}
_LEAST_FOR_A_PHASE = 10


def detection_sections(staged: StagedRecording) -> Iterator[str]:
    wiring = wiring_of(staged.path, staged.declared_wiring)
    detections = detect(staged.signal, staged.profile.species, wiring)
    gated = [detection for detection, _ in staged_detections(detections, staged.hypnogram())]
    doubts = [paragraph(text, "caution") for text in cautions(staged.profile.species, gated)]
    yield section("Slow waves, spindles and arousals", *doubts, *_by_stage(staged, detections, wiring))
    yield section("Coupling of spindles to slow waves", *_coupling(staged, gated, wiring))
    yield from _phase_locking(staged, wiring)


def _phase_locking(staged: StagedRecording, wiring: Wiring) -> Iterator[str]:
    log = StimulusLog(staged.profile.species, wiring)
    log.take(staged.events)
    log.measure(staged.signal.blocks(), staged.signal.duration_s)
    note = (
        "Each phase is the Hilbert phase of the zero-phase slow band, when the stimulus was due. The figures are the "
        "circular mean and SD of stimuli and shams together. They show neither swapped leads nor an undeclared delay."
    )
    for review in log.reviews():
        image = review_image(review, _unit(staged)) if review.summary.total else ""
        parts = paragraph(f"{review.counts_text}. {review.phase_text}."), image, paragraph(note, "note")
        yield section(f'Phase-locked stimulation by rule "{review.rule}"', *parts, wide=True)


def _unit(staged: StagedRecording) -> str:
    return staged.signal.source.unit.replace("uV", "µV") or "unit unknown"


def _by_stage(staged: StagedRecording, detections: Sequence[Detection], wiring: Wiring) -> list[str]:
    rows = []
    for row in by_stage(detections, staged.hypnogram()):
        means = number(row.amplitude, ".3g"), number(row.duration_s, ".2f"), number(row.frequency_hz)
        rows.append([f"{_TITLES[row.kind]}, {row.stage}", row.count, number(row.per_min, ".2f"), *means])
    if not rows:
        return [paragraph("There is no sleep to look for them in.")]
    head = ("", "Count", "Per min", f"Amplitude ({_unit(staged)})", "Duration (s)", "Frequency (Hz)")
    bands = bands_of(staged.profile.species)
    slow, sigma, fast = (f"{low:g}–{high:g} Hz" for low, high in (bands.slow_hz, bands.sigma_hz, bands.arousal_hz))
    note = (
        f"Means of automatic detections. Amplitudes are peak to peak, within {slow} for slow waves, {sigma} for "
        f"spindles and {fast} for arousals. Arousals are rises of fast activity, not scored by the AASM's rules."
    )
    if wiring.invert:
        note += " The signal was inverted first."
    if wiring.high_pass_hz:
        note += f" The amplifier's {wiring.high_pass_hz:g} Hz high-pass, of order {wiring.high_pass_order}, was undone."
    return [table(head, rows), paragraph(note, "note")]


def _coupling(staged: StagedRecording, gated: Sequence[Detection], wiring: Wiring) -> list[str]:
    waves = np.array([(each.onset_s, each.duration_s) for each in gated if each.kind is EventKind.SLOW_WAVE]).reshape(
        -1, 2
    )
    peaks_s = np.array([each.peak_s for each in gated if each.kind is EventKind.SPINDLE])
    # A peak is on a wave if more waves have begun before it than have ended.
    on_wave = np.searchsorted(waves[:, 0], peaks_s) > np.searchsorted(np.sort(waves.sum(axis=1)), peaks_s)
    phases_deg = surroundings(staged.signal.blocks(), peaks_s[on_wave], staged.profile.species, wiring).phases_deg
    summary = phase_summary(phases_deg)
    polarity = PolarityCheck(gated)
    rows = {
        "Spindles that peak on a slow wave": f"{on_wave.sum()} of {len(peaks_s)}",
        "Their mean phase ± circular SD": "too few",
        "Phase of the most sigma power in slow waves": f"{number(polarity.phase_deg, '.0f')}°",
        "Polarity of the EEG": polarity.verdict if staged.profile.species == "human" else "not judged",
    }
    image = ""
    if summary.total >= _LEAST_FOR_A_PHASE:
        rows["Their mean phase ± circular SD"] = f"{summary.mean_deg:.0f}° ± {summary.sd_deg:.0f}°"
        image = phase_image(phases_deg, "Slow-wave phase at spindle peaks")
    return [
        table((), rows.items()),
        image,
        paragraph("0° is the positive peak (up state), and 180° the trough.", "note"),
    ]
