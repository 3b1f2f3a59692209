"""Keeps a flood of markers from filling the memory and the disk."""

from collections.abc import Collection

BURST = 5000
PER_S = 10
LONGEST_TEXT = 10_000
_CHARACTERS_PER_MARKER = 500  # A longer text counts as several.
_REPEAT_S = 1.0


class MarkerCap:
    """Token buckets for one stream.

    Texts that a rule awaits have one, repeats another, and the rest a third. So a flood does not crowd a cue out.
    """

    def __init__(self, awaited: Collection[str]) -> None:
        self._awaited = awaited
        self._buckets: dict[str, tuple[float, float]] = {}  # How many more each may take, and as of when.
        self._recent: set[int] = set()
        self._recent_from_s = 0.0

    def admits(self, text: str, now_s: float) -> bool:
        if now_s - self._recent_from_s > _REPEAT_S:
            self._recent.clear()
            self._recent_from_s = now_s
        kind = "awaited" if text in self._awaited else "repeat" if hash(text) in self._recent else "new"
        self._recent.add(hash(text))
        room, then_s = self._buckets.get(kind, (BURST, now_s))
        room = min(BURST, room + (now_s - then_s) * PER_S)
        cost = 1 + len(text) // _CHARACTERS_PER_MARKER
        is_admitted = room >= cost
        self._buckets[kind] = (room - cost if is_admitted else room, now_s)
        return is_admitted
