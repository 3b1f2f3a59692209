"""Signal quality. Every test compares the signal with itself, so none needs to know gain or unit.

Each tick's own samples are inspected once. A window's verdict then pools the ticks that it spans.
"""

import functools
import math
from typing import Any

import numpy as np

from monitor.measures.compiled import Flags, Floats, Integers, Records, kernel, kernel_part
from monitor.measures.spectra import Windowed, periodograms
from monitor.staging.profile import Profile
from monitor.staging.signal.faults import Fault
from monitor.staging.signal.inspection import BAND_EDGES_HZ, TICK, inspect_samples, inspect_spectrum

# Shares of a window's ticks, or of its samples for missing ones.
_FLAT_TICKS = 0.1
_SPOILT_TICKS = 0.2
_MISSING_SHARE = 0.01
_BRIDGED_SHARE = 0.1
_BRIDGED_FOR_ONCE = 0.22  # So that a window of 4 s outlasts one loss of the longest kind.
# Natural logs of ratios of power.
_HUGE = math.log(250.0)
_FAINT = math.log(1 / 150)
_NOISE_JUMP = math.log(2.0)
# How level, and how steady, white noise is.
_NOISE_CHI_SQUARE = 20.0
_NOISE_SLOPE = 2.0
_NOISE_UNREST = 0.3
# The usual power must be this old before it can condemn a signal.
_HUGE_AFTER_TICKS = 20
_FAINT_AFTER_TICKS = 120
_NEW_GAIN_TICKS = 900  # A new size that lasts this long becomes the usual one.
_POWER_MEMORY_TICKS = 600
_FAST_MEMORY_TICKS = 60
_LATELY_TICKS = 30

_USUAL = np.dtype(
    [
        ("log_power", "f8"),
        ("good_ticks", "f8"),
        ("odd_ticks", "f8"),  # How long the signal has been far larger or fainter than usual.
        ("gain_changes", "f8"),
        ("log_fast_power", "f8"),
        ("white_ticks", "f8"),  # Rises while the spectrum is level, and falls when it is not.
        ("bridged_ticks", "f8"),
        ("all_ticks", "f8"),
        ("bridged_lately", "f8"),  # A share of the last half minute or so.
    ]
)


class UsualSignal:
    """What this subject's signal is usually like. It outlives gaps, and is saved with the baseline."""

    def __init__(self) -> None:
        self.record = np.zeros(1, _USUAL)

    @property
    def bridged_share(self) -> float:
        """Of all the samples so far."""
        return float(self.record["bridged_ticks"][0] / max(self.record["all_ticks"][0], 1))

    def saved(self) -> list[float]:
        return list(self.record.item(0))

    def restore(self, saved: list[float]) -> None:
        for name, value in zip(_USUAL.names or (), saved, strict=False):
            self.record[name] = value


class QualityCheck:
    """Judges the windows of one unbroken stretch."""

    def __init__(self, profile: Profile, source_hz: float, usual: UsualSignal) -> None:
        self._ticks = np.zeros(round(profile.window_s / profile.tick_s), TICK)  # A ring.
        self._mean = np.zeros(1, TICK)
        self._stuck_samples = round(0.1 * source_hz)
        self._patience_ticks = round(profile.level_spectrum_s / profile.tick_s)
        self._usual = usual
        self._seen = 0

    def judge(
        self, raw: Floats, hum: Floats, ends: Integers, bridged: Integers, seconds: Windowed, whole: Flags
    ) -> tuple[Integers, Integers]:
        """Per tick: the fault, and how often the signal's size has changed for good.

        `raw` and its mains `hum` are cut into ticks at `ends`, and `bridged` counts each tick's lost samples.
        `seconds` has the last filtered second before each tick, and `whole` says whether the window is full.
        """
        power = periodograms(seconds.signal, seconds.ends, _power_taper(seconds.length))
        faults = np.empty(len(ends), dtype=np.int64)
        gain_changes = np.empty(len(ends), dtype=np.int64)
        _judge(
            raw,
            hum,
            ends,
            bridged,
            power,
            whole,
            self._stuck_samples,
            self._patience_ticks,
            self._seen,
            self._ticks,
            self._mean,
            self._usual.record,
            faults,
            gain_changes,
        )
        self._seen += len(ends)
        return faults, gain_changes


@functools.cache
def _power_taper(length: int) -> Floats:
    """Scaled so that a periodogram sums to the signal's power."""
    return np.hanning(length) * (math.sqrt(16 / 3) / length)


