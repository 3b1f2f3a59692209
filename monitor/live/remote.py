"""The one way to steer a recorder, for `somnoscope control` and the window, in this process or another."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from devices.errors import InputError
from devices.text import read_text
from monitor.live import urgent
from monitor.recording import requests, sharing
from monitor.recording.requests import NotRunningError, Request
from monitor.recording.status import read_status, status_or_dead
from monitor.staging.settings import parse_toml, suggestion, with_plain_keys

_CLOSING_S = 10.0


class Outcome(NamedTuple):
    done: bool
    text: str
    running: bool = True


def recordings_meant(path: Path, subject: str | None, rule: str, action: str) -> dict[str, Path]:
    """By the subject's name. Of a rig, only those that the request can concern. A running one's disk is not touched."""
    if path.suffix.lower() == ".toml":
        paths, rules = _files_and_rules(path)
    elif address := urgent.find(path):
        paths = {address.subject or subject or path.name: path}
        rules = {name: [rule] if rule and not address.subject else [] for name in paths}
    else:
        status = read_status(path)
        paths = {status.subject: path}
        rules = {status.subject: [trigger.name for trigger in status.triggers]}
    if subject is not None:
        if subject not in paths:
            raise InputError(f'{path} has no subject "{subject}". {suggestion(subject, paths)}')
        paths = {subject: paths[subject]}
    if action in ("stop", "note"):
        return paths
    for name, each in paths.items():  # The rig's file may have been edited since the start.
        if address := urgent.find(each):
            rules[name] = list(address.rules) if address.subject else rules[name]
        elif path.suffix.lower() == ".toml":
            sharing.refuse_live_over_network(each)
            rules[name] += [trigger.name for trigger in status_or_dead(name, each).triggers]
    meant = {name: each for name, each in paths.items() if (rule in rules[name] if rule else rules[name])}
    known = sorted({known for name in paths for known in rules[name]})
    if rule and known and not meant:
        raise InputError(f'There is no trigger "{rule}". {suggestion(rule, known)}')
    return meant or paths


def _files_and_rules(rig: Path) -> tuple[dict[str, Path], dict[str, list[str]]]:
    """Nothing else is read. Loading a whole rig takes long, and a later mistake in it must not keep a laser armed."""
    table = with_plain_keys(parse_toml(read_text(rig), str(rig)))
    try:
        subjects = {each["name"]: each for each in map(with_plain_keys, table["subject"])}
        files = {name: rig.parent / Path(each["file"]).expanduser() for name, each in subjects.items()}
        rules = {name: each.get("trigger", ()) for name, each in subjects.items()}
        names = {name: [str(with_plain_keys(rule).get("name")) for rule in own] for name, own in rules.items()}
    except (LookupError, TypeError, AttributeError, RuntimeError):
        files = {}
    if not files:
        raise InputError(f"{rig} is no rig: each [[subject]] needs a name and a file. Fix it, or name the recording.")
    return files, names


def ask_all(paths: Mapping[str, Path], request: Request) -> dict[str, Outcome]:
    """All are asked before any is waited for, so that a whole rig is disarmed at once."""
    outcomes = _ask_urgently(paths, request) if request.action in urgent.ACTIONS else {}
    outcomes |= _ask_in_the_recordings({name: path for name, path in paths.items() if name not in outcomes}, request)
    return {name: outcomes[name] for name in paths}


def _ask_urgently(paths: Mapping[str, Path], request: Request) -> dict[str, Outcome]:
    """The outcomes of those recorders that took the request."""
    addresses = {name: address for name, path in paths.items() if (address := urgent.find(path))}
    answers = urgent.ask(list(addresses.values()), request)
    if request.action == "stop":
        _wait_while(lambda: any(file.exists() for file in answers))
    found = {name: answers.get(address.file) for name, address in addresses.items()}
    return {name: Outcome(answer.done, answer.text) for name, answer in found.items() if answer}


def _ask_in_the_recordings(paths: Mapping[str, Path], request: Request) -> dict[str, Outcome]:
    outcomes = {}
    numbers = {}
    for name, path in paths.items():
        try:
            numbers[name] = requests.leave(path, request)
        except NotRunningError as error:
            outcomes[name] = Outcome(False, str(error), running=False)
        except InputError as error:
            outcomes[name] = Outcome(False, str(error), path.exists())
    for name, number in numbers.items():
        try:
            answer = requests.answer_to(paths[name], number)
            outcomes[name] = Outcome(answer.done, answer.text)
        except InputError as error:
            outcomes[name] = Outcome(False, str(error))
    if request.action == "stop":
        stopping = [name for name in numbers if outcomes[name].done]
        _wait_while(lambda: any(status_or_dead(name, paths[name]).alive for name in stopping))
    return outcomes


def _wait_while(is_closing: Callable[[], bool]) -> None:
    give_up_at = time.monotonic() + _CLOSING_S
    while is_closing() and time.monotonic() < give_up_at:
        time.sleep(0.05)
