"""What a recorder does when the window or `somnoscope control` asks something of it."""

import logging
import threading

from devices.errors import InputError
from monitor.live.subject import Subject
from monitor.live.supervisor import Supervisor
from monitor.protocol.orders import RuleId
from monitor.recording.requests import Answer, Request
from monitor.recording.status import MUTED
from monitor.recording.writer import Reply
from monitor.sleep.durations import clock_text
from monitor.sleep.epochs import Event
from monitor.staging.profile import parse_profile

log = logging.getLogger(__name__)
_DEVICE_ANSWERS_S = 3.0


def act(supervisor: Supervisor, subject: Subject, request: Request, reply: Reply) -> None:
    """It never waits. Where a device is involved, the reply comes once that has been sent its action."""
    try:
        if request.action == "stop":
            subject.loop.stop(subject.name)
            _record(subject, request, "Stopped on request")
            reply(Answer(True, "stopped"))
            subject.asked_to_stop.set()
        elif request.action == "profile":
            subject.staging.change_profile(parse_profile(request.profile, "The request"))
            reply(Answer(True, "the new cut-offs hold from now on"))
        elif request.action == "note":
            time_s = subject.saver.now_s()
            subject.writer.add_event(Event(time_s, "note", request.text))
            log.info("%s: Note: %s", subject.name, request.text)
            reply(Answer(True, f"noted at {clock_text(time_s)}"))
        elif request.action in ("arm", "disarm", "test"):
            text, sent = _act_on_triggers(subject, request)
            supervisor.start("reply", lambda: reply(_answer_once_sent(subject, request, text, sent)), [subject.name])
        else:
            raise InputError(f'There is no action "{request.action}". Choose from: arm, disarm, test, note, stop.')
    except InputError as error:
        reply(Answer(False, str(error)))


def _act_on_triggers(subject: Subject, request: Request) -> tuple[str, dict[RuleId, threading.Event]]:
    loop = subject.loop
    names = [rule.name for rule in subject.settings.trigger]
    if request.rule and request.rule not in names:
        raise InputError(f'There is no trigger "{request.rule}". It has: {", ".join(names) or "none"}.')
    if not names and request.action == "disarm":
        return "it has no triggers", {}
    if not names:
        raise InputError("it has no triggers")
    names = [request.rule] if request.rule else names
    sent = {}
    for rule in (RuleId(subject.name, name) for name in names):
        sent[rule] = loop.test(rule) if request.action == "test" else loop.arm(rule, request.action == "arm")
    text = f"{request.action.capitalize()}ed {', '.join(names)}"
    _record(subject, request, text)
    only_marks = any(each.name in names and each.held == MUTED for each in loop.statuses(subject.name))
    return f"{text}, but {MUTED}. See --arm" if only_marks else text, sent


def _answer_once_sent(subject: Subject, request: Request, text: str, sent: dict[RuleId, threading.Event]) -> Answer:
    failures = []
    for rule, done in sent.items():
        if request.action != "arm" and done.wait(_DEVICE_ANSWERS_S):
            state = subject.loop.state(rule)
            if failure := state.failure if request.action == "test" else state.off_failure:
                failures.append(f"{rule.rule} failed: {failure}")
    return Answer(not failures, "; ".join([text, *failures]))


def _record(subject: Subject, request: Request, text: str) -> None:
    log.info("%s: %s", subject.name, text)
    details = {"action": request.action, "rule": request.rule}
    subject.writer.add_event(Event(subject.saver.now_s(), "control", text, details))
