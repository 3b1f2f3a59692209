"""The rodent stager's defences, on synthetic EEG with synthetic artefacts: the gate, the self-check and the alerts."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.block import Block
from monitor import Stage, load_profile
from monitor.staging.engine import Pipeline
from monitor.staging.signal.devices import with_devices
from monitor.staging.stagers.adaptive import plausibility
from monitor.staging.stagers.adaptive.columns import EXTRA, LEVEL, LINES, SIGMA_GAMMA, SLOW, TONE, TOTAL
from scripts.accuracy.artefacts import FURTHER_KINDS, cable_sway, light_pulses
from tests.support.signals import eeg

RATE_HZ = 128
MOUSE = load_profile("mouse")
CYCLE = [("Wake", 400), ("NREM", 280), ("REM", 80), ("Wake", 40), ("NREM", 200), ("REM", 80)]
NIGHT = [("Wake", 600), *CYCLE * 3]


def truth_of(schedule):
    return np.repeat([stage for stage, _ in schedule], [seconds // 4 for _, seconds in schedule])


def run(x, emg=None, profile=MOUSE):
    return Pipeline(profile).push(Block(x, RATE_HZ, emg=emg))


def stages_of(results):
    return np.array([epoch.stage for epoch in results.epochs])


def events_of(results, kind):
    return [event for event in results.events if event.kind == kind]


@pytest.mark.parametrize("kind", sorted(FURTHER_KINDS.keys() - {"muscle bursts"}))
def test_an_artefact_teaches_nothing_and_is_never_confident_rem(kind):
    truth = truth_of(NIGHT)
    results = run(FURTHER_KINDS[kind](eeg(NIGHT, RATE_HZ), RATE_HZ, truth, 1))
    sure = np.array([epoch.settled and epoch.confidence >= 0.8 for epoch in results.epochs])
    ours = stages_of(results)
    assert np.mean(ours[400:] == truth[400:]) > 0.9
    assert not (sure & (ours != Stage.WAKE))[:250].any()
    assert (sure & (ours == Stage.REM) & (truth != "REM") & (np.roll(truth, 1) != "REM")).sum() == 0
    assert (sure & (ours == Stage.REM)).sum() > 50


def test_cable_sway_in_the_first_wake_is_flagged_and_does_not_settle_it():
    truth = truth_of(NIGHT)
    results = run(cable_sway(eeg(NIGHT, RATE_HZ), RATE_HZ, truth, 0))
    flagged = [each for each in events_of(results, "flagged") if each.time_s < 1000]
    assert sum(each.details["duration_s"] for each in flagged) > 200
    assert all(175 <= each.time_s <= 425 for each in flagged)
    assert not any(epoch.settled for epoch in results.epochs[:250])
    assert np.mean(stages_of(results)[300:] == truth[300:]) > 0.93


@settings(max_examples=4)
@given(st.lists(st.integers(0, 2000 * RATE_HZ), max_size=80))
def test_flags_bridges_and_devices_do_not_depend_on_the_chunks(cuts):
    x = FURTHER_KINDS["chewing"](eeg(CYCLE * 2, RATE_HZ), RATE_HZ, truth_of(CYCLE * 2), 0)
    for index, first in enumerate(range(1000, len(x), 1777)):
        x[first : first + 5 + index % 60] = (np.nan, 0.0, x[first - 1])[index % 3]
    lit = (700 * RATE_HZ + 17, 730 * RATE_HZ + 3)
    x[slice(*lit)] += 40 * light_pulses(lit[1] - lit[0], RATE_HZ, 8)
    live = Pipeline(MOUSE)
    epochs, events = [], []
    firsts = sorted({0, *cuts, *lit})
    for first, chunk in zip(firsts, np.split(x, firsts[1:]), strict=True):
        results = live.push(Block(chunk, RATE_HZ, device_on=lit[0] <= first < lit[1]))
        epochs += results.epochs
        events += results.events
    switches = [event for event in events if event.kind == "device"]
    again = Pipeline(MOUSE)
    parts = [again.push(block) for block in with_devices(iter([Block(x, RATE_HZ)]), switches)]
    assert repr(epochs) == repr([epoch for part in parts for epoch in part.epochs])
    assert sorted(map(repr, events)) == sorted(repr(event) for part in parts for event in part.events)
    assert "Stimulus artefact" in {event.text for event in events}


def seconds_of_rem_after_waking(device_on):
    """The light goes on in REM, and stays on as the mouse wakes."""
    pipeline = Pipeline(MOUSE)
    pipeline.push(Block(eeg([*CYCLE * 2, ("NREM", 200), ("REM", 40)], RATE_HZ), RATE_HZ))
    awake = eeg([("Wake", 120)], RATE_HZ, seed=1)
    before = pipeline.baseline()["stager"]["learner"]["counts"]
    lit = Block(awake + 70 * light_pulses(len(awake), RATE_HZ, 8), RATE_HZ, device_on=device_on)
    readings = pipeline.push(lit).readings
    assert sum(pipeline.baseline()["stager"]["learner"]["counts"]) < sum(before) + 15 or not device_on
    return sum(each.stage is Stage.REM and each.confidence >= 0.8 for each in readings)


def test_a_stimulus_artefact_cannot_hold_rem_on():
    assert seconds_of_rem_after_waking(device_on=True) <= 15


def test_a_device_that_leaves_no_artefact_changes_no_stage_while_it_is_on():
    x = eeg([*CYCLE * 3, ("NREM", 200), ("REM", 80), ("Wake", 40)], RATE_HZ)
    found = []
    for device_on in (False, True):
        pipeline = Pipeline(MOUSE)
        pipeline.push(Block(x[: -100 * RATE_HZ], RATE_HZ))
        found.append(stages_of(pipeline.push(Block(x[-100 * RATE_HZ :], RATE_HZ, device_on=device_on))).tolist())
    assert found[0] == found[1]
    assert found[0].count(Stage.REM) >= 14


@pytest.mark.parametrize(
    ("column", "nrem_less_wake", "words"),
    [(SIGMA_GAMMA, 0.1, "lacks"), (SLOW, 2.5, "artefact"), (LEVEL, 1.0, "artefact"), (TONE, 0.6, "muscle tone")],
)
def test_a_model_is_held_against_the_spectra_of_sleep(column, nrem_less_wake, words):
    stages = np.repeat([0, 1], 100)
    windows = np.zeros((200, 1 + EXTRA))
    windows[100:, [SIGMA_GAMMA, TOTAL]] = 1
    assert plausibility.objection(windows, np.eye(3)[stages], stages) == ""
    windows[100:, column] = nrem_less_wake
    assert words in plausibility.objection(windows, np.eye(3)[stages], stages)


@pytest.mark.parametrize(("cycle", "words"), [([100, 200, 20], ""), ([50, 100, 150], "is REM"), ([20, 4, 0], "16 s")])
def test_a_model_is_held_against_the_structure_of_sleep(cycle, words):
    stages = np.tile(np.repeat([0, 1, 2], cycle), 6)
    windows = np.zeros((len(stages), 1 + EXTRA))
    windows[stages == 1, SIGMA_GAMMA] = 1
    found = plausibility.objection(windows, np.eye(3)[stages], stages)
    assert words in found
    assert bool(found) == bool(words)


@pytest.mark.parametrize("self_check", [True, False])
def test_an_implausible_model_is_given_up_with_an_alert_until_a_plausible_one_is_learned(self_check):
    pipeline = Pipeline(MOUSE.with_stager(dataclasses.replace(MOUSE.stager, self_check=self_check)))
    odd = [("Wake", 40), ("NREM", 60), ("REM", 160)] * 7
    results = pipeline.push(Block(eeg([*CYCLE, *odd], RATE_HZ), RATE_HZ))
    assert ("is REM" in pipeline.trouble) == self_check
    assert results.epochs[-1].settled != self_check
    assert [event.text for event in events_of(results, "warning")] == [pipeline.trouble] * self_check

    resumed = Pipeline(pipeline.profile, len(results.epochs))
    resumed.restore(json.loads(json.dumps(pipeline.baseline())))
    assert resumed.trouble == pipeline.trouble
    assert pipeline.push(Block(eeg(CYCLE * 4, RATE_HZ, seed=1), RATE_HZ)).epochs[-1].settled
    assert pipeline.trouble == ""


@pytest.mark.parametrize(
    ("schedule", "words"),
    [([("Wake", 11_000)], "not settled"), ([("Wake", 200), ("NREM", 700)] * 13, "no REM")],
)
def test_it_alerts_once_when_it_has_waited_for_hours_and_stops_when_the_wait_is_over(schedule, words):
    pipeline = Pipeline(MOUSE, epochs_only=True)
    (warning,) = events_of(pipeline.push(Block(eeg(schedule, RATE_HZ), RATE_HZ)), "warning")
    assert words in warning.text
    assert warning.time_s > 2 * 3600
    assert pipeline.trouble == warning.text
    pipeline.push(Block(eeg(CYCLE, RATE_HZ, seed=1), RATE_HZ))
    assert pipeline.trouble == ""


def test_a_start_in_sleep_does_not_learn_rem_as_wake():
    asleep = [("NREM", 300), ("REM", 100), ("Wake", 12)] * 5
    ours = stages_of(run(eeg(asleep, RATE_HZ)))[200:]
    assert np.mean(ours[truth_of(asleep)[200:] == "REM"] == Stage.REM) > 0.8


def test_a_short_burst_of_muscle_is_a_brief_waking_and_a_twitch_is_not():
    schedule = [*CYCLE * 2, ("NREM", 400)]
    x = eeg(schedule, RATE_HZ)
    sizes = np.repeat(np.where(truth_of(schedule) == "Wake", 40.0, 8.0), 4 * RATE_HZ)
    sizes[2300 * RATE_HZ : round(2302.5 * RATE_HZ)] = 40
    sizes[2400 * RATE_HZ : round(2400.5 * RATE_HZ)] = 40
    ours = stages_of(run(x, sizes * np.random.default_rng(0).standard_normal(len(x))))
    assert ours[2300 // 4] == Stage.WAKE
    assert set(ours[2308 // 4 :]) == {Stage.NREM}


def test_a_baseline_with_no_shapes_is_taken_up():
    """As release 1.1 saved it."""
    first = Pipeline(MOUSE)
    first.push(Block(eeg(CYCLE * 3, RATE_HZ), RATE_HZ))
    baseline = json.loads(json.dumps(first.baseline()))
    learner = baseline["stager"]["learner"]
    learner["recent"] = [[*row[: TONE + 1], row[LEVEL]] for row in learner["recent"]]
    del learner["gate"], learner["checks"], baseline["stager"]["patience"], baseline["stager"]["claims"]
    second = Pipeline(MOUSE, epochs_done=810)
    second.restore(baseline)
    results = second.push(Block(eeg(CYCLE * 3, RATE_HZ, seed=1), RATE_HZ, restart_s=3240.0))
    assert all(epoch.settled for epoch in results.epochs)
    assert np.mean(stages_of(results) == truth_of(CYCLE * 3)) > 0.93


def test_sleep_that_a_device_breaks_up_is_no_reason_to_give_the_model_up():
    stages = np.tile(np.repeat([0, 1], [20, 4]), 20)
    windows = np.zeros((len(stages), 1 + EXTRA))
    windows[stages == 1, SIGMA_GAMMA] = 1
    assert plausibility.objection(windows, np.eye(3)[stages], stages)
    windows[23::24, LINES] = 1
    assert not plausibility.objection(windows, np.eye(3)[stages], stages)
