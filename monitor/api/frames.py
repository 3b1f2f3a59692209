"""An export's tables as data frames, with numbers as numbers and text as it was typed."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from devices.clock import Clock
from monitor.offline.export.markers import markers_among
from monitor.offline.export.tables import from_text
from monitor.sleep.epochs import Event

_FLAGS = ("test", "synthetic", "settled")


def frame_of(rows: Iterable[Sequence[str]]) -> Any:
    """A column's name gives its type, so a rule called "1" stays text."""
    head, *body = rows
    return pd.DataFrame({name: _column(name, [row[place] for row in body]) for place, name in enumerate(head)})


def marker_frame(events: Iterable[Event], clock: Clock) -> Any:
    markers = markers_among(events)
    return pd.DataFrame(
        {
            "time_s": pd.Series([each.time_s for each in markers], dtype=float),
            "text": pd.Series([each.text for each in markers], dtype=str),
            "stream": pd.Series([each.details.get("stream", "") for each in markers], dtype=str),
            "utc": _column("utc", [clock.iso_text(each.time_s) for each in markers]),
        }
    )


def _column(name: str, cells: list[str]) -> Any:
    if name.endswith(("_s", "_hz")) or name == "amplitude":
        return pd.Series([float(cell) if cell else math.nan for cell in cells], dtype=float)
    if name in _FLAGS:
        return pd.Series([cell == "true" for cell in cells], dtype=bool)
    if name == "utc":
        return pd.to_datetime(pd.Series(cells, dtype=object), utc=True, format="ISO8601")
    return pd.Series([from_text(cell) for cell in cells], dtype=str)
