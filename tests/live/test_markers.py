"""Other programs' marker streams, from a real outlet into the recording and to the rules."""

import csv
import os
import shutil
import subprocess

import mne
import numpy as np
import pytest

from devices.lsl.library import LOOPBACK_CONFIG
from monitor import Recording
from monitor.live.marker_cap import BURST, LONGEST_TEXT
from monitor.protocol.rules import Rule
from monitor.recording.reader import RecordingFile
from tests.support.lasers import Lamp
from tests.support.live import gaps_s, more_signal, recorded, status_when, until

# On a loaded machine a marker can come too late for its rule.
GO_AGAIN_AND_AGAIN = "[(push(['go']), time.sleep(1)) for _ in range(100)]"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "0.somno"


def events(path, kind):
    return [event for event in Recording(path).events() if event.kind == kind]


def texts(path, kind="marker"):
    return [event.text for event in events(path, kind)]


def marker(path, text):
    return until(lambda: [event for event in events(path, "marker") if event.text == text], f"marker {text}")[0]


def first_stamp(path):
    """The amplifier's timestamps are exact, so this ties any timestamp to the recording's time."""
    return until(lambda: RecordingFile(path).stretches())[0].lsl_s


def warning(path, words):
    return until(lambda: [text for text in texts(path, "warning") if words in text], words)


def test_markers_reach_the_table_the_report_and_edf(command, spawn, amplifier, task, stream, quick_profile, path):
    amplifier()
    words = task()
    codes = task(name=f"{stream}-codes", channel_format="int32", nominal_srate=1, source_id="")
    flags = ("--stream", stream, "--profile", quick_profile, "--out", path)
    until(lambda: command("streams").out.count("Record them with --markers") >= 2)
    daemon = spawn("record", *flags, "--markers", f"{stream}-task", "--markers", f"{stream}-CODES")
    status_when(path, lambda status: status.time_s > 4 and set(status.marker_streams.values()) == {"connected"})
    words.does(f"push(['=<b>cue</b>'], {first_stamp(path) + 1.25})")
    codes.does(f"push([-12], {first_stamp(path) + 2.5})")
    status_when(path, lambda status: status.markers == 2 and status.stage == "Sleep")
    assert f'"{stream}-task" is connected' in command("status", path).out
    assert command("control", path, "stop").code == 0 and daemon.wait() == 0

    assert command("export", path, "--table", "markers", "--out", "m.csv").code == 0
    rows = list(csv.DictReader(path.with_name("m.csv").read_text().splitlines()))
    assert [(row["text"], row["stream"]) for row in rows] == [
        ("'=<b>cue</b>", f"{stream}-task"),
        ("-12", f"{stream}-codes"),
    ]
    assert [float(row["time_s"]) for row in rows] == pytest.approx([1.25, 2.5], abs=1e-4)
    assert command("export", path, "--out", "x.edf").code == 0
    annotations = mne.io.read_raw_edf(path.with_name("x.edf"), verbose="error").annotations
    onsets_s = dict(zip(annotations.description, annotations.onset, strict=True))
    assert onsets_s["Marker: =<b>cue</b>"] == pytest.approx(1.25, abs=1e-4)
    assert command("report", path, "--out", "x.html").code == 0
    assert "=&lt;b&gt;cue" in path.with_name("x.html").read_text(encoding="utf-8")

    again = command("record", *flags, "--resume", "--duration", 1)
    assert "goes on without them" in again.err and len(texts(path)) == 2


def test_a_stream_may_start_late_restart_and_send_as_it_closes(live, amplifier, task, stream, path):
    amplifier()
    (subject,) = live({"markers": f"{stream}-task"}).subjects
    until(lambda: any("Waiting for" in text for text in texts(path, "marker_stream")))
    assert subject.status().marker_streams == {f"{stream}-task": "not found"}

    first = task("push(['begin'])")
    marker(path, "begin")
    with subject.markers._lock:  # The recorder is too busy to pull until the sender has ended.
        first.does("push(['busy']); time.sleep(0.3); push(['last']); push(['last']); time.sleep(0.3)")
        first.stdin.close()
        first.wait()
        second = task("[(push([f'again {n}']), time.sleep(0.1)) for n in range(50)]")
    marker(path, "again 49")
    second.kill()
    until(lambda: subject.status().marker_streams == {f"{stream}-task": "gone"})
    task("push([7, 8])", channel_format="int8", channel_count=2, source_id="other")
    marker(path, "7, 8")
    again = [text for text in texts(path) if text.startswith("again")]
    assert texts(path) == ["begin", "busy", "last", "last", *again, "7, 8"]
    assert len(set(again)) == len(again)


