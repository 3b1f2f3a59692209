"""An amplifier for the fault benchmark: NAME RATE. It reads "pause SECONDS" and "leap SECONDS" from standard input.

It runs 0.3% fast, and its stamps jitter. Its EEG is synthetic. Its channel Time has each sample's true Unix time.
"""

import queue
import sys
import threading
import time

import numpy as np
import pylsl

from devices.synthetic import synthetic_signal


def main(name: str, rate_hz: float) -> None:
    info = pylsl.StreamInfo(name, "EEG", 3, rate_hz, "double64", name)
    info.set_channel_labels(["EEG 1", "EEG 2", "Time"])
    outlet = pylsl.StreamOutlet(info)
    signal = synthetic_signal("rodent", 60, rate_hz, schedule=[("NREM", 60)])
    eeg = np.concatenate([block.samples for block in signal.blocks()])
    orders = queue.SimpleQueue()
    threading.Thread(target=lambda: list(map(orders.put, sys.stdin)), daemon=True).start()
    random = np.random.default_rng(0)
    to_lsl_s = pylsl.local_clock() - time.time()
    began_s = time.time()
    paused_until_s = 0.0
    size = round(rate_hz / 25)
    for first in range(0, 10**12, size):
        indexes = first + np.arange(size)
        times_s = began_s + indexes / (1.003 * rate_hz)
        time.sleep(max(0.0, times_s[-1] - time.time()))
        while not orders.empty():
            order, seconds = orders.get().split()
            if order == "pause":
                paused_until_s = time.time() + float(seconds)
            else:
                to_lsl_s += float(seconds)
        if time.time() >= paused_until_s:
            samples = eeg[indexes % len(eeg)]
            stamp = times_s[-1] + to_lsl_s + random.uniform(-0.02, 0.02)
            outlet.push_chunk(np.column_stack((samples, samples, times_s)), stamp)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
