"""The real command, real LSL and the real BrainFlow library, against stand-ins on loopback. No hardware."""

import contextlib
import socket
import sys
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest
from scipy.signal import resample_poly

from devices.lsl.resolver import list_streams
from monitor import Recording
from tests.support.live import until
from tests.support.signals import eeg, shared, stages_of
from tests.support.stand_ins import IntanStandIn, OpenEphysStandIn, write_playback_file

STAND_INS = {"open-ephys": (OpenEphysStandIn, 640), "intan": (IntanStandIn, 128)}
NAMES = ["Frontal", "Parietal", "Neck"]
networked = pytest.mark.parametrize("kind", STAND_INS)


@pytest.fixture
def stand_in():
    with contextlib.ExitStack() as stack:
        yield lambda kind, *arguments, **options: stack.enter_context(
            contextlib.closing(STAND_INS[kind][0](*arguments, **options))
        )


class Receiver:
    def __init__(self, name):
        (info,) = until(lambda: pylsl.resolve_byprop("name", name, timeout=1), "the bridge's stream")
        self._inlet = pylsl.StreamInlet(info, recover=False)
        self.info = self._inlet.info(30)
        self._pulled = []

    def up_to(self, count):
        def enough():
            self._pulled.append(self._inlet.pull_chunk(0.1, 100_000, as_numpy=True))
            return sum(len(stamps) for _, stamps in self._pulled) >= count

        until(enough, "the bridge's samples")
        samples, stamps = map(np.concatenate, zip(*self._pulled, strict=True))
        return SimpleNamespace(samples=samples, stamps=stamps, steps_s=np.diff(stamps))


def tones(seconds, rate_hz):
    """Each channel has its own slow rhythm, under a tone that would alias onto it."""
    times_s = np.arange(round(seconds * rate_hz))[:, np.newaxis] / rate_hz
    return 100 * np.sin(2 * np.pi * times_s * [3, 7, 11]) + 300 * np.sin(2 * np.pi * 1007 * times_s)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@networked
def test_channels_are_filtered_and_timed_by_the_counter_through_losses(kind, stand_in, spawn, stream):
    size = STAND_INS[kind][1]
    lost = range(64_000 // size, 96_000 // size)
    torn = {128_000 // size}
    first = 2**32 - 40_000  # Intan's counter wraps on the way.
    first -= first % 40
    server = stand_in(kind, tones(8, 20_000), 20_000, NAMES, speed=4, lost=lost, torn=torn, first=first)
    bridge = spawn(
        "bridge", kind, "--port", server.port, "--name", stream, "--channel", "neck", "--channel", 1, "--rate", 500
    )
    receiver = Receiver(stream)
    got = receiver.up_to(3100)

    assert receiver.info.get_channel_labels() == ["Neck", "Frontal"]
    assert receiver.info.nominal_srate() == 500
    assert receiver.info.get_channel_units() == (["microvolts"] * 2 if kind == "intan" else None)
    gaps = np.flatnonzero(got.steps_s > 0.0021)
    np.testing.assert_allclose(got.steps_s[gaps] - 0.002, [1.6, size / 20_000], atol=0.002)
    expected = 100 * np.sin(2 * np.pi * np.outer(got.stamps - got.stamps[0], [11, 3]))
    inside = np.abs(np.arange(len(expected))[:, np.newaxis] - [0, *gaps]).min(axis=1) > 21
    np.testing.assert_allclose(got.samples[inside], expected[inside], atol=0.5)
    until(lambda: "of samples from" in bridge.said(), "a warning of the loss")


@networked
def test_it_waits_for_its_source_and_follows_a_restart(kind, stand_in, spawn, stream):
    port = free_port()
    bridge = spawn("bridge", kind, "--port", port, "--name", stream)
    until(lambda: "Waiting for it" in bridge.said(), "its complaint")
    assert f"127.0.0.1:{port}" in bridge.said()
    server = stand_in(kind, tones(1.28, 20_000), 20_000, NAMES, port=port)
    receiver = Receiver(stream)
    before = receiver.up_to(1250)
    server.close()
    stand_in(kind, tones(60, 20_000), 20_000, NAMES, port=port)
    got = receiver.up_to(3000)

    assert receiver.info.nominal_srate() == 1000
    assert got.steps_s.min() > 0
    assert np.flatnonzero(got.steps_s > 0.0011).tolist() == [1279]
    np.testing.assert_allclose(got.samples[1280:2500], before.samples[:1220], atol=1e-3)
    assert got.stamps[-1] < pylsl.local_clock() + 0.05


@networked
def test_an_unknown_channel_is_refused_with_the_list(kind, stand_in, command):
    server = stand_in(kind, tones(5, 20_000), 20_000, NAMES)
    assert command("bridge", kind, "--port", server.port, "--channel", "EEG").refused("Frontal, Parietal, Neck")


def test_intan_refusing_a_channel_ends_the_bridge(stand_in, command):
    server = stand_in("intan", tones(1, 20_000), 20_000, NAMES)
    assert command("bridge", "intan", "--port", server.port, "--channel", "b-007").refused("B-007", "Unrecognized")


def test_waveforms_of_other_channels_are_never_published(stand_in, spawn, stream):
    server = stand_in("intan", tones(5, 20_000), 20_000, NAMES)
    server.also_enabled = {0}
    bridge = spawn("bridge", "intan", "--port", server.port, "--name", stream, "--channel", "A-001")
    until(lambda: "other channels than the bridge asked for" in bridge.said(), "its complaint")
    assert "Publishing" not in bridge.said()


def test_rhx_is_not_started_again_once_someone_has_stopped_it(stand_in, spawn, stream):
    server = stand_in("intan", tones(0.5, 20_000), 20_000, NAMES)
    bridge = spawn("bridge", "intan", "--port", server.port, "--name", stream)
    until(lambda: "is stopped" in bridge.said(), "its complaint")
    assert server.commands.count("set runmode run") == 1


def test_brainflow_plays_a_file_exactly_with_its_losses_and_then_ends(spawn, stream, tmp_path):
    samples = np.column_stack([eeg([("NREM", 8)], 250, seed=seed) for seed in range(3)]).round(3)
    lost = [*range(700, 703), *range(1000, 1100)]
    file = write_playback_file(tmp_path / "cyton.csv", samples, lost=lost)
    flags = ["--board", "playback", "--master-board", "cyton", "--file", file, "--channel", 2, "--channel", "c3"]
    bridge = spawn("bridge", "brainflow", "--name", stream, *flags)
    receiver = Receiver(stream)
    (described,) = [each for each in list_streams(1) if each.name == stream]
    got = receiver.up_to(2000 - len(lost))

    assert (described.labels, described.units, described.replayed) == (("EEG 2", "C3"), ("uV", "uV"), True)
    np.testing.assert_array_equal(got.samples, np.delete(samples, lost, axis=0)[:, 1:].astype(np.float32))
    np.testing.assert_allclose((got.stamps - got.stamps[0]) * 250, np.delete(np.arange(2000), lost), atol=1e-3)
    assert bridge.wait(60) == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--board", "cytn"], ["cyton"]),
        (["--board", "cyton"], ["--serial-port"]),
        (["--board", "emotibit"], ["no EEG"]),
        (["--board", "-3"], ["--master-board"]),
        (["--board", "playback", "--master-board", "muse-2", "--file", "cyton.csv"], ["columns", "--master-board"]),
        (["--board", "synthetic", "--channel", "EMG"], ["Fz, C3"]),
        (["--board", "synthetic", "--rate", "0"], ["from 96"]),
    ],
)
def test_wrong_brainflow_settings_are_refused(flags, words, command, tmp_path):
    write_playback_file(tmp_path / "cyton.csv", np.zeros((10, 1)))
    assert command("bridge", "brainflow", *flags).refused(*words)


