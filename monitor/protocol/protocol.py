"""All the rules of a run, across its subjects."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from devices.errors import InputError
from monitor.protocol.orders import Order, RuleId
from monitor.protocol.rules import Rule
from monitor.protocol.trigger import Observation, Trigger
from monitor.sleep.epochs import Event
from monitor.sleep.zeitgeber import DailyWindow, LightSchedule
from monitor.staging.profile import Profile


class Protocol:
    """Each input returns the orders that it causes, with those of any rules that are yoked to them."""

    def __init__(self, leaders: Mapping[RuleId, RuleId]) -> None:
        self.triggers: dict[RuleId, Trigger] = {}
        self._by_subject: dict[str, list[Trigger]] = defaultdict(list)
        self._leaders = leaders
        self._aligned_s: Mapping[str, float] = {}

    def add(self, trigger: Trigger) -> None:
        self.triggers[trigger.id] = trigger
        self._by_subject[trigger.id.subject].append(trigger)

    def remove(self, subject: str) -> None:
        for trigger in self._by_subject.pop(subject, ()):
            del self.triggers[trigger.id]

    def align(self, times_s: Mapping[str, float]) -> None:
        """One moment, in the time of each subject's recording. Yokes need it, unless all began together."""
        self._aligned_s = times_s

    def observe(self, subject: str, seen: Observation) -> list[Order]:
        return self._with_followers([each for trigger in self._of(subject) for each in trigger.observe(seen)])

    def notice(self, subject: str, event: Event, now_s: float) -> list[Order]:
        """Something that a rule's `when` may name, such as a marker. It has become known at `now_s`."""
        return self._with_followers([each for trigger in self._of(subject) for each in trigger.notice(event, now_s)])

    def interrupt(self, rule: RuleId, now_s: float, reason: str) -> list[Order]:
        return self._with_followers(self.triggers[rule].interrupt(now_s, reason))

    def is_device_on(self, subject: str) -> bool:
        """At any time before its next tick. The engine must know, as a laser can leave its mark on the EEG."""
        return any(each.rule.on.switches and not order.sham for each in self._of(subject) for order in each.open)

    def unlit_until_s(self, subject: str) -> float:
        """Before this time, `is_device_on` cannot become true. Until then the engine can take long blocks."""
        return min((each.idle_until_s for each in self._of(subject) if each.rule.on.switches), default=math.inf)

    def _of(self, subject: str) -> list[Trigger]:
        return self._by_subject.get(subject, [])

    def _with_followers(self, orders: list[Order]) -> list[Order]:
        for order in orders:  # It grows, so that a follower's own followers are reached too.
            for follower, leader in self._leaders.items():
                if leader == order.of and follower in self.triggers and not order.test:
                    shift_s = self._aligned_s.get(follower.subject, 0.0) - self._aligned_s.get(leader.subject, 0.0)
                    orders += self.triggers[follower].follow(order, round(shift_s, 3))
        return orders


def check_rules(rules: Sequence[Rule], profile: Profile, lights: LightSchedule | None) -> None:
    """What a rule alone cannot show."""
    for rule in rules:
        if rule.between:
            DailyWindow.parse(rule.between, lights, f'Trigger "{rule.name}": between')
        for wanted in rule.stages:
            if wanted not in {stage.within([wanted]) for stage in profile.stages}:
                raise InputError(
                    f'Trigger "{rule.name}" waits for stage {wanted}, which profile "{profile.name}" never gives. '
                    f"Choose from: {', '.join(profile.stages)}."
                )


def shared_bytes_warnings(rules: Mapping[str, Iterable[Rule]]) -> dict[str, str]:
    """By subject. A rule that is copied to every subject lets one animal's stage drive another's laser."""
    senders: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for subject, own in rules.items():
        for rule in own:
            for data in {rule.on.serial, rule.off.serial} - {""}:
                senders[rule.device, data][subject] = rule.port
    return {
        subject: f"{' and '.join(ports)} send the same bytes to port {port}, so its board cannot tell them apart, "
        "and one's off ends another's firing. Give each subject bytes of its own."
        for ports in senders.values()
        for subject, port in ports.items()
        if len(ports) > 1
    }
