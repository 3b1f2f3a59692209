"""What each program's table means, as far as the table does not say so itself. The entries are in `layouts.toml`."""

import functools
import re
import tomllib
from dataclasses import dataclass
from importlib import resources

from devices import text
from devices.tables.table import Table


@dataclass(frozen=True)
class Layout:
    """Patterns are regular expressions, matched against text in lower case."""

    name: str = "a table"
    # Any of these tells it.
    suffix: str = ""
    in_notes: str = ""
    in_header: str = ""  # In the names, joined by "|".
    in_shape: str = ""  # In a letter for each column without a name: c for a counter, u for Unix time, or else x.
    # What it means for a signal.
    channels: str = ""  # The names of the columns that --channel counts.
    default_among: str = ""  # The names of the channels of which the `default_number`th is the default.
    default_number: int = 1
    unit: str = ""
    rate_in_notes: str = ""  # Its group has the rate.
    nominal_hz: float = 0.0  # A measured rate that is close to this is this.
    if_slow: str = ""  # The way out, where it has too few rows a second for EEG.
    has_marker_rows: bool = False  # A row without any sample is no missing sample.
    has_blocks: bool = False  # It has lines such as "Interval=" before each block, and remarks after a "#".
    # What it means for a scoring.
    stage_column: str = ""
    codes: str = ""
    epoch_s: float | None = None  # Where neither the file nor the user says.
    has_times_of_day: bool = False  # Its h:mm:ss are never time elapsed.
    has_ends_only: bool = False  # Its one column of times has the end of each bout.
    has_placeholder_date: bool = False  # Without a start, its dates count from 1 January 1985.
    has_mixed_times: bool = False  # Each cell may give its time in another of Luna's ways.


PLAIN = Layout()


def layout_of(table: Table, kind: str, shape: str = "") -> Layout:
    """The first entry of this `kind`, signal or scoring, that fits."""
    notes = text.folded(" ".join(table.notes))
    header = "|".join(map(text.folded, table.names))
    for layout in _layouts(kind):
        clues = ((layout.in_notes, notes), (layout.in_header, header), (layout.in_shape, shape))
        if any(pattern and re.search(pattern, clue) for pattern, clue in clues):
            return layout
        if layout.suffix and layout.suffix == table.path.suffix.lower():
            return layout
    return PLAIN


@functools.cache
def _layouts(kind: str) -> list[Layout]:
    entries = tomllib.loads(resources.files(__package__).joinpath("layouts.toml").read_text(encoding="utf-8"))
    return [Layout(**entry) for entry in entries[kind]]