def test_a_missing_dongle_is_waited_for(spawn, tmp_path):
    bridge = spawn("bridge", "brainflow", "--board", "cyton", "--serial-port", tmp_path / "no-such-port")
    until(lambda: "Check --serial-port" in bridge.said(), "its complaint")
    assert bridge.poll() is None


@pytest.mark.parametrize(
    ("module", "words", "package"),
    [("zmq", ["open-ephys"], "pyzmq"), ("brainflow", ["brainflow", "--board", "synthetic"], "brainflow")],
)
def test_a_missing_extra_names_its_install_command(module, words, package, command, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    assert command("bridge", *words).refused(f"pip install {package}")


@pytest.mark.parametrize("kind", [*STAND_INS, "brainflow"])
def test_a_real_mouse_is_staged_through_each_bridge_as_from_a_file(kind, stand_in, spawn, stream, tmp_path):
    import edfio

    real = edfio.read_edf(shared("data/rodent/chenlab_005_acq4.edf")).get_signal("EEG").data
    real = (real - real.mean()) / real.std() * 80
    rate_hz = 250 if kind == "brainflow" else 2000
    samples = resample_poly(real, rate_hz, 200)[:, np.newaxis]
    if kind == "brainflow":
        file = write_playback_file(tmp_path / "cyton.csv", samples, speed=100)
        flags = ["--board", "playback", "--master-board", "cyton", "--file", file, "--channel", 1]
    else:
        flags = ["--port", stand_in(kind, samples, rate_hz, ["EEG"], speed=100).port, "--rate", 500]
    recorder = spawn("record", "--stream", stream, "--profile", "mouse", "--out", "m.somno", "--duration", 1320)
    until(lambda: "aiting" in recorder.said(), "the recorder")
    spawn("bridge", kind, "--name", stream, *flags)
    assert recorder.wait(200) == 0, recorder.said()

    live = np.array([epoch.stage for epoch in Recording(tmp_path / "m.somno").epochs()])
    assert len(live) == 330
    assert len(set(live)) >= 3
    assert np.mean(live == stages_of(samples[:, 0], rate_hz)[:330]) >= 0.98
