"""Rules that wait for a slow wave or a spindle, or pause at an arousal, rehearsed on synthetic EEG."""

import csv

import numpy as np
import pytest

from monitor.detectors.hindsight import phase_summary
from monitor.protocol.rules import Rule
from tests.support.signals import eeg, write_edf
from tests.support.waves import phases_deg, planted

NIGHT = [("Wake", 120), ("N3", 600)]
CLICKS = 'when = "slow_wave"\nstage = ["N2", "N3"]\non = { sound = "pink" }\n'


def night():
    x = eeg(NIGHT, 128, "human")
    return planted(planted(planted(x, 128, 80, 1.5, 13, 150), 128, 300, 1.5, 13, 100), 128, 400, 6, 25, 30, np.ones)


@pytest.fixture
def rehearse(command, tmp_path):
    def run(*rules, x=None, flags=()):
        write_edf(tmp_path / "night.edf", {"EEG": night() if x is None else x}, 128)
        text = "".join(f'[[trigger]]\nname = "r{index}"\n{keys}\n' for index, keys in enumerate(rules))
        (tmp_path / "rules.toml").write_text(text)
        words = ("--profile", "human", "--triggers", "rules.toml", "--out", "fired.csv", "--overwrite", *flags)
        outcome = command("rehearse", "night.edf", *words)
        assert outcome.code == 0, outcome.err
        return list(csv.DictReader((tmp_path / "fired.csv").read_text().splitlines()))

    return run


def column(rows, name, rule="r0", actions=("on", "sham")):
    return np.array([float(row[name]) for row in rows if row["rule"] == rule and row["action"] in actions])


def test_each_rule_hits_its_own_phase_at_its_own_lead_and_so_do_its_shams(rehearse):
    rows = rehearse(CLICKS + "output_delay_ms = 50\nsham = 0.5", CLICKS + "phase_deg = 180\noutput_delay_ms = 100")
    assert column(rows, "due_s").min() > 120
    for rule, actions, target_deg, lead_s in (
        ("r0", ["on"], 0, 0.05),
        ("r0", ["sham"], 0, 0.05),
        ("r1", ["on"], 180, 0.1),
    ):
        due_s = column(rows, "due_s", rule, actions)
        summary = phase_summary(phases_deg(night(), 128, due_s), target_deg)
        assert summary.total > 20
        assert summary.share_on_target > 0.7
        assert due_s - column(rows, "time_s", rule, actions) == pytest.approx(lead_s + 0.005, abs=0.007)


def test_invert_aims_at_the_true_up_state_of_swapped_leads(rehearse):
    due_s = column(rehearse(CLICKS, x=-night(), flags=["--invert"]), "due_s")
    assert phase_summary(phases_deg(night(), 128, due_s)).share_on_target > 0.8


def test_an_arousal_stops_any_rule_and_pauses_it(rehearse):
    pause = "pause_after_arousal_s = 60\n"
    rows = rehearse(CLICKS, CLICKS + pause, 'stage = "NREM"\nmax_on_s = 999\n' + pause)
    free_s, paused_s = (column(rows, "due_s", rule) for rule in ("r0", "r1"))
    assert ((free_s > 403) & (free_s < 460)).any()
    assert not ((paused_s > 403) & (paused_s < 460)).any()
    assert set(free_s[free_s > 465]) == set(paused_s[paused_s > 465])
    offs_s = [float(row["time_s"]) for row in rows if row["rule"] == "r2" and row["reason"] == "an arousal"]
    assert offs_s[-1] == pytest.approx(402, abs=0.6)
    assert column(rows, "due_s", "r2")[-1] == pytest.approx(offs_s[-1] + 60, abs=1)


def test_a_spindle_rule_fires_within_the_spindle_and_only_in_its_stages(rehearse):
    due_s = column(rehearse('when = "spindle"\nstage = "NREM"\nmax_on_s = 0.1'), "due_s")
    assert ((due_s > 300) & (due_s < 301.2)).sum() == 1
    assert due_s.min() > 120


def test_no_stimulus_meets_a_loose_electrode_even_in_open_loop(rehearse):
    x = night()
    x[300 * 128 :] = np.random.default_rng(0).normal(0, 200, len(x) - 300 * 128)
    assert 250 < column(rehearse('when = "slow_wave"\nstage = "any"\nmax_on_s = 0.1', x=x), "due_s").max() < 335


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"phase_deg": 90}, 'needs when = "slow_wave"'),
        ({"when": "spindle", "min_uv": 75}, 'needs when = "slow_wave"'),
        ({"when": "slow_wave", "every_s": 5}, "any phase"),
        ({"when": "slow_wave", "output_delay_ms": -1}, "between 0 and 500"),
        ({"when": "slow_wave", "phase_deg": 720}, "between -360 and 360"),
        ({"pause_after_arousal_s": -1}, "0 or more"),
        ({"sound_device": "USB"}, "needs a sound"),
    ],
)
def test_keys_that_would_do_nothing_or_harm_are_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        Rule(name="clicks", stage="N3", max_on_s=1, **keys)
