"""The manual's recipes, rehearsed on synthetic EEG, and a rehearsal against a live replay."""

import csv
import itertools
import re
from datetime import datetime

import pytest

from monitor import Event
from monitor.recording.reader import RecordingFile
from tests.support.live import PATIENCE_S, status_when, until
from tests.support.signals import ROOT, eeg, emg, scored_edf, write_edf, write_recording, write_scoring

RECIPES = dict(
    re.findall(r"^## (.+?)\n.*?```toml\n(.*?)```", (ROOT / "docs/protocols.md").read_text("utf-8"), re.S | re.M)
)
MOUSE = [("Wake", 400), ("NREM", 500), ("REM", 100)] * 8
NIGHT = [("Wake", 300), ("N2", 600), ("N3", 600), ("Wake", 300)]


def stage_at(schedule, time_s):
    ends_s = itertools.accumulate(seconds for _, seconds in schedule)
    return next(stage for (stage, _), end_s in zip(schedule, ends_s, strict=True) if time_s <= end_s)


def table(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def dues_s(rows, *actions):
    return [float(row["due_s"]) for row in rows if row["action"] in (actions or ("on",))]


@pytest.fixture
def rehearsed(command, tmp_path):
    def run(rules, *arguments):
        (tmp_path / "rules.toml").write_text(rules)
        flags = ("--triggers", "rules.toml") if rules.startswith("[[trigger]]") else ()
        outcome = command("rehearse", *arguments, *flags, "--out", "t.csv", "--overwrite")
        assert outcome.code == 0, outcome.err
        return table(tmp_path / "t.csv"), outcome.out

    return run


@pytest.fixture
def mouse(tmp_path):
    path = write_edf(tmp_path / "mouse.edf", {"EEG": eeg(MOUSE), "EMG": emg(MOUSE)})
    write_scoring(path, MOUSE)
    return path, "--profile", "mouse", "--channel", "EEG", "--emg", "EMG"


@pytest.fixture
def night(tmp_path):
    return scored_edf(tmp_path / "night.edf", NIGHT, species="human"), "--profile", "human"


def test_the_manual_has_no_recipe_that_is_not_run_here():
    assert len(RECIPES) == 6


def test_optogenetics_in_rem(rehearsed, mouse):
    rows, said = rehearsed(RECIPES["Optogenetics in REM"], *mouse)
    firings_s = dues_s(rows, "on", "sham")
    assert len({time_s // 1000 for time_s in firings_s}) == len(firings_s) >= 5
    assert {stage_at(MOUSE, time_s) for time_s in firings_s} == {"REM"}
    assert 0 < len(dues_s(rows)) < len(firings_s)
    assert f"Firings by scored stage: REM {len(dues_s(rows))} (100%)" in said
    assert (
        f"reached {len(dues_s(rows))} of 8 scored bouts of REM, and covered {len(dues_s(rows)) * 60 / 800:.0%}" in said
    )


def test_open_loop_stimulation(rehearsed, mouse):
    rows, said = rehearsed(RECIPES["Open-loop stimulation"], *mouse)
    firings_s = dues_s(rows)
    assert firings_s[0] <= 1 and len(firings_s) >= 6
    assert all(900 <= after - before <= 1500 for before, after in itertools.pairwise(firings_s))
    seed = re.search(r"seed (\d+)", said)[1]
    assert rehearsed(f"{RECIPES['Open-loop stimulation']}seed = {seed}", *mouse)[0] == rows


def test_sleep_deprivation_with_a_yoked_control(rehearsed, tmp_path):
    channels = {"EEG 1": eeg(MOUSE), "EEG 2": eeg(MOUSE[1:] + MOUSE[:1], seed=1)}
    write_edf(tmp_path / "rack.edf", channels, start=datetime(2024, 5, 1, 11, 10))  # ZT6 comes after 6600 s.
    rig = re.sub(r'"mouse-\d.somno"', '"rack.edf"', RECIPES["Sleep deprivation with a yoked control"])
    rows, _ = rehearsed(rig, "rules.toml")
    deprived, yoked = ([row for row in rows if row["subject"] == name] for name in ("mouse-1", "mouse-2"))
    assert [(row["action"], row["time_s"]) for row in deprived] == [(row["action"], row["time_s"]) for row in yoked]
    assert 6580 < max(dues_s(deprived)) < 6600
    assert sum(stage_at(MOUSE, time_s) != "Wake" for time_s in dues_s(deprived)) > 0.95 * len(dues_s(deprived))


def test_targeted_memory_reactivation(rehearsed, night):
    rows, _ = rehearsed(RECIPES["Targeted memory reactivation"], *night)
    cues = [row["cue"] for row in rows if row["action"] == "on"]
    firings_s = dues_s(rows)
    assert 480 <= firings_s[0] and firings_s[-1] < 1540 and len(firings_s) > 100
    assert all(after - before == 5 or after - before > 180 for before, after in itertools.pairwise(firings_s))
    assert sorted(cues[:3]) == sorted(cues[3:6]) == ["bell.wav", "cat.wav", "kettle.wav"]


def test_waking_someone_after_sleep_onset(rehearsed, night, command):
    rows, _ = rehearsed(RECIPES["Waking someone after sleep onset"], *night)
    asleep = [row["stage"] in ("N1", "N2", "N3", "REM") for row in command("stage", *night).rows]
    onset_s = 30 * list(itertools.pairwise(asleep)).index((True, True))
    assert [(row["action"], float(row["due_s"]), row["cue"]) for row in rows] == [("on", onset_s + 600, "alarm.wav")]


def test_a_stimulus_on_a_marker(rehearsed, tmp_path):
    path = write_recording(tmp_path / "night.somno", eeg(NIGHT, species="human"), profile="human")
    markers = ((100.5, "probe"), (700.25, "probe"), (800, "rest"), (1200, "probe"), (1750, "probe"))
    RecordingFile(path).add_events(Event(time_s, "marker", text) for time_s, text in markers)
    rows, _ = rehearsed(RECIPES["A stimulus on another program's marker"], path)
    assert [(row["action"], row["time_s"]) for row in rows] == [
        ("on", "700.25"),
        ("off", "700.35"),
        ("on", "1200"),
        ("off", "1200.1"),
    ]


def test_what_cannot_be_rehearsed_is_refused(command, night, tmp_path):
    assert command("rehearse", *night).refused("no rules", "--triggers")
    (tmp_path / "rules.toml").write_text('[[trigger]]\nname = "x"\nyoked_to = "other/laser"')
    assert command("rehearse", *night, "--triggers", "rules.toml").refused("no such rule")
    assert command("rehearse", *night, "--triggers", "rules.toml", "--out", night[0]).refused("never overwritten")


RULES = """[[trigger]]
name = "held"
stage = "Sleep"
hold_s = 2
max_on_s = 3
sham = 0.5
[[trigger]]
name = "repeated"
stage = "any"
every_s = [2, 4]
max_on_s = 1
max_firings = 9
sham = 0.5
[[trigger]]
name = "yoked"
yoked_to = "held"
"""


def firings(rows):
    return sorted((row["rule"], float(row["due_s"]), row["action"]) for row in rows if row["due_s"])


def test_a_rehearsal_agrees_with_a_live_replay(rehearsed, command, spawn, stream, quick_profile, tmp_path):
    schedule = [("Wake", 6), ("NREM", 14), ("Wake", 5), ("NREM", 10), ("Wake", 10)]
    (tmp_path / "rules.toml").write_text(RULES)
    flags = ("--stream", stream, "--profile", quick_profile, "--triggers", "rules.toml", "--out", "x.somno")
    daemon = spawn("record", *flags, "--duration", 42)
    # A first run compiles the kernels, and no rule would fire on the samples that waited meanwhile.
    rehearsed(RULES, file := scored_edf(tmp_path / "x.edf", schedule), "--profile", quick_profile)
    status_when(tmp_path / "x.somno", lambda status: "Waiting" in status.detail)
    spawn("replay", file, "--name", stream, "--speed", 2)
    assert daemon.wait(PATIENCE_S) == 0
    command("export", "x.somno", "--table", "triggers", "--out", "live.csv")
    live = firings(table(tmp_path / "live.csv"))
    assert len(live) > 15
    assert firings(rehearsed(RULES, "x.somno")[0]) == live  # With the seeds that the recording drew.


def test_counts_and_draws_survive_a_kill(rehearsed, command, spawn, amplifier, stream, quick_profile, tmp_path):
    rule = '[[trigger]]\nname = "x"\nstage = "any"\nevery_s = [1, 2]\nmax_on_s = 0.5\nmax_firings = 8\nsham = 0.5\n'
    (tmp_path / "rules.toml").write_text(rule)
    path = tmp_path / "x.somno"
    flags = ("--stream", stream, "--profile", quick_profile, "--triggers", "rules.toml", "--out", path, "--resume")
    amplifier()
    daemon = spawn("record", *flags)
    status_when(path, lambda status: status.triggers and status.triggers[0].fired + status.triggers[0].sham >= 3)
    daemon.kill()
    spawn("record", *flags)
    status_when(path, lambda status: "max_firings" in status.triggers[0].waiting)

    def numbered():
        events = [event.details for event in RecordingFile(path).events() if "number" in event.details]
        return {each["number"]: each.get("sham", each["action"] == "sham") for each in events}, len(events)

    until(lambda: numbered()[1] == 8)
    scored_edf(tmp_path / "x.edf", [("NREM", 20)])
    seeded, _ = rehearsed(f"{rule}seed = {RecordingFile(path).fact('seeds')['x']}", "x.edf", "--profile", quick_profile)
    assert numbered()[0] == dict(enumerate((row["action"] == "sham" for row in seeded if row["due_s"]), 1))
