"""A rule's random choices. Each depends only on the seed and a count, so a resumed run draws what the first would."""

import random

from monitor.protocol.rules import Rule


class Draws:
    def __init__(self, rule: Rule, seed: int) -> None:
        self._rule = rule
        self._seed = seed

    def is_sham(self, number: int) -> bool:
        """Of that firing, or that bout."""
        return self._random("sham", number).random() < self._rule.sham

    def interval_s(self, number: int) -> float:
        """From that firing to the next."""
        shortest_s, longest_s = self._rule.intervals_s or (0.0, 0.0)
        return round(shortest_s + self._random("interval", number).random() * (longest_s - shortest_s), 3)

    def cue(self, number: int) -> str:
        """For the sound that is played as that number, from 0. Every cue has its turn before any has another."""
        cues = list(self._rule.on.cues)
        if not cues:
            return ""
        turn, place = divmod(number, len(cues))
        if self._rule.shuffle:
            chance = self._random("cues", turn)
            cues.sort(key=lambda _: chance.random())  # Python keeps only random() the same in every version.
        return cues[place]

    def _random(self, purpose: str, number: int) -> random.Random:
        return random.Random(f"{self._seed} {purpose} {number}")
