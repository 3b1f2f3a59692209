"""Runs a live recording until it is stopped, in a window or in the terminal."""

import logging
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from devices.errors import InputError
from monitor.cli import messages
from monitor.live.rig import Rig, SubjectSettings
from monitor.live.run import Run
from monitor.live.subject import RunOptions, Subject
from monitor.outputs.programs import leave_the_background
from monitor.protocol.rules import load_rules

log = logging.getLogger(__name__)
Display = Callable[[Run, threading.Event], None]  # Returns when the run has ended, or a stop is asked for.


def one_subject(stream: str, channel: str | None, name: str | None, triggers: Path | None, **others: Any) -> Rig:
    """`others` are further fields of `SubjectSettings`."""
    rules = load_rules(triggers) if triggers else ()
    if not name:
        name = f"{stream}-{channel}" if channel else stream
    try:
        settings = SubjectSettings(name=name, stream=stream, channel=channel, trigger=rules, **others)
        return Rig((settings,))
    except ValueError as error:
        raise InputError(f"These flags do not describe a recording: {error}") from None


def run_until_stopped(
    rig: Rig, options: RunOptions, display: Display, stopping: threading.Event, keeps_file: bool = True
) -> None:
    if stopping.is_set():
        return
    with messages.as_a_log():
        leave_the_background()
        run = Run(rig, options)
        try:
            run.start()
            display(run, stopping)
        finally:
            run.stop()
    if run.error:
        raise run.error
    for subject in run.subjects:
        _sum_up(subject, keeps_file)
    any_failed = any(each.writer.error or each.intake.could_not_start or each.broken_part for each in run.subjects)
    if run.left_out or any_failed:
        raise typer.Exit(1)


def in_terminal(run: Run, stopping: threading.Event) -> None:
    table = None
    if sys.stderr.isatty():
        from monitor.cli.live_table import show_live

        # A paused terminal blocks whoever writes to it. So another thread draws, and this one can always stop the run.
        table = threading.Thread(target=show_live, args=[run, stopping], name="live table", daemon=True)
        table.start()
    while not (stopping.wait(0.25) or run.ended.is_set()):
        pass
    run.stop()
    if table:
        table.join()


def in_window(run: Run, stopping: threading.Event) -> None:
    from monitor.ui.application import show_run

    show_run(run, stopping)


def _sum_up(subject: Subject, keeps_file: bool) -> None:
    status = subject.status()
    if subject.intake.could_not_start:
        log.warning("%s could not start, and was not recorded.", subject.name)
    elif not status.samples:
        log.warning("%s: no samples came, so nothing was saved.", subject.name)
    else:
        gaps = "1 gap" if status.gaps == 1 else f"{status.gaps} gaps"
        where = f" Saved in {status.file}" if keeps_file and not status.disk_error else ""
        counts = f"{status.samples} samples over {status.time_s:.1f} s, {gaps}, {status.lost_samples} samples lost"
        log.info("%s: %s to the disk.%s", subject.name, counts, where)
    if subject.saver.timing and (filled := subject.saver.timing.filled_samples):
        log.warning("%s: the amplifier lost %d samples in short dropouts. They are saved as NaN.", subject.name, filled)
    if unusable := subject.publisher.unusable:
        log.warning("%s: %s", subject.name, unusable)
    if subject.broken_part:
        log.error("%s: %s", subject.name, subject.broken_part)
