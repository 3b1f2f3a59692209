import functools
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from devices.errors import InputError
from monitor.cli import options as o
from monitor.cli.evaluate import figure
from monitor.cli.messages import columns

if TYPE_CHECKING:
    from monitor.calibration.fitting import FittedProfile
    from monitor.calibration.held_out import HeldOut

log = logging.getLogger(__name__)
_SPAN = "in place of a scoring: seconds as 60-300, or as 0:01:00-0:05:00. Give it as often as needed."
_STAGER = "adaptive (a rodent's own levels), cutoff (Youden's) or learned (a small model). By default, as suits P."


def calibrate(
    files: o.Files,
    profile: o.Profile,
    out: Annotated[Path, Option(metavar="FILE", help="The profile to write (.toml).")],
    channel: o.Channel = None,
    emg: o.Emg = None,
    also: o.Also = None,
    scores: o.Scores = None,
    unscored: Annotated[bool, Option("--unscored", help="Learn a rodent from its signal alone.")] = False,
    stager: Annotated[str | None, Option(metavar="KIND", help=_STAGER)] = None,
    measure: Annotated[
        str | None, Option(metavar="NAME", help="Cut on this measure, or on the best measure, scale and delay: best.")
    ] = None,
    source_rate: Annotated[bool, Option("--source-rate", help="Measure at the source's own rate.")] = False,
    around_onset: Annotated[bool, Option("--around-onset", help="Fit on 20 epochs either side of onset.")] = False,
    epoch: Annotated[float | None, Option(metavar="S", help="The new profile's epoch length.")] = None,
    awake: Annotated[list[str] | None, Option(metavar="FROM-TO", help=f"A span spent awake, {_SPAN}")] = None,
    asleep: Annotated[list[str] | None, Option(metavar="FROM-TO", help="A span spent in (NREM) sleep.")] = None,
    roc: Annotated[Path | None, Option(metavar="FILE", help="Draw the ROC curves (.png, .svg, .pdf).")] = None,
    codes: o.Codes = None,
    scores_epoch: o.ScoresEpoch = None,
    scores_column: o.ScoresColumn = None,
    rate: o.Rate = None,
    stream: o.FileStream = None,
    dates: o.Dates = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Fit a profile to your own recordings, scored or, for a rodent, not."""
    from monitor.calibration import candidates, fitting, marks
    from monitor.calibration.held_out import try_held_out
    from monitor.cli.each_file import EachFile
    from monitor.offline.export.output import check_free, save_text
    from monitor.offline.input_file import scored
    from monitor.sleep.hypnogram import StageSpans
    from monitor.staging.profile import load_profile

    check_free(out, overwrite, [*files, *(scores or ())])
    marks_will_do = awake and asleep and len(files) == 1 and not scores
    if (awake or asleep) and not marks_will_do:
        raise InputError("Give both --awake and --asleep, for one file, and without --scores.")
    if unscored and (scores or awake):
        raise InputError("--unscored uses no scoring. Leave it out to use --scores, or --awake and --asleep.")
    started = load_profile(profile)
    new_epoch = epoch not in (None, started.epoch_s)
    if epoch is not None:
        started = candidates.with_epoch(started, epoch)
    asks_for_cutoffs = bool(measure or source_rate or around_onset or roc)
    kind = fitting.choose_stager(started, stager, asks_for_cutoffs, unscored)
    if roc:
        from monitor.analysis.figures import check_figure_path, save_figure
        from monitor.analysis.roc_figure import roc_figure

        check_figure_path(roc, overwrite)
        if not kind.fits_by_roc:
            raise InputError(f"The {kind.name} stager has no ROC curve to draw. Leave out --roc.")
    measuring = fitting.starting_point(started, kind, new_epoch)
    measuring, names = candidates.with_candidates(measuring, measure, source_rate)
    calibration = fitting.Calibration(measuring, kind, names)

    in_place_of_scoring = StageSpans([]) if unscored else None
    if awake and asleep:
        in_place_of_scoring = marks.marked(map(marks.parse_span, awake), map(marks.parse_span, asleep))
    selection = o.selection(channel, rate, stream, emg, also, dates)
    input_files = o.input_files(files, selection, scores, codes, scores_epoch, scores_column)
    batch = EachFile(functools.partial(scored, profile=measuring, marks=in_place_of_scoring), input_files, 1)
    recordings = [fitting.around_onset(each) if around_onset else each for _, each in batch]

    fit = calibration.fit(recordings)
    held_out = None
    if unscored:
        epochs = sum(len(each.measured.usable_epochs()) for each in recordings)
        origin = f"{epochs} unscored epochs of {len(recordings)} recording(s)"
        print(f"Learned from {origin}. With no scoring to try it on, this fit is untested.")
    else:
        epochs = sum(len(each.scored_epochs()) for each in recordings)
        origin = f"{epochs} epochs of {len(recordings)} recording(s)"
        held_out = try_held_out(recordings, calibration, started)
        print(_findings(fit, held_out, started.name, origin))
    calibrated = fitting.finished(fit.profile, started, out.stem, origin)
    save_text(out, calibrated.to_toml(), overwrite)
    if roc:
        save_figure(roc_figure(fit.curves), roc, overwrite)
    for remark in fit.remarks:
        log.warning("%s", remark)
    if held_out and held_out.got_worse:
        log.warning('Wrote %s, but it is worse than profile "%s" on the held-out scoring.', out, started.name)
    else:
        log.info("Wrote %s. Use it with --profile %s", out, out)
    batch.exit_if_any_failed()


def _findings(fit: "FittedProfile", held_out: "HeldOut | None", started: str, origin: str) -> str:
    lines = [f"Fitted on {origin}."]
    if fit.curves:
        rows = [["stage", "measure", "side", "cut-off", "AUC", "sensitivity", "specificity"]]
        for roc in fit.curves:
            rates = map(figure, (roc.auc, roc.sensitivity, roc.specificity))
            rows.append([roc.cutoff.stage, roc.cutoff.measure, roc.cutoff.side, f"{roc.cutoff.value:.4f}", *rates])
        lines.append(columns(rows, 3))
    if held_out is None:
        return "\n".join([*lines, "", "There is too little scoring to leave any out, so this fit is untested."])
    rows = [["profile", "kappa", "accuracy", "epochs"]]
    for name, each in (("calibrated", held_out.fitted), (started, held_out.started)):
        rows.append([name, figure(each.kappa), figure(each.accuracy), str(each.epochs)])
    lines += ["", f"On {held_out.parts} held out of the fit, as {', '.join(held_out.stages)}:", columns(rows)]
    if held_out.got_worse:
        lines.append(f'The fit is worse: profile "{started}" did better. Keep to it, or calibrate on more recordings.')
    return "\n".join(lines)
