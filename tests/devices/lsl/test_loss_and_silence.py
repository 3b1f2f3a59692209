import numpy as np
import pytest

from devices.lsl.loss import LossCheck
from devices.lsl.silence import SILENCE_S, SilenceLimit
from devices.lsl.timeline import Timeline


def pulled(true_hz, kept, jitter_s, chunk):
    """Each chunk has one timestamp, from which liblsl counts back at the stated 250 Hz. Pulls come every 125 ms."""
    ends_s = (np.flatnonzero(kept) + 1) * chunk / true_hz
    jittered_s = ends_s + np.random.default_rng(1).exponential(jitter_s, len(ends_s))
    stamps = jittered_s[:, np.newaxis] - np.arange(chunk)[::-1] / 250
    check = LossCheck()
    for pull in np.unique(ends_s // 0.125):
        check.add(stamps[ends_s // 0.125 == pull].ravel(), ends_a_chunk=True)
    return check


@pytest.mark.parametrize("chunk", [1, 12, 25])
@pytest.mark.parametrize("jitter_s", [0, 0.0005])
@pytest.mark.parametrize("share", [0.05, 0.2, 0.4, "every fifth"])
def test_lost_packets_are_told_as_such(share, jitter_s, chunk):
    packets = np.arange(5000 // chunk)
    kept = packets % 5 > 0 if share == "every fifth" else np.random.default_rng(0).random(len(packets)) > share
    assert pulled(250, kept, jitter_s, chunk).shows_loss(250)


@pytest.mark.parametrize("chunk", [1, 12, 25])
@pytest.mark.parametrize("jitter_s", [0, 0.0005, 0.01])
@pytest.mark.parametrize("true_hz", [243, 238, 200, 125])
def test_a_slow_amplifier_is_not_taken_for_loss(true_hz, jitter_s, chunk):
    assert not pulled(true_hz, np.ones(5000 // chunk, bool), jitter_s, chunk).shows_loss(250)


def test_the_silence_that_is_allowed_follows_the_chunks_but_not_a_backlog():
    limit = SilenceLimit(1000)
    for count, now_s in ((2048, 10.0), (1952, 10.001)):
        limit.add(count, now_s)
    assert 4.5 < limit.seconds < 6
    for step in range(10):
        limit.add(100, 10.1 + step / 10)
    assert limit.seconds == SILENCE_S


def test_a_bridges_short_losses_become_nan_and_its_long_ones_gaps():
    numbers = np.delete(np.arange(1000), [*range(100, 103), *range(297, 300), *range(500, 600)])
    timeline = Timeline()
    timeline.reconnect(250, counted=True)
    chunks = []
    for piece in np.split(numbers, [50, 294, 700]):
        chunks += timeline.push(piece[:, np.newaxis].astype(np.float32), 77 + piece / 250, now=5.0)
    assert [chunk.onset_s for chunk in chunks if chunk.restarts] == pytest.approx([0, 2.4])
    times_s = np.concatenate([chunk.onset_s + np.arange(len(chunk.stamps)) / 250 for chunk in chunks])
    samples = np.concatenate([chunk.samples[:, 0] for chunk in chunks])
    np.testing.assert_allclose(times_s[np.isfinite(samples)], numbers / 250)
    np.testing.assert_allclose(np.concatenate([chunk.stamps for chunk in chunks]), 77 + times_s)
    assert np.isnan(samples).sum() == timeline.filled_samples == 6
