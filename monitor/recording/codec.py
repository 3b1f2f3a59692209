"""Packs arrays for the recording file: samples bit for bit, and timestamps to 0.1 ms. docs/formats.md has the layout.

Zstandard does the compressing. It finds little in raw samples, so they are first turned into small integers. Most
floats that amplifiers send are a converter's steps times a gain, and those steps are found again.
"""

import struct
import zlib
from typing import Any

import numpy as np
import zstandard
from numpy.typing import DTypeLike, NDArray

from devices.block import Samples

_Integers = NDArray[np.int64]
_Floats = NDArray[np.float64]
_PREFIX = struct.Struct("<II")  # The length and the CRC-32 of the rest.
_HEADER = struct.Struct("<BBBdd")  # Order of differences, planes of counts, planes of corrections, origin, step.
_LINE = struct.Struct("<dd")  # The first timestamp, and the period. A period of 0 says that they are kept exactly.
TIMESTAMP_STEP_S = 1e-4
_HIGHEST_ORDER = 6
_TRIAL_SAMPLES = 2048
_LARGEST_COUNT = 2.0**50
_DISTINCT = 4  # Floats that differ by fewer of their smallest steps may differ by rounding alone.
_USUAL_SIZES = (1e-25, 1e25)  # Beyond these, a processor's handling of denormals or overflow could matter.


def pack(values: Samples) -> bytes:
    """Packed arrays can be joined end to end. See `split`."""
    bits = _bits(values)
    counts = bits
    corrections = bits[:0]
    with np.errstate(all="ignore"):
        origin, step = _grid(values) if values.dtype.kind == "f" else (0.0, 0.0)
        if step:
            steps = np.rint((values.astype(np.float64) - origin) / step)
            counts = np.where(np.abs(steps) < _LARGEST_COUNT, steps, 0).astype(np.int64)
            corrections = bits - _bits((origin + step * counts).astype(values.dtype))
    order = _best_order(counts)
    count_planes = _planes(np.diff(counts, order, prepend=np.zeros(order, np.int64)))
    correction_planes = _planes(corrections)
    compressor = zstandard.ZstdCompressor(1).compressobj(
        size=(len(count_planes) + len(correction_planes)) * len(values)
    )
    # A block for each plane gives each its own Huffman table.
    frame = b"".join(
        compressor.compress(plane.tobytes()) + compressor.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
        for plane in (*count_planes, *correction_planes)
    )
    body = _HEADER.pack(order, len(count_planes), len(correction_planes), origin, step) + frame + compressor.flush()
    return _PREFIX.pack(len(body), zlib.crc32(body)) + body


def unpack(packed: bytes | memoryview, dtype: DTypeLike, count: int) -> Samples:
    body = packed[_PREFIX.size :]
    if _PREFIX.unpack_from(packed) != (len(body), zlib.crc32(body)):
        raise ValueError("a block of samples is damaged")
    order, count_planes, correction_planes, origin, step = _HEADER.unpack_from(body)
    plain = zstandard.decompress(body[_HEADER.size :])
    planes = np.frombuffer(plain, np.uint8).reshape(count_planes + correction_planes, count)
    counts = _joined(planes[:count_planes])
    for _ in range(order):
        np.cumsum(counts, out=counts)
    as_integers = f"<i{np.dtype(dtype).itemsize}"
    if not step:
        return counts.astype(as_integers).view(dtype)
    with np.errstate(over="ignore"):
        values: Samples = (origin + step * counts).astype(dtype)
    if correction_planes:
        values.view(as_integers)[:] += _joined(planes[count_planes:]).astype(as_integers)
    return values


def split(joined: bytes) -> list[memoryview]:
    rest = memoryview(joined)
    arrays = []
    while rest:
        size = _PREFIX.size + _PREFIX.unpack_from(rest)[0]
        arrays.append(rest[:size])
        rest = rest[size:]
    return arrays


def pack_timestamps(stamps: _Floats, rate_hz: float) -> bytes:
    """As whole steps of 0.1 ms away from a steady rate, so each is kept within 0.05 ms."""
    with np.errstate(all="ignore"):
        steps = np.rint((stamps - _steady(stamps[0], 1 / rate_hz, len(stamps))) / TIMESTAMP_STEP_S)
    if not (np.abs(steps) < _LARGEST_COUNT / 1024).all():
        return _LINE.pack(0, 0) + pack(stamps)
    return _LINE.pack(stamps[0], 1 / rate_hz) + pack(steps.astype(np.int64))


