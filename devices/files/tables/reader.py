"""Any table of samples, such as those of OpenBCI's GUI, BrainFlow, muselsl, Mind Monitor, Sirenia and SleepSign."""

import contextlib
import re
from pathlib import Path

from devices import text
from devices.block import Samples, Signal, Source, signal_of
from devices.channels import Channel, choose_channel, combine, looks_like_eeg, may_be_eeg
from devices.errors import InputError
from devices.files.parsed_once import parsed_once
from devices.files.selection import Selection
from devices.files.stamps import measured_rate, with_clock
from devices.files.tables.cells import Cells, read_cells
from devices.files.tables.head import read_head
from devices.files.tables.labchart import is_labchart, read_labchart
from devices.files.tables.openbci_card import is_openbci_card, read_openbci_card
from devices.files.tables.time_columns import TimeColumn, time_columns
from devices.files.tables.timing import StampReader, Timing, rate_from, timing_of, with_time_of_day
from devices.tables.counters import not_a_signal, runs_one_way
from devices.tables.moments import day_numbers_as_wall_times

_MUSE_SITES = ("tp9", "af7", "af8", "tp10")
_MUSE_HZ = 256.0
_STATED_RATE = re.compile(r"sampl(?:e|ing) rate\s*[=:]\s*(\d+(?:\.\d+)?)(?!,\d)\s*(k?)", re.IGNORECASE)
_VOLTS = ("uV", "µV", "μV", "mV", "V")


def read_table(path: Path, selection: Selection) -> Signal:
    if is_labchart(path):
        return read_labchart(path, selection)
    if is_openbci_card(path):
        return read_openbci_card(path, selection)
    return parsed_once(_Table, path).signal(selection)


