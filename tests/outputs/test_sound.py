"""Cues, the mixer, and whole runs that play into the real PortAudio and PulseAudio stack."""

import csv
import itertools
import os
import struct
import wave

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from devices.errors import InputError
from monitor.outputs.kinds import check_hardware
from monitor.outputs.sound.cues import load_cue, ready_to_play
from monitor.outputs.sound.mixer import Mixer, Voice
from monitor.protocol.rules import Action, Rule
from scripts.benchmarks import sound_sink
from tests.support.live import status_when, until

RATE_HZ = 8000


def tone(hz, seconds=0.1, rate_hz=22_050):
    return 0.5 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def pitch_hz(samples, rate_hz):
    return np.abs(np.fft.rfft(samples, rate_hz)).argmax()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_every_depth_of_wav_is_read_at_its_level_and_pitch(tmp_path, width):
    values = np.round(tone(440) * 2 ** (8 * width - 1)).astype(int) + 128 * (width == 1)
    with wave.open(str(tmp_path / "cue.wav"), "wb") as file:
        file.setparams((1, width, 22_050, 0, "NONE", ""))
        file.writeframes(b"".join(int(value).to_bytes(width, "little", signed=width > 1) for value in values))
    frames = ready_to_play(load_cue("cue.wav", str(tmp_path), -20), 48_000)[:, 0]
    assert (len(frames), pitch_hz(frames, 48_000)) == (4800, 440)
    assert frames.max() == pytest.approx(0.05, rel=0.03)
    assert np.abs(frames[[*range(20), *range(-20, 0)]]).max() < 0.001


def test_pink_noise_has_equal_power_in_each_octave():
    assert len(load_cue("pink", "", 0).frames) == 2400
    power = np.abs(np.fft.rfft(load_cue("pink:1000", "", 0).frames[:, 0])) ** 2
    octaves = [power[low : 2 * low].sum() for low in (100, 800, 6400)]
    assert octaves == pytest.approx([octaves[0]] * 3, rel=0.02)


def check(folder, sound, **keys):
    check_hardware(Rule(name="cue", stage="any", on=Action(sound=sound), folder=str(folder), **keys))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: b"", "cannot be read"),
        (lambda data: b"ID3" + data, "uncompressed WAV"),
        (lambda data: data[:30], "cannot be read"),
        (lambda data: data[:-1000], "cut short"),
        (lambda data: data[:20] + struct.pack("<H", 85) + data[22:], "uncompressed WAV"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, spoil, words):
    wavfile.write(tmp_path / "cue.wav", 22_050, (tone(440) * 30_000).astype(np.int16))
    (tmp_path / "cue.wav").write_bytes(spoil((tmp_path / "cue.wav").read_bytes()))
    with pytest.raises(InputError, match=words):
        check(tmp_path, ("pink", "cue.wav"))


@given(st.integers(0, 43), st.integers(0, 255))
def test_any_damage_to_a_header_is_refused_or_plays(tmp_path, place, byte):
    wavfile.write(tmp_path / "cue.wav", 22_050, (tone(440) * 30_000).astype(np.int16))
    data = bytearray((tmp_path / "cue.wav").read_bytes())
    data[place] = byte
    (tmp_path / "cue.wav").write_bytes(data)
    try:
        assert np.abs(load_cue("cue.wav", str(tmp_path), 0).frames).max() <= 1
    except OSError as error:
        assert "cue.wav" in str(error)


def test_what_cannot_be_played_is_refused(tmp_path):
    for name, samples in {"empty": np.zeros(0), "six": np.zeros((9, 6)), "nan": np.full(9, np.nan)}.items():
        wavfile.write(tmp_path / f"{name}.wav", 22_050, samples)
    wrong = {"no.wav": "no sound file", "empty.wav": "lasts 0 s", "six.wav": "6 channels", "nan.wav": "full scale"}
    for name, words in (wrong | {"pink:1": "from 10 ms"}).items():
        with pytest.raises(InputError, match=words):
            check(tmp_path, name)
    with pytest.raises(InputError, match="at most 12"):
        check(tmp_path, "pink", level_db=20)


def played(voices, sizes, jitters_s=(0,), at_buffer=lambda index: None):
    """A second of the card's output. It begins at 100 s."""
    mixer = Mixer(RATE_HZ)
    mixer.arriving.extend(voices)
    out = np.full((RATE_HZ, 2), np.nan, np.float32)
    cuts = np.cumsum(np.resize(sizes, RATE_HZ))
    cuts = cuts[cuts < RATE_HZ]
    for index, (first, buffer) in enumerate(zip([0, *cuts], np.split(out, cuts), strict=True)):
        at_buffer(index)
        mixer.fill(buffer, 100 + first / RATE_HZ + jitters_s[index % len(jitters_s)])
    return out


