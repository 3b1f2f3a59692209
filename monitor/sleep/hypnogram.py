"""Stages over time, as a person scored them or as the engine staged them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from monitor.sleep.epochs import Epoch
from monitor.sleep.stages import Stage

_TOUCH_S = 1e-3


class Span(NamedTuple):
    onset_s: float
    duration_s: float
    stage: Stage

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class StageSpans:
    """Spans in time order that do not overlap. `start` is the clock time of second 0, if the file gave one."""

    spans: Sequence[Span]
    start: datetime | None = None
    exported: bool = False  # Somnoscope wrote it, so comparing our stages with it is circular.
    doubts: tuple[str, ...] = ()  # Warnings about how it was read, to show with any comparison.
    format: str = ""  # Of the file that it was read from.

    @classmethod
    def of_epochs(cls, epochs: Iterable[Epoch]) -> "StageSpans":
        return cls([Span(epoch.onset_s, epoch.duration_s, epoch.stage) for epoch in epochs])

    @classmethod
    def regular(cls, stages: Iterable[Stage], epoch_s: float) -> "StageSpans":
        return cls([Span(index * epoch_s, epoch_s, stage) for index, stage in enumerate(stages)])

    @property
    def end_s(self) -> float:
        return self.spans[-1].end_s if self.spans else 0.0

    @property
    def stages(self) -> set[Stage]:
        return {span.stage for span in self.spans}

    def shifted(self, by_s: float) -> "StageSpans":
        spans = [span._replace(onset_s=span.onset_s + by_s) for span in self.spans]
        return StageSpans(spans, exported=self.exported)

    def between(self, from_s: float, to_s: float) -> "StageSpans":
        spans = []
        for span in self.spans:
            onset_s = max(span.onset_s, from_s)
            end_s = min(span.end_s, to_s)
            if end_s > onset_s:
                spans.append(Span(onset_s, end_s - onset_s, span.stage))
        return StageSpans(spans, self.start, self.exported)

    def bouts(self) -> list[Span]:
        """Touching spans of one stage, joined."""
        firsts: list[Span] = []
        lasts: list[Span] = []
        for span in self.spans:
            if lasts and lasts[-1].stage is span.stage and span.onset_s - lasts[-1].end_s < _TOUCH_S:
                lasts[-1] = span
            else:
                firsts.append(span)
                lasts.append(span)
        bouts = []
        for first, last in zip(firsts, lasts, strict=True):
            bouts.append(first if first is last else first._replace(duration_s=last.end_s - first.onset_s))
        return bouts

    def on_grid(self, epoch_s: float, count: int) -> list[Stage]:
        """For each epoch from second 0, the stage that covers most of it. Unscored if most is uncovered."""
        edges_s = np.arange(count + 1) * epoch_s
        stages = sorted(self.stages)
        bouts = self.bouts()
        cover_s = np.zeros((len(stages) + 1, count))  # By stage and epoch. The last row is for Unscored.
        for row, stage in enumerate(stages):
            own_s = np.array([(bout.onset_s, bout.end_s) for bout in bouts if bout.stage is stage])
            lengths_s = own_s[:, 1] - own_s[:, 0]
            # The time spent in this stage so far, at the onset and at the end of each of its bouts.
            so_far_s = np.column_stack((np.zeros(len(own_s)), lengths_s)).cumsum()
            at_edges_s = np.interp(edges_s, own_s.ravel(), so_far_s)
            cover_s[row] = np.diff(at_edges_s)
        is_mostly_uncovered = cover_s.sum(axis=0) < epoch_s / 2 - _TOUCH_S
        cover_s[-1, is_mostly_uncovered] = np.inf
        choices = (*stages, Stage.UNSCORED)
        best_rows = cover_s.round(6).argmax(axis=0)
        return [choices[row] for row in best_rows.tolist()]
