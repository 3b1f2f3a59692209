"""A summary's methods, as a paragraph for a paper."""

import dataclasses
import importlib.metadata
from collections.abc import Iterator

from monitor.analysis.report.methods import methods_paragraph
from monitor.analysis.stage_tables import Table
from monitor.analysis.summary.power import DELTA_HZ, SPECTRUM_HZ
from monitor.analysis.summary.reading import EXPORT
from monitor.analysis.summary.settings import SCORING
from monitor.analysis.summary.study import Study


def study_methods(study: Study, comparisons: Table) -> str:
    sentences = [*_staging(study), *_measures(study), *_tests(comparisons)]
    return " ".join(sentences)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _staging(study: Study) -> Iterator[str]:
    recordings = study.recordings
    subjects = len({each.member.subject for each in recordings})
    files = _counted(len(recordings), "synthetic recording" if study.is_synthetic else "recording")
    version = importlib.metadata.version("somnoscope")
    yield f"Somnoscope {version} summarised {files} of {_counted(subjects, 'subject')}."
    if scored := [each for each in recordings if each.stages_from in (SCORING, EXPORT)]:
        epochs = " or ".join(sorted({f"{each.grid.epoch_s:g}" for each in scored}))
        yield f"The stages of {_counted(len(scored), 'recording')} were read from a scoring, in epochs of {epochs} s."
        if any(each.stages_from == EXPORT for each in scored):
            yield "Where Somnoscope had exported that scoring, its stages are taken to be model-labelled."
    staged = [each for each in recordings if each.stages_from not in (SCORING, EXPORT)]
    channels = " or ".join(dict.fromkeys(each.source.channel for each in staged))
    kinds = {(each.profile.name, each.stages_from, each.source.rate_hz): each for each in staged}
    for each in kinds.values():
        yield methods_paragraph(each.profile, dataclasses.replace(each.source, channel=channels))
    if corrected := sum(int(each.grid.scored.sum()) for each in staged):
        yield f"{corrected} epochs were corrected or confirmed by the user."
    if study.settings.settled_only:
        yield "Provisional stages, from before the stager had settled, were left out."


def _measures(study: Study) -> Iterator[str]:
    settings = study.settings
    low_hz, high_hz = DELTA_HZ[study.species]
    if study.species == "human":
        yield (
            "Statistics were taken for each period from lights off to lights on, or over the whole recording where "
            "the lights were not marked. Sleep onset was the first epoch of sleep in a scoring, or the first of two "
            "consecutive settled epochs of sleep from the stager. WASO was the wake between sleep onset and the last "
            "epoch of sleep, and sleep efficiency was total sleep time over time in bed."
        )
    else:
        yield "Shares of the stages are of staged time, without gaps, artefacts or unscored epochs. ZT 0 is lights on."
    brief = (
        f", after bouts under {settings.least_bout_s:g} s had been joined to the bout before"
        if settings.least_bout_s
        else ""
    )
    yield f"A bout was an unbroken run of one stage{brief}. No transition was counted across time without a stage."
    yield (
        "Spectra were means of Hann periodograms over 4 s windows that did not overlap and lay within one stage, in "
        f"bins of 0.25 Hz. Relative power is of the same stage's total at {SPECTRUM_HZ[0]:g}–{SPECTRUM_HZ[1]:g} Hz."
    )
    if "delta" in study.tables:
        yield (
            f"NREM delta power ({low_hz:g}–{high_hz:g} Hz) was expressed as a percentage of each subject's "
            f"mean in NREM {study.baseline}."
        )
    if "cycles" in study.tables:
        yield (
            f"Slow-wave activity was the power at {low_hz:g}–{high_hz:g} Hz in N2 and N3, within the NREM period of "
            "each cycle by Feinberg's rules, as a percentage of the night's mean."
        )
    if "detections" in study.tables:
        yield (
            "Slow waves, spindles and arousals were found by Somnoscope's causal detectors, and assigned to stages "
            "by their onsets."
        )
    if "stimuli" in study.tables:
        yield (
            f"The probability of each stage was taken from {settings.around_s_for(study.species):g} s before each "
            "stimulus to as long after it, among the trials that had a stage at that time. Latencies and bouts that "
            "a gap or an end of the recording cut short were left out."
        )


def _tests(comparisons: Table) -> Iterator[str]:
    methods = set(comparisons["method"])
    if comparisons["p"].isna().all():
        return
    yield f"The subject was the unit of every test (statsmodels {importlib.metadata.version('statsmodels')})."
    if "Welch's t-test" in methods:
        yield "Different subjects were compared by Welch's t-test, with Hedges' g on the pooled standard deviation."
    if "paired t-test" in methods:
        yield "Within subjects, paired t-tests were used, with Hedges' g on the standard deviation of the differences."
    if "mixed model" in methods:
        yield (
            "Time courses were fitted by a linear mixed model (REML) with a random intercept for each subject, "
            "and within subjects to their differences. "
            "Its terms were tested by F tests with between–within degrees of freedom and the Huynh–Feldt "
            "correction."
        )
    yield "Intervals are 95% confidence intervals. Holm's correction covered each factor's tests in each figure."