def voice(at_s, length=800, level=0.5, punctual=False):
    return Voice(np.full((length, 1), level, np.float32), at_s, punctual)


@given(st.lists(st.integers(8, 80), min_size=1, max_size=4), st.floats(0.45, 0.85))
def test_a_sound_starts_on_its_sample_however_the_driver_jitters(sizes, after_s):
    heard = np.flatnonzero(played([voice(100 + after_s)], sizes, (0, 0.004, 0, -0.003, 0))[:, 1])
    assert heard[0] == pytest.approx(after_s * RATE_HZ, abs=1.01)
    assert len(heard) == heard[-1] - heard[0] + 1 == 800


def test_a_late_sound_is_dropped_if_it_is_punctual_and_otherwise_played_whole():
    late, dropped = voice(99.9), voice(99.9, level=0.25, punctual=True)
    assert played([late, dropped], [40]).sum(axis=0).tolist() == [400, 400]
    assert (late.began, late.late_s) == (True, pytest.approx(0.1))
    assert dropped.settled.is_set()
    assert not dropped.began


def test_sounds_add_up_without_wrapping_and_are_hushed_with_a_ramp():
    assert played([voice(100, level=0.75), voice(100.05, level=0.75)], [40])[[0, 600], 0].tolist() == [0.75, 1]
    long = voice(100, RATE_HZ)
    out = played([long], [16], at_buffer=lambda index: setattr(long, "is_hushed", index >= 100))[:, 0]
    assert np.flatnonzero(out)[-1] == 1639
    assert np.abs(np.diff(out)).max() < 0.03


@pytest.fixture
def sink():
    if not sound_sink.is_installed():
        pytest.skip("PulseAudio is not installed")
    with sound_sink.SoundSink() as sink:
        yield sink


@pytest.fixture
def record(sink, spawn, amplifier, stream, quick_profile, tmp_path):
    def start(keys):
        (tmp_path / "rules.toml").write_text(f'[[trigger]]\nname = "cue"\nstage = "any"\nevery_s = 0.7\n{keys}')
        amplifier()
        flags = ("--stream", stream, "--profile", quick_profile, "--out", "night.somno", "--triggers", "rules.toml")
        return spawn("record", *flags, env=os.environ | sink.environment)

    return start


def test_the_cues_that_are_heard_are_those_in_the_record(sink, record, command, tmp_path):
    pitches_hz = {"low.wav": 500, "high.wav": 2000}
    wavfile.write(tmp_path / "low.wav", 22_050, np.column_stack((tone(500), 0 * tone(500))))
    wavfile.write(tmp_path / "high.wav", 22_050, tone(2000))
    recorder = record('on = { sound = ["low.wav", "high.wav"] }\nlevel_db = -6\nsham = 0.3\nseed = 1')
    until(lambda: len(sink.sounds()) >= 6, "six sounds")
    assert command("control", "night.somno", "stop").code == 0
    assert recorder.wait() == 0, recorder.said()
    command("export", "night.somno", "--table", "triggers", "--out", "cues.csv")
    rows = list(csv.DictReader((tmp_path / "cues.csv").read_text().splitlines()))
    assert "sham" in {row["action"] for row in rows}
    cues = [row["cue"] for row in rows if row["action"] == "on" and row["outcome"] in ("sent", "late")]
    heard = [sound.samples for sound in sink.sounds()]
    # On a busy computer the card may run dry within a sound, and part it.
    pitches = [round(pitch_hz(samples[:, 0], sound_sink.RATE_HZ) / 500) * 500 for samples in heard]
    assert [hz for hz, _ in itertools.groupby(pitches)][:4] == [pitches_hz[cue] for cue in cues[:4]] == [500, 2000] * 2
    assert np.median([samples.max() for samples in heard]) == pytest.approx(0.25, rel=0.05)
    assert np.abs(heard[0][:, 1]).max() < 1e-3


def test_a_lost_card_is_an_alert_until_it_is_back(sink, record, tmp_path):
    recorder = record('on = { sound = "pink" }')
    until(sink.sounds, "a sound")
    sink.unplug()
    status = status_when(tmp_path / "night.somno", lambda status: "sound card" in str(status.alerts))
    assert status.state == "recording"
    sink.plug_in()
    until(sink.sounds, "a sound from the card that is back")
    status_when(tmp_path / "night.somno", lambda status: "sound card" not in str(status.alerts))
    assert recorder.poll() is None


def test_an_unknown_card_is_an_alert_that_lists_the_others(record, tmp_path):
    record('on = { sound = "pink" }\nsound_device = "earphones"')
    status_when(tmp_path / "night.somno", lambda status: 'Choose from: "default"' in str(status.alerts))


def test_doctor_lists_the_cards(sink, spawn):
    doctor = spawn("doctor", "--wait", 0.1, env=os.environ | sink.environment)
    doctor.wait()
    assert '"default" (the default)' in doctor.said()