def unpack_timestamps(packed: bytes, count: int) -> _Floats:
    first_s, period_s = _LINE.unpack_from(packed)
    if not period_s:
        return unpack(packed[_LINE.size :], "<f8", count)
    return _steady(first_s, period_s, count) + TIMESTAMP_STEP_S * unpack(packed[_LINE.size :], "<i8", count)


def _steady(first_s: float, period_s: float, count: int) -> _Floats:
    return first_s + period_s * np.arange(count)


def _bits(values: Samples) -> _Integers:
    return np.ascontiguousarray(values).view(f"<i{values.itemsize}").astype(np.int64)


def _grid(values: Samples) -> tuple[float, float]:
    """An origin and a step, so that the values lie on or near whole steps. A poor pair costs room, but nothing else."""
    levels = np.unique(values)
    levels = levels[np.isfinite(levels)].astype(np.float64)
    if len(levels) < 3:
        return 0.0, 0.0
    middle = levels[len(levels) // 8 : len(levels) - len(levels) // 8]
    size = float(np.abs(middle).max())
    if not _USUAL_SIZES[0] < size <= np.abs(levels).max() < _USUAL_SIZES[1]:
        return 0.0, 0.0
    precision = float(np.spacing(values.dtype.type(size)))
    distances = np.diff(middle)
    # Where a signal was scaled up to a finer converter's range, its step shows only in how the distances differ.
    differences = np.diff(np.sort(distances), prepend=0)
    for step in (distances.min(), differences[differences > _DISTINCT * precision].min(initial=np.inf)):
        if _DISTINCT * precision < step < np.inf and (grid := _fitted(levels, float(step), precision, size)):
            return grid
    # The last bits are noise. They go into the corrections, where taking differences does not enlarge them.
    return 0.0, precision * 256 ** (values.itemsize // 4)


def _fitted(levels: _Floats, step: float, precision: float, size: float) -> tuple[float, float] | None:
    """The exact origin and step, from a rough step. None if the levels lie on no such grid."""
    distances = np.diff(levels)
    for longest in (1.5, 4.5, 20.5, 200.5):  # Each estimate is good enough to count the steps in longer distances.
        near = distances[distances < longest * step]
        if near_steps := np.rint(near / step).sum():
            step = float(near.sum() / near_steps)
    counts = np.append(0, np.rint(distances / step).cumsum())
    # A line by weighted least squares. Floats near zero have finer steps, so they must be met more closely.
    weights = (np.abs(levels) / size + 0.01) ** -2
    weights /= weights.sum()
    counts -= np.rint(weights @ counts)
    spread = counts - weights @ counts
    origin = 0.0
    for _ in range(2):  # The second pass makes up for the first one's rounding.
        errors = levels - (origin + step * counts)
        tilt = float((weights * spread) @ errors / ((weights * spread) @ spread))
        step += tilt
        origin += float(weights @ (errors - tilt * counts))
    error = np.median(np.abs(levels - (origin + step * counts)))
    return (origin, step) if error < min(step / 16, _DISTINCT * precision) else None


def _best_order(counts: _Integers) -> int:
    """How often to take differences. Oversampled signals gain from several times."""
    trial = counts[len(counts) // 2 :][:_TRIAL_SAMPLES].astype(np.float64)
    bits = []
    for _ in range(min(_HIGHEST_ORDER + 1, len(trial))):
        bits.append(np.log2(1 + np.abs(trial)).mean())
        trial = np.diff(trial)
    return int(np.argmin(bits))


def _planes(integers: _Integers) -> NDArray[np.uint8]:
    """A row for each byte that the largest needs, lowest first. Signs go into the lowest bit (zigzag)."""
    unsigned = ((integers << 1) ^ (integers >> 63)).view("<u8")
    width = (int(unsigned.max(initial=0)).bit_length() + 7) // 8
    return unsigned.view(np.uint8).reshape(-1, 8).T[:width]


def _joined(planes: NDArray[Any]) -> _Integers:
    rows = np.zeros((planes.shape[1], 8), np.uint8)
    for index, plane in enumerate(planes):
        rows[:, index] = plane
    unsigned = rows.view("<u8").ravel()
    return np.asarray((unsigned >> 1).view(np.int64) ^ -(unsigned & 1).view(np.int64))
