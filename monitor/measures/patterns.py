"""The one ordinal-pattern encoder, and histograms of its patterns.

A pattern's number is its Lehmer code: 0 rises, `order! - 1` falls. Of equal values the earlier ranks lower.
"""

import itertools
import math
import operator
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.measures.compiled import Floats, Integers, kernel, kernel_part, specialised_part, summing_kernel, unsigned

Codes = NDArray[np.int32]
ORDERS = range(2, 8)
_PASS_LENGTH = 1024  # Passes over columns stay in the first-level cache.


def whole_number(name: str, value: object, least: int = 1) -> int:
    try:
        number = operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        number = least - 1
    if number < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return number


def check_pattern(order: int, delay: int) -> tuple[int, int]:
    if type(order) is type(delay) is int and 2 <= order <= 7 and delay >= 1:  # The rest costs a tenth of a PE.
        return order, delay
    if whole_number("order", order, 2) not in ORDERS:
        raise ValueError(f"order must be between 2 and 7, not {order!r}.")
    return int(order), whole_number("delay", delay)


def check_scales(scales: Iterable[int]) -> Integers:
    if not isinstance(scales, Iterable):
        raise ValueError(f"scales must be a list such as range(1, 11), not {scales!r}.")
    checked = [scale if type(scale) is int and scale >= 1 else whole_number("each scale", scale) for scale in scales]
    if not checked:
        raise ValueError("scales is empty. Give at least one, such as range(1, 11).")
    return np.array(checked, dtype=np.int64)


def samples_per_pattern(order: int, delay: int, scale: int = 1) -> int:
    return ((order - 1) * delay + 1) * scale


def one_channel(x: ArrayLike) -> Floats:
    array = np.asarray(x)
    if array.ndim > 1 or array.dtype.kind not in "biuf":
        raise ValueError(f"Expected one channel of real numbers, not shape {array.shape} of {array.dtype}.")
    return np.ascontiguousarray(array, dtype=np.float64)


def finite_series(x: ArrayLike, least: int) -> Floats:
    series = one_channel(x)
    if len(series) < least:
        raise ValueError(f"These settings need at least {least} samples, and the series has {len(series)}.")
    if has_nonfinite(series):
        raise ValueError("The series holds NaN or infinity. Cut those samples out, and measure each part.")
    return series


def break_ties(x: Floats, seed: int) -> Floats:
    """Add seeded noise far below one quantisation step, so that only equal values change rank."""
    steps = np.diff(np.unique(x))
    step = steps.min() if len(steps) else 1.0
    return np.asarray((x - x[0]) + np.random.default_rng(seed).uniform(0, step / 1000, len(x)))


def encode(x: ArrayLike, order: int, delay: int) -> Codes:
    """The number of every pattern in `x`, in time order."""
    order, delay = check_pattern(order, delay)
    series = finite_series(x, samples_per_pattern(order, delay))
    codes = np.empty(len(series) - (order - 1) * delay, dtype=np.int32)
    _encode_series(series, order, delay, np.empty(_PASS_LENGTH + order * delay, dtype=np.int32), codes)
    return codes


def count_patterns(x: ArrayLike, order: int, delay: int, stride: int = 1, tie_seed: int | None = None) -> Integers:
    order, delay = check_pattern(order, delay)
    least = samples_per_pattern(order, delay)
    series = one_channel(x) if tie_seed is None else break_ties(finite_series(x, least), tie_seed)
    if stride != 1:
        codes = encode(series, order, delay)[:: whole_number("stride", stride)]
        return np.bincount(codes, minlength=math.factorial(order))
    counts = np.zeros(math.factorial(order), dtype=np.int64)
    if len(series) < least or not _count_into(series, order, delay, counts):
        finite_series(series, least)  # It says what is wrong.
    return counts


