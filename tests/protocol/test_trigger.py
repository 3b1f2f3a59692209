"""When a rule switches. The protocol is pure, so nothing here waits."""

import itertools
import math
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Event, Stage
from monitor.protocol.orders import RuleId
from monitor.protocol.protocol import Protocol
from monitor.protocol.rules import Action, Rule
from monitor.protocol.trigger import Observation, Trigger
from monitor.protocol.yokes import leaders_of
from monitor.sleep.epochs import Reading
from monitor.sleep.zeitgeber import LightSchedule

LETTERS = {"R": Stage.REM, "N": Stage.NREM, "W": Stage.WAKE, "A": Stage.ARTEFACT, "-": Stage.NO_SIGNAL, "?": Stage.REM}
CUES = {"max_on_s": None, "on": Action(sound=("a.wav", "b.wav", "c.wav"))}


def rule(**keys):
    return Rule(**{"name": "laser", "stage": Stage.REM, "max_on_s": 600} | keys)


def trigger(lights=None, **keys):
    return Trigger("mouse", rule(**keys), 1.0, keys.get("seed", 1), lights)


def seen(time_s, letter, waits_for="", utc_s=math.nan):
    """Lower case is stale, "?" is a doubtful REM, and "-" a silent stream."""
    confidence = 0.6 if letter == "?" else 0.9
    reading = Reading(time_s, LETTERS[letter.upper()], confidence, "", () if letter == "-" else (0.5,), waits_for)
    return Observation(reading, utc_s + time_s, fresh=not letter.islower() and letter != "-")


def orders(trigger, seconds, from_s=0, events=(), **others):
    """One letter a second."""
    found = []
    for time_s, letter in enumerate(seconds, from_s):
        found += trigger.observe(seen(time_s, letter, **others))
        for event in events:
            if time_s <= event.time_s < time_s + 1:
                found += trigger.notice(event, event.time_s)
    return found


def actions(found):
    return [(order.due_s if order.on else order.time_s, order.action) for order in found]


def ons(found):
    return [order.due_s for order in found if order.on]


@pytest.mark.parametrize(
    ("seconds", "keys", "expected"),
    [
        ("NRRRNRRRRRN", {"hold_s": 3}, [(8, "on"), (10, "off")]),
        ("RRNRRRRRN", {"refractory_s": 6}, [(0, "on"), (2, "off"), (6, "on"), (8, "off")]),
        ("RRRRRR", {"max_on_s": 3, "refractory_s": 60}, [(0, "on"), (3, "off")]),
        ("RRRRR", {"max_on_s": 2}, [(0, "on"), (2, "off"), (3, "on")]),
        ("RRR", {"max_on_s": 1.5}, [(0, "on"), (1.5, "off"), (2, "on")]),
        ("RRARR-", {"hold_s": 1}, [(1, "on"), (2, "off"), (4, "on"), (5, "off")]),
        ("rrrrRr", {"hold_s": 2}, [(4, "on"), (5, "off")]),
        ("RRN", {"sham": 1}, [(0, "sham"), (2, "sham_off")]),
        ("RRN", {"min_confidence": 0.95}, []),
        ("?R??N", {"min_confidence": 0.8}, [(1, "on"), (2, "off")]),
        ("?R??N", {"min_confidence": 0.8, "stay_confidence": 0.5}, [(1, "on"), (4, "off")]),
        ("WNRW", {"stage": ("NREM", "REM")}, [(1, "on"), (3, "off")]),
        ("AWR-", {"stage": "any"}, [(0, "on"), (3, "off")]),
        ("RNRNRN", {"max_firings": 2}, [(0, "on"), (1, "off"), (2, "on"), (3, "off")]),
    ],
)
def test_when_a_rule_switches(seconds, keys, expected):
    assert actions(orders(trigger(**keys), seconds)) == expected


@pytest.mark.parametrize(("keys", "fires"), [({}, False), ({"before_settled": True}, True), ({"stage": "any"}, True)])
def test_a_provisional_stage(keys, fires):
    assert bool(orders(trigger(**keys), "RR", waits_for="has not seen it")) == fires


def test_a_flicker_begins_no_new_bout():
    seconds = "RRR" + "N" * 5 + "RRR" + "A" * 30 + "RRR" + "N" * 20 + "RRR"
    assert ons(orders(trigger(per_bout=1, max_on_s=1), seconds)) == [0, 64]


