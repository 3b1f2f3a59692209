"""The report's sections on the stager: its measures in each stage, and its agreement with a scoring."""

from collections import defaultdict

import numpy as np

from monitor.analysis.report.markup import number, paragraph, section, table
from monitor.calibration.agreement import compare
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.hypnogram import StageSpans


def measures_section(staged: StagedRecording) -> str:
    profile = staged.profile
    values = defaultdict(list)
    for epoch, span in zip(staged.epochs, staged.hypnogram().spans, strict=True):
        if epoch.stage.is_scored:
            values[span.stage].append(list(epoch.measures.values()))
    present = [stage for stage in profile.stages if values[stage]]
    means = {stage: np.mean(values[stage], axis=0) for stage in present}
    deviations = {stage: np.std(values[stage], axis=0) for stage in present}
    rows = []
    for index, name in enumerate(profile.published_measures):
        cells = [f"{means[stage][index]:.3f} ± {deviations[stage][index]:.3f}" for stage in present]
        rows.append([profile.title_of(name), *cells])
    note = "Mean and standard deviation over epochs. The stager uses some of these, so differences are partly circular."
    return section("Measures per stage", table(("", *present), rows), paragraph(note, "note"), wide=len(present) > 3)


def agreement_section(staged: StagedRecording, scoring: StageSpans) -> str:
    epoch_s = staged.profile.epoch_s
    machine = StageSpans.of_epochs(staged.epochs)
    agreement = compare(machine.on_grid(epoch_s, round(machine.end_s / epoch_s)), scoring, staged.profile)
    rows = []
    for theirs in agreement.scored_stages:
        counts = [agreement.pairs[theirs, ours] for ours in agreement.stages]
        sensitivity = number(agreement.sensitivity(theirs), ".2f")
        precision = number(agreement.precision(theirs), ".2f")
        rows.append([theirs, *counts, sensitivity, precision])
    kappa = number(agreement.kappa, ".3f")
    accuracy = number(agreement.accuracy, ".1%")
    head = ("Scored \\ ours", *agreement.stages, "Sensitivity", "Precision")
    parts = [paragraph(doubt, "caution") for doubt in scoring.doubts]
    parts += [
        paragraph(f"Cohen's κ {kappa}, accuracy {accuracy}, over {agreement.epochs} epochs."),
        table(head, rows),
        paragraph(f"Before any corrections. {agreement.declined} epochs that were not staged count as wrong.", "note"),
    ]
    return section("Agreement with the scoring", *parts, wide=len(head) > 7)