def test_all_takes_every_format_but_neither_signals_nor_our_own_streams(live, amplifier, task, stream, path):
    amplifier()
    run = live({"markers": "all"}, {})
    task("push([b'K\\xe4fig\\x00'])", "push(['x' * 20_000])", name="it's text", type="anything")
    task("push([0.1]); push([2e6])", name="floats", channel_format="float32", source_id="")
    task("push([1])", name="heart", type="RR", channel_format="float32")
    until(lambda: len(texts(path)) >= 4)
    more_signal(run.subjects[0], 2)
    assert set(run.subjects[0].status().marker_streams) == {"it's text", "floats"}
    assert sorted(texts(path)) == ["0.1", "2000000", "K\\xe4fig", "x" * LONGEST_TEXT]
    assert warning(path, "are cut") and not texts(path.with_name("1.somno"))


def test_a_trigger_line_gives_a_marker_where_a_code_begins(live, amplifier, task, stream, path):
    amplifier()
    live({"markers": f"{stream}-task"})
    stamps = f"[{first_stamp(path)} + n / 100 for n in range(9)]"
    task(f"chunk([[n] for n in (0, 0, 5, 5, 0, 5, 6, 6, 0)], {stamps})", nominal_srate=100, channel_format="int16")
    marker(path, "6")
    assert [(event.text, round(event.time_s, 3)) for event in events(path, "marker")] == [
        ("5", 0.02),
        ("5", 0.05),
        ("6", 0.06),
    ]


def test_unix_time_is_converted_and_a_scripts_own_clock_gives_way_to_arrival(live, amplifier, task, stream, path):
    amplifier()
    live({"markers": f"{stream}-task"})
    stamp = first_stamp(path) + 0.5
    sender = task(f"push(['unix'], {stamp} + time.time() - now())")
    assert marker(path, "unix").time_s == pytest.approx(0.5, abs=0.1) and not texts(path, "warning")
    sender.does("push(['before']); push(['own'], now() + 1e6); time.sleep(1); push(['after'])")
    before, own, after = (marker(path, text) for text in ("before", "own", "after"))
    assert before.time_s - 0.01 < own.time_s < after.time_s + 30
    assert own.details["by_arrival"] and not after.details["by_arrival"] and warning(path, "timed by arrival")


def test_a_sender_with_a_clock_of_its_own_is_corrected(live, amplifier, task, stream, path):
    launcher = ("unshare", "--time", "--monotonic", "300")  # As on a computer that was started 300 s earlier.
    if not shutil.which("unshare") or subprocess.run([*launcher, "true"], capture_output=True, check=False).returncode:
        pytest.skip("It takes Linux, and the right to make a time namespace")
    amplifier()
    live({"markers": f"{stream}-task"})
    task(f"push(['at once'], {first_stamp(path) + 300 + 0.5})", launcher=launcher)
    assert marker(path, "at once").time_s == pytest.approx(0.5, abs=0.05)


def test_a_marker_before_the_eeg_or_in_a_gap_keeps_its_time(live, amplifier, task, stream, path):
    run = live({"markers": f"{stream}-task"})
    sender = task("push(['early'])")
    until(lambda: run.subjects[0].markers._held)  # Nothing else shows that it has come.
    first = amplifier()
    assert marker(path, "early").time_s < 0
    first.kill()
    until(lambda: run.subjects[0].silent)
    sender.does("push(['in the gap'])")
    marker(path, "in the gap")
    amplifier()
    (gap,) = until(lambda: events(path, "gap"))
    assert gap.time_s - 0.1 < marker(path, "in the gap").time_s < gap.time_s + gap.details["duration_s"]
    for event in events(path, "marker"):
        assert event.time_s == pytest.approx(event.details["timestamp"] - first_stamp(path), abs=0.01)
    second = until(lambda: RecordingFile(path).stretches()[1:])[0]
    sender.does(f"push(['after'], {second.lsl_s + 0.5})")
    assert marker(path, "after").time_s == pytest.approx(second.onset_s + 0.5, abs=0.01)


