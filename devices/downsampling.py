"""Low-pass filters and downsamples many channels as they arrive."""

from fractions import Fraction

import numpy as np

from devices.block import Samples

_REACH = 20  # Output samples to each side of the filter's centre. Each comes out so much later, but is not shifted.
_CUTOFF = 0.45  # Of the new rate. The filter is flat to 0.4, and over 60 dB down from 0.5.
_KAISER_BETA = 6.3
_MOST_PHASES = 1000


class Downsampler:
    """A polyphase FIR filter with its delay taken out: output `k` lies exactly at input `k * step`.

    The engine's resampler is shorter, as its output is only measured. This one's output is what a lab keeps, so it
    lets no alias through. The output does not depend on how the input is cut into chunks.
    """

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self.step = Fraction(from_hz / to_hz).limit_denominator(_MOST_PHASES)
        self.rate_hz = round(from_hz / self.step, 9)
        self._up = self.step.denominator
        self._down = self.step.numerator
        self._margin = -(-_REACH * self._down // self._up)  # The reach, in input samples.
        # Each input's distance from the output, in output samples. There is a row for each phase.
        inputs = np.arange(-self._margin, self._margin + 2) - np.arange(self._up)[:, np.newaxis] / self._up
        distances = (inputs / float(self.step)).clip(-_REACH, _REACH)
        taps = np.sinc(2 * _CUTOFF * distances) * np.i0(_KAISER_BETA * np.sqrt(1 - (distances / _REACH) ** 2))
        self._taps = taps / taps.sum(axis=1, keepdims=True)  # Otherwise an offset would turn into a ripple.
        self._held: Samples | None = None
        self._held_from = 0
        self._next_output = 0

    def push(self, first: int, samples: Samples) -> tuple[int, Samples]:
        """Takes and returns the number of the first sample, and samples by time and channel.

        They must follow the last ones without a break. At a gap, call `finish` first.
        """
        if self._held is None:
            self._held = np.repeat(samples[:1], self._margin, axis=0)
            self._held_from = first - self._margin
            self._next_output = -(-first * self._up // self._down)
        held = np.concatenate((self._held, samples), dtype=np.float64)
        width = self._taps.shape[1]
        # The first input that is too near the end to be an output's centre.
        too_near = self._held_from + len(held) - self._margin - 1
        first_output = self._next_output
        self._next_output = max(first_output, -(-too_near * self._up // self._down))
        outputs = np.empty((self._next_output - first_output, held.shape[1]), np.float32)
        with np.errstate(invalid="ignore", over="ignore"):
            for row in range(len(outputs)):
                centre, phase = divmod((first_output + row) * self._down, self._up)
                start = centre - self._margin - self._held_from
                outputs[row] = self._taps[phase] @ held[start : start + width]
        needed_from = self._next_output * self._down // self._up - self._margin
        self._held = held[needed_from - self._held_from :]
        self._held_from = needed_from
        return first_output, outputs

    def finish(self) -> tuple[int, Samples]:
        """The outputs that were waiting for later samples. The last sample stands in for those."""
        if self._held is None:
            return 0, np.empty((0, 0), np.float32)
        rest = self.push(0, np.repeat(self._held[-1:], self._margin + 1, axis=0))
        self._held = None
        return rest
