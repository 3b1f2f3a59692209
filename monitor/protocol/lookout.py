"""Runs the detectors for a subject's rules, and turns what they see into events for the protocol."""

import math
from collections.abc import Iterable, Mapping

from devices.block import Block
from devices.units import microvolts_in
from monitor.detectors.bank import Detectors
from monitor.detectors.detection import Aim, Detection
from monitor.detectors.settings import Wiring
from monitor.protocol.rules import Rule
from monitor.sleep.epochs import Event


class Lookout:
    def __init__(self, rules: Iterable[Rule], species: str, wiring: Wiring, unit: str) -> None:
        self._rules = [rule for rule in rules if rule.is_phase_locked]
        self._detectors = Detectors(species, wiring, unit)
        self.allow_for({})

    def allow_for(self, delays_s: Mapping[str, float]) -> None:
        """By the rule's name: how far behind the EEG its output is reached, beyond its own `output_delay_ms`."""
        for rule in self._rules:
            lead_s = rule.output_delay_s + delays_s.get(rule.name, 0.0)
            self._detectors.aims[rule.name] = Aim(rule.phase_deg, lead_s, rule.min_uv)

    def push(self, block: Block) -> tuple[list[Event], list[Detection]]:
        """Events in the order of their times, and the detections that are over."""
        found = self._detectors.push(block)
        events = [
            Event(each.time_s, each.kind, "", {"rule": each.aim, "due_s": each.due_s} if each.aim else {})
            for each in found.sightings
        ]
        return events, found.detections


def unit_warning(rules: Iterable[Rule], unit: str) -> str:
    if not (any(rule.min_uv for rule in rules) and math.isnan(microvolts_in(unit))):
        return ""
    return "The EEG states no unit of voltage, so min_uv takes it to be in µV. If it is not, scale min_uv to match."