def test_a_whole_bout_is_sham_or_is_not():
    found = orders(trigger(sham=0.5, sham_by="bout", max_on_s=1), ("R" * 10 + "N" * 20) * 100)
    bouts = [{order.sham for order in found if order.on and order.time_s // 30 == bout} for bout in range(100)]
    assert all(len(kinds) == 1 for kinds in bouts)
    assert 35 < bouts.count({True}) < 65


def test_cues_come_in_turn_with_no_fresh_hold_and_a_sham_uses_up_none():
    found = orders(trigger(hold_s=10, every_s=2.5, **CUES), "R" * 20)
    assert [(order.due_s, order.cue[0]) for order in found] == [(10.5, "a"), (13, "b"), (15.5, "c"), (18, "a")]
    assert all(order.due_s - order.time_s >= 0.5 for order in found)
    found = orders(trigger(every_s=1, shuffle=True, sham=0.3, **CUES), "R" * 100)
    played = [order.cue[0] for order in found if not order.sham]
    turns = ["".join(played[first : first + 3]) for first in range(0, 60, 3)]
    assert {"".join(sorted(turn)) for turn in turns} == {"abc"} and len(set(turns)) > 2


def test_a_cue_is_withdrawn_if_the_stage_ends_before_it_is_due():
    *_, last = orders(trigger(every_s=2.7, **CUES), "RRRW")
    assert last.withdraws and last.due_s == 3.2


def test_intervals_are_drawn_evenly():
    times_s = ons(orders(trigger(stage="any", every_s=(10, 20), max_on_s=1), "W" * 5000))
    intervals_s = [after - before for before, after in itertools.pairwise(times_s)]
    assert 10 <= min(intervals_s) < 10.5 and 19.5 < max(intervals_s) <= 20
    assert sum(intervals_s) / len(intervals_s) == pytest.approx(15, abs=0.5)


def test_a_marker_fires_after_its_delay_if_the_stage_then_holds():
    events = [Event(time_s, "marker", text) for time_s, text in ((0.25, "go"), (2.5, "go"), (4, "other"), (6.5, "go"))]
    assert ons(orders(trigger(when="marker:go", max_on_s=0.1), "WWRRRRRWW", events=events)) == [2.5, 6.5]
    assert ons(orders(trigger(when="marker:go", delay_s=2, max_on_s=0.1), "WWRRRRRWW", events=events)) == [2.25, 4.5]


def test_a_marker_does_not_fire_on_an_old_stage():
    own = trigger(when="marker:go")
    orders(own, "RR")
    assert not own.notice(Event(9, "marker", "go"), 9)


def test_a_daily_window_opens_and_closes_across_midnight():
    utc_s = datetime(2024, 3, 1, 22, 59, 50, tzinfo=UTC).timestamp()
    own = trigger(LightSchedule.parse("23:00Z"), between=("ZT0", "ZT2"), max_on_s=86_400)
    found = orders(own, "R" * 7300, utc_s=utc_s)
    assert actions(found) == [(10, "on"), (7210, "off")]
    assert found[-1].reason == "the daily window closed" and "not between ZT0 and ZT2" in own.waiting()


def test_it_says_every_reason_for_which_it_waits():
    own = trigger(hold_s=2, refractory_s=60, per_bout=1, max_on_s=1)
    orders(own, "RRRRN")
    assert own.waiting() == (
        "the stage is NREM, not REM; it has fired in this bout already; the next firing is 0:00:58 away"
    )


RULES = st.sampled_from(
    [
        {"hold_s": 2, "max_on_s": 2.5, "refractory_s": 5, "sham": 0.5},
        {"per_bout": 2, "sham": 0.5, "sham_by": "bout", "max_on_s": 1},
        {"stage": "any", "every_s": (3, 9), "max_on_s": 1, "max_firings": 12, "sham": 0.3},
        {"every_s": 0.4, "max_on_s": 0.1},
        {"every_s": 2, "shuffle": True, "sham": 0.3} | CUES,
    ]
)
NIGHTS = st.lists(st.tuples(st.sampled_from("RRRNA-r"), st.integers(1, 15)), max_size=12).map(
    lambda runs: "".join(letter * count for letter, count in runs)
)


@given(RULES, NIGHTS)
def test_every_on_has_one_off_in_time(keys, seconds):
    found = orders(trigger(**keys), seconds + "-")
    for on in (order for order in found if order.on and order.until_s):
        (off,) = (order for order in found if not order.on and order.number == on.number)
        assert off.time_s <= on.due_s + keys["max_on_s"] + 1e-6


@given(RULES, NIGHTS, NIGHTS)
def test_a_resumed_rule_goes_on_as_one_whose_stream_paused(keys, before, after):
    before += "-"
    unbroken = trigger(**keys)
    events = [Event(order.time_s, "trigger", "", order.recorded()) for order in orders(unbroken, before)]
    resumed = trigger(**keys)
    resumed.resume(events, len(before))
    resumed.recall((time_s, LETTERS[letter.upper()]) for time_s, letter in enumerate(before))
    assert orders(resumed, after, len(before)) == orders(unbroken, after, len(before))


def test_a_delay_outlives_a_restart():
    own = trigger(stage="any", when="sleep_onset", delay_s=100)
    own.resume([Event(30, "sleep_onset", "")], end_s=95)
    assert ons(orders(own, "N" * 50, from_s=100)) == [130]


def test_a_yoked_rule_follows_in_its_own_time_unless_disarmed():
    rules = {"a": [rule(sham=0.5)], "b": [Rule(name="yoke", yoked_to="a/laser")]}
    protocol = Protocol(leaders_of(rules))
    for subject, (own,) in rules.items():
        protocol.add(Trigger(subject, own, 1.0, 1, None))
    protocol.align({"a": 5, "b": 105})
    found = [order for time_s, letter in enumerate("RRN" * 9) for order in protocol.observe("a", seen(time_s, letter))]
    leader, follower = (actions(order for order in found if order.of.subject == subject) for subject in "ab")
    assert follower == [(time_s + 100, action) for time_s, action in leader]
    assert {action for _, action in follower} == {"on", "off", "sham", "sham_off"}
    protocol.triggers[RuleId("b", "yoke")].armed = False
    assert [order.of.subject for order in protocol.observe("a", seen(30, "R"))] == ["a"]
