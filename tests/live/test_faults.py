"""Real senders that fail, each in a process of its own."""

import sys
import time
import weakref

import numpy as np
import pytest

from devices.lsl import acquisition, inlet
from devices.lsl.library import lsl_clock, pylsl
from monitor import Recording
from monitor.recording.reader import RecordingFile
from monitor.recording.samples import StoredSamples
from tests.support.live import Markers, gaps_s, more_signal, open_ports, recorded, until

INDEX = {"channel": "Index"}


def state(subject, wanted):
    until(lambda: subject.status().state == wanted, wanted)


def stretches(subject):
    return [(rate_hz, samples[0]) for _, rate_hz, samples in Recording(subject.writer.path).samples()]


def test_the_suite_s_own_configuration_is_the_one_in_force():
    outlet = pylsl().StreamOutlet(pylsl().StreamInfo("check", "EEG", 1, 100, "float32", "check"))
    assert outlet.get_info().session_id().startswith("tests-")


def test_a_stopped_run_gives_its_ports_back(live):
    before = open_ports()
    run = live()
    until(lambda: len(open_ports() - before) > 10, "the search")
    run.stop()
    until(lambda: open_ports() <= before, "the ports")


def test_a_sender_that_starts_late_dies_and_comes_back(live, amplifier, stream):
    run = live({}, INDEX)
    eeg, index = run.subjects
    markers = Markers(eeg.name)
    until(lambda: f'Waiting for stream "{stream}"' in eeg.status().detail)
    first = amplifier()
    markers.wait_for("stage:Sleep")
    first.kill()
    markers.wait_for("signal_lost")
    assert eeg.status().stage == "NoSignal"
    amplifier(first_index=10**6)
    markers.wait_for("signal_back")
    markers.wait_for("stage:Sleep", 2)
    run.stop()
    before, after = StoredSamples(index.writer.path).signal().blocks()
    assert (before.samples == np.arange(len(before.samples))).all() and after.samples[0] == 10**6
    assert gaps_s(index.writer.path) == [pytest.approx(after.stamps[0] - before.stamps[-1] - 1 / 256, abs=1e-6)]
    assert "NoSignal" in [epoch.stage for epoch in Recording(eeg.writer.path).epochs()]


@pytest.mark.parametrize(("stamps", "gaps"), [("exact", 0), ("push", 1)])
def test_a_frozen_sender_leaves_a_gap_only_if_it_kept_no_backlog(live, amplifier, stamps, gaps):
    sender = amplifier(stamps=stamps)
    run = live(INDEX)
    more_signal(subject := run.subjects[0], 2)
    sender.suspend()
    frozen_from = lsl_clock()
    state(subject, "no signal")
    sender.resume()
    frozen_s = lsl_clock() - frozen_from
    more_signal(subject, 4)
    run.stop()
    assert gaps_s(subject.writer.path) == [pytest.approx(frozen_s, abs=0.75)] * gaps
    assert (np.diff(recorded(subject.writer.path)) == 1).all()


def test_a_frozen_sender_s_successor_is_taken(live, amplifier):
    sender = amplifier()
    run = live(INDEX)
    more_signal(subject := run.subjects[0], 1)
    sender.suspend()
    amplifier(first_index=10**6)
    until(lambda: subject.saver.totals.gaps)
    run.stop()
    assert stretches(subject) == [(256, 0), (256, 10**6)]


def test_a_sender_comes_back_at_another_rate_with_other_channels(live, amplifier):
    first = amplifier()
    run = live({"channel": 2}, {"channel": "EEG"})
    index, eeg = run.subjects
    more_signal(index, 1)
    first.kill()
    amplifier(rate=500, labels=["Index", "Cz", "Pz"], first_index=7)
    until(lambda: index.saver.totals.gaps)
    assert eeg.status().stage == "NoSignal" and 'no channel "EEG"' in eeg.status().detail
    run.stop()
    assert stretches(index) == [(256, 0), (500, 7)]


@pytest.mark.parametrize("twin_id", ["other", "amp"])
def test_a_twin_is_never_taken(live, amplifier, twin_id):
    own = amplifier()
    run = live(INDEX)
    more_signal(subject := run.subjects[0], 1)
    amplifier(source_id=twin_id, first_index=-(10**6))
    until(lambda: twin_id != "amp" or RecordingFile(subject.writer.path).fact("twins"))
    own.kill()
    until(lambda: "may be another subject's" in subject.status().detail)
    run.stop()
    subject = (run := live(INDEX | {"source_id": "amp"}, resume=True)).subjects[0]
    until(lambda: "Waiting" in subject.status().detail and twin_id in subject.status().detail)
    amplifier(first_index=10**6)
    until(lambda: subject.saver.totals.gaps)
    run.stop()
    assert stretches(subject) == [(256, 0), (256, 10**6)]