class _Table:
    """Its first channel is read together with those that are wanted beside it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._head = read_head(path)
        self._columns = self._head.channel_columns
        if not self._columns:
            raise InputError(f"{path} has no column of samples, only: {', '.join(self._head.names)}.")
        self._labels = [self._head.names[column] for column in self._columns]
        if len(self._labels) > 1 and all(label in _VOLTS for label in self._labels):  # SleepSign names only units.
            self._labels = _numbered_if_repeated(self._labels)
        self._signals = [index for index, column in enumerate(self._columns) if self._head.holds_samples(column)]
        self._muse = [index for index, label in enumerate(self._labels) if _is_muse_site(label)]
        self._cells = Cells()
        self._timing: Timing | None = None

    def signal(self, selection: Selection) -> Signal:
        chosen = selection.choose(self._labels, self._path, self._default_channel())
        for index in chosen.columns:
            if index not in self._signals:
                raise self._not_a_signal(index)
        needed = [self._columns[index] for index in chosen.columns]
        if self._timing is None or not set(needed) <= self._cells.samples.keys():
            self._timing = self._read(needed, selection)
        for index in chosen.columns:  # A slow clock shows only in the whole column.
            if self._is_counter(index, self._samples(self._columns[index])):
                raise self._not_a_signal(index)
        timing = self._timing
        source = Source(self._path.stem, chosen.label, timing.rate_hz, self._unit(chosen))
        samples = combine([self._samples(column) for column in needed])
        return with_clock(signal_of(samples, source, timing.restarts, timing.start, self._labels), timing.clock)

    def _samples(self, column: int) -> Samples:
        if column in self._cells.faults:
            raise self._cells.faults[column]
        return self._cells.samples[column]

    def _is_counter(self, index: int, values: Samples) -> bool:
        return not looks_like_eeg(self._labels[index]) and runs_one_way(values)

    def _likely_signals(self) -> list[int]:
        """As far as the top of the table shows."""
        top = self._head.numbers
        return [index for index in self._signals if not self._is_counter(index, top[:, self._columns[index]])]

    def _not_a_signal(self, index: int) -> InputError:
        others = [self._labels[each] for each in self._likely_signals() if each != index]
        return not_a_signal(self._path, self._labels[index], others)

    def _default_channel(self) -> int | None:
        if len(self._muse) == len(_MUSE_SITES):
            return self._muse[1]
        usable = [index for index in self._likely_signals() if may_be_eeg(self._labels[index])]
        if len(usable) == 1 or (usable and self._is_from_a_board()):
            return usable[0]
        return None

    def _is_from_a_board(self) -> bool:
        """BrainFlow and OpenBCI's SD card put the EEG first, after a packet counter."""
        return self._head.is_brainflow or (self._head.starts_with_counter and len(self._head.names) in (9, 12, 17, 20))

    def _unit(self, chosen: Channel) -> str:
        head = self._head
        if self._muse or head.is_mind_monitor or head.is_brainflow or "OpenBCI" in head.notes:
            return "uV"
        name = head.names[self._columns[chosen.plus]]
        return name if name in _VOLTS else ""

    def _wanted_beside(self, selection: Selection) -> set[int]:
        indexes = set()
        for name in filter(None, (selection.emg, *selection.also)):
            if text.folded(name) == "all":
                indexes.update(self._signals)
            with contextlib.suppress(InputError):  # Whoever opens that channel reports it.
                indexes.update(choose_channel(self._labels, name, self._path.name).columns)
        return {self._columns[index] for index in indexes}

    def _read(self, needed: list[int], selection: Selection) -> Timing:
        candidates = time_columns(self._head)
        times = _finest_and_dating(candidates)
        self._cells = read_cells(self._head, needed, self._wanted_beside(selection), times)
        stated_hz = self._stated_rate(selection, has_times=bool(times))
        known_hz = stated_hz or selection.rate_hz
        if not times or (times[0].is_counter and known_hz is None):
            return Timing(known_hz or selection.required_rate(self._path))

        reader = StampReader(self._path, self._cells.place_of, known_hz, selection.dates, _day_hint_s(candidates))
        count = len(self._cells.lines)
        if times[0].is_counter and known_hz and (times[0].numbers[1:] < times[0].numbers[:-1]).any():
            return Timing(known_hz)  # It starts again, so it says nothing about time.
        stamps = reader.read(times[0], count)
        measured_hz = self._measured_rate(measured_rate(stamps.seconds))
        rate_hz = stated_hz or rate_from(times[0], measured_hz, selection.rate_hz, self._path)
        if len(times) > 1:
            stamps = with_time_of_day(stamps, reader.read(times[1], count))
        return timing_of(stamps, rate_hz, self._path)

    def _stated_rate(self, selection: Selection, has_times: bool) -> float | None:
        """From a comment or, where nothing else gives a rate, from a title."""
        stated = _STATED_RATE.search(self._head.notes)
        if stated is None and selection.rate_hz is None and not has_times:
            stated = _STATED_RATE.search(self._head.titles)
        if stated is None:
            return None
        return selection.stated_rate(float(stated[1]) * (1000 if stated[2] else 1), self._path)

    def _measured_rate(self, measured_hz: float) -> float:
        if self._head.is_mind_monitor and measured_hz < 50:
            raise InputError(
                f'{self._path} has {measured_hz:.3g} rows a second. Set the recording interval to "Constant".'
            )
        return _MUSE_HZ if self._muse and abs(measured_hz - _MUSE_HZ) < 3 else measured_hz


def _is_muse_site(label: str) -> bool:
    return text.folded(label).removeprefix("raw_") in _MUSE_SITES


def _numbered_if_repeated(labels: list[str]) -> list[str]:
    if len(set(labels)) == len(labels):
        return labels
    return [str(number) for number in range(1, len(labels) + 1)]


def _finest_and_dating(candidates: list[TimeColumn]) -> list[TimeColumn]:
    """The column that times the samples and, if that has no time of day, the best one that has."""
    if not candidates or candidates[0].tells_time_of_day:
        return candidates[:1]
    dating = [each for each in candidates if each.tells_time_of_day]
    dating.sort(key=lambda each: each.counts_days)  # Sirenia's day numbers may be in another time zone.
    return [candidates[0], *dating[:1]]


def _day_hint_s(candidates: list[TimeColumn]) -> float | None:
    for column in candidates:
        wall_s = day_numbers_as_wall_times(column.top_values[:1]) if column.counts_days else None
        if wall_s is not None:
            return float(wall_s[0])
    return None
