import logging
from pathlib import Path
from typing import Annotated

import typer

from devices.errors import InputError
from monitor.cli.messages import printable

log = logging.getLogger(__name__)
_ACTIONS = ("arm", "disarm", "test", "note", "stop")


def control(
    file: Annotated[Path, typer.Argument(metavar="FILE_OR_RIG", help="A running recording, or its rig.")],
    action: Annotated[str, typer.Argument(metavar="ACTION", help="arm, disarm, test, note or stop.")],
    subject: Annotated[str | None, typer.Option(metavar="NAME", help="Only this subject of the rig.")] = None,
    rule: Annotated[str, typer.Option(metavar="NAME", help="Only this trigger rule.")] = "",
    text: Annotated[str, typer.Option("--text", metavar="TEXT", help="What the note says.")] = "",
) -> None:
    """Control a running recorder. Exits with 0 once it has acted, 1 if that failed, 3 if it is not running."""
    from monitor.live.remote import ask_all, recordings_meant
    from monitor.recording.requests import Request

    action = action.strip().lower()
    if action not in _ACTIONS:
        raise InputError(f'There is no action "{action}". Choose from: {", ".join(_ACTIONS)}.')
    if action == "note" and (rule or not text.strip()):
        raise InputError('note takes --text and no --rule, as in: control night.somno note --text "cage changed"')
    if text and action != "note":
        raise InputError(f"Only note takes --text. Leave it out of {action}, and add the note with a second command.")
    if rule and action == "stop":
        raise InputError("stop ends a recording, and takes no --rule. To keep one rule from firing, disarm it.")
    outcomes = ask_all(recordings_meant(file, subject, rule, action), Request(action, rule, text=text.strip()))
    for name, outcome in outcomes.items():
        if outcome.done:
            print(printable(f"{name}: {outcome.text}"))
        else:
            log.error("%s: %s", name, outcome.text)
    all_done = all(outcome.done for outcome in outcomes.values())
    all_running = all(outcome.running for outcome in outcomes.values())
    if not all_done:
        raise typer.Exit(1 if all_running else 3)
