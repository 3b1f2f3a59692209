"""Which stream is the subject's: the one that was asked for, and after a fault that one again and no other."""

import dataclasses
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from devices.amplifiers import StreamDescription
from devices.errors import InputError
from devices.lsl.resolver import ResolvedStream, StreamResolver, describe
from devices.text import folded

_MADE_UP_ID = re.compile(r"-?\d{15,20}")  # Where a sender gives none, pylsl makes one up per process.
_LISTED = 8
_TWINS_FRESH_S = 1.9  # A rack's list of streams is dear to make. Each look, 2 s after the last, still gets a new one.
_TWIN_FORGOTTEN_S = 600.0


@dataclass(frozen=True)
class StreamIdentity:
    name: str
    type: str
    source_id: str
    host: str

    @classmethod
    def of(cls, stream: ResolvedStream | StreamDescription) -> "StreamIdentity":
        return cls.stored(vars(stream))

    @classmethod
    def stored(cls, stream: Mapping[str, Any]) -> "StreamIdentity":
        source_id = "" if _MADE_UP_ID.fullmatch(stream["source_id"]) else stream["source_id"]
        return cls(stream["name"], stream["type"], source_id, stream["host"])


@dataclass(frozen=True)
class KnownStream:
    """What an earlier run found out."""

    identity: StreamIdentity
    uid: str
    twins: tuple[str, ...]
    foreign_uid: str = ""


class StreamFinder:
    def __init__(
        self,
        resolver: StreamResolver,
        name: str,
        source_id: str = "",
        known: KnownStream | None = None,
        true_rate_hz: float | None = None,
        host: str = "",
    ) -> None:
        """`true_rate_hz` takes the place of the rate that the stream states."""
        self._true_rate_hz = true_rate_hz
        self._resolver = resolver
        self._name = name
        self._source_id = source_id
        self._host = host
        self._pinned = known.identity if known else None
        self._own = {known.uid} if known else set[str]()
        self._suspects = set[str]()
        self._twins = dict.fromkeys(known.twins if known else (), time.monotonic())  # When each was last seen.

    @property
    def twins(self) -> list[str]:
        return sorted(self._twins)

    def find(self) -> tuple[ResolvedStream, StreamDescription] | None:
        """Raises InputError where there is a choice that only the user can make."""
        if not self._resolver.settled:
            return None
        answering = [(resolved, stream) for resolved in self._candidates() if (stream := describe(resolved))]
        found = [each for each in answering if each[0].uid not in self._twins]
        found = [each for each in found if each[0].uid in self._own] or found
        if found and self._twins and len(answering) == len(found) and found[0][0].uid not in self._own:
            raise InputError(
                f'Stream "{self._name}" had an exact twin, and one of the two has come back. Nothing tells which. '
                "Give each its own name or source id, then start again with --resume."
            )
        found = [each for each in found if not each[1].refusal] or found
        found = [each for each in found if each[1].is_eeg] or found
        if len(found) > 1:
            listing = "; ".join(f'source id "{each.source_id}" on {each.host}' for _, each in found)
            way_out = _how_to_pick([each for _, each in found])
            raise InputError(f'{len(found)} streams are named "{self._name}". {way_out}: {listing}.')
        if not found:
            return None
        resolved, stream = found[0]
        if self._true_rate_hz:
            stream = dataclasses.replace(stream, rate_hz=self._true_rate_hz)
        stream.check_usable()
        return resolved, stream

    def pin(self, stream: StreamDescription) -> None:
        self._pinned = StreamIdentity.of(stream)
        self._own.add(stream.uid)

    def note_twins(self) -> None:
        """Call now and then while samples flow. What lives beside our stream is not our stream restarted."""
        assert self._pinned is not None
        namesakes = self._resolver.named(self._pinned.name, _TWINS_FRESH_S)
        alike = {resolved.uid for resolved in namesakes if StreamIdentity.of(resolved) == self._pinned}
        now = time.monotonic()
        seen = self._twins | dict.fromkeys(alike & self._suspects, now)
        self._twins = {uid: then for uid, then in seen.items() if now - then < _TWIN_FORGOTTEN_S}
        self._suspects = alike - self._own

    def replaced(self, silent: StreamDescription) -> bool:
        """A silent sender that still answers may only be paused, and keeps its place."""
        uids = {resolved.uid: resolved for resolved in self._candidates()}
        successors = [resolved for uid, resolved in uids.items() if uid not in self._own and uid not in self._twins]
        return silent.uid not in uids and any(map(describe, successors))

    def answers(self, silent: StreamDescription) -> bool:
        return any(describe(resolved) for resolved in self._candidates() if resolved.uid == silent.uid)

    def what_is_seen(self) -> str:
        if not self._resolver.settled:
            return ""
        visible = [resolved for resolved in self._resolver.visible() if resolved.uid not in self._own]
        others = [resolved for resolved in visible if resolved.name == self._name]
        if others and (self._pinned or self._source_id or self._host):
            listing = "; ".join(f'source id "{resolved.source_id}" on {resolved.host}' for resolved in others)
            return (
                f"Streams of that name are there, but may be another subject's ({listing}). "
                "To record one, give its --source-id or --host if that differs, or start a new file."
            )
        names = sorted({f'"{resolved.name}"' for resolved in visible if resolved.type not in ("Markers", "Stages")})
        more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
        return f"Visible: {', '.join(names[:_LISTED])}{more}." if names else "No streams are visible."

    def _candidates(self) -> list[ResolvedStream]:
        visible = self._resolver.named(self._pinned.name if self._pinned else self._name)
        if self._pinned:
            return [resolved for resolved in visible if StreamIdentity.of(resolved) == self._pinned]
        visible = [resolved for resolved in visible if self._source_id in ("", resolved.source_id)]
        visible = [resolved for resolved in visible if is_on_host(resolved.host, self._host)]
        return [resolved for resolved in visible if resolved.name == self._name] or visible


def is_on_host(stated: str, wanted: str) -> bool:
    """Any computer will do if none is wanted. A name may be given without its domain."""
    return folded(wanted) in ("", folded(stated), folded(stated).partition(".")[0])


def _how_to_pick(streams: list[StreamDescription]) -> str:
    ways: dict[str, set[object]] = {
        "--source-id": {each.source_id for each in streams},
        "--host": {each.host for each in streams},
        "--source-id and --host": {(each.source_id, each.host) for each in streams},
    }
    flags = next((flags for flags, distinct in ways.items() if len(distinct) == len(streams)), "")
    return f"Pick one with {flags}" if flags else "Rename or stop all but one"
