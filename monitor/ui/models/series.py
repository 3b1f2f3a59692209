"""A growing table on a regular time grid, which can be averaged to any width at a cost set by that width alone."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from monitor.measures.compiled import Floats, Integers

_GROUP = 16  # Running sums are kept for so many rows at a time. One for each row would take more room than the rows.
_ROWS_AT_ONCE = 256 * _GROUP


class Series:
    """Row `i` covers `i * step_s` to `(i + 1) * step_s`. A value that is missing is NaN."""

    def __init__(self, width: int, step_s: float, dtype: DTypeLike = np.float32) -> None:
        self.step_s = step_s
        self.count = 0
        self._rows: NDArray[Any] = np.empty((0, width), dtype)
        # For each group: the sum, and the number, of the known values before it.
        self._before = np.zeros((1, 2, width))

    @property
    def rows(self) -> Floats:
        return self._rows[: self.count]

    def put(self, indexes: Integers, rows: NDArray[Any]) -> None:
        """The first rows become the table's own, which spares a long recording a copy."""
        if not len(indexes):
            return
        first = min(int(indexes.min()), self.count)
        is_start = not self.count and np.array_equal(indexes, np.arange(len(indexes)))
        self.count = max(self.count, int(indexes.max()) + 1)
        if is_start and len(indexes) > _ROWS_AT_ONCE:
            self._rows = rows.astype(self._rows.dtype, copy=False)
        else:
            self._rows = _with_room(self._rows, self.count)
            self._rows[indexes] = rows
        self._before = _with_room(self._before, self.count // _GROUP + 2)
        for start in range(first // _GROUP * _GROUP, self.count, _ROWS_AT_ONCE):
            sums = self._sums(start, min(start + _ROWS_AT_ONCE, self.count), _GROUP)
            group = start // _GROUP
            self._before[group + 1 : group + 1 + len(sums)] = self._before[group] + sums.cumsum(axis=0)

    def means(self, from_s: float, to_s: float, most: int) -> tuple[Floats, Floats]:
        """Edges in seconds, and a row between each two. Edges keep their places as the view slides."""
        first = min(self.count, max(0, math.floor(from_s / self.step_s) - 1))
        end = min(self.count, max(first, math.ceil(to_s / self.step_s) + 1))
        stride = 2 ** max(0, math.ceil(math.log2(max(1, end - first) / most)))
        edges = np.arange(first // stride * stride, end + stride, stride)
        if stride < _GROUP:
            sums = self._sums(edges[0], edges[-1], stride)
        else:
            sums = np.diff(self._before[-(-edges.clip(0, self.count) // _GROUP)], axis=0)
        known = sums[:, 1]
        return edges * self.step_s, sums[:, 0] / np.where(known, known, np.nan)

    def totals(self, rows: range) -> Floats:
        return np.asarray(self._total_before(rows.stop) - self._total_before(rows.start))

    def _total_before(self, row: int) -> Floats:
        group = row // _GROUP
        return np.asarray(self._before[group, 0] + self._sums(group * _GROUP, row, _GROUP)[:, 0].sum(axis=0))

    def _sums(self, first: int, end: int, size: int) -> Floats:
        """For each `size` rows: the sum, and the number, of the known values."""
        rows = self._rows[first : min(end, self.count)]
        groups = -(-(end - first) // size)
        width = self._rows.shape[1]
        both = np.zeros((2, groups * size, width))
        known = np.isfinite(rows)
        np.copyto(both[0, : len(rows)], rows, where=known)
        both[1, : len(rows)] = known
        return np.asarray(np.ones(size) @ both.reshape(2, groups, size, width)).swapaxes(0, 1)


def _with_room(table: NDArray[Any], count: int) -> NDArray[Any]:
    if count <= len(table):
        return table
    larger = np.full((count + count // 32 + 1024, *table.shape[1:]), np.nan, table.dtype)
    larger[: len(table)] = table
    return larger
