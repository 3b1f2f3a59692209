"""Says so, and why, when not one epoch of a file could be staged."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator

from monitor.sleep.epochs import Epoch

log = logging.getLogger(__name__)


def warning_if_none_staged(epochs: Iterable[Epoch], name: str) -> Iterator[Epoch]:
    """Passes the epochs on, and warns after the last."""
    reasons = Counter[str]()
    any_staged = False
    for epoch in epochs:
        any_staged = any_staged or epoch.stage.is_scored
        reasons[epoch.reason or epoch.stage] += 1
        yield epoch
    if reasons and not any_staged:
        listing = "; ".join(f"{reason} ({count})" for reason, count in reasons.most_common(3))
        message = "%s: nothing could be staged, none of its %d epochs: %s. Check --channel and the sampling rate."
        log.warning(message, name, reasons.total(), listing)
