"""The baseline that NREM delta power is expressed against, as a user names it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from devices import text
from devices.errors import InputError
from monitor.analysis.stage_tables import Table

_DAYS = re.compile(r"\bdays? ?(\d+)(?: ?[-–] ?(\d+))?\b")
_HOURS = re.compile(r"\bzt ?(\d+) ?[-–] ?(?:zt ?)?(\d+)\b")


@dataclass(frozen=True)
class DeltaBaseline:
    """Each part that is given narrows it. With none, it is all of a subject's NREM."""

    condition: str | None = None
    days: tuple[int, int] | None = None  # The first and the last.
    zt: tuple[int, int] | None = None  # From the one hour up to the other.

    @classmethod
    def parse(cls, typed: str, conditions: Iterable[str]) -> "DeltaBaseline":
        by_spelling = {text.folded(name): name for name in conditions if name}
        rest = text.folded(typed)
        named = max(
            (name for name in by_spelling if f"{rest.replace(',', ' ')} ".startswith(f"{name} ")), key=len, default=""
        )
        rest = rest.removeprefix(named)
        days, hours = _DAYS.search(rest), _HOURS.search(rest)
        baseline = cls(
            by_spelling.get(named),
            (int(days[1]), int(days[2] or days[1])) if days else None,
            (int(hours[1]), int(hours[2])) if hours else None,
        )
        bad_days = baseline.days and not 1 <= baseline.days[0] <= baseline.days[1]
        bad_hours = baseline.zt and (baseline.zt[0] == baseline.zt[1] or max(baseline.zt) > 24)
        if _HOURS.sub("", _DAYS.sub("", rest, count=1), count=1).strip(" ,") or bad_days or bad_hours:
            listing = f" ({', '.join(by_spelling.values())})" if by_spelling else ""
            raise InputError(
                f'--baseline reads "{typed}". Name a condition{listing}, days, whole hours of ZT, or several in that '
                'order, as in "day 1" or "baseline day 1-2 ZT8-12".'
            )
        return baseline

    def __str__(self) -> str:
        parts = [f'in condition "{self.condition}"'] if self.condition else []
        if self.days:
            parts.append(
                f"on day {self.days[0]}" if self.days[0] == self.days[1] else "on days {}–{}".format(*self.days)
            )
        if self.zt:
            parts.append("at ZT {}–{}".format(*self.zt))
        return " ".join(parts) or "over all its recordings"

    def applied_to(self, delta: Table) -> Table:
        """The table of hours, with `delta_pct` and `in_baseline` beside `delta_power`."""
        inside = delta["nrem_min"] > 0
        if self.condition:
            inside &= delta["condition"] == self.condition
        if self.days:
            inside &= delta["day"].between(*self.days)
        if self.zt:
            opened, unclosed = delta["zt"] >= self.zt[0], delta["zt"] < self.zt[1]
            inside &= opened & unclosed if self.zt[0] < self.zt[1] else opened | unclosed
        own = delta[inside]
        usual = (own["delta_power"] * own["nrem_min"]).groupby(own["subject"]).sum() / own.groupby("subject")[
            "nrem_min"
        ].sum()
        delta = delta.copy()
        place = delta.columns.get_loc("delta_power") + 1
        delta.insert(place, "delta_pct", 100 * delta["delta_power"] / delta["subject"].map(usual).astype(float))
        delta.insert(place + 1, "in_baseline", inside)
        return delta
