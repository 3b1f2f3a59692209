"""A growing table on a regular time grid, which can be averaged to any width at a cost set by that width alone."""

import math

import numpy as np

from monitor.measures.compiled import Floats, Integers


class Series:
    """Row `i` covers `i * step_s` to `(i + 1) * step_s`. A value that is missing is NaN."""

    def __init__(self, width: int, step_s: float) -> None:
        self.step_s = step_s
        self.count = 0
        self._rows = np.empty((0, width))
        # For each row: the sum, and the number, of the known values before it.
        self._sums = np.zeros((1, width))
        self._known = np.zeros((1, width), dtype=np.int32)

    @property
    def rows(self) -> Floats:
        return self._rows[: self.count]

    def put(self, indexes: Integers, rows: Floats) -> None:
        if not len(indexes):
            return
        first = min(int(indexes.min()), self.count)
        self.count = max(self.count, int(indexes.max()) + 1)
        if self.count > len(self._rows):
            more = ((0, self.count * 9 // 8 + 1024 - len(self._rows)), (0, 0))
            self._rows = np.pad(self._rows, more, constant_values=np.nan)
            self._sums = np.pad(self._sums, more)
            self._known = np.pad(self._known, more)
        self._rows[indexes] = rows
        changed = self._rows[first : self.count]
        known = np.isfinite(changed)
        self._sums[first + 1 : self.count + 1] = self._sums[first] + np.where(known, changed, 0).cumsum(axis=0)
        self._known[first + 1 : self.count + 1] = self._known[first] + known.cumsum(axis=0)

    def totals(self, rows: range) -> Floats:
        return np.asarray(self._sums[rows.stop] - self._sums[rows.start])

    def means(self, from_s: float, to_s: float, most: int) -> tuple[Floats, Floats]:
        """Edges in seconds, and a row between each two. Edges keep their places as the view slides."""
        first = min(self.count, max(0, math.floor(from_s / self.step_s) - 1))
        end = min(self.count, max(first, math.ceil(to_s / self.step_s) + 1))
        stride = 2 ** max(0, math.ceil(math.log2(max(1, end - first) / most)))
        edges = np.arange(first // stride * stride, end + stride, stride)
        rows = edges.clip(0, self.count)
        known = np.diff(self._known[rows], axis=0)
        return edges * self.step_s, np.diff(self._sums[rows], axis=0) / np.where(known, known, np.nan)
