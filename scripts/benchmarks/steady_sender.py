"""Streams of synthetic EEG at 1024 Hz for the benchmarks: NAME STREAMS CHANNELS SPEED.

Each chunk's last sample is stamped as it is pushed, unless the stream is sped up.
"""

import itertools
import sys
import time

import numpy as np
import pylsl

from scripts.benchmarks.measuring import rodent_eeg

RATE_HZ = 1024
LOOP_S = 720


def looped() -> np.ndarray:
    return rodent_eeg(LOOP_S).astype(np.float32)


def main(name: str, streams: int, channels: int, speed: float) -> None:
    infos = [
        pylsl.StreamInfo(f"{name}-{i}", "EEG", channels, RATE_HZ, "float32", f"{name}-{i}") for i in range(streams)
    ]
    outlets = [pylsl.StreamOutlet(info) for info in infos]
    eeg = looped()
    outlets[0].wait_for_consumers(120)
    size = 32 if speed < 10 else 4 * RATE_HZ
    start = pylsl.local_clock()
    for first in itertools.count(0, size):
        signal_s = (first + size) / RATE_HZ
        late_s = pylsl.local_clock() - start - signal_s / speed
        time.sleep(max(0.0, -late_s) if speed < 10 else size / RATE_HZ / speed)
        chunk = np.repeat(eeg[first % len(eeg) :][:size, np.newaxis], channels, axis=1)
        for outlet in outlets:
            outlet.push_chunk(chunk, pylsl.local_clock() if speed == 1 else start + signal_s)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4]))
