"""Says in one line how a table of samples was read."""

import logging

from devices.block import Signal, has_date
from devices.tables.body import decimal_mark
from devices.tables.table import Table

log = logging.getLogger(__name__)
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}


def announce(table: Table, layout: str, timed_by: str, signal: Signal) -> None:
    form = [_SEPARATORS[table.separator]] if table.width > 1 else []
    form += ["decimal commas"] if decimal_mark(table.columns) == "," else []
    form.append(f"samples from line {table.rows[0].line}")
    facts = [f'channel "{signal.source.channel}" at {signal.source.rate_hz:g} Hz', timed_by, f"{signal.duration_s:g} s"]
    if signal.start:
        facts[-1] += f" from {signal.start:%Y-%m-%d %H:%M:%S}" if has_date(signal.start) else f" from {signal.start:%X}"
    log.info("Read %s as %s (%s): %s.", table.path.name, layout, ", ".join(form), ", ".join(filter(None, facts)))
