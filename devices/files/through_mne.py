"""BrainVision, FIF, EEGLAB and whatever else MNE reads."""

import itertools
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from devices.block import BLOCK_SAMPLES, Block, Signal, Source
from devices.channels import combine, default_channel
from devices.errors import InputError, install_line, reading_as
from devices.files import wall_clock
from devices.files.brainvision import segment_restarts
from devices.files.parsed_once import parsed_once
from devices.files.selection import Selection
from devices.files.unreadable import check_readable

_BRAIN_TYPES = ("eeg", "ecog", "seeg")
_MICROVOLTS_PER_VOLT = 1e6


def read_through_mne(path: Path, selection: Selection) -> Signal:
    if path.suffix.lower() in (".eeg", ".vmrk", ".dat") and path.with_suffix(".vhdr").exists():
        path = path.with_suffix(".vhdr")
    check_readable(path)
    return signal_of_raw(parsed_once(_open, path), path, selection)


def signal_of_raw(raw: Any, path: Path, selection: Selection) -> Signal:
    """A channel of an MNE `Raw`. For one that is only in memory, `path` is just a name."""
    brain = [index for index, kind in enumerate(raw.get_channel_types()) if kind in _BRAIN_TYPES]
    chosen = selection.choose(raw.ch_names, path, default_channel(raw.ch_names, brain))
    rate_hz = selection.stated_rate(float(raw.info["sfreq"]), path)
    count = int(raw.n_times)
    is_brain = chosen.plus in brain
    gain = _MICROVOLTS_PER_VOLT if is_brain else 1.0
    restarts = dict(parsed_once(segment_restarts, path, rate_hz, count)) if path.suffix.lower() == ".vhdr" else {}

    def blocks() -> Iterator[Block]:
        edges = sorted({*range(0, count, BLOCK_SAMPLES), *restarts, count})
        for first, end in itertools.pairwise(edges):
            with reading_as(path, "a signal"):
                columns = raw.get_data(chosen.columns, first, end, verbose="error")
            yield Block(combine(list(columns)) * gain, rate_hz, restarts.get(first))

    last = max(restarts, default=0)
    duration_s = restarts.get(last, 0.0) + (count - last) / rate_hz
    source = Source(path.stem, chosen.label, rate_hz, "uV" if is_brain else "")
    return Signal(source, duration_s, blocks, _start(raw), tuple(raw.ch_names))


def _open(path: Path) -> Any:
    try:
        import mne
    except ImportError:
        raise InputError(
            f'Files ending in "{path.suffix}" are read through MNE. Install it with: {install_line("mne")}\n'
            "Without it: .edf, .bdf, .xdf, .csv, .tsv, .txt, .npy, .mat and .somno."
        ) from None
    with reading_as(path, "a signal"):
        try:
            return mne.io.read_raw(path, verbose="error")
        except ValueError as error:
            if "Unsupported file type" not in str(error):
                raise
    raise InputError(f'{path}: files ending in "{path.suffix}" cannot be read. Export the signal to EDF.')


def _start(raw: Any) -> datetime | None:
    """MNE calls a file's local time UTC, unless it knows the file's offset. A cropped file starts later."""
    began: datetime | None = raw.info["meas_date"]
    if began is None:
        return None
    offset = re.fullmatch(r"([+-]?)(\d\d):?(\d\d)", raw.info.get("utc_offset") or "")
    if offset:
        offset_s = int(offset[2]) * 3600 + int(offset[3]) * 60
        began = began.astimezone(wall_clock.zone_of(-offset_s if offset[1] == "-" else offset_s))
    else:
        began = wall_clock.local(began.replace(tzinfo=None))
    return began + timedelta(seconds=float(raw.first_time))
