"""The rodent stager on synthetic EEG, whose stages are known."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from devices.block import Block
from monitor import Engine, InputError, Stage, load_profile
from monitor.staging.engine import Pipeline
from monitor.staging.explanation import explain
from monitor.staging.profile import parse_profile
from tests.support.signals import eeg, scored_edf, write_edf

RATE_HZ = 128
CYCLE = [("Wake", 160), ("NREM", 240), ("REM", 80), ("Wake", 40), ("NREM", 200), ("REM", 80)]
MOUSE = load_profile("mouse")


def truth_of(schedule):
    return np.repeat([stage for stage, _ in schedule], [seconds // 4 for _, seconds in schedule])


def tilted(x, exponent):
    hz = np.maximum(np.fft.rfftfreq(len(x), 1 / RATE_HZ), 0.5)
    return np.fft.irfft(np.fft.rfft(x) * hz ** (exponent / 2), len(x))


def run(x, profile=MOUSE, rate_hz=RATE_HZ):
    return Pipeline(profile).push(Block(x, rate_hz))


def share_right(epochs, schedule):
    """Over the last epochs, which `schedule` describes."""
    truth = truth_of(schedule)
    return np.mean(np.array([epoch.stage for epoch in epochs[-len(truth) :]]) == truth)


def warnings_of(results):
    return [event.text for event in results.events if event.kind == "warning"]


@pytest.mark.parametrize("exponent", [-1, 0, 0.25])
def test_it_learns_the_animal_through_any_amplifier(exponent):
    results = run(tilted(eeg(CYCLE * 3, RATE_HZ), exponent))
    assert share_right(results.epochs, CYCLE * 2) > 0.93
    assert not results.epochs[0].settled
    assert all(epoch.settled for epoch in results.epochs[200:])


@pytest.mark.parametrize(("stage", "words"), [("Wake", "sleep yet"), ("NREM", "wake yet")])
def test_one_state_alone_never_settles_it_and_it_says_why(stage, words):
    results = run(eeg([(stage, 3000)], RATE_HZ))
    assert {epoch.stage for epoch in results.epochs[5:]} == {stage}
    assert not any(epoch.settled or epoch.confidence > 0.7 for epoch in results.epochs)
    assert words in results.readings[-1].waits_for


@settings(max_examples=8)
@given(st.lists(st.integers(0, 3200 * RATE_HZ), max_size=60))
def test_learning_does_not_depend_on_the_chunks(cuts):
    x = eeg(CYCLE * 4, RATE_HZ)
    engine = Engine(MOUSE, RATE_HZ)
    epochs = []
    for chunk in np.split(x, sorted(cuts)):
        epochs += engine.push(chunk)
    assert epochs == run(x).epochs


@pytest.mark.parametrize("stage", ["Wake", "NREM"])
def test_six_hours_of_one_state_undo_nothing_and_take_no_more_memory(stage):
    pipeline = Pipeline(MOUSE, epochs_only=True)
    sizes = []
    for schedule in (CYCLE * 5, [(stage, 6 * 3600)], CYCLE):
        results = pipeline.push(Block(eeg(schedule, RATE_HZ, seed=len(sizes)), RATE_HZ))
        sizes.append(len(json.dumps(pipeline.baseline())))
        assert all("no REM" in text for text in warnings_of(results))
    assert share_right(results.epochs, CYCLE) > 0.93
    assert all(epoch.settled for epoch in results.epochs)
    assert max(sizes) < 1.25 * min(sizes)


def test_bad_signal_teaches_it_nothing():
    pipeline = Pipeline(MOUSE)
    x = eeg(CYCLE, RATE_HZ)
    noise = np.random.default_rng(0).normal(0, x.std(), 300 * RATE_HZ)
    pipeline.push(Block(np.append(x, np.zeros(8 * RATE_HZ)), RATE_HZ))
    before = pipeline.baseline()["stager"]
    for bad in (np.zeros(len(noise)), noise, (30 * x).clip(-200, 200), np.nan * noise):
        epochs = pipeline.push(Block(bad, RATE_HZ)).epochs
        assert not any(epoch.stage.is_scored for epoch in epochs)
    assert pipeline.baseline()["stager"] == before


def test_a_lasting_change_is_noted_and_learned_afresh():
    results = run(np.append(eeg(CYCLE * 4, RATE_HZ), 3 * tilted(eeg(CYCLE * 3, RATE_HZ, seed=1), -1)))
    (note,) = [event for event in results.events if event.kind == "warning"]
    assert "learned afresh" in note.text
    assert 3200 < note.time_s < 3500
    assert not results.epochs[round(note.time_s / 4) + 1].settled
    assert share_right(results.epochs, CYCLE) > 0.93


def test_a_change_that_passes_gives_back_what_was_known():
    odd = 3 * tilted(eeg([("Wake", 400)], RATE_HZ), -1)
    results = run(np.concatenate((eeg(CYCLE * 4, RATE_HZ), odd, eeg([("Wake", 400)], RATE_HZ, seed=2))))
    assert "learned afresh" in warnings_of(results)[0]
    assert results.epochs[-1].settled


def test_a_new_gain_is_noted_and_changes_no_stage():
    results = run(np.append(eeg(CYCLE * 2, RATE_HZ), 4 * eeg(CYCLE, RATE_HZ, seed=1)))
    assert ["gain" in text for text in warnings_of(results)] == [True]
    assert share_right(results.epochs, CYCLE) > 0.93


def test_what_it_learned_is_saved_exactly():
    first = Pipeline(MOUSE)
    first.push(Block(eeg(CYCLE * 4, RATE_HZ), RATE_HZ))
    second = Pipeline(MOUSE, epochs_done=800)
    second.restore(json.loads(json.dumps(first.baseline())))
    later = Block(eeg(CYCLE, RATE_HZ, seed=1), RATE_HZ, restart_s=3300.0)
    assert repr(second.push(later).epochs) == repr(first.push(later).epochs)


@pytest.mark.parametrize(("top_hz", "words"), [(500, "reaches this EEG"), (35, "is not used")])
def test_it_notices_whether_the_amplifier_lets_muscle_through(top_hz, words):
    x = signal.sosfilt(signal.butter(6, top_hz, fs=1024, output="sos"), eeg(CYCLE, 1024))
    results = run(x, rate_hz=1024)
    assert any(words in event.text for event in results.events)
    assert ("pe_source" in {cutoff.measure for cutoff in results.cutoffs[-1][1]}) == (top_hz == 500)


def test_an_explanation_names_cut_offs_that_the_epoch_is_on_the_right_side_of():
    results = run(eeg(CYCLE * 2, RATE_HZ))
    index = 270
    epoch = results.epochs[index]
    values = np.array([reading.values for reading in results.readings[4 * index : 4 * index + 4]])
    cutoffs = [cutoffs for from_s, cutoffs in results.cutoffs if from_s <= epoch.onset_s][-1]
    found = explain(MOUSE, epoch, dict(zip(MOUSE.measures, values.T, strict=True)), cutoffs)
    best = found.votes[0]
    assert found.text.startswith("NREM rather than")
    assert MOUSE.title_of(best.cutoff.measure) in found.text
    assert {"pe", "mspe", "turning_rate"} <= {vote.cutoff.measure for vote in found.votes}


def test_yesterday_s_signal_alone_lets_today_start_settled(command, tmp_path):
    yesterday = write_edf(tmp_path / "a.edf", {"EEG": tilted(eeg(CYCLE, RATE_HZ), -1)}, RATE_HZ)
    today = write_edf(tmp_path / "b.edf", {"EEG": 9 * tilted(eeg(CYCLE, RATE_HZ, seed=3), -1)}, RATE_HZ)
    assert command("calibrate", yesterday, "--profile", "mouse", "--unscored", "--out", "mine.toml").code == 0
    rows = command("stage", today, "--profile", "mine.toml").rows
    assert {row["settled"] for row in rows} == {"true"}
    assert np.mean([row["stage"] for row in rows] == truth_of(CYCLE)) > 0.93


def test_a_scoring_settles_what_is_too_short_to_learn_alone(command, tmp_path):
    short = scored_edf(tmp_path / "a.edf", [("Wake", 40), ("NREM", 40)], RATE_HZ)
    flags = ("calibrate", short, "--profile", "mouse", "--out", "mine.toml")
    assert command(*flags, "--unscored").refused("both awake and asleep")
    assert command(*flags).code == 0
    assert command("stage", short, "--profile", "mine.toml").rows[0]["settled"] == "true"


def test_people_cannot_be_calibrated_unscored(command, tmp_path):
    night = scored_edf(tmp_path / "a.edf", [("Wake", 60)], species="human")
    assert command("calibrate", night, "--profile", "human", "--unscored", "--out", "m.toml").refused("mouse or rat")


def test_a_moved_cut_off_keeps_its_distance_from_the_learned_one():
    x = eeg(CYCLE, RATE_HZ)
    learned = run(x).cutoffs[-1][1]
    moved = MOUSE.with_stager(MOUSE.stager.with_cutoff_moved(learned, 0, learned[0].value + 0.5))
    assert learned[0].stage is Stage.NREM
    assert run(x, parse_profile(moved.to_toml(), "moved")).cutoffs[-1][1][0].value == pytest.approx(
        learned[0].value + 0.5
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('level = "gamma_power"', 'level = "gama"', 'no measure is named "gama"'),
        ("evidence_per_s = 0.18", "evidence_per_s = -1", "between 0 and 1"),
        ("[adaptive]", "[adaptive]\nanimal = { windows = [1], means = [[1]], covariance = [[1]] }", "does not fit"),
    ],
)
def test_a_mistake_in_its_table_is_named(old, new, words):
    with pytest.raises(InputError, match=words):
        parse_profile(MOUSE.to_toml().replace(old, new), "mine.toml")
