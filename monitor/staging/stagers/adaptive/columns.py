"""The stager's view of the signal: a row for each window of 4 s.

A row has the profile's inputs, then the muscle tone, then the signal's shape, and last the level.
"""

import numpy as np

from monitor.measures.compiled import Flags, Floats, Integers
from monitor.staging.signal import shape
from monitor.staging.signal.measurements import Measurements
from monitor.staging.stagers.adaptive.tables import AdaptiveTable
from monitor.staging.stagers.interface import ProfileView

INDEX = 0  # The sleep index is the first input.
EXTRA = shape.COLUMNS + 2  # The columns after the inputs. They are counted from the end.
TONE = -EXTRA
SIGMA_GAMMA = TONE + 1 + shape.SIGMA_GAMMA
SLOW = TONE + 1 + shape.SLOW
TOTAL = TONE + 1 + shape.TOTAL
RHYTHM = TONE + 1 + shape.RHYTHM
BURST = TONE + 1 + shape.BURST
LINES = TONE + 1 + shape.LINES
LEVEL = -1


def ticks_per_window(profile: ProfileView) -> int:
    return round(shape.WINDOW_S / profile.tick_s)


def columns_of(table: AdaptiveTable, profile: ProfileView) -> list[int]:
    """Where the inputs, and then the level, are among the profile's measures."""
    names = list(profile.measures)
    return [names.index(name) for name in (*table.inputs, table.level)]


def windows_of(measured: Measurements, columns: list[int]) -> Floats:
    """A row for every tick."""
    windows = measured.values.take([*columns, *columns[-1:] * (EXTRA - 1)], axis=1)
    windows[:, TONE] = np.nan if measured.muscle_tone is None else measured.muscle_tone
    windows[:, TONE + 1 : LEVEL] = np.nan if measured.shapes is None else measured.shapes
    return windows


def runs(marked: Flags) -> Integers:
    """A row for each run of marked windows, with its first window and the one after its last."""
    return np.diff(marked, prepend=False, append=False).nonzero()[0].reshape(-1, 2)


def medians(windows: Floats) -> Floats:
    """Of each column's numbers, and NaN where it has none. It is several times quicker than numpy's."""
    if not len(windows):
        return np.full(windows.shape[1], np.nan)
    middles = (windows == windows).sum(axis=0) // 2
    return np.asarray(np.sort(windows, axis=0)[middles, np.arange(windows.shape[1])])