@kernel
def _judge(
    raw: Floats,
    hum: Floats,
    ends: Integers,
    bridged: Integers,
    power: Floats,
    whole: Flags,
    stuck_samples: int,
    patience_ticks: int,
    seen: int,
    ticks: Records,
    means: Records,
    usuals: Records,
    faults: Integers,
    gain_changes: Integers,
) -> None:
    mean = means[0]
    usual = usuals[0]
    for index in range(len(ends)):
        tick = ticks[(seen + index) % len(ticks)]
        before = ticks[max(seen + index - 1, 0) % len(ticks)]
        window = ticks[: seen + index + 1]
        start = ends[index - 1] if index else 0
        eeg_power = inspect_spectrum(power[index], tick)
        inspect_samples(raw[start : ends[index]], hum[start : ends[index]], stuck_samples, eeg_power, tick)
        tick["bridged"] = bridged[index] / max(ends[index] - start, 1)
        usual["bridged_ticks"] += tick["bridged"]
        usual["all_ticks"] += 1
        usual["bridged_lately"] += (tick["bridged"] - usual["bridged_lately"]) / min(usual["all_ticks"], _LATELY_TICKS)
        excess = tick["log_power"] - usual["log_power"]
        tick["huge"] = usual["good_ticks"] >= _HUGE_AFTER_TICKS and excess > _HUGE
        tick["faint"] = usual["good_ticks"] >= _FAINT_AFTER_TICKS and excess < _FAINT
        _average(window, mean)

        loss_lasts = usual["bridged_lately"] > _BRIDGED_SHARE
        # The last two ticks also count on their own, so that a lost signal shows at once in a long window.
        if mean["missing"] > _MISSING_SHARE or mean["bridged"] > (_BRIDGED_SHARE if loss_lasts else _BRIDGED_FOR_ONCE):
            fault = Fault.MISSING
        elif mean["flat"] >= _FLAT_TICKS or (tick["flat"] and before["flat"]):
            fault = Fault.FLAT
        elif mean["clipped"] >= _SPOILT_TICKS or (tick["clipped"] and before["clipped"]):
            fault = Fault.CLIPPED
        elif mean["mains"] >= _SPOILT_TICKS or (tick["mains"] and before["mains"]):
            fault = Fault.MAINS
        elif not whole[index]:
            fault = Fault.FILLING
        elif mean["tone"] > 0.5:
            fault = Fault.TONE
        elif _is_noise(window, mean, usual, patience_ticks):
            fault = Fault.NOISE
        elif mean["huge"] >= _SPOILT_TICKS:
            fault = Fault.HUGE
        elif mean["faint"] >= _SPOILT_TICKS:
            fault = Fault.FAINT
        else:
            fault = Fault.NONE

        if fault == Fault.HUGE or fault == Fault.FAINT:
            usual["odd_ticks"] += 1
            if usual["odd_ticks"] > _NEW_GAIN_TICKS:  # Someone has changed the amplifier's gain.
                usual["good_ticks"] = 0
                usual["odd_ticks"] = 0
                usual["gain_changes"] += 1
        elif fault == Fault.NONE and not (tick["huge"] or tick["faint"] or tick["flat"]):
            _get_used_to(mean, excess, usual)
        faults[index] = fault.value
        gain_changes[index] = usual["gain_changes"]


@kernel_part
def _average(window: Records, mean: Any) -> None:
    missing = 0.0
    bridged = 0.0
    flat = 0.0
    clipped = 0.0
    mains = 0.0
    tone = 0.0
    huge = 0.0
    faint = 0.0
    log_power = 0.0
    for row in range(len(window)):
        tick = window[row]
        missing += tick["missing"]
        bridged += tick["bridged"]
        flat += tick["flat"]
        clipped += tick["clipped"]
        mains += tick["mains"]
        tone += tick["tone"]
        huge += tick["huge"]
        faint += tick["faint"]
        log_power += tick["log_power"]
    mean["missing"] = missing / len(window)
    mean["bridged"] = bridged / len(window)
    mean["flat"] = flat / len(window)
    mean["clipped"] = clipped / len(window)
    mean["mains"] = mains / len(window)
    mean["tone"] = tone / len(window)
    mean["huge"] = huge / len(window)
    mean["faint"] = faint / len(window)
    mean["log_power"] = log_power / len(window)
    for band in range(len(BAND_EDGES_HZ) - 1):
        total = 0.0
        for row in range(len(window)):
            total += window[row]["bands"][band]
        mean["bands"][band] = total / len(window)
    mean["log_fast_power"] = math.log(mean["bands"][-2] + mean["bands"][-1] + 1e-300)


@kernel_part
def _get_used_to(mean: Any, excess: float, usual: Any) -> None:
    usual["odd_ticks"] = 0
    usual["good_ticks"] += 1
    count = usual["good_ticks"]
    if count == 1:
        usual["log_power"] = mean["log_power"]
    else:
        usual["log_power"] += max(-2.0, min(2.0, excess)) / min(count, _POWER_MEMORY_TICKS)
    usual["log_fast_power"] += (mean["log_fast_power"] - usual["log_fast_power"]) / min(count, _FAST_MEMORY_TICKS)


@kernel_part
def _is_noise(window: Records, mean: Any, usual: Any, patience_ticks: int) -> bool:
    """White noise is level across the bands and steady in time. Muscle can be level too, but comes in bursts."""
    bands = mean["bands"]
    density = 0.0
    for band in range(len(bands)):
        density += bands[band] / (BAND_EDGES_HZ[-1] - BAND_EDGES_HZ[0])
    chi_square = 0.0
    for band in range(len(bands)):
        width = BAND_EDGES_HZ[band + 1] - BAND_EDGES_HZ[band]
        # The taper leaves about one independent value per 2 Hz and second.
        chi_square += len(window) * width / 2 * math.log(bands[band] / width / density) ** 2
    unrest = 0.0
    for row in range(len(window)):
        unrest += (window[row]["log_power"] - mean["log_power"]) ** 2 / len(window)
    slow = (bands[0] + bands[1]) / 6
    fast = (bands[-2] + bands[-1]) / 11
    level = chi_square < _NOISE_CHI_SQUARE and slow < _NOISE_SLOPE * fast
    white = level and unrest < _NOISE_UNREST**2 * (1 + 8 / len(window))
    if patience_ticks == 0:
        return bool(white)

    # Through some amplifiers waking EEG looks white for a moment. A loose electrode stays so, or jumps in size.
    most = patience_ticks + 5
    jumped = abs(mean["log_fast_power"] - usual["log_fast_power"]) > _NOISE_JUMP
    if not white:
        usual["white_ticks"] = max(0.0, usual["white_ticks"] - (1 if jumped else 3))
    elif jumped or usual["good_ticks"] < _HUGE_AFTER_TICKS:
        usual["white_ticks"] = most
    else:
        usual["white_ticks"] = min(most, usual["white_ticks"] + 1)
    return bool(usual["white_ticks"] > patience_ticks)
