import functools
import json
import math
from typing import TYPE_CHECKING

from monitor.cli import options as o
from monitor.cli.messages import columns

if TYPE_CHECKING:
    from monitor.calibration.agreement import Agreement


def evaluate(
    files: o.Files,
    profile: o.Profile,
    two_pass: o.TwoPass = False,
    channel: o.Channel = None,
    emg: o.Emg = None,
    also: o.Also = None,
    scores: o.Scores = None,
    as_json: o.Json = False,
    codes: o.Codes = None,
    scores_epoch: o.ScoresEpoch = None,
    scores_column: o.ScoresColumn = None,
    rate: o.Rate = None,
    stream: o.FileStream = None,
    dates: o.Dates = None,
    join: o.Join = False,
    jobs: o.Jobs = 1,
) -> None:
    """Measure a profile's agreement with your scoring: Cohen's kappa and the confusion matrix."""
    from monitor.calibration.agreement import pool
    from monitor.cli.each_file import EachFile
    from monitor.offline.input_file import evaluated
    from monitor.staging.profile import load_profile

    chosen = load_profile(profile).changed(two_pass=two_pass)
    selection = o.selection(channel, rate, stream, emg, also, dates)
    input_files = o.input_files(files, selection, scores, codes, scores_epoch, scores_column, join)
    batch = EachFile(functools.partial(evaluated, profile=chosen), input_files, jobs)
    by_file = [(str(input_file.path), agreement) for input_file, agreement in batch]
    pooled = pool([agreement for _, agreement in by_file])
    kind = "two-pass" if two_pass else "live"
    if as_json:
        each = [{"file": name, **agreement.as_json()} for name, agreement in by_file]
        result = {**pooled.as_json(), "profile": chosen.name, "files": each, "stages_from": kind}
        print(json.dumps(result, indent=2))
    else:
        listed = [*by_file, ("pooled", pooled)] if len(by_file) > 1 else by_file
        print(_summary(listed), f"{_details(pooled)}\nThe stages are {kind}.", sep="\n\n")
    batch.exit_if_any_failed()


def figure(value: float | None, form: str = ".3f") -> str:
    return "n/a" if value is None or math.isnan(value) else format(value, form)


def _summary(by_file: "list[tuple[str, Agreement]]") -> str:
    rows = [["file", "kappa", "accuracy", "epochs", "declined", "onset error (s)"]]
    for name, each in by_file:
        onset = figure(each.as_json()["onset_error_s"], "+.0f")
        rows.append([name, figure(each.kappa), figure(each.accuracy), str(each.epochs), str(each.declined), onset])
    return columns(rows)


def _details(pooled: "Agreement") -> str:
    rows = [["scored \\ ours", *pooled.stages, "sensitivity", "precision"]]
    for theirs in pooled.scored_stages:
        counts = [str(pooled.pairs[theirs, ours]) for ours in pooled.stages]
        rows.append([theirs, *counts, figure(pooled.sensitivity(theirs)), figure(pooled.precision(theirs))])
    left_out = ", ".join(f"{count} {why}" for why, count in pooled.left_out.items()) or "none"
    notes = [f"Epochs left out: {left_out}. Declined epochs count as wrong."]
    in_scoring = [stage for stage in pooled.stages if not math.isnan(pooled.sensitivity(stage))]
    if len(in_scoring) < 2:
        notes.append("The scoring holds one stage only, so kappa says nothing. Read the accuracy.")
    return "\n".join([columns(rows), "", *notes])
