import numpy as np
import pytest

from devices.amplifiers import described
from devices.lsl.acquisition import Timing
from devices.lsl.relays import CounterCheck, Downsampling
from devices.lsl.timeline import Chunk
from tests.support.signals import eeg

RATE_HZ = 1000
EEG = eeg([("NREM", 12)], RATE_HZ)
TIMES_S = np.arange(len(EEG)) / RATE_HZ
STREAM = described({"type": "EEG", "channel_count": "2", "nominal_srate": "1000", "channel_format": "double64"}, [], {})


class Listener:
    def __init__(self):
        self.chunks = []
        self.timings = []

    def connected(self, stream):
        self.stream = stream

    def received(self, chunk, timing):
        self.chunks.append(chunk)
        self.timings.append(timing)

    def waiting(self, _seen):
        pass

    def disconnected(self):
        pass


def send(relay, samples, onset_s=0.0):
    for first in range(0, len(samples), 50):
        stamps = 100 + onset_s + TIMES_S[first : first + 50]
        chunk = Chunk(samples[first : first + 50], stamps, onset_s + first / RATE_HZ, first == 0)
        relay.received(chunk, Timing(0.0, stamps, 0.0))


@pytest.mark.parametrize(
    ("first_channel", "default"),
    [
        (np.arange(len(EEG)) % 256, 1),
        (np.arange(len(EEG)) // 12, 1),
        (1.8e9 + TIMES_S, 1),
        (EEG + 1e6 * np.exp(-TIMES_S / 0.5), 0),
        (0 * EEG, 0),
    ],
    ids=["counter", "packet number", "clock", "settling amplifier", "flat"],
)
def test_counters_and_clocks_are_passed_over_and_no_sample_is_lost(first_channel, default):
    samples = np.column_stack((first_channel, EEG))
    relay = CounterCheck(listener := Listener())
    relay.connected(STREAM)
    send(relay, samples)
    assert listener.stream.default_channel == default
    np.testing.assert_array_equal(np.concatenate([chunk.samples for chunk in listener.chunks]), samples)


def test_downsampling_keeps_each_segment_and_timestamp_in_its_place():
    relay = Downsampling(listener := Listener(), 250)
    relay.connected(STREAM)
    for onset_s in (0.0, 7.5):
        send(relay, onset_s + TIMES_S[:2000, np.newaxis], onset_s)
    relay.disconnected()
    assert listener.stream.rate_hz == 250
    assert [chunk.onset_s for chunk in listener.chunks if chunk.restarts] == [0, 7.5]
    times_s = np.concatenate([chunk.onset_s + np.arange(len(chunk.stamps)) / 250 for chunk in listener.chunks])
    np.testing.assert_allclose(times_s, np.append(np.arange(500), 1875 + np.arange(500)) / 250)
    np.testing.assert_allclose(np.concatenate([timing.lsl_times for timing in listener.timings]), 100 + times_s)
    np.testing.assert_allclose(np.concatenate([chunk.samples[:, 0] for chunk in listener.chunks]), times_s, atol=1e-3)
