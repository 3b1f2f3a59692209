import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from devices.errors import InputError
from monitor.cli import options as o
from monitor.cli.messages import columns, printable

if TYPE_CHECKING:
    from monitor.recording.status import Status

HEADINGS = ("subject", "state", "stage", "sure", "length", "last sample", "gaps", "lost", "disk free", "settled")


def status(
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE", help="Recordings, or a rig.")] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="A rig, as given to record.")] = None,
    as_json: o.Json = False,
) -> None:
    """Show the health of recordings. Exits with 0 if all is well, 1 on a fault, 3 if one is not running."""
    from monitor.recording.status import read_status, status_or_dead

    paths = list(files or ())
    if config:
        paths.append(config)
    found: list[Status] = []
    for path in paths:
        if path.suffix.lower() == ".toml" or path == config:
            from monitor.live.rig import load_running_rig

            found += [status_or_dead(subject.name, Path(subject.file)) for subject in load_running_rig(path).subject]
        else:
            found.append(read_status(path))
    if not found:
        raise InputError("Name a recording or a rig, as in: somnoscope status night.somno")
    alive = all(each.alive for each in found)
    healthy = all(each.healthy for each in found)
    if as_json:
        subjects = [each.as_json() for each in found]
        print(json.dumps({"alive": alive, "healthy": healthy, "subjects": subjects}, indent=2))
    else:
        print(columns([list(HEADINGS), *map(status_cells, found)], text_columns=3))
        for each in found:
            for remark in _remarks(each):
                print(printable(f"{each.subject}: {remark}"))
    if not healthy:
        raise typer.Exit(1 if alive else 3)


def _remarks(status: "Status") -> list[str]:
    from monitor.recording.status import MUTED

    remarks = [status.disk_error or status.detail, status.fault if status.alive else ""]
    if status.alive and status.waits_for:
        remarks.append(f"stages are provisional for now, as the stager {status.waits_for}.")
    for trigger in status.triggers:
        state = "armed" if trigger.armed else "not armed"
        if trigger.on:
            state = "ON"
        why = trigger.held if trigger.held == MUTED else trigger.armed and (trigger.waiting or trigger.held)
        held = f" ({why})" if why and status.alive else ""
        failure = f" FAILING: {trigger.failure}" if trigger.failure else ""
        counts = f"{trigger.fired} fired, {trigger.sham} sham, {trigger.failed} failed"
        remarks.append(f"trigger {trigger.name} is {state}{held}; {counts}.{failure}")
    if status.marker_streams:
        states = [f'"{name}" is {state}' for name, state in status.marker_streams.items() if status.alive]
        remarks.append("; ".join([f"markers recorded: {status.markers}", *states]) + ".")
    each_once = dict.fromkeys(remarks)
    return [remark for remark in each_once if remark]


def status_cells(status: "Status") -> list[str]:
    from monitor.sleep.durations import clock_text
    from monitor.sleep.epochs import chance_text

    last = status.last_sample_utc_s
    free = "" if status.disk_free_bytes is None else f"{status.disk_free_bytes / 1e9:.1f} GB"
    settled = "yes" if status.settled else "no, provisional"
    return [
        status.subject,
        status.state,
        status.stage if status.alive else "",
        "" if status.confidence is None else chance_text(status.confidence),
        clock_text(status.time_s),
        "never" if last is None else f"{clock_text(max(0, time.time() - last))} ago",
        str(status.gaps),
        str(status.lost_samples),
        "CANNOT WRITE" if status.disk_error else free,
        settled if status.alive else "",
    ]
