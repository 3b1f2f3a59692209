"""Says so, and why, when not one epoch of a file could be staged."""

import logging
from collections import Counter
from collections.abc import Iterable

from monitor.sleep.epochs import Epoch

log = logging.getLogger(__name__)


class StagingTally:
    def __init__(self) -> None:
        self._reasons = Counter[str]()
        self._any_staged = False

    def add(self, epochs: Iterable[Epoch]) -> None:
        for epoch in epochs:
            self._any_staged = self._any_staged or epoch.stage.is_scored
            self._reasons[epoch.reason or epoch.stage] += 1

    def warn_if_none_staged(self, name: str) -> None:
        if self._reasons and not self._any_staged:
            listing = "; ".join(f"{reason} ({count})" for reason, count in self._reasons.most_common(3))
            message = "%s: nothing could be staged in its %d epochs: %s. Check --channel and the sampling rate."
            log.warning(message, name, self._reasons.total(), listing)
