"""Opens a file's EEG together with the channels that are wanted beside it."""

import contextlib
import dataclasses
import logging
from collections.abc import Callable, Iterator
from pathlib import Path

from devices.beside import blocks_with_others, with_channels
from devices.block import Block, Signal
from devices.channels import Channel, choose_channel, combine, emg_hint, other_channels
from devices.errors import InputError
from devices.files.parsed_once import sharing_parses
from devices.files.selection import Selection
from devices.text import folded
from monitor.offline.sources import read_channel
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.recording.samples import StoredSamples
from monitor.staging.profile import Profile
from monitor.staging.signal.devices import DEVICE, with_devices

log = logging.getLogger(__name__)
NO_EMG = "none"


def open_signal(path: Path, selection: Selection, only_named: bool = False) -> Signal:
    if schema.is_recording(path):
        return _open_recording(path, selection, only_named)
    with sharing_parses():
        return open_channels(path, selection, read_channel)


def open_channels(path: Path, selection: Selection, read_one: Callable[[Path, Selection], Signal]) -> Signal:
    eeg = read_one(path, selection)
    emg_name = None if (selection.emg or NO_EMG).strip().lower() == NO_EMG else selection.emg
    emg, also = other_channels(eeg.labels, eeg.source.channel, emg_name, selection.also, path.name)
    by_name = [name for name in selection.also if folded(name) != "all"]
    _, named = other_channels(eeg.labels, eeg.source.channel, emg_name, by_name, path.name)

    def read(channel: Channel) -> Signal:
        own = dataclasses.replace(selection, channel=channel.name_in(eeg.labels))
        # --rate speaks of the EEG. Only where the file states no rates is it the other channels' too.
        try:
            return read_one(path, own)
        except InputError:
            if own.rate_hz is None:
                raise
            with contextlib.suppress(InputError):
                return read_one(path, dataclasses.replace(own, rate_hz=None))
            raise

    further = []
    for channel in also:
        try:
            further.append(read(channel))
        except InputError as error:
            if channel in named:
                raise
            log.info('Channel "%s" is left out of --also all. %s', channel.label, error)
    return with_channels(eeg, read(emg) if emg else None, further)


def advise_on_emg(signal: Signal, profile: Profile | None, name: str) -> None:
    """Says in a line if an EMG goes unused."""
    if signal.emg is None:
        if hint := emg_hint(signal.labels, [each.source.channel for each in (signal, *signal.also)]):
            log.info("%s: %s", name, hint)
    elif profile and not profile.stager.uses_emg:
        log.info('%s: with profile "%s" the EMG is kept and shown, but decides nothing.', name, profile.name)


def _open_recording(path: Path, selection: Selection, only_named: bool) -> Signal:
    """By default a recording opens as it was made: with its EMG, and all its other channels."""
    stored = StoredSamples(path)
    labels = stored.labels

    def read(name: str) -> Signal:
        channel = choose_channel(labels, name, path.name)
        active, *references = map(stored.signal, channel.columns)
        return _derivation(active, references, channel.label) if references else active

    eeg = read(selection.channel or "1")
    as_made = eeg.source.channel == labels[0] and not only_named
    emg_name = selection.emg or (stored.emg_label if as_made else None)
    if (emg_name or NO_EMG).strip().lower() == NO_EMG:
        emg_name = None
    also_names = selection.also or (("all",) if as_made else ())
    emg, also = other_channels(labels, eeg.source.channel, emg_name, also_names, path.name)
    emg_signal = read(emg.name_in(labels)) if emg else None
    signal = with_channels(eeg, emg_signal, [read(each.name_in(labels)) for each in also])

    def blocks() -> Iterator[Block]:
        switches = [event for event in RecordingFile(path).events() if event.kind == DEVICE]
        return with_devices(signal.blocks(), switches) if switches else signal.blocks()

    return dataclasses.replace(signal, blocks=blocks)


def _derivation(active: Signal, references: list[Signal], label: str) -> Signal:
    def blocks() -> Iterator[Block]:
        for block in blocks_with_others(with_channels(active, None, references)):
            yield block._replace(samples=combine([block.samples, *block.others]), others=())

    return dataclasses.replace(active, source=dataclasses.replace(active.source, channel=label), blocks=blocks)
