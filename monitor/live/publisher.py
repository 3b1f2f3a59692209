"""Tells the world a subject's present stage: the triggers first, then the stage streams and the log."""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Callable

from devices.lsl.library import lsl_clock
from monitor.live.outlets import Outlets
from monitor.protocol.trigger import Observation
from monitor.sleep.epochs import Event, Reading
from monitor.sleep.stages import Stage

log = logging.getLogger(__name__)
_STALE_READINGS = 30
_SPOILT_FROM_START = 5  # Readings.
_MUCH = 0.2


class Publisher:
    def __init__(
        self,
        subject: str,
        outlets: Outlets,
        decide: Callable[[Observation, float], None] | None,
        now_s: Callable[[], float],
        waits_for: str,
    ) -> None:
        """`decide` is there if the subject has rules. It also gets the LSL time of the reading."""
        self.latest = Reading(0.0, Stage.NO_SIGNAL, math.nan, "no samples yet", (), waits_for)
        self.stage_from_s = 0.0
        self.synthetic = False
        self._subject = subject
        self._outlets = outlets
        self._decide = decide
        self._now_s = now_s
        self._lock = threading.RLock()
        self._stale_readings = 0
        self._readings = 0
        self._faults: Counter[str] = Counter()
        self._signal_is_lost = False
        self._logs_loss = True
        self._logged_wait = ""
        self._repeated_lsl_s = 0.0

    def reading(self, reading: Reading, lsl_s: float, fresh: bool, held: str = "") -> None:
        """`held` is a reason for which no trigger may fire."""
        with self._lock:
            # A run begins with no signal, so a channel that is dead from its first sample brings no change.
            is_dead_from_start = reading.stage is Stage.NO_SIGNAL and reading.values and not self._signal_is_lost
            if reading.stage is not self.latest.stage or is_dead_from_start:
                self._change_stage(reading, lsl_s)
            if reading.settled != self.latest.settled:
                self._outlets.mark("settled" if reading.settled else "unsettled", lsl_s)
            self.latest = reading
            if self._decide:
                timed = reading if reading.values else reading._replace(time_s=self._now_s())
                self._decide(Observation(timed, time.time() + lsl_s - lsl_clock(), fresh, held), lsl_s)
            self._outlets.publish(reading, lsl_s, self.synthetic)
            if reading.values:
                self._count_faults(reading)
                self._log_doubts(reading, fresh)

    def silence(self, reason: str, logged: bool = True) -> None:
        """May be called over and over, from any thread. Clients hear of it once a second."""
        with self._lock:
            now = lsl_clock()
            self._logs_loss = self._logs_loss and logged
            if self.latest.stage is not Stage.NO_SIGNAL or now - self._repeated_lsl_s >= 1:
                self._repeated_lsl_s = now
                nothing = Reading(self.latest.time_s, Stage.NO_SIGNAL, math.nan, reason, (), self.latest.waits_for)
                self.reading(nothing, now, fresh=False)

    def event(self, event: Event, lsl_s: float) -> None:
        if event.kind == "sleep_onset":
            self._outlets.mark("sleep_onset", lsl_s)
        log.log(logging.WARNING if event.kind == "warning" else logging.INFO, "%s: %s", self._subject, event.text)

    def _change_stage(self, reading: Reading, lsl_s: float) -> None:
        self.stage_from_s = reading.time_s
        if reading.stage is Stage.NO_SIGNAL:
            self._signal_is_lost = True
            self._outlets.mark("signal_lost", lsl_s)
            if self._logs_loss:
                log.warning("%s: no signal (%s)", self._subject, reading.reason)
        elif self._signal_is_lost:
            self._signal_is_lost = False
            self._outlets.mark("signal_back", lsl_s)
            log.info("%s: the signal is back", self._subject)
        self._outlets.mark(f"stage:{reading.stage}", lsl_s)
        if reading.stage.is_scored or reading.stage is Stage.ARTEFACT:
            remark = reading.reason or ("" if reading.settled else "provisional, not settled")
            why = f" ({remark})" if remark else ""
            log.info("%s: %s at %g s%s", self._subject, reading.stage, reading.time_s, why, extra={"routine": True})

    @property
    def unusable(self) -> str:
        """A sentence for the end of the run, if much of what arrived could not be staged."""
        share = self._faults.total() / max(1, self._readings)
        if share < _MUCH:
            return ""
        return f"{share:.0%} of the signal could not be staged. Mostly, {self._faults.most_common(1)[0][0]}."

    def _count_faults(self, reading: Reading) -> None:
        if reading.stage is Stage.UNSCORED:
            return
        self._readings += 1
        if not reading.stage.is_scored:
            self._faults[reading.reason] += 1
        if reading.stage is Stage.ARTEFACT and self._faults.total() == self._readings == _SPOILT_FROM_START:
            log.warning("%s: nothing but artefact so far (%s). Check the electrodes.", self._subject, reading.reason)

    def _log_doubts(self, reading: Reading, fresh: bool) -> None:
        if reading.waits_for not in ("", self._logged_wait):
            log.info("%s: stages are provisional for now, as the stager %s.", self._subject, reading.waits_for)
        self._logged_wait = reading.waits_for
        self._stale_readings = 0 if fresh else self._stale_readings + 1
        if self._stale_readings == _STALE_READINGS and self._decide:
            log.warning("%s: the samples being staged are old, so no trigger fires.", self._subject)
