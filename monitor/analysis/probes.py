"""The measuring that several analyses share."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from monitor.analysis.analysis import Options
from monitor.analysis.states import Cut, StateChunk, own_measure
from monitor.measures import histograms
from monitor.measures.catalogue import KINDS, Measure
from monitor.measures.compiled import Floats, Integers
from monitor.measures.entropies import RATE_STEP, rate_of_curve
from monitor.measures.patterns import break_ties, count_patterns, encode
from monitor.sleep.stages import Stage

MOST_STATE_S = 50 * 60  # González 2022 takes 5 to 50 minutes of each state.
DELAYS = range(1, 41)
_LEAST_STATE_S = 30


def separate_patterns(samples: Floats, order: int, options: Options) -> NDArray[np.uint16]:
    """The non-overlapping patterns of González 2019."""
    untied = samples if options.tie_seed is None else break_ties(samples, options.tie_seed)
    return encode(untied, order, 1)[::order].astype(np.uint16)


def window_counts(codes: NDArray[Any], order: int) -> Integers:
    """A histogram for every `order! * 200` patterns. A window may span bouts, but no pattern does."""
    kinds = math.factorial(order)
    counts = [np.bincount(window, minlength=kinds) for window in windows_of(codes, 200 * kinds)]
    return np.array(counts, dtype=np.int64).reshape(-1, kinds)


def mean_pe(codes: NDArray[Any], order: int) -> dict[str, Any] | None:
    counts = window_counts(codes, order)
    return mean_of(histograms.entropy(counts)) if len(counts) else None


def mean_of(values: Floats) -> dict[str, Any] | None:
    """The cells of a row for these windows' values. None if there is no window."""
    return {"value": float(values.mean()), "windows": len(values)} if len(values) else None


def windows_of(series: NDArray[Any], length: int) -> NDArray[Any]:
    return series[: len(series) // length * length].reshape(-1, length)


def windowed(kind: str, cut: Cut, options: Options, window_s: float) -> Callable[[Floats], Floats]:
    """Any measure that a profile can name, in windows that do not overlap."""
    window_s = options.window_s or window_s
    try:
        measure = Measure(kind, options.order if Measure(kind).pattern_order else None)
        measure.check_window(window_s, cut.rate_hz)
    except ValueError as error:
        raise InputError(
            f"{error} See --measure, --window and --order. --measure also takes a name from --profile."
        ) from None
    return lambda samples: measure.of_windows(windows_of(samples, round(window_s * cut.rate_hz)), cut.rate_hz)


class ChosenMeasure(NamedTuple):
    title: str
    step_s: float  # From one value to the next.
    of_piece: Callable[[StateChunk], Floats]


def chosen_measure(name: str, cut: Cut, options: Options, window_s: float) -> ChosenMeasure:
    """A kind of measure, or one of the profile's own, which has the values of the epoch table."""
    own = own_measure(name, cut.epochs[0].measures if cut.epochs else ())
    if own is None:
        measure = windowed(name, cut, options, window_s)
        return ChosenMeasure(KINDS[name].title, options.window_s or window_s, lambda piece: measure(piece.samples[0]))
    if options.window_s or options.order:
        raise InputError(
            f'Profile "{cut.profile_name}" sets the window and order of "{own}". Drop --window and --order.'
        )
    values = np.array([epoch.measures[own] for epoch in cut.epochs])
    if np.isnan(values).all():
        raise InputError(
            f'{cut.member.path} has no value of "{own}". Check that its rate reaches that measure\'s band.'
        )

    def of_piece(piece: StateChunk) -> Floats:
        first, end = (
            round(at_s / cut.epoch_s) for at_s in (piece.onset_s, piece.onset_s + piece.samples.shape[1] / cut.rate_hz)
        )
        return np.asarray(values[first:end][np.isfinite(values[first:end])])

    return ChosenMeasure(own, cut.epoch_s, of_piece)


def pme_by_delay(
    cut: Cut, options: Options, bands: Callable[[StateChunk], Mapping[Any, Floats]]
) -> Iterator[tuple[Stage, Any, Floats, float]]:
    """For each state and band: PME at delays 1, 2, …, from the pooled patterns, and the minutes behind it."""
    order = options.order or 5
    delays = range(1, DELAYS.stop + RATE_STEP)

    def probe(piece: StateChunk) -> dict[Any, Integers]:
        if piece.samples.shape[1] <= order * delays.stop:
            return {}
        counts: dict[Any, NDArray[Any]] = {}
        for key, band in bands(piece).items():
            by_delay = [count_patterns(band, order, delay) for delay in delays]
            counts[key] = np.array([by_delay], dtype=np.int32)
        return counts

    for state, found in cut.measured(probe, MOST_STATE_S).items():
        for key, counts in found.items():
            pooled = counts.sum(axis=0)
            if pooled[-1].sum() >= max(_LEAST_STATE_S * cut.rate_hz, math.factorial(order)):
                yield state, key, histograms.min_entropy(pooled), float(pooled[0].sum() / cut.rate_hz / 60)


def at_best_delay(curve: Floats) -> dict[str, Any]:
    delay = int(rate_of_curve(curve).argmax()) + 1
    return {"best_delay": delay, "value": float(curve[delay - 1])}
