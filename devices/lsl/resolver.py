"""The streams on the network, and what each says about itself."""

import contextlib
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from devices.amplifiers import StreamDescription, described
from devices.lsl.library import pylsl
from devices.text import folded

SETTLE_S = 0.8  # A shorter search misses streams, and so hides twins.
ANSWER_S = 1.5
NO_STREAMS_ADVICE = (
    "Check that the amplifier's software is running with its LSL output on, that both computers are on one "
    "network, and that no firewall or VPN blocks UDP 16571 and TCP and UDP 16572 to 16604."
)
_FRESH_S = 0.1
_CONTROL_CHARACTERS = re.compile(r"&#\d{1,2};")


@dataclass(frozen=True)
class ResolvedStream:
    """A stream as a search lists it. It lingers for a few seconds after its sender has gone."""

    name: str
    type: str
    source_id: str
    host: str
    uid: str
    info: Any = field(compare=False, repr=False)


class StreamResolver:
    """Searches in the background until it is closed. One serves all of a process's threads."""

    def __init__(self) -> None:
        self._resolver = pylsl().ContinuousResolver(forget_after=3.0)
        self._opened = time.monotonic()
        self._lock = threading.Lock()
        self._visible: list[ResolvedStream] = []
        self._by_name: dict[str, list[ResolvedStream]] = {}
        self._listed = 0.0

    @property
    def settled(self) -> bool:
        return time.monotonic() - self._opened > SETTLE_S

    def visible(self, fresh_s: float = _FRESH_S) -> list[ResolvedStream]:
        self._refresh(fresh_s)
        return list(self._visible)

    def named(self, name: str, fresh_s: float = _FRESH_S) -> list[ResolvedStream]:
        """In any case and spacing. Each stream of a rack asks often, so this does not go through them all."""
        self._refresh(fresh_s)
        return list(self._by_name.get(folded(name), ()))

    def _refresh(self, fresh_s: float) -> None:
        with self._lock:
            if self._resolver is None or time.monotonic() - self._listed <= fresh_s:
                return
            found = {info.uid(): info for info in self._resolver.results()}
            known = {resolved.uid: resolved for resolved in self._visible}
            if found.keys() != known.keys():
                visible = [known.get(uid) or _resolved(info) for uid, info in found.items()]
                visible.sort(key=lambda resolved: (resolved.name, resolved.source_id, resolved.uid))
                by_name: dict[str, list[ResolvedStream]] = {}
                for resolved in visible:
                    by_name.setdefault(folded(resolved.name), []).append(resolved)
                self._visible, self._by_name = visible, by_name
            self._listed = time.monotonic()

    def close(self) -> None:
        """A search holds up to 14 of LSL's few ports. An outlet that finds none free may never be seen."""
        with self._lock:
            self._resolver = None  # pylsl ends a search only when it is dropped.


def _resolved(info: Any) -> ResolvedStream:
    return ResolvedStream(info.name(), info.type(), info.source_id(), info.hostname(), info.uid(), info)


def describe(resolved: ResolvedStream) -> StreamDescription | None:
    """None if its sender no longer answers."""
    try:
        inlet = pylsl().StreamInlet(resolved.info, max_buflen=1, recover=False)
        root = ElementTree.fromstring(_CONTROL_CHARACTERS.sub(" ", inlet.info(ANSWER_S).as_xml()))
    except (RuntimeError, ElementTree.ParseError, UnicodeDecodeError):
        return None
    stream = described(
        _texts(root),
        [_texts(channel) for channel in root.findall("desc/channels/channel")],
        _texts(root.find("desc/somnoscope")),
    )
    return stream if stream.uid == resolved.uid else None  # Another sender may have taken over its port.


def describe_all(visible: list[ResolvedStream]) -> list[StreamDescription]:
    with ThreadPoolExecutor(8) as pool:
        return [stream for stream in pool.map(describe, visible) if stream]


def list_streams(wait_s: float) -> list[StreamDescription]:
    with contextlib.closing(StreamResolver()) as resolver:
        time.sleep(wait_s)
        return describe_all(resolver.visible())


def _texts(node: ElementTree.Element | None) -> dict[str, str]:
    return {} if node is None else {child.tag: child.text or "" for child in node}
