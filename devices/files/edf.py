"""One channel of an EDF, EDF+ or BDF file, in physical units and with its gaps."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.block import BLOCK_SAMPLES, Block, FileMarker, Samples, Signal, Source
from devices.channels import combine
from devices.errors import InputError
from devices.files.edf_format import MARKER_PREFIX, EdfChannel, EdfFile
from devices.files.parsed_once import is_first_time
from devices.files.selection import Selection
from devices.files.stamps import check_leaps
from devices.units import microvolts_in


def read_edf(path: Path, selection: Selection) -> Signal:
    file = EdfFile(path)
    signals = [channel for channel in file.channels if not channel.is_annotations]
    if not signals:
        raise InputError(f"{path} holds annotations but no signal. If it is a scoring, pass it with --scores.")
    chosen = selection.choose([channel.label for channel in signals], path)
    parts = [signals[column] for column in chosen.columns]
    if len({part.samples_per_record for part in parts}) > 1:
        raise InputError(f"{path}: the channels of {chosen.label} differ in rate. Pick channels of one rate.")
    if file.record_s == 0:
        raise file.damaged("its records last 0 s")
    rate_hz = selection.stated_rate(parts[0].samples_per_record / file.record_s, path)
    decoders = [_decoder(file, part, parts[0].unit) for part in parts]
    restarts = _restarts(file, rate_hz)
    if is_first_time(read_edf, path):
        file.warn_if_unfinished()
        file.warn_if_start_is_unusable()
    records_per_block = max(1, BLOCK_SAMPLES // parts[0].samples_per_record)  # Such a block stays in the cache.

    def blocks() -> Iterator[Block]:
        first = 0
        for records in file.records():
            cuts = [index for index in range(1, len(records)) if first + index in restarts] if restarts else []
            cuts = sorted({*cuts, *range(records_per_block, len(records), records_per_block)})
            for cut, piece in zip([0, *cuts], np.split(records, cuts), strict=True):
                samples = combine([decode(piece) for decode in decoders])
                yield Block(samples, rate_hz, restarts.get(first + cut))
            first += len(records)

    last = max(restarts, default=0)
    duration_s = restarts.get(last, 0.0) + (file.record_count - last) * file.record_s
    source = Source(path.stem, chosen.label, rate_hz, parts[0].unit, "synthetic" in file.description.lower())
    labels = tuple(channel.label for channel in signals)
    return Signal(source, duration_s, blocks, file.first_sample_time(), labels, read_markers=lambda: _markers(file))


def _markers(file: EdfFile) -> list[FileMarker]:
    marked = (each for each in file.annotations() if each.text.startswith(MARKER_PREFIX))
    markers = [FileMarker(round(each.onset_s, 6), each.text.removeprefix(MARKER_PREFIX)) for each in marked]
    return sorted(markers, key=lambda marker: marker.time_s)


def _decoder(file: EdfFile, channel: EdfChannel, unit: str) -> Callable[[NDArray[np.uint8]], Samples]:
    low, high, digital_low, digital_high = (file.number(field, "range") for field in channel.ranges)
    if low == high or digital_low == digital_high:
        raise file.damaged(f'channel "{channel.label}" has an empty range')
    if channel.unit != unit:
        factor = microvolts_in(channel.unit) / microvolts_in(unit)
        if np.isnan(factor):
            raise InputError(f'{file.path}: cannot subtract "{channel.unit}" from "{unit}". Pick other channels.')
        low = low * factor
        high = high * factor
    gain = (high - low) / (digital_high - digital_low)
    offset = low - digital_low * gain

    def decode(records: NDArray[np.uint8]) -> Samples:
        data = np.ascontiguousarray(records[:, channel.span]).reshape(-1, file.sample_bytes)
        if file.sample_bytes == 2:
            digital = data.view("<i2").ravel()
        else:
            digital = np.pad(data, ((0, 0), (1, 0))).view("<i4").ravel() >> 8
        return np.asarray(digital * gain + offset)

    return decode


def _restarts(file: EdfFile, rate_hz: float) -> dict[int, float]:
    """The records that follow a gap, with their times."""
    if not file.discontinuous:
        return {}
    onsets_s = np.fromiter(file.record_onsets_s(), float)
    gaps_s = np.diff(onsets_s) - file.record_s
    slack_s = max(1 / rate_hz, 1e-3)
    if (gaps_s < -slack_s).any():
        raise file.damaged("its records overlap in time")
    check_leaps(onsets_s, file.path, lambda index: f"record {index + 1}")
    after_gaps = np.flatnonzero(gaps_s >= slack_s * 0.999) + 1
    return {record: float(onsets_s[record] - onsets_s[0]) for record in after_gaps.tolist()}