def test_a_channel_given_by_number_is_the_same_one_after_a_restart(live, amplifier):
    first = amplifier()
    run = live({"channel": 2})
    more_signal(run.subjects[0], 1)
    run.stop()
    first.kill()
    amplifier(labels=["Index", "EEG"], first_index=7)
    subject = (run := live({"channel": 2}, resume=True)).subjects[0]
    until(lambda: subject.saver.totals.gaps)
    run.stop()
    assert stretches(subject) == [(256, 0), (256, 7)]


def test_a_connection_that_has_died_unheard_is_opened_again(live, amplifier, monkeypatch):
    monkeypatch.setattr(acquisition, "_HALF_OPEN_S", 0)
    amplifier()
    more_signal(subject := live(INDEX).subjects[0], 1)
    pull = inlet.Inlet.pull
    dead = []

    def hears_nothing_on_the_first(self, wanted):
        # Weakly, or undoing the patch would destroy the inlet. That lets the other thread run while Python 3.11
        # still has this function, already freed, in its cache of methods, and the process crashes.
        dead.append(weakref.ref(self))
        return tuple(part[: 0 if self is dead[0]() else None] for part in pull(self, wanted))

    monkeypatch.setattr(inlet.Inlet, "pull", hears_nothing_on_the_first)
    until(lambda: subject.saver.totals.gaps)
    assert subject.saver.totals.gap_s > acquisition.SILENCE_S


def test_nan_is_kept_and_is_no_signal(live, amplifier):
    amplifier(nan=[4, 7], speed=5)
    run = live(duration_s=12)
    until(run.ended.is_set)
    run.stop()
    path = run.subjects[0].writer.path
    assert np.isnan(recorded(path)).sum() == 3 * 256
    assert [epoch.stage for epoch in Recording(path).epochs()][3:] == ["Sleep"] + ["NoSignal"] * 4 + ["Sleep"] * 4


@pytest.mark.parametrize("stamps", ["unix", "jitter", "constant", "milliseconds"])
def test_bad_stamps_lose_nothing_and_markers_stay_in_lsl_time(live, amplifier, stamps):
    run = live({}, INDEX, duration_s=4)
    markers = Markers(run.subjects[0].name)
    began = lsl_clock()
    amplifier(stamps=stamps)
    assert began < markers.wait_for("stage:Sleep") < lsl_clock() + 1
    until(run.ended.is_set)
    run.stop()
    path = run.subjects[1].writer.path
    assert (recorded(path) == np.arange(1024)).all() and not gaps_s(path)


def test_a_sender_that_outruns_the_buffer_leaves_gaps_of_their_true_length(live, amplifier, monkeypatch):
    monkeypatch.setattr(inlet, "buffer_s", lambda *_: 2)
    monkeypatch.setattr(acquisition.Acquisition, "_rest", lambda *_: time.sleep(0.3) or 0)
    amplifier(speed=30)
    run = live(INDEX)
    until(lambda: run.subjects[0].saver.totals.gaps > 3)
    run.stop()
    pieces = list(Recording(run.subjects[0].writer.path).samples())
    assert [onset_s * 256 for onset_s, _, _ in pieces] == pytest.approx(
        [x[0] - pieces[0][2][0] for _, _, x in pieces], abs=0.01
    )


def test_a_computer_that_slept_leaves_a_gap(live, amplifier, monkeypatch):
    amplifier()
    run = live(INDEX)
    more_signal(subject := run.subjects[0], 1)
    steady_clock = acquisition.steady_clock
    monkeypatch.setattr(acquisition, "steady_clock", lambda: steady_clock() + 600)
    until(lambda: subject.saver.totals.gaps)
    run.stop()
    assert gaps_s(subject.writer.path) == [pytest.approx(600, abs=2)]


def test_one_subject_s_fault_leaves_the_others_running(live, amplifier, tmp_path):
    (tmp_path / "0.somno").write_text("an earlier night")
    amplifier(speed=5)
    run = live({}, {"channel": "Fpz"}, {"stream": "absent"}, {}, {})
    wrong, absent, broken, good = run.subjects
    broken.staging._pipeline = None
    until(lambda: good.status().stage == "Sleep" and broken.staging.failed)
    assert 'no channel "Fpz"' in wrong.status().detail and absent.status().state == "waiting"
    assert broken.saver.totals.samples and not broken.status().healthy
    assert "never overwritten" in str(run.left_out[0]) and (tmp_path / "0.somno").read_text() == "an earlier night"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows will not rename a folder that holds an open file")
def test_staging_goes_on_while_the_disk_is_away(live, amplifier, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    amplifier(speed=3, schedule=[["Wake", 6], ["NREM", 6]])
    run = live({"file": str(disk / "x.somno")})
    markers = Markers((subject := run.subjects[0]).name)
    disk.rename(tmp_path / "away")
    until(lambda: subject.status().disk_error)
    markers.wait_for("stage:Sleep", markers.texts().count("stage:Sleep") + 1)
    (tmp_path / "away").rename(disk)
    until(lambda: not subject.status().disk_error)
    run.stop()
    assert len(recorded(disk / "x.somno")) == subject.saver.totals.samples