def test_downsampling_does_not_move_a_marker_off_its_sample(live, amplifier, task, stream, path):
    amplifier(rate=2048)
    run = live({"markers": f"{stream}-task", "channel": "Index", "downsample_hz": 256})
    whole = live({"file": str(path.with_name("whole.somno")), "name": "whole", "channel": "Index"})
    for each in (run, whole):
        status_when(each.subjects[0].writer.path, lambda status: status.time_s > 4)
    index = recorded(whole.subjects[0].writer.path)[0]
    first_s = first_stamp(whole.subjects[0].writer.path) - index / 2048
    wanted = recorded(path)[0] + 2 * 2048
    task(f"push(['here'], {first_s + wanted / 2048})")
    assert recorded(path)[round(256 * marker(path, "here").time_s)] == pytest.approx(wanted, abs=8)


def test_a_flood_is_capped_and_costs_neither_eeg_nor_the_cue(live, amplifier, task, stream, path):
    amplifier()
    rule = Rule(name="cue", stage="any", when="marker:go", max_on_s=0.1)
    run = live({"markers": f"{stream}-task", "channel": "Index", "trigger": (rule,)})
    more_signal(run.subjects[0], 1)
    task("[(chunk([[f'{n} {m}'] for m in range(500)]), time.sleep(0.02)) for n in range(36)]", "push(['go'])")
    marker(path, "go")
    assert len(warning(path, "sends too many markers")) == 1
    run.stop()
    kept = len(texts(path)) - 1
    assert BURST <= kept < BURST + 1000 and warning(path, f"at least {18_000 - kept} were left out")
    assert not gaps_s(path) and (recorded(path) == np.arange(len(recorded(path)))).all()


def test_a_marker_fires_only_the_rule_whose_stage_holds(spawn, amplifier, task, rig_file, stream, path, tmp_path):
    lamp = Lamp(tmp_path)
    asleep = lamp.rule(when="marker:go", max_on_s=0.2)
    awake = Rule(name="awake", stage="Wake", when="marker:go", max_on_s=0.2)
    amplifier(schedule=[["NREM", 300]])
    sender = task()
    spawn("record", "--config", rig_file({"trigger": (asleep,)}, {"trigger": (awake,)}, markers=f"{stream}-task"))
    status_when(path, lambda status: status.triggers and status.triggers[0].waiting == "it waits for marker:go")
    sender.does("push(['going']); time.sleep(1)")
    sender.does(GO_AGAIN_AND_AGAIN)
    until(lambda: lamp.heard().startswith("010"))
    firing, *_ = until(lambda: [event for event in events(path, "trigger") if event.details["action"] == "on"])
    assert firing.time_s >= marker(path, "go").time_s - 0.01
    other = status_when(path.with_name("1.somno"), lambda status: status.markers > 2)
    assert other.triggers[0].fired == 0


def test_on_a_sped_up_demo_a_marker_falls_where_the_signal_has_got_to(spawn, task, stream, path, tmp_path):
    (tmp_path / "rules.toml").write_text('[[trigger]]\nname = "a"\nstage = "any"\nwhen = "marker:go"\nmax_on_s = 1')
    spawn("demo", "--headless", "--speed", 20, "--out", path, "--triggers", "rules.toml", "--markers", f"{stream}-task")
    sender = task(env=os.environ | {"LSLAPICFG": str(LOOPBACK_CONFIG)})  # As the demo has.
    before = status_when(path, lambda status: status.time_s > 60 and status.marker_streams)
    sender.does(GO_AGAIN_AND_AGAIN)
    after = status_when(path, lambda status: status.triggers[0].fired)
    assert before.time_s <= marker(path, "go").time_s <= after.time_s + 20


def test_namesakes_and_a_stream_that_never_comes_are_warned_of(live, amplifier, task, stream, path):
    amplifier()
    run = live({"markers": (f"{stream}-task", "misspelt")}, {"markers": "room 2"})
    senders = [task(source_id=room) for room in ("room 1", "room 2")]
    warning(path, "Several marker streams are named")
    for sender in senders:
        sender.does("push(['go'], 1e6)")
    until(lambda: len(texts(path)) == 2)
    run.stop()
    assert warning(path, '"misspelt" was never found')
    assert texts(path.with_name("1.somno")) == ["go"]


def test_what_could_never_work_is_refused_before_recording(command, rig_file, stream, path):
    rig = rig_file({"trigger": (Rule(name="cue", stage="any", when="marker:go", max_on_s=1),)})
    assert command("record", "--config", rig).refused('"cue" waits for a marker', "--markers")
    assert command("record", "--config", rig, "--markers", "all").refused("--config")
    assert command("record", "--stream", stream, "--profile", "rat", "--out", path, "--markers", " ").refused("empty")
    assert not path.exists()
