"""Follows one sender of markers, and hands what it sends to the subjects that want it."""

import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence

from devices.lsl.marker_inlet import MarkerInlet, ReceivedMarker
from devices.lsl.resolver import ResolvedStream
from monitor.live.marker_cap import BURST, LONGEST_TEXT, PER_S, MarkerCap
from monitor.live.marker_record import MarkerRecord

_WAIT_S = 0.1
_ASK_EVERY_S = 2.0
_UNANSWERED_ASKS = 30
_FAILED_OPENINGS = 5
_REST_S = 0.02  # Between pulls of a flood or a trigger line, to leave the interpreter to the EEG.
_FLOOD_OVER_S = 60.0
_LAST_PULLS_S = 0.1
_COPIES_WITHIN_S = 5.0


class RecentMarkers:
    """For a few seconds a restarted sender may reach us twice: through its own link, and through its old self's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._first_seen: OrderedDict[tuple[str, float, str], tuple[str, float]] = OrderedDict()  # By whom, and when.

    def is_copy(self, marker: ReceivedMarker, link: ResolvedStream, now_s: float) -> bool:
        with self._lock:
            while self._first_seen and next(iter(self._first_seen.values()))[1] < now_s - _COPIES_WITHIN_S:
                self._first_seen.popitem(last=False)
            uid, _ = self._first_seen.setdefault((link.source_id, marker.stamp, marker.text), (link.uid, now_s))
        return bool(link.source_id) and uid != link.uid


class MarkerLink:
    """One sender, from when it is seen until it has closed. One that restarts is another sender."""

    def __init__(
        self,
        resolved: ResolvedStream,
        records: Sequence[MarkerRecord],
        recent: RecentMarkers,
        is_visible: Callable[[], bool],
        stopping: threading.Event,
    ) -> None:
        self.resolved = resolved
        self.records = records
        self.made_s = time.monotonic()
        self._recent = recent
        self._is_visible = is_visible
        self._stopping = stopping
        self._cap = MarkerCap({text for record in records for text in record.awaited})
        self._left_out = 0
        self._left_out_s = -math.inf
        self._asked_s = -math.inf
        self._unanswered = 0
        self._warned: set[str] = set()

    def run(self) -> None:
        inlet = self._open()
        if inlet is None:
            return
        self._set_connected(True)
        while not self._stopping.is_set():
            self._pull(inlet, _WAIT_S)
            if time.monotonic() - self._left_out_s > _FLOOD_OVER_S:
                self._sum_up_flood()
            if inlet.is_lost or self._has_gone(inlet):
                break
        give_up_s = time.monotonic() + _LAST_PULLS_S
        while self._pull(inlet, 0.0) and time.monotonic() < give_up_s:
            pass
        self._sum_up_flood()
        if not self._stopping.is_set():
            self._set_connected(False)

    def _open(self) -> MarkerInlet | None:
        failures = 0
        while self._is_visible():
            try:
                return MarkerInlet(self.resolved)
            except RuntimeError:  # All of LSL's errors are of this kind.
                failures += 1
            if failures == _FAILED_OPENINGS:
                self._warn("is in sight, but cannot be opened. Check the firewall of its computer.")
            if self._stopping.wait(min(failures * 0.5, _ASK_EVERY_S)):
                break
        return None

    def _pull(self, inlet: MarkerInlet, wait_s: float) -> bool:
        """Returns whether anything came."""
        markers = inlet.pull(wait_s)
        now_s = time.monotonic()
        kept = [marker for marker in map(self._checked, markers) if self._cap.admits(marker.text, now_s)]
        new = [marker for marker in kept if not self._recent.is_copy(marker, self.resolved, now_s)]
        for record in self.records if new else ():
            record.take(new, self.resolved.name)
        if left_out := len(markers) - len(kept) + inlet.skipped:
            inlet.skipped = 0
            if not self._left_out:
                self._warn(
                    f"sends too many markers. After a burst of {BURST}, only about {PER_S} a second are kept. "
                    "The EEG is not affected. Have the sender send fewer."
                )
            self._left_out += left_out
            self._left_out_s = now_s
        if left_out or inlet.is_line:
            self._stopping.wait(_REST_S)
        return bool(markers)

    def _checked(self, marker: ReceivedMarker) -> ReceivedMarker:
        if marker.by_arrival:
            self._warn_once("has timestamps that cannot be tied to LSL's clock, so its markers are timed by arrival.")
        if len(marker.text) <= LONGEST_TEXT:
            return marker
        self._warn_once(f"sends markers of over {LONGEST_TEXT} characters. They are cut to that length.")
        return marker._replace(text=marker.text[:LONGEST_TEXT])

    def _has_gone(self, inlet: MarkerInlet) -> bool:
        """A search can miss a live sender, and a frozen one may thaw. To close on either would lose markers."""
        if self._is_visible():
            self._unanswered = 0
            return False
        if time.monotonic() - self._asked_s < _ASK_EVERY_S:
            return False
        self._asked_s = time.monotonic()
        has_closed = inlet.has_closed()
        self._unanswered = self._unanswered + 1 if has_closed is None else 0
        return bool(has_closed) or self._unanswered > _UNANSWERED_ASKS

    def _sum_up_flood(self) -> None:
        if self._left_out:
            self._warn(f"sent too many markers, and at least {self._left_out} were left out.")
            self._left_out = 0

    def _set_connected(self, is_connected: bool) -> None:
        for record in self.records:
            record.set_connected(self.resolved, is_connected)

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._warn(text)

    def _warn(self, text: str) -> None:
        for record in self.records:
            record.warn(f'Marker stream "{self.resolved.name}" {text}')
