"""One subject's markers: placed on its recording's time, saved, and passed to the rules that wait for them."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from devices.lsl.library import lsl_clock
from devices.lsl.marker_inlet import ReceivedMarker, is_marker_stream
from devices.lsl.resolver import ResolvedStream
from devices.text import folded
from monitor.live.intake import Intake
from monitor.live.rig import SubjectSettings
from monitor.recording.reader import RecordingFile
from monitor.recording.writer import Writer
from monitor.sleep.epochs import Event

log = logging.getLogger(__name__)
ALL = "all"
_MOST_HELD = 20_000


def is_meant(wanted: str, resolved: ResolvedStream) -> bool:
    if folded(wanted) == ALL:
        return is_marker_stream(resolved)
    return folded(wanted) == folded(resolved.name) or wanted == resolved.source_id


class MarkerRecord:
    """Any thread may call it."""

    def __init__(
        self,
        settings: SubjectSettings,
        intake: Intake,
        writer: Writer,
        file: RecordingFile,
        notice: Callable[[Event, float], None],
    ) -> None:
        """`notice` tells the rules, and is also given the present time."""
        self.wanted = settings.marker_streams
        self.awaited = set(settings.awaited_markers.values())
        self.count: int = file.query("SELECT count(*) FROM events WHERE kind = 'marker'")[0][0]
        self.warn = intake.warn
        self._name = settings.name
        self._saver = intake.saver
        self._writer = writer
        self._notice = notice
        self._lock = threading.Lock()
        self._held: deque[tuple[ReceivedMarker, str]] = deque(maxlen=_MOST_HELD)  # Until the EEG gives them a time.
        self._overflow = 0
        self._unmet = set(self.wanted)
        self._senders: dict[str, set[str]] = {}  # The uids of those that are connected, by the stream's name.
        self._is_closed = False
        if not self.wanted and file.fact("status", {}).get("marker_streams"):
            self.warn("This recording had marker streams, and goes on without them. To keep them, give --markers.")

    @property
    def states(self) -> dict[str, str]:
        """By the stream's name."""
        missing = {name: "not found" for name in self._unmet.copy() if folded(name) != ALL}
        return missing | {name: "connected" if uids else "gone" for name, uids in self._senders.copy().items()}

    def wants(self, resolved: ResolvedStream) -> bool:
        return not self._is_closed and any(is_meant(name, resolved) for name in self.wanted)

    def take(self, markers: Iterable[ReceivedMarker] = (), stream: str = "") -> None:
        """Call it with none too, so that held ones come out."""
        with self._lock:
            if self._is_closed:
                return
            for marker in markers:
                self._overflow += len(self._held) == _MOST_HELD
                self._held.append((marker, stream))
            while self._held and (time_s := self._saver.placed_s(self._held[0][0].lsl_s)) is not None:
                self._keep(time_s, *self._held.popleft())

    def set_connected(self, resolved: ResolvedStream, is_connected: bool) -> None:
        """The recording says when each stream was connected, as a marker that is sent at another time is lost."""
        with self._lock:
            self._unmet -= {name for name in self.wanted if is_meant(name, resolved)}
            uids = self._senders.setdefault(resolved.name, set())
            if is_connected:
                uids.add(resolved.uid)
                self._say(f'Marker stream "{resolved.name}" on {resolved.host} is connected', resolved.name)
                return
            uids.discard(resolved.uid)
            if not uids:  # A sender that restarts may be back before its old self is missed.
                self._say(f'Marker stream "{resolved.name}" has gone', resolved.name)

    def say_what_is_missing(self, in_sight: Sequence[str]) -> None:
        listing = ", ".join(f'"{name}"' for name in in_sight) or "none"
        for name in sorted(self._unmet.copy()):
            which = "a marker stream" if folded(name) == ALL else f'marker stream "{name}"'
            self._say(f"Waiting for {which}. In sight: {listing}", name)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if not self._saver.totals.samples:
                return
            for marker, stream in self._held:
                self._keep(self._saver.time_s_at(marker.lsl_s), marker, stream)
            if self._overflow:
                self.warn(f"{self._overflow} markers were left out while the EEG was awaited.")
            for name in sorted(self._unmet):
                which = "No marker stream was" if folded(name) == ALL else f'Marker stream "{name}" was never'
                self.warn(f"{which} found. somnoscope streams lists those in sight.")

    def _keep(self, time_s: float, marker: ReceivedMarker, stream: str) -> None:
        details = {"stream": stream, "timestamp": marker.stamp if math.isfinite(marker.stamp) else None}
        event = Event(round(time_s, 6), "marker", marker.text, details | {"by_arrival": marker.by_arrival})
        self._writer.add_event(event)
        self.count += 1
        if marker.text in self.awaited and not self._is_closed:
            self._notice(event, max(self._saver.totals.end_s, self._saver.placed_s(lsl_clock()) or 0.0))

    def _say(self, text: str, stream: str) -> None:
        if not self._is_closed:
            log.info("%s: %s.", self._name, text)
            self._writer.add_event(Event(self._saver.now_s(), "marker_stream", text, {"stream": stream}))
