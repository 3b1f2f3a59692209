"""Streams as amplifiers and labs' scripts really send them."""

import json
import os
import re
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from devices.lsl.resolver import list_streams
from monitor import Recording
from monitor.recording.reader import RecordingFile
from tests.support.live import gaps_s, recorded, until
from tests.support.signals import ROOT, eeg


@pytest.fixture
def record(command, stream):
    return lambda *flags: command("record", "--stream", stream, "--profile", "mouse", "--out", "x.somno", *flags)


def test_an_unlabelled_packet_counter_is_passed_over(record, amplifier):
    amplifier(labels=[], count=3, counter=0, speed=5)
    done = record("--duration", 5)
    assert done.code == 0 and 'Channel "1" is a packet counter' in done.err
    assert Recording("x.somno").channels == ["2"]
    np.testing.assert_array_equal(recorded("x.somno"), eeg([("NREM", 60)])[: 5 * 256] + 1000)


def test_a_counter_that_is_asked_for_is_recorded_with_a_warning(record, amplifier):
    amplifier(labels=[], count=2, counter=0, speed=5)
    done = record("--duration", 2, "--channel", 1)
    assert done.code == 0 and "its stages mean nothing" in done.err


def test_a_stream_of_nothing_but_a_counter_is_refused(record, amplifier):
    amplifier(labels=[], count=1, counter=0, speed=5)
    assert record().refused("only packet counters")


def test_a_channel_that_is_railed_from_the_start_is_warned_of_at_once_and_at_the_end(record, amplifier):
    amplifier(railed=True, speed=5)
    err = record("--duration", 10).err
    assert re.search(r"Warning: .*no signal \(the signal is flat\)", err)
    assert "100% of the signal could not be staged. Mostly, the signal is flat" in err


def test_a_good_signal_gets_no_warning_and_a_forecast_of_the_disk(record, amplifier):
    amplifier(speed=5, format="float32")
    err = record("--duration", 10, "--also", "all").err
    assert "could not be staged" not in err and "no signal" not in err
    assert re.search(r"A day takes up to about 1\d\d MB\. The disk has room for [\d.]+ days", err)


def test_a_steady_stream_that_states_no_rate_is_recorded_once_it_is_given_one(record, amplifier):
    amplifier(stated_rate=0)
    assert record().refused("no regular sampling rate", "--rate")
    amplifier(stated_rate=0, source_id="second")
    assert record("--rate", 256, "--duration", 3, "--channel", "Index", "--source-id", "second").code == 0
    np.testing.assert_array_equal(recorded("x.somno"), np.arange(3 * 256))
    assert not gaps_s("x.somno")


def test_timestamps_in_unix_milliseconds_give_the_true_start(record, amplifier, tmp_path):
    amplifier(stamps="unix milliseconds", backlog_s=0.3)  # So that the first pull holds several chunks.
    began_s = time.time()
    assert record("--duration", 4).code == 0
    file = RecordingFile(tmp_path / "x.somno")
    assert began_s < file.stretches()[0].utc_s < time.time() - 3.5
    assert file.start().timestamp() == pytest.approx(file.stretches()[0].utc_s, abs=1e-3)
    assert not gaps_s("x.somno")


def test_heavy_packet_loss_is_named_and_no_rate_is_advised(live, amplifier):
    amplifier(dropped=0.25, stamps="exact")
    subject = live().subjects[0]
    fault = until(lambda: subject.status().fault)
    assert "is losing packets" in fault and "--rate" not in fault
    assert 15 <= int(re.search(r"(\d+)%", fault)[1]) <= 35


def test_a_sender_of_long_chunks_is_not_taken_for_lost(live, amplifier, caplog):
    amplifier(chunk_s=4)
    run = live(duration_s=12)
    subject = run.subjects[0]
    until(lambda: subject.status().stage == "Sleep")
    stages = set()
    until(lambda: stages.add(subject.status().stage) or run.ended.is_set())
    assert stages == {"Sleep"} and "no signal" not in caplog.text


def test_two_computers_with_one_name_and_id_are_told_apart_by_host(record, spawn, stream):
    if not shutil.which("unshare") or subprocess.run(["unshare", "--uts", "true"], capture_output=True).returncode:
        pytest.skip("this system cannot give a process a host name of its own")
    renamed = "import runpy, socket, sys; socket.sethostname(sys.argv.pop()); "
    renamed += "runpy.run_path(sys.argv.pop(), None, '__main__')"
    for host, first_index in (("rack-a", 0), ("rack-b", 5000)):
        spec = json.dumps({"name": stream, "first_index": first_index})
        sender = os.fspath(ROOT / "tests/support/sender.py")
        spawn(spec, sender, host, program=("unshare", "--uts", sys.executable, "-c", renamed))
    until(lambda: sum(each.name == stream for each in list_streams(1)) == 2)
    assert record().refused("Pick one with --host", "rack-a", "rack-b")
    assert record("--host", "RACK-B", "--channel", "Index", "--duration", 1).code == 0
    assert recorded("x.somno")[0] == 5000


def test_a_fast_stream_is_downsampled_before_it_is_stored(record, amplifier):
    amplifier(rate=4000, schedule=[["NREM", 8]], speed=2)
    done = record("--downsample", 250, "--also", "Index", "--duration", 6)
    assert done.code == 0 and "at 250 Hz, downsampled from 4000 Hz" in done.err
    ((onset_s, rate_hz, index),) = Recording("x.somno").samples("Index")
    assert (onset_s, rate_hz, len(index)) == (0, 250, 1500)
    np.testing.assert_allclose(index[20:], 16 * np.arange(20, 1500), atol=0.01)  # The filter's delay is taken out.
    assert Recording("x.somno").epochs()[0].stage.is_scored
    assert record("--downsample", 50).refused("96 Hz or more")
