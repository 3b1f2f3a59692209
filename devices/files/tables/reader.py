"""Reads any table of samples by its description."""

import contextlib
from pathlib import Path

from devices import text
from devices.block import Samples, Signal, Source
from devices.channels import choose_channel, combine, looks_like_eeg
from devices.errors import InputError
from devices.files.padding import rows_per_sample, unpadded_signal
from devices.files.parsed_once import parsed_once
from devices.files.selection import Selection
from devices.files.stamps import with_clock
from devices.files.tables.labchart import is_labchart, read_labchart
from devices.files.tables.openbci_card import is_openbci_card, read_openbci_card
from devices.files.tables.reading import VOLTS, holds_samples, reading_of
from devices.files.tables.summary_line import announce
from devices.files.tables.timing import RowTiming, timing_of_rows
from devices.tables.body import Body, BodyPlan, read_body
from devices.tables.clock_cells import ClockCells
from devices.tables.counters import not_a_signal, runs_one_way
from devices.tables.header import table_of_numbers


def read_table(path: Path, selection: Selection) -> Signal:
    if is_labchart(path):
        return read_labchart(path, selection)
    if is_openbci_card(path):
        return read_openbci_card(path, selection)
    return parsed_once(_SignalTable, path).signal(selection)


class _SignalTable:
    """Its first channel is read together with those that are wanted beside it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._table = table_of_numbers(path)
        self._body: Body | None = None
        self._timing: RowTiming | None = None

    def signal(self, selection: Selection) -> Signal:
        is_first = self._timing is None
        if is_first:
            self._reading = reading_of(self._table, selection.rate_hz)
        reading = self._reading
        default = reading.default_channel() if selection.channel is None else None
        chosen = selection.choose(reading.labels, self._path, default)
        for index in chosen.columns:
            if not holds_samples(reading.channels[index], self._table):
                raise self._not_a_signal(index)
        needed = [reading.channels[index].index for index in chosen.columns]
        if self._body is None or not set(needed) <= self._body.numbers.keys():
            self._body = read_body(self._plan(needed, selection))
        samples = combine([self._samples(self._body, index) for index in chosen.columns])
        spacing = rows_per_sample(samples)
        self._timing = timing = self._timing or timing_of_rows(reading, self._body, selection, spacing)
        name = reading.channels[chosen.plus].name
        unit = reading.layout.unit or (name if name in VOLTS else "")
        source = Source(self._path.stem, chosen.label, timing.rate_hz, unit)
        signal = unpadded_signal(samples, spacing, source, timing.restarts, timing.start, reading.labels)
        if is_first:
            timed_by = " and ".join(f'"{each.column.name}"' for each in reading.times)
            announce(self._table, reading.layout.name, f"timed by column {timed_by}" if timed_by else "", signal)
        return with_clock(signal, timing.clock)

    def _samples(self, body: Body, index: int) -> Samples:
        column = self._reading.channels[index]
        if column.index in body.faults:
            raise body.faults[column.index]
        samples = body.numbers[column.index]
        if not looks_like_eeg(column.name) and runs_one_way(samples):  # A slow clock shows only in the whole column.
            raise self._not_a_signal(index)
        return samples

    def _not_a_signal(self, index: int) -> InputError:
        labels = self._reading.labels
        others = [labels[each] for each in self._reading.likely_signals() if each != index]
        return not_a_signal(self._path, labels[index], others)

    def _plan(self, needed: list[int], selection: Selection) -> BodyPlan:
        reading = self._reading
        wanted = []
        for name in filter(None, (selection.emg, *selection.also)):
            if text.folded(name) == "all":
                wanted += [column for column in reading.channels if holds_samples(column, self._table)]
            with contextlib.suppress(InputError):  # Whoever opens that channel reports it.
                wanted += [reading.channels[i] for i in choose_channel(reading.labels, name, self._path.name).columns]
        span = slice(reading.channels[0].index, reading.channels[-1].index + 1)
        return BodyPlan(
            self._table,
            reading.layout,
            needed,
            wanted=[column.index for column in wanted if not column.holds_moments],
            times=[part for each in reading.times if each.scale for part in (each.column, each.milliseconds) if part],
            clocks=[ClockCells(each.column, each.dates, each.utc_offset_s) for each in reading.times if not each.scale],
            sample_span=span if reading.layout.has_marker_rows else slice(None),
            may_be_wider=reading.starts_with_counter,
        )
