"""Finds the marker streams that a run's subjects want, and follows each on a thread of its own, apart from the EEG."""

import math
import threading
import time
from collections import Counter
from collections.abc import Sequence

from devices.lsl.marker_inlet import is_marker_stream
from devices.lsl.resolver import ResolvedStream, StreamResolver
from monitor.live.marker_link import MarkerLink, RecentMarkers
from monitor.live.marker_record import MarkerRecord
from monitor.live.supervisor import Supervisor

_LOOK_EVERY_S = 0.1
_MISSING_AFTER_S = 3.0
_NAMESAKES_FOR_S = 8.0  # A sender that has restarted is listed beside its old self for a few seconds.


class MarkerStreams:
    """Subjects that want the same stream share one connection."""

    def __init__(self, resolver: StreamResolver, records: Sequence[MarkerRecord]) -> None:
        self._resolver = resolver
        self._records = [record for record in records if record.wanted]
        self._stopping = threading.Event()
        self._visible: dict[str, ResolvedStream] = {}  # By uid, as are the threads.
        self._threads: dict[str, threading.Thread] = {}
        self._links: list[MarkerLink] = []
        self._recent = RecentMarkers()
        self._namesakes: set[str] = set()

    def start(self, supervisor: Supervisor) -> None:
        if self._records:
            supervisor.start("marker streams", lambda: self._look(supervisor))

    def stop(self) -> None:
        self._stopping.set()

    def finish(self, timeout_s: float) -> None:
        """Waits for the markers that have arrived to be saved."""
        give_up_s = time.monotonic() + timeout_s
        for thread in self._threads.copy().values():
            thread.join(max(0.0, give_up_s - time.monotonic()))

    def _look(self, supervisor: Supervisor) -> None:
        say_missing_s = time.monotonic() + _MISSING_AFTER_S
        while not self._stopping.wait(_LOOK_EVERY_S):
            earlier = self._visible
            self._visible = {resolved.uid: resolved for resolved in self._resolver.visible()}
            for uid, thread in self._threads.copy().items():
                if not thread.is_alive():
                    del self._threads[uid]
                    earlier.pop(uid, None)
            for uid in self._visible.keys() - earlier.keys() - self._threads.keys():
                self._follow(self._visible[uid], supervisor)
            for record in self._records:
                record.take()
            self._warn_of_namesakes()
            if time.monotonic() > say_missing_s:
                say_missing_s = math.inf
                in_sight = sorted({each.name for each in self._visible.values() if is_marker_stream(each)})
                for record in self._records:
                    record.say_what_is_missing(in_sight)

    def _follow(self, resolved: ResolvedStream, supervisor: Supervisor) -> None:
        if records := [record for record in self._records if record.wants(resolved)]:
            link = MarkerLink(resolved, records, self._recent, lambda: resolved.uid in self._visible, self._stopping)
            self._links.append(link)
            self._threads[resolved.uid] = supervisor.start(f"markers {resolved.name}", link.run)

    def _warn_of_namesakes(self) -> None:
        """Two rooms may run the same script, and one's cue must not fire the other's rule unnoticed."""
        self._links = [link for link in self._links if link.resolved.uid in self._threads]
        since_s = time.monotonic() - _NAMESAKES_FOR_S
        lasting = [link for link in self._links if link.made_s < since_s and link.resolved.uid in self._visible]
        counts = Counter((link.resolved.name, record) for link in lasting for record in link.records)
        twice = [(name, record) for (name, record), count in counts.items() if count > 1]
        for name, record in twice:
            if name not in self._namesakes:
                record.warn(
                    f'Several marker streams are named "{name}", and all are recorded. To take only one, name it by '
                    "its source id, which somnoscope streams lists."
                )
        self._namesakes |= {name for name, _ in twice}
