"""What the protocol says: that a rule's device should switch on, or off."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

ROUNDING_S = 1e-6
TIME_UP = "the longest on-time passed"


class RuleId(NamedTuple):
    subject: str
    rule: str


@dataclass(frozen=True)
class Order:
    """Times are in seconds of the subject's recording. An off that is decided before its on is due withdraws it."""

    of: RuleId
    on: bool
    time_s: float  # When it was decided.
    number: int = 0  # Of the firing, from 1. An off that ends none has 0, and a test is negative.
    reason: str = ""
    sham: bool = False
    due_s: float = 0.0  # When the firing is meant to reach the subject.
    until_s: float | None = None  # Its deadline. A sound needs none.
    cue: str = ""
    punctual: bool = False  # If it cannot be on time, it is dropped.
    details: Mapping[str, Any] = field(default_factory=dict)  # Saved with it, such as what a later run goes on from.

    @property
    def test(self) -> bool:
        return self.number < 0

    @property
    def action(self) -> str:
        if self.sham:
            return "sham" if self.on else "sham_off"
        return "on" if self.on else "off"

    @property
    def withdraws(self) -> bool:
        return not self.on and self.number > 0 and self.time_s < self.due_s - ROUNDING_S

    def off(self, time_s: float, reason: str) -> "Order":
        """The end of this firing."""
        return Order(self.of, False, time_s, self.number, reason, self.sham, self.due_s)

    def recorded(self) -> dict[str, Any]:
        """The details of its event in a recording."""
        details: dict[str, Any] = {"rule": self.of.rule, "action": self.action, "reason": self.reason}
        if self.test:
            details["test"] = True
        elif self.on:
            details |= {"number": self.number, "due_s": self.due_s, "cue": self.cue, **self.details}
        return details
