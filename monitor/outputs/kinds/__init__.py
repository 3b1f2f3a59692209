"""A file for each kind of output. To add one, add its key to `Action` in `monitor/protocol/rules.py`, and here a file
of that name whose `KIND` is an `Output`.
"""

import importlib

from monitor.outputs.output import Output
from monitor.protocol.rules import OUTPUT_KEYS, Rule


def kind_of(key: str) -> type[Output]:
    kind: type[Output] = importlib.import_module(f"{__name__}.{key}").KIND
    return kind


def kinds_of(rule: Rule) -> list[type[Output]]:
    """In the order in which they are sent: first those that need notice, and last those that are slow to start."""
    kinds = [kind_of(key) for key in OUTPUT_KEYS if key in rule.on.outputs + rule.off.outputs]
    return sorted(kinds, key=lambda kind: (kind.is_slow, not kind.needs_notice))


def check_hardware(rule: Rule) -> None:
    """Before the night, not at the first REM bout."""
    for kind in kinds_of(rule):
        kind.check(rule)
