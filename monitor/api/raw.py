"""A recording as an MNE `Raw`."""

import logging
from datetime import UTC
from typing import Any

import numpy as np

from devices.beside import blocks_with_others
from devices.block import Signal, has_date, timed
from devices.channels import looks_like_eeg
from devices.errors import InputError
from devices.units import microvolts_in
from monitor.api.hypnogram import hypnogram_of, load_mne
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.periods import LIGHTS

log = logging.getLogger(__name__)


def raw_of(staged: StagedRecording) -> Any:
    """Gaps and lost samples are zeros under a `BAD_gap` annotation, since one NaN would spoil all that MNE filters."""
    mne = load_mne()
    signal = staged.signal
    channels = (signal, *signal.others)
    rate_hz = signal.source.rate_hz
    data = np.full((len(channels), round(signal.duration_s * rate_hz) + 1), np.nan)
    end = 0
    for onset_s, block in timed(blocks_with_others(signal)):
        if block.rate_hz != rate_hz:
            raise InputError(
                "The rate changes part-way, and a Raw has one. Export to EDF, which gives a file per rate."
            )
        first = min(round(onset_s * rate_hz), data.shape[1] - len(block.samples))
        end = first + len(block.samples)
        data[:, first:end] = (block.samples, *block.others)
    data = data[:, :end]
    gaps = np.flatnonzero(np.diff(np.isfinite(data[0]), prepend=True, append=True)).reshape(-1, 2) / rate_hz
    np.nan_to_num(data, copy=False, nan=0.0, posinf=0.0, neginf=0.0)
    kinds = [_kind(channel, signal) for channel in channels]
    for row, channel, kind in zip(data, channels, kinds, strict=True):
        microvolts = microvolts_in(channel.source.unit)
        if np.isfinite(microvolts):
            row *= microvolts / 1e6
        elif kind != "misc":
            log.warning('The unit of "%s" is not known, so its values are not in volts.', channel.source.channel)
    raw = mne.io.RawArray(
        data, mne.create_info([each.source.channel for each in channels], rate_hz, kinds), verbose="error"
    )
    if has_date(signal.start) and (start := signal.clock.at(0.0)):
        raw.set_meas_date(start.astimezone(UTC))
        with raw.info._unlock():  # MNE's readers set it, and it has no setter.
            raw.info["utc_offset"] = f"{start:%z}"[:5]
    if signal.source.synthetic:
        raw.info["description"] = "Synthetic EEG"
    annotations = hypnogram_of(staged).to_mne() + mne.Annotations(gaps[:, 0], gaps[:, 1] - gaps[:, 0], "BAD_gap")
    events = [event for event in staged.events if event.kind in (*LIGHTS, "marker")]
    texts = [
        f"Marker: {each.text}" if each.kind == "marker" else each.kind.replace("lights_", "Lights ") for each in events
    ]
    raw.set_annotations(annotations + mne.Annotations([each.time_s for each in events], 0, texts), verbose="error")
    return raw


def _kind(channel: Signal, eeg: Signal) -> str:
    label = channel.source.channel
    if channel is eeg or (channel is not eeg.emg and looks_like_eeg(label)):
        return "eeg"
    named = next((kind for kind in ("emg", "eog", "ecg") if kind in label.lower()), "misc")
    return "emg" if channel is eeg.emg else named
