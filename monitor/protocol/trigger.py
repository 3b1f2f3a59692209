"""When one rule switches on and off."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from monitor.protocol.bouts import BoutCount
from monitor.protocol.draws import Draws
from monitor.protocol.orders import ROUNDING_S, TIME_UP, Order, RuleId
from monitor.protocol.rules import AROUSAL, MARKER, SPINDLE, Rule
from monitor.sleep.durations import clock_text
from monitor.sleep.epochs import Event, Reading
from monitor.sleep.stages import Stage
from monitor.sleep.zeitgeber import DailyWindow, LightSchedule

FRESH_S = 1.5  # No rule acts on a sample or an event that is older than this.
_TEST_S = 1.0
_AROUSED = "an arousal"


class Observation(NamedTuple):
    """A subject at one tick. A reading with no values says that no samples are arriving."""

    reading: Reading
    utc_s: float = math.nan
    fresh: bool = True
    held: str = ""  # A reason, beyond the reading itself, for which no rule may fire.


class _Obstacle(NamedTuple):
    reason: str  # For an off that it causes.
    waiting: str  # For a person who asks why the rule does not fire.


class Trigger:
    """Nothing new is known between two ticks. So what falls due before the next tick is decided at this one."""

    def __init__(self, subject: str, rule: Rule, tick_s: float, seed: int, lights: LightSchedule | None) -> None:
        self.id = RuleId(subject, rule.name)
        self.rule = rule
        self.seed = seed
        self.armed = True
        self.open: list[Order] = []  # The firings that are on, or still to come.
        self.latest = Observation(Reading(0.0, Stage.NO_SIGNAL, math.nan, "", ()), fresh=False)
        self._tick_s = tick_s
        self._window = DailyWindow.parse(rule.between, lights) if rule.between else None
        self._draws = Draws(rule, seed)
        self._bouts = BoutCount(rule)
        self._firings = 0
        self._shams = 0
        self._tests = 0
        self._last_due_s = -math.inf
        self._next_due_s = -math.inf  # By `every_s`.
        self._is_repeating = False
        self._held_from_s: float | None = None
        self._awaited_s: list[float] = []  # When the delays after events end.
        self._paused_until_s = -math.inf  # After an arousal.

    def observe(self, seen: Observation) -> list[Order]:
        now_s = seen.reading.time_s
        self.latest = seen
        self._bouts.see(now_s, seen.reading.stage, self._tick_s)
        if self.rule.yoked_to or self.is_testing:
            return self._end_by(now_s + ROUNDING_S)
        orders = self._end_by(now_s - ROUNDING_S)
        if obstacles := self._obstacles():
            orders += self.interrupt(now_s, obstacles[0].reason)
        elif self.open and not seen.fresh:
            orders += self.interrupt(now_s, "the signal is stale")
        else:
            if self._held_from_s is None:
                self._held_from_s = now_s
            orders += self._end_by(now_s + ROUNDING_S)
        return orders + self._fire_what_is_due(now_s)

    def notice(self, event: Event, now_s: float) -> list[Order]:
        if event.kind == AROUSAL and self.rule.pause_after_arousal_s is not None and not self.is_testing:
            self._paused_until_s = event.time_s + self.rule.pause_after_arousal_s
            return self.interrupt(now_s, _AROUSED)
        if not self._awaits(event):
            return []
        is_detection = self.rule.is_phase_locked or event.kind == SPINDLE
        if is_detection and self.latest.reading.stage in (Stage.ARTEFACT, Stage.NO_SIGNAL):  # Even for stage "any".
            return []
        if self.rule.is_phase_locked:
            return self._fire_at_phase(event, now_s)
        due_s = event.time_s + self.rule.delay_s
        if event.kind == "sleep_onset":  # It is known only two epochs later.
            due_s = max(due_s, now_s + self.rule.lead_s)
        self._awaited_s = sorted([*self._awaited_s, due_s])
        return self._fire_what_is_due(now_s)

    def follow(self, order: Order, shift_s: float) -> list[Order]:
        """An order of the rule that this one is yoked to. `shift_s` leads from that subject's time to this one's."""
        time_s = round(order.time_s + shift_s, 6)
        if not order.on:
            ended = [each for each in self.open if each.details.get("follows") == order.number]
            return self._end(ended, time_s, f"{self.rule.yoked_to} went off")
        due_s = round(order.due_s + shift_s, 6)
        if not (self.armed and self._may_fire_at(due_s)):
            return []
        longest_s = [self.rule.max_on_s, order.until_s and order.until_s - order.due_s]
        on_s = min(filter(None, longest_s), default=None)
        return [
            replace(self._fire(time_s, due_s, on_s, order.sham, {"follows": order.number}), punctual=order.punctual)
        ]

    def interrupt(self, now_s: float, reason: str) -> list[Order]:
        """Switch off. The stage must then be held afresh."""
        self._held_from_s = None
        self._is_repeating = False
        return self._end(self.open, now_s, reason)

    def test(self, now_s: float) -> Order:
        """On for a second, armed or not. It is no firing, and lasts until `interrupt`."""
        self._tests += 1
        until_s = now_s + min(_TEST_S, self.rule.max_on_s or _TEST_S)
        cue = self._draws.cue(self._tests - 1)
        self.open = [Order(self.id, True, now_s, -self._tests, "a test", due_s=now_s, until_s=until_s, cue=cue)]
        return self.open[0]

    @property
    def is_testing(self) -> bool:
        return any(order.test for order in self.open)

    @property
    def idle_until_s(self) -> float:
        """No firing is decided before this time."""
        rule = self.rule
        if self.open or rule.yoked_to:
            return -math.inf
        if self._firings >= (rule.max_firings or math.inf):
            return math.inf
        held_from_s = self.latest.reading.time_s if self._held_from_s is None else self._held_from_s
        rested_s = max(self._last_due_s + rule.refractory_s, self._next_due_s) - rule.lead_s
        return max(held_from_s + rule.hold_s, rested_s) - self._tick_s

    def resume(self, events: Iterable[Event], end_s: float) -> None:
        """Goes on from a recording's events."""
        for event in events:
            details = event.details
            if self._awaits(event) and event.time_s + self.rule.delay_s > end_s:
                self._awaited_s = sorted([*self._awaited_s, event.time_s + self.rule.delay_s])
            is_own = event.kind == "trigger" and details["rule"] == self.rule.name and not details.get("test")
            if not (is_own and (details["action"] in ("on", "sham") or "number" in details)):
                continue
            number = details.get("number", self._firings + 1)
            self._shams += details.get("sham", details["action"] == "sham")
            if number > self._firings:
                self._firings = number
                self._schedule_after(details.get("due_s", event.time_s))
                self._bouts.go_on_from(event.time_s, *details.get("bout", (0, 0)))

    def recall(self, stages: Iterable[tuple[float, Stage]]) -> None:
        """The stages that an earlier run gave. They tell whether the bout of its last firing has ended."""
        for time_s, stage in stages:
            if time_s > self._last_due_s:
                self._bouts.see(time_s, stage, self._tick_s)

    @property
    def held(self) -> str:
        """What keeps it from firing, whatever the stage."""
        waits_to_settle = self.rule.stages and not (self.latest.reading.settled or self.rule.before_settled)
        return self.latest.held or ("the stager is not settled" if waits_to_settle else "")

    def waiting(self) -> str:
        """Every reason for which it is not on."""
        rule = self.rule
        now_s = self.latest.reading.time_s
        reasons = [obstacle.waiting for obstacle in self._obstacles()]
        if self._firings >= (rule.max_firings or math.inf):
            return f"it has reached max_firings = {rule.max_firings}"
        if rule.yoked_to:
            return "; ".join([*reasons, f"it follows {rule.yoked_to}"])
        if not reasons and not self.latest.fresh:
            reasons.append("the samples are old")
        if self._held_from_s is not None and now_s - self._held_from_s < rule.hold_s:
            reasons.append(f"the conditions have held for {now_s - self._held_from_s:.0f} of {rule.hold_s:g} s")
        if self._bouts.firings >= (rule.per_bout or math.inf):
            reasons.append("it has fired in this bout already")
        if (left_s := max(self._next_due_s, self._last_due_s + rule.refractory_s) - now_s) > 0:
            reasons.append(f"the next firing is {clock_text(math.ceil(left_s))} away")
        if awaited_s := self._awaited_s:
            reasons.append(f"the delay after {rule.when} has {clock_text(max(0, awaited_s[0] - now_s))} to go")
        elif rule.when and not self._is_repeating:
            reasons.append(f"it waits for {rule.when}")
        return "; ".join(reasons)

    def _obstacles(self) -> list[_Obstacle]:
        """Those of the conditions that do not hold."""
        rule = self.rule
        reading = self.latest.reading
        is_on = bool(self.open or self._is_repeating)
        least = rule.stay_confidence if is_on and rule.stay_confidence is not None else rule.min_confidence
        found = []
        if not (reading.stage.is_scored if rule.stages else len(reading.values) or rule.yoked_to):
            found.append(_Obstacle("no usable signal", "there is no usable signal"))
        elif rule.stages and not rule.wants(reading.stage):
            found.append(_Obstacle("the stage ended", f"the stage is {reading.stage}, not {' or '.join(rule.stages)}"))
        elif reading.confidence < least:
            found.append(_Obstacle("the stage ended", f"the confidence is {reading.confidence:.0%}, under {least:.0%}"))
        if self.held and not rule.yoked_to:
            found.append(_Obstacle(self.held, self.held))
        if (left_s := self._paused_until_s - reading.time_s) > 0:
            found.append(_Obstacle(_AROUSED, f"the pause after an arousal has {clock_text(math.ceil(left_s))} to go"))
        if not self.armed:
            found.append(_Obstacle("disarmed", "it is disarmed"))
        if rule.between and not self._is_in_window(reading.time_s):
            found.append(_Obstacle("the daily window closed", f"it is not between {' and '.join(rule.between)}"))
        return found

    def _awaits(self, event: Event) -> bool:
        return self.rule.when == (MARKER + event.text if event.kind == "marker" else event.kind)

    def _fire_at_phase(self, forecast: Event, now_s: float) -> list[Order]:
        """Each phase-locked rule has forecasts of its own, made for its target and its lead."""
        if forecast.details["rule"] != self.rule.name:
            return []
        return self._fire_if_allowed(now_s, forecast.details["due_s"] + self.rule.delay_s)

    def _fire_what_is_due(self, now_s: float) -> list[Order]:
        rule = self.rule
        earliest_s = now_s + rule.lead_s
        horizon_s = max(self.latest.reading.time_s + self._tick_s - ROUNDING_S, now_s + ROUNDING_S) + rule.lead_s
        orders = []
        while self._awaited_s and self._awaited_s[0] < horizon_s:
            due_s = self._awaited_s.pop(0)
            if now_s - due_s <= FRESH_S and not self._is_repeating:
                orders += self._fire_if_allowed(now_s, max(due_s, now_s))
        while (self._is_repeating or not rule.when) and (due_s := max(self._next_due_s, earliest_s)) < horizon_s:
            fired = self._fire_if_allowed(now_s, due_s)
            orders += fired
            if not (fired and rule.every_s):
                break
        return orders

    def _fire_if_allowed(self, now_s: float, due_s: float) -> list[Order]:
        rule = self.rule
        is_current = self.latest.fresh and now_s - self.latest.reading.time_s <= self._tick_s + FRESH_S
        is_held = self._held_from_s is not None and now_s - self._held_from_s + ROUNDING_S >= rule.hold_s
        is_rested = due_s + ROUNDING_S >= max(self._last_due_s + rule.refractory_s, self._next_due_s)
        has_turns = self._bouts.firings < (rule.per_bout or math.inf)
        if not (is_current and is_held and is_rested and has_turns and self._may_fire_at(due_s)):
            return []
        self._bouts.add_firing()
        sham = self._draws.is_sham(self._bouts.number if rule.sham_by == "bout" else self._firings + 1)
        self._is_repeating = bool(rule.every_s)
        details: dict[str, Any] = {"seed": self.seed, "bout": (self._bouts.number, self._bouts.firings)}
        if rule.is_phase_locked:
            details["phase_deg"] = rule.phase_deg
        return [self._fire(now_s, round(due_s, 6), rule.max_on_s, sham, details)]

    def _may_fire_at(self, due_s: float) -> bool:
        is_free = not self.is_testing and all(_end_s(order) <= due_s + ROUNDING_S for order in self.open)
        return is_free and self._firings < (self.rule.max_firings or math.inf) and self._is_in_window(due_s)

    def _is_in_window(self, time_s: float) -> bool:
        utc_s = self.latest.utc_s + time_s - self.latest.reading.time_s
        return not self._window or (math.isfinite(utc_s) and self._window.contains(utc_s))

    def _fire(self, now_s: float, due_s: float, on_s: float | None, sham: bool, details: Mapping[str, Any]) -> Order:
        cue = self._draws.cue(self._firings - self._shams)  # A sham uses up no cue.
        self._firings += 1
        self._shams += sham
        self._schedule_after(due_s)
        until_s = None if on_s is None else round(due_s + on_s, 6)
        order = Order(
            self.id, True, now_s, self._firings, "", sham, due_s, until_s, cue, self.rule.is_phase_locked, details
        )
        self.open = [*self.open, order]
        return order

    def _schedule_after(self, due_s: float) -> None:
        self._last_due_s = due_s
        self._next_due_s = due_s + self._draws.interval_s(self._firings) if self.rule.every_s else -math.inf

    def _end_by(self, time_s: float) -> list[Order]:
        over = [order for order in self.open if _end_s(order) <= time_s and not order.test]
        if over and not (self.rule.every_s or self.rule.when):
            self._held_from_s = None
        return self._end(over, math.inf, TIME_UP)

    def _end(self, firings: list[Order], now_s: float, reason: str) -> list[Order]:
        self.open = [order for order in self.open if order not in firings]
        offs = []
        for order in firings:
            off = order.off(now_s, reason)
            if order.until_s is not None and now_s > order.until_s + ROUNDING_S / 2 and not order.test:
                off = order.off(order.until_s, TIME_UP)
            if order.until_s is not None or off.withdraws:  # A sound that has begun plays to its end.
                offs.append(off)
        return offs


def _end_s(order: Order) -> float:
    return order.due_s if order.until_s is None else order.until_s
