import logging
import math
import sys
import threading

import psutil
import pytest

from monitor import Recording, Stage
from monitor.cli import messages
from monitor.protocol.rules import Action, Rule
from monitor.recording.reader import RecordingFile
from monitor.recording.samples import StoredSamples
from tests.support.lasers import Board, laser
from tests.support.live import Markers, more_signal, until
from tests.support.signals import scored_edf

RULE = """
[[subject]]
name = "{stream}"
stream = "{stream}"
profile = "quick.toml"
file = "night.somno"
[[subject.trigger]]
name = "laser"
stage = "Sleep"
max_on_s = 600
port = "{port}"
reset_s = 0
on = {{ serial = "1" }}
off = {{ serial = "0" }}
"""


def test_a_laser_goes_off_at_the_start_at_the_stage_s_end_on_silence_and_at_the_stop(live, amplifier):
    board = Board()
    run = live(laser(board))
    markers = Markers(run.subjects[0].name)
    sender = amplifier(schedule=[["NREM", 4], ["Wake", 3], ["NREM", 600]])
    until(lambda: board.heard() == "0101")
    sender.kill()
    until(lambda: board.heard() == "01010")
    run.stop()
    until(lambda: board.heard() == "010100")
    assert markers.wait_for("trigger:laser:on") == markers.wait_for("stage:Sleep")
    fired = [event.details for event in Recording(run.subjects[0].writer.path).events() if event.kind == "trigger"]
    assert [each["action"] for each in fired] == ["off", "on", "off", "on", "off", "off"]
    assert [each["reason"] for each in fired][1:5] == ["", "the stage ended", "", "no usable signal"]


@pytest.mark.parametrize("flags", [["--resume"], []])
def test_after_a_kill_the_next_start_switches_off_at_once(spawn, amplifier, stream, tmp_path, quick_profile, flags):
    board = Board()
    sender = amplifier()
    (tmp_path / "rig.toml").write_text(RULE.format(stream=stream, port=board.port))
    daemon = spawn("record", "--config", "rig.toml")
    until(lambda: board.heard() == "01")
    for process in (daemon, sender):
        process.kill()
        process.wait()
    until(lambda: board.heard() == "010")  # From the output process.
    spawn("record", "--config", "rig.toml", *flags)
    until(lambda: board.heard() == "0100")


def test_a_paused_terminal_holds_up_no_off(monkeypatch):
    resumed = threading.Event()
    said = []
    monkeypatch.setattr(messages, "_write", lambda text: (resumed.wait(), said.append(text)))
    messages.set_up()
    with messages.as_a_log():
        logging.getLogger("monitor.live").info("on")
        logging.getLogger("monitor.live").info("off")
        assert not said
        resumed.set()
    assert [text.split()[-1] for text in said] == ["on", "off"]


def test_nothing_fires_on_a_backlog(live, amplifier):
    board = Board()
    amplifier(backlog_s=40, schedule=[["NREM", 30], ["Wake", 600]])
    run = live(laser(board), duration_s=41)
    until(run.ended.is_set)
    run.stop()
    assert Recording(run.subjects[0].writer.path).epochs()[10].stage == "Sleep" and "1" not in board.heard()


@pytest.mark.parametrize(("armed", "expected"), [(False, ""), (True, "010")])
def test_a_replay_drives_hardware_only_when_armed(live, spawn, stream, tmp_path, armed, expected):
    board = Board()
    run = live(laser(board, off=Action(serial="0", marker=f"off {armed}")), armed=armed)
    markers = Markers(run.subjects[0].name)
    spawn("replay", scored_edf(tmp_path / "x.edf", [("NREM", 600)]), "--name", stream, "--speed", 2)
    markers.wait_for("trigger:laser:on")
    until(lambda: board.heard() == expected[:2])
    run.stop()
    markers.wait_for(f"off {armed}")
    until(lambda: board.heard() == expected)


def test_an_armed_replay_waits_for_a_board_to_reset(live, spawn, stream, tmp_path):
    board = Board()
    spawn("replay", scored_edf(tmp_path / "x.edf", [("NREM", 600)]), "--name", stream)
    subject = live(laser(board, reset_s=5), armed=True).subjects[0]
    more_signal(subject, 0.1)
    assert board.heard().startswith("0")


def test_a_yoked_subject_is_switched_with_its_leader_and_keeps_its_own_record(live, amplifier, stream):
    board = Board()
    follower = Rule(
        name="yoke",
        yoked_to=f"{stream}-0/laser",
        port=board.port,
        reset_s=0,
        on=Action(serial="B"),
        off=Action(serial="b"),
    )
    amplifier(schedule=[["NREM", 4], ["Wake", 3]])
    run = live(laser(board), {"channel": "Index", "trigger": (follower,)})
    until(lambda: board.heard().count("B") == 2 and board.heard().count("b") == 3)
    run.stop()
    leading, following = (
        [
            (event.time_s, event.details["action"])
            for event in Recording(each.writer.path).events()
            if event.kind == "trigger"
        ]
        for each in run.subjects
    )
    assert [action for _, action in leading[1:5]] == [action for _, action in following[1:5]] == ["on", "off"] * 2
    assert [time_s for time_s, _ in following[1:5]] == pytest.approx([time_s for time_s, _ in leading[1:5]], abs=0.01)


def test_a_hung_command_delays_nothing_and_no_shell_reads_it(live, amplifier, tmp_path):
    def python(code):
        return Action(
            command=(sys.executable, "-c", f"import sys, time; open(sys.argv[1], 'a').write({code}", str(log))
        )

    log = tmp_path / "a $HOME; b"
    rule = Rule(name="x", stage=Stage.SLEEP, max_on_s=600, on=python("'1'); time.sleep(600)"), off=python("'0')"))
    amplifier()
    run = live({"trigger": (rule,)})
    until(lambda: log.exists() and log.read_text().endswith("1"))
    hung = psutil.Process(run.subjects[0].loop.state((run.subjects[0].name, "x")).command_pid)
    more_signal(run.subjects[0], 1)
    assert run.subjects[0].status().stage == "Sleep"
    run.stop()
    until(lambda: log.read_text() == "010")
    assert not hung.is_running()


def test_the_numeric_stream_reaches_mne_lsl_stamped_with_the_last_sample_used(live, amplifier):
    from mne_lsl.stream import StreamLSL

    run = live(duration_s=5)
    subject = run.subjects[0]
    client = StreamLSL(200, source_id=f"somnoscope-{subject.name}-stages").connect(timeout=60)
    amplifier()
    until(run.ended.is_set)
    run.stop()
    file = RecordingFile(subject.writer.path)
    (block,) = StoredSamples(file.path).signal().blocks()
    epoch = file.epochs()[-1]
    until(lambda: block.stamps[-1] in client.get_data()[1])
    values, stamps = client.get_data()
    assert client.ch_names == ["stage", "confidence", "pe", "mspe", "synthetic", "settled"]
    assert values[:, stamps == block.stamps[-1]].ravel().tolist() == [
        6,
        epoch.confidence,
        *epoch.measures.values(),
        0,
        1,
    ]
    assert math.isnan(values[1, stamps == block.stamps[255]][0])
    client.disconnect()
