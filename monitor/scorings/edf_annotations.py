"""Scoring inside EDF+ annotations."""

from pathlib import Path

import numpy as np

from devices.files.edf_format import EdfFile
from monitor.scorings.alignment import Aligner
from monitor.scorings.labels import Mark, meaning, stage_marks, stages_of
from monitor.scorings.options import ScoringOptions
from monitor.scorings.spans import checked_spans, until_next
from monitor.sleep.hypnogram import Span, StageSpans
from monitor.sleep.stages import Stage


def has_stages(path: Path, options: ScoringOptions) -> bool:
    codes = options.codes_or({})
    labels = {annotation.text for annotation in EdfFile(path).annotations()}
    return any((meaning(label, codes) or Stage.UNSCORED).is_scored for label in labels)


def read_edf_scoring(path: Path, options: ScoringOptions, aligner: Aligner) -> StageSpans:
    file = EdfFile(path)
    if aligner.signal is None or aligner.signal_start:  # Without one, the signal has warned of its own start.
        file.warn_if_start_is_unusable()
    codes = options.codes_or({})
    marks = sorted(Mark(each.onset_s, each.duration_s or 0.0, each.text.strip()) for each in file.annotations())
    marks = [marks[index] for index in stage_marks(marks, codes, path)]
    stages = stages_of([mark.label for mark in marks], codes, path)
    onsets_s = np.array([mark.onset_s for mark in marks])
    durations_s = np.array([mark.duration_s for mark in marks])
    if marks and not durations_s.any():
        durations_s = until_next(onsets_s, stages, options, path)
    onsets_s += aligner.of_start(file.first_sample_time())
    spans = checked_spans(map(Span, onsets_s.tolist(), durations_s.tolist(), stages), path)
    return StageSpans(spans, exported=" Somnoscope" in file.description, format="EDF+ annotations")
