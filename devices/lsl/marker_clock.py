"""Ties a marker's timestamp to this computer's LSL clock.

Markers come too seldom for `SenderClock`, which learns a clock from a steady flow, so each is judged by itself.
"""

_FRESH_S = 1.0
_FURTHEST_S = 3600.0  # A marker may be backdated, or announce a stimulus to come.
_NEARLY_S = 60.0
_SAME_CLOCK_S = 0.002


class MarkerClock:
    def __init__(self, created_s: float, is_local: bool) -> None:
        """`created_s` is when the stream began, by its sender's LSL clock. `is_local` goes by the computer's name."""
        self.correction_s: float | None = None  # LSL's own estimate, once it has one.
        self._created_s = created_s
        self._is_local = is_local
        self._was_foreign = False

    def lsl_s(self, stamp: float, arrived_s: float, arrived_utc_s: float) -> float | None:
        """None if the timestamp is on no clock that is known here."""
        correction_s = self.correction_s
        if correction_s is None:
            if not self._is_local:
                return None
            correction_s = 0.0
        age_s = arrived_s - stamp - correction_s
        # A script's own clock counts from zero. In time it passes the moment at which the stream began.
        is_likely = abs(age_s) < _FURTHEST_S and stamp > self._created_s - _NEARLY_S and not self._was_foreign
        if abs(age_s) < _FRESH_S or is_likely:
            self._was_foreign = False
            return stamp + correction_s
        self._was_foreign = True
        # Another computer's Unix time may be seconds off, which is far worse than the time of arrival.
        if abs(correction_s) < _SAME_CLOCK_S and abs(arrived_utc_s - stamp) < _NEARLY_S:
            return arrived_s - (arrived_utc_s - stamp)
        return None
