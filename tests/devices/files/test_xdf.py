"""XDF with timestamps in other units than seconds, and its marker streams."""

import struct
from datetime import UTC, datetime

import numpy as np
import pytest

from devices.block import timed
from devices.files.selection import Selection
from monitor.offline.channels import open_signal
from tests.support.signals import eeg, samples_of

X = eeg([("Wake", 30)], 100)
SECONDS = np.arange(len(X)) / 100 + 5 * (np.arange(len(X)) >= 2000)
BEGAN = datetime(2024, 3, 14, 22, tzinfo=UTC)


def chunk(tag, content):
    return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content


def stream(number, stamps, values, kind="EEG", rate_hz=100, offset_s=None):
    """Written from the XDF specification. A timestamp of None is left for the reader to work out."""
    is_text = isinstance(values[0], str)
    header = (
        f"<info><name>s{number}</name><type>{kind}</type><channel_count>1</channel_count><nominal_srate>{rate_hz}"
        f"</nominal_srate><channel_format>{'string' if is_text else 'double64'}</channel_format></info>"
    )
    rows = b""
    for stamp, value in zip(stamps, values, strict=True):
        rows += b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)
        rows += struct.pack("<BI", 4, len(value.encode())) + value.encode() if is_text else struct.pack("<d", value)
    data = chunk(2, struct.pack("<I", number) + header.encode())
    data += chunk(3, struct.pack("<IBI", number, 4, len(values)) + rows)
    for time_s in range(50, 90, 5) if offset_s is not None else ():
        data += chunk(4, struct.pack("<Idd", number, time_s, offset_s))
    return data


def save(path, *streams, opened=""):
    path.write_bytes(b"XDF:" + chunk(1, f"<info><datetime>{opened}</datetime></info>".encode()) + b"".join(streams))
    return path


def read(tmp_path, *streams, opened=""):
    return open_signal(save(tmp_path / "x.xdf", *streams, opened=opened), Selection())


@pytest.mark.parametrize("offset_s", [None, 1234.5])
@pytest.mark.parametrize("first_s", [0, 50, BEGAN.timestamp()])
@pytest.mark.parametrize(("per_second", "word"), [(1e3, "milliseconds"), (1e6, "microseconds")])
@pytest.mark.parametrize("stamped_every", [1, 10])
def test_timestamps_in_another_unit(tmp_path, caplog, per_second, word, first_s, offset_s, stamped_every):
    stamps = [None if i % stamped_every else (first_s + s) * per_second for i, s in enumerate(SECONDS)]
    signal = read(tmp_path, stream(1, stamps, X, offset_s=offset_s))
    assert [(round(s, 2), len(block.samples)) for s, block in timed(signal.blocks())] == [(0, 2000), (25, 1000)]
    assert (signal.source.rate_hz, signal.start) == (100, BEGAN if first_s > 50 else None)
    assert np.array_equal(samples_of(signal), X)
    assert word in caplog.text


def test_a_dropout_of_hours_is_no_other_unit(tmp_path):
    assert read(tmp_path, stream(1, SECONDS + 30_000 * (SECONDS > 22), X)).duration_s == pytest.approx(30_035)


def test_a_start_that_cannot_be_used_is_told(tmp_path, caplog):
    assert read(tmp_path, stream(1, SECONDS, X), opened="yesterday").start is None
    assert '"yesterday", cannot be used' in caplog.text


def test_markers_lie_among_the_samples_of_their_moment(tmp_path, caplog):
    drifting = 50 + SECONDS * 1.001
    texts = stream(2, drifting[[150, 2500]] - 7, ["=1+1", "Zoë\n<cue/>"], "Markers", 0, offset_s=7.0)
    codes = stream(3, [drifting[300], 9000], [12.0, 13.0], "Markers", 1)
    motion = stream(4, drifting, X, "Accelerometer")
    markers = read(tmp_path, stream(1, drifting, X), texts, codes, motion).read_markers()
    assert [marker[1:] for marker in markers] == [("=1+1", "s2"), ("12", "s3"), ("Zoë\n<cue/>", "s2")]
    assert [marker.time_s for marker in markers] == pytest.approx([1.5, 3, 30], abs=0.01)
    assert '1 markers of "s3" lie outside' in caplog.text


@pytest.mark.parametrize("stamp", [53_000, BEGAN.timestamp() + 3, 1000 * (BEGAN.timestamp() + 3)])
def test_markers_with_their_senders_own_timestamps(tmp_path, stamp):
    streams = stream(1, 50 + SECONDS, X), stream(2, [stamp], ["cue"], "Markers", 0)
    assert read(tmp_path, *streams, opened=BEGAN.isoformat()).read_markers() == [(3, "cue", "s2")]