def count_patterns_per_scale(x: ArrayLike, order: int, scales: Iterable[int]) -> Integers:
    """A row per scale. Runs are summed and not averaged, which gives the same patterns."""
    order, _ = check_pattern(order, 1)
    checked = check_scales(scales)
    least = samples_per_pattern(order, 1, max(checked.tolist()))
    counts = np.zeros((len(checked), math.factorial(order)), dtype=np.int64)
    if order == 3:
        series = one_channel(x)
        sums = np.empty(len(series) // 2)
        is_finite = len(series) >= least and _count_triples_per_scale(series, checked, sums, counts)
        if not is_finite or checked[0] != 1:  # Other scales may leave out the last few samples.
            finite_series(series, least)  # It says what is wrong.
        return counts
    series = finite_series(x, least)
    for scale, row in zip(checked.tolist(), counts, strict=True):
        coarse = np.empty(len(series) // scale)
        _sum_runs(series, scale, coarse)
        _count_into(coarse, order, 1, row)
    return counts


def _count_into(x: Floats, order: int, delay: int, counts: Integers) -> bool:
    """False if a sample is not finite."""
    if order == 3:
        return _count_triples_into(x, delay, counts)
    if order == 5:
        return _count_fives_into(x, delay, np.empty(_PASS_LENGTH, dtype=np.int64), counts)
    scratch = np.empty((2, _PASS_LENGTH + order * delay), dtype=np.int32)
    _count_codes_into(x, order, delay, scratch[0], scratch[1], counts)
    return not has_nonfinite(x)


def pattern_shapes(order: int) -> list[tuple[int, ...]]:
    """The ranks that each pattern number stands for."""
    return list(itertools.permutations(range(order)))


def chance_band(order: int) -> tuple[float, float]:
    """Where a pattern's probability lies if all are equally likely (González 2019)."""
    chance = 1 / math.factorial(order)
    spread = 2 * math.sqrt(chance * (1 - chance) / 200)
    return chance - spread, chance + spread


def has_nonfinite(x: Floats) -> bool:
    return _count_nonfinite(x) > 0


@kernel
def _count_nonfinite(x: Floats) -> int:
    count = 0
    for i in range(len(x)):
        count += not abs(x[i]) < np.inf
    return count


@kernel_part
def encode_into(x: Floats, count: int, order: int, delay: int, lower: Codes, codes: Codes) -> None:
    """Numbers the first `count` patterns. `lower` is scratch, as long as the samples that they span."""
    if order == 3:
        for i in range(count):
            first = x[unsigned(i)]
            second = x[unsigned(i + delay)]
            third = x[unsigned(i + 2 * delay)]
            codes[unsigned(i)] = 2 * ((second < first) + (third < first)) + (third < second)
        return
    # Overlapping patterns share comparisons. After pass k, `lower` tells how many of the next k lie below each sample.
    for i in range(count):
        codes[i] = 0
    for i in range(count + (order - 2) * delay):
        lower[i] = 0
    weight = 1
    for k in range(1, order):
        offset = (order - 1 - k) * delay
        later = x[k * delay :]
        for i in range(count + offset):
            lower[i] += later[i] < x[i]
        weight *= k
        digits = lower[offset:]
        for i in range(count):
            codes[i] += weight * digits[i]


@kernel
def _encode_series(x: Floats, order: int, delay: int, lower: Codes, codes: Codes) -> None:
    for start in range(0, len(codes), _PASS_LENGTH):
        part = codes[start : start + _PASS_LENGTH]
        encode_into(x[start:], len(part), order, delay, lower, part)


@summing_kernel
def _count_triples_into(x: Floats, delay: int, counts: Integers) -> bool:
    """Sums of comparisons give all six counts and, unlike a histogram, vectorise. False if a sample is not finite."""
    total = len(x) - 2 * delay
    falls_first = np.int64(0)
    ends_lower = np.int64(0)
    falls_twice = np.int64(0)
    starts_highest = np.int64(0)
    nan_unless_finite = 0.0
    for i in range(total):
        first = x[unsigned(i)]
        second = x[unsigned(i + delay)]
        third = x[unsigned(i + 2 * delay)]
        # Each is -1 for true, as the processor gives it.
        early = -np.int64(second < first)
        late = -np.int64(third < second)
        overall = -np.int64(third < first)
        falls_first -= early
        ends_lower -= overall
        falls_twice -= early & late
        starts_highest -= early & overall
        nan_unless_finite += first * 0.0
    falls_second = falls_first  # The same steps, one delay later.
    for i in range(delay):
        falls_second -= x[i + delay] < x[i]
        falls_second += x[total + i + delay] < x[total + i]
        nan_unless_finite += x[total + i] * 0.0 + x[total + i + delay] * 0.0
    counts[5] = falls_twice
    counts[4] = starts_highest - falls_twice
    counts[3] = ends_lower - starts_highest
    counts[2] = falls_first - starts_highest
    counts[1] = falls_second - counts[3] - counts[5]
    counts[0] = total - falls_first - counts[1] - counts[3]
    return nan_unless_finite == 0


@summing_kernel
def _count_fives_into(x: Floats, delay: int, codes: Integers, counts: Integers) -> bool:
    """Order 5 is the papers' other usual one, so it is numbered in a single pass. False if a sample is not finite."""
    total = len(x) - 4 * delay
    nan_unless_finite = 0.0
    for start in range(0, total, _PASS_LENGTH):
        count = min(_PASS_LENGTH, total - start)
        for i in range(count):
            a = x[unsigned(start + i)]
            b = x[unsigned(start + i + delay)]
            c = x[unsigned(start + i + 2 * delay)]
            d = x[unsigned(start + i + 3 * delay)]
            e = x[unsigned(start + i + 4 * delay)]
            below_a = np.int64(b < a) + (c < a) + (d < a) + (e < a)
            below_b = np.int64(c < b) + (d < b) + (e < b)
            codes[unsigned(i)] = 24 * below_a + 6 * below_b + 2 * (np.int64(d < c) + (e < c)) + (e < d)
            nan_unless_finite += a * 0.0
        # Neighbours often share a pattern, and each count would wait for the one before. Distant ones seldom do.
        quarter = count // 4
        for i in range(quarter):
            for lane in range(4):
                counts[unsigned(codes[unsigned(i + lane * quarter)])] += 1
        for i in range(4 * quarter, count):
            counts[codes[i]] += 1
    for i in range(total, len(x)):
        nan_unless_finite += x[i] * 0.0
    return nan_unless_finite == 0


@kernel
def _count_codes_into(x: Floats, order: int, delay: int, lower: Codes, codes: Codes, counts: Integers) -> None:
    """`lower` and `codes` are scratch."""
    total = len(x) - (order - 1) * delay
    for start in range(0, total, _PASS_LENGTH):
        count = min(_PASS_LENGTH, total - start)
        encode_into(x[start:], count, order, delay, lower, codes)
        for i in range(count):
            counts[np.uint32(codes[i])] += 1


@specialised_part
def _sum_runs_of(x: Floats, scale: int, sums: Floats) -> None:
    """Left to right, as the sliding estimators sum them. Otherwise rounding would break ties differently."""
    for run in range(len(sums)):
        total = x[unsigned(run * scale)]
        for i in range(1, scale):
            total += x[unsigned(run * scale + i)]
        sums[run] = total


@kernel
def _count_triples_per_scale(x: Floats, scales: Integers, sums: Floats, counts: Integers) -> bool:
    """False if a sample or a sum is not finite."""
    is_finite = True
    for row in range(len(scales)):
        coarse = x
        if scales[row] > 1:
            coarse = sums[: len(x) // scales[row]]
            _sum_runs(x, scales[row], coarse)
        is_finite &= _count_triples_into(coarse, np.int64(1), counts[row])  # type: ignore[arg-type]
    return is_finite


@kernel
def _sum_runs(x: Floats, scale: int, sums: Floats) -> None:
    """Each usual scale gets a call of its own. Knowing the scale, the compiler unrolls that call's sums."""
    if scale == 2:
        _sum_runs_of(x, 2, sums)
    elif scale == 3:
        _sum_runs_of(x, 3, sums)
    elif scale == 4:
        _sum_runs_of(x, 4, sums)
    elif scale == 5:
        _sum_runs_of(x, 5, sums)
    elif scale == 6:
        _sum_runs_of(x, 6, sums)
    elif scale == 7:
        _sum_runs_of(x, 7, sums)
    elif scale == 8:
        _sum_runs_of(x, 8, sums)
    elif scale == 9:
        _sum_runs_of(x, 9, sums)
    elif scale == 10:
        _sum_runs_of(x, 10, sums)
    else:
        _sum_runs_of(x, scale, sums)
