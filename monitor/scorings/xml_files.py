"""Scoring in the XML of NSRR and Profusion."""

import re
from pathlib import Path
from xml.etree import ElementTree

from devices import text
from devices.errors import InputError, reading_as
from monitor.scorings.codes import Codes, parse_codes
from monitor.scorings.labels import meaning, stages_of
from monitor.scorings.options import ScoringOptions
from monitor.scorings.spans import checked_spans
from monitor.sleep.hypnogram import Span, StageSpans


def read_xml_scoring(path: Path, options: ScoringOptions) -> StageSpans:
    root = _root(path)
    codes = options.codes_or(parse_codes("profusion"))
    epochs = root.findall(".//SleepStages/SleepStage")
    if not epochs:
        return StageSpans(checked_spans(_scored_events(root, codes, path), path), format="NSRR XML")
    stages = stages_of([(epoch.text or "").strip() for epoch in epochs], codes, path)
    epoch_s = options.epoch_or(text.number(root.findtext(".//EpochLength") or ""), path)
    return StageSpans(checked_spans(StageSpans.regular(stages, epoch_s).spans, path), format="Profusion XML")


def _root(path: Path) -> ElementTree.Element:
    """With the namespaces taken off its tags."""
    document = re.sub(r"^\s*<\?xml.*?\?>", "", text.read_text(path))  # It is decoded already.
    if "<!ENTITY" in document:
        raise InputError(f"{path} defines XML entities, which no scoring needs. Export it again.")
    with reading_as(path, "XML"):
        root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _scored_events(root: ElementTree.Element, codes: Codes, path: Path) -> list[Span]:
    labels = []
    onsets_s = []
    durations_s = []
    for event in root.iter("ScoredEvent"):
        if not text.folded(event.findtext("EventType") or "").startswith("stages"):
            continue
        concept = event.findtext("EventConcept") or ""
        name, _, code = map(str.strip, concept.partition("|"))
        onset_s = text.number(event.findtext("Start") or "")
        duration_s = text.number(event.findtext("Duration") or "")
        if onset_s is None or duration_s is None:
            raise InputError(f'{path}: cannot read the times of event "{concept}". Export it again.')
        labels.append(name if meaning(name, codes) or not code else code)
        onsets_s.append(onset_s)
        durations_s.append(duration_s)
    return list(map(Span, onsets_s, durations_s, stages_of(labels, codes, path)))
