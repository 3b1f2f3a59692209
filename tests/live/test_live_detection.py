"""The detectors in real runs, on synthetic EEG that is replayed through LSL."""

import csv
import os
import threading

import numpy as np
import pytest

from devices.block import Source, signal_of
from devices.lsl import player
from monitor import Recording
from monitor.live.stream_delay import StreamDelay
from monitor.protocol.rules import Rule
from monitor.recording.reader import RecordingFile
from scripts.benchmarks import sound_sink
from tests.support.live import Markers, more_signal, until
from tests.support.waves import background, planted, with_coupled_sigma

CLICKS = '[[trigger]]\nname = "clicks"\nwhen = "slow_wave"\nstage = "N3"\nsham = 0.3\noutput_delay_ms = 20\n'
SOUND = 'on = { sound = "pink" }\n'


@pytest.fixture
def replay(stream):
    players = []

    def start(x, speed, rate_hz=128, unit="uV"):
        signal = signal_of(x, Source("synthetic", "EEG", rate_hz, unit, True))
        players.append(player.Player(signal, stream, stream, speed, "replay"))
        threading.Thread(target=players[-1].play, daemon=True).start()

    yield start
    for each in players:
        each.stopping.set()


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def warnings_of(path):
    return " ".join(event.text for event in Recording(path).events() if event.kind == "warning")


def test_a_replay_decides_as_a_rehearsal_does(command, replay, stream, tmp_path):
    (tmp_path / "rules.toml").write_text(CLICKS + SOUND + "pause_after_arousal_s = 20")
    replay(planted(background(260, 128), 128, 150, 6, 25, 30, np.ones), speed=20)
    flags = ("--profile", "human", "--triggers", "rules.toml", "--duration", 240, "--amplifier-high-pass", 0.3)
    assert command("record", "--stream", stream, "--out", "night.somno", *flags).code == 0
    command("export", "night.somno", "--table", "triggers", "--out", "live.csv")
    command("rehearse", "night.somno", "--triggers", "rules.toml", "--out", "rehearsed.csv")
    live, rehearsed = (
        {(row["time_s"], row["due_s"]) for row in rows_of(tmp_path / name)} for name in ("live.csv", "rehearsed.csv")
    )
    assert len(live) > 10
    assert live <= rehearsed  # A busy computer may fall behind, and then fires nothing.


def test_detections_are_marked_and_swapped_leads_are_warned_of(live, replay, tmp_path):
    x = planted(with_coupled_sigma(background(300, 128), 128), 128, 100, 1.5, 13, 120)
    subject = live({"profile": "human", "detect": True}).subjects[0]
    markers = Markers(subject.name)
    replay(-planted(x, 128, 150, 6, 25, 40, np.ones), speed=40)
    for kind in ("slow_wave", "spindle", "arousal"):
        markers.wait_for(f"detection:{kind}")
    until(lambda: "probably inverted" in warnings_of(tmp_path / "0.somno"), "the warning")


def test_nothing_is_detected_unless_something_asks(live):
    assert live({"trigger": (Rule(name="laser", stage="Sleep", max_on_s=1),)}).subjects[0].staging.detection is None


def waves(rate_hz=256):
    """A rodent's, as they are found soonest. They wax and wane, so that some are large."""
    times_s = np.arange(300 * rate_hz) / rate_hz
    sizes = 10 + 100 * np.sin(np.pi * times_s / 2) ** 4
    return sizes * np.sin(2 * np.pi * 2 * times_s) + np.random.default_rng(0).normal(0, 2, len(times_s))


def test_long_chunks_are_warned_of_and_late_stimuli_are_dropped(live, replay, monkeypatch, tmp_path):
    monkeypatch.setattr(player, "_PUSH_EVERY_S", 0.7)
    replay(waves(), 1, 256, unit="")
    rule = Rule(name="clicks", when="slow_wave", stage="any", max_on_s=0.1, min_uv=1)
    subject = live({"trigger": (rule,)}).subjects[0]
    until(lambda: subject.status().triggers[0].dropped, "a dropped stimulus")
    until(lambda: "too late for good phase locking" in warnings_of(tmp_path / "0.somno"), "the warning")
    assert "min_uv takes it to be in µV" in warnings_of(tmp_path / "0.somno")


@pytest.mark.skipif(not sound_sink.is_installed(), reason="PulseAudio is not installed")
def test_sounds_are_heard_on_the_phase_less_the_declared_delay(spawn, replay, stream, quick_profile, command, tmp_path):
    rules = '[[trigger]]\nname = "clicks"\nwhen = "slow_wave"\nstage = "any"\noutput_delay_ms = 125\n'
    (tmp_path / "rules.toml").write_text(rules + SOUND)
    replay(waves(), 1, 256)
    with sound_sink.SoundSink() as sink:
        flags = ("--profile", quick_profile, "--triggers", "rules.toml", "--out", "night.somno", "--arm")
        recorder = spawn("record", "--stream", stream, *flags, env=os.environ | sink.environment)
        until(lambda: len(sink.sounds()) >= 5, "five sounds")
        command("control", "night.somno", "stop")
        assert recorder.wait() == 0, recorder.said()
    zero_s = RecordingFile(tmp_path / "night.somno").stretches()[0].lsl_s
    heard_s = np.array([sound.onset_s for sound in sink.sounds()]) - zero_s
    # The crests are at 0.125 s in each half second, so a sound that leaves 125 ms sooner meets the rising zero.
    assert abs(np.angle(np.exp(2j * np.pi * 2 * heard_s).mean(), deg=True)) < 45


def test_the_delay_covers_a_chunks_oldest_samples_but_not_a_single_stall():
    delay = StreamDelay()
    for chunk in range(1, 600):
        pushed_s = chunk * 0.05
        delay.add(pushed_s - np.arange(50) / 1000, pushed_s + (0.5 if chunk == 400 else 0.012))
    assert delay.is_known
    assert delay.delay_s == pytest.approx(0.062, abs=0.004)


def test_the_demo_shows_phase_locking(spawn, command, tmp_path):
    demo = spawn("demo", "--slow-waves", "--headless", "--duration", 300, "--speed", 30, "--out", "demo.somno")
    assert demo.wait() == 0, demo.said()
    assert command("report", "demo.somno", "--out", "demo.html").code == 0
    page = (tmp_path / "demo.html").read_text(encoding="utf-8")
    assert "(no device was driven)" in page
    assert "mean EEG around stimuli and shams" in page
    assert "upright" in page


def test_jitter_in_the_timestamps_hardly_moves_a_stimulus(live, amplifier):
    amplifier(stamps="jitter")  # By up to 0.1 s either way.
    subject = live().subjects[0]
    more_signal(subject, 3)
    moments_s = []
    for _ in range(12):
        more_signal(subject, 0.1)
        moments_s.append(subject.saver.lsl_s_at(100.0))
    assert np.median(np.abs(np.diff(moments_s))) < 0.02
