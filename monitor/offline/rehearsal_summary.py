"""What a rehearsal found: its triggers table, and how often and where each rule would fire."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from monitor.offline.export.tables import as_text
from monitor.offline.export.triggers import COLUMNS, trigger_rows
from monitor.offline.rehearsal import RehearsedSubject
from monitor.protocol.orders import Order
from monitor.protocol.rules import Rule
from monitor.sleep.epochs import Event
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import Stage


def rehearsal_table(subjects: Sequence[RehearsedSubject], with_subjects: bool) -> Iterator[list[str]]:
    yield [*COLUMNS, *["subject"] * with_subjects]
    for subject in subjects:
        events = []
        for order, end in _firings(subject.orders):
            details = order.recorded() | {"id": ""}
            if end and end.withdraws:
                details |= {"action": "dropped", "reason": f"it was withdrawn before it was due: {end.reason}"}
            events.append(Event(order.time_s, "trigger", "", details))
            if end and not end.withdraws:
                events.append(Event(end.time_s, "trigger", "", end.recorded() | {"id": ""}))
        events.sort(key=lambda event: event.details.get("due_s", event.time_s))
        for row in trigger_rows(events, subject.signal.clock):
            yield [*row, *[as_text(subject.name)] * with_subjects]


def rehearsal_lines(subject: RehearsedSubject, scoring: StageSpans | None) -> Iterator[str]:
    hours = subject.signal.duration_s / 3600
    for rule in subject.rules:
        own = _firings([order for order in subject.orders if order.of.rule == rule.name])
        firings = [(order, end) for order, end in own if not (end and end.withdraws)]
        real = [(order.due_s, end.time_s if end else order.due_s) for order, end in firings if not order.sham]
        line = f"{subject.name}, {rule.name}: {len(real)} fired and {len(firings) - len(real)} sham in {hours:.2f} h"
        line += f", which is {len(real) / hours:.1f} fired an hour"
        if rule.max_on_s or any(end for _, end in firings):
            line += f"; on for {sum(to_s - from_s for from_s, to_s in real):.0f} s in all"
        is_random = rule.sham or rule.shuffle or isinstance(rule.every_s, tuple)
        yield f"{line}; seed {subject.seeds[rule.name]}." if is_random else f"{line}."
        if scoring and real:
            yield from _against(scoring, rule, real)


def _firings(orders: Sequence[Order]) -> list[tuple[Order, Order | None]]:
    ends = {(order.of, order.number): order for order in orders if not order.on}
    return [(order, ends.get((order.of, order.number))) for order in orders if order.on]


def _against(scoring: StageSpans, rule: Rule, firings: Sequence[tuple[float, float]]) -> Iterator[str]:
    """Shams are left out."""
    bouts = scoring.bouts()
    onsets_s, ends_s = np.array([(bout.onset_s, bout.end_s) for bout in bouts]).reshape(-1, 2).T
    counts = Counter[Stage]()
    lit_s = np.zeros(len(bouts))
    reached = set()
    for from_s, to_s in firings:
        index = int(onsets_s.searchsorted(from_s, "right")) - 1
        is_scored = index >= 0 and from_s < ends_s[index]
        counts[bouts[index].stage if is_scored else Stage.UNSCORED] += 1
        reached |= {index} if is_scored else set()
        lit_s += (np.minimum(ends_s, to_s) - np.maximum(onsets_s, from_s)).clip(0)
    shares = [f"{stage} {count} ({count / len(firings):.0%})" for stage, count in counts.most_common()]
    yield f"  Firings by scored stage: {', '.join(shares)}."
    if not rule.stages:
        return
    wanted = [index for index, bout in enumerate(bouts) if rule.wants(bout.stage)]
    name = " or ".join(rule.stages)
    if not wanted:
        yield f"  The scoring has no {name}."
        return
    wanted_s = (ends_s - onsets_s)[wanted].sum()
    met = sum(index in reached or lit_s[index] > 0 for index in wanted)
    line = f"  It reached {met} of {len(wanted)} scored bouts of {name}"
    if lit_s.sum():
        line += f", and covered {lit_s[wanted].sum() / wanted_s:.0%} of their {wanted_s / 60:.1f} min"
        line += f". {1 - lit_s[wanted].sum() / lit_s.sum():.0%} of its on-time lay outside them"
    else:
        within = sum(count for stage, count in counts.items() if rule.wants(stage))
        line += f", and fired {within / wanted_s * 60:.1f} times a minute in them"
    yield f"{line}."
