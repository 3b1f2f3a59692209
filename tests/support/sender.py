"""An amplifier's imitation, run as a process of its own. Its one argument is JSON.

Channel `Index` carries each sample's number, so loss and reordering show exactly. `EMG` is synthetic muscle.
The others carry synthetic EEG, 1000 higher for each column.
"""

import json
import sys
import time
from types import SimpleNamespace

import numpy as np
import pylsl

from devices.synthetic import synthetic_emg, synthetic_signal

DEFAULTS = {
    "type": "EEG",
    "source_id": "amp",
    "rate": 256,
    "labels": ["EEG", "Index"],
    "label_key": "label",
    "count": None,
    "unit": "microvolts",
    "format": "double64",
    "speed": 1,
    "stamps": "exact",
    "schedule": [["NREM", 60]],
    "nan": [0, 0],
    "backlog_s": 0,
    "first_index": 0,
    "true_rate": None,
    "stated_rate": None,
    "chunk_s": 0.04,
    "dropped": 0,  # The share of chunks that is lost, at random.
    "counter": None,  # The column of an unlabelled packet counter.
    "railed": False,
    "leap": [0, 0],  # From so many seconds on, the stamps are off by so much.
}


def stamp_of(mode, exact, random):
    return {
        "exact": exact,
        "push": pylsl.local_clock(),
        "unix": time.time(),
        "jitter": exact + random.uniform(-0.1, 0.1),
        "constant": 5.0,
        "milliseconds": exact * 1000,
        "unix milliseconds": (exact + time.time() - pylsl.local_clock()) * 1000,
    }[mode]


def send(spec):
    count = spec.count or len(spec.labels)
    stated_rate = spec.rate if spec.stated_rate is None else spec.stated_rate
    info = pylsl.StreamInfo(spec.name, spec.type, count, stated_rate, spec.format, spec.source_id)
    channels = info.desc().append_child("channels")
    for label in spec.labels:
        channels.append_child("channel").append_child_value(spec.label_key, label).append_child_value("unit", spec.unit)
    outlet = pylsl.StreamOutlet(info, max_buffered=3600 if spec.speed == 1 else 360)
    if spec.format == "int64":  # pylsl withholds it on Windows, though liblsl has it.
        outlet.do_push_chunk = pylsl.lib.lib.lsl_push_chunk_ltp
    if spec.format == "string" or not spec.rate:
        time.sleep(600)
    signal = synthetic_signal("rodent", sum(seconds for _, seconds in spec.schedule), spec.rate, 0, spec.schedule)
    eeg = np.concatenate([block.samples for block in signal.blocks()])
    muscle = synthetic_emg("rodent", signal.duration_s, spec.rate, 0, spec.schedule)
    emg = np.concatenate([block.samples for block in muscle.blocks()])
    true_rate = spec.true_rate or spec.rate
    random = np.random.default_rng(0)
    eeg[round(spec.nan[0] * spec.rate) : round(spec.nan[1] * spec.rate)] = np.nan
    outlet.wait_for_consumers(600)
    start = pylsl.local_clock() - spec.backlog_s
    size = max(1, round(spec.rate * spec.speed * spec.chunk_s))
    sent = 0
    while True:
        late_s = pylsl.local_clock() - start - (sent + size) / true_rate / spec.speed
        if spec.stamps == "push" and late_s > 1:  # It was frozen, and this amplifier keeps no backlog.
            start += late_s
        time.sleep(max(0, -late_s))
        index = sent + np.arange(size)
        chunk = eeg[index % len(eeg), np.newaxis] + 1000 * np.arange(count)
        if "Index" in spec.labels:
            chunk[:, spec.labels.index("Index")] = spec.first_index + index
        if "EMG" in spec.labels:
            chunk[:, spec.labels.index("EMG")] = emg[index % len(emg)]
        if spec.counter is not None:
            chunk[:, spec.counter] = index % 256
        if spec.railed:
            chunk[:] = 187_500
        sent += size
        if spec.dropped and random.random() < spec.dropped:
            continue
        leap_s = spec.leap[1] if sent > spec.leap[0] * spec.rate else 0
        outlet.push_chunk(chunk, stamp_of(spec.stamps, start + (sent - 1) / true_rate, random) + leap_s)


if __name__ == "__main__":
    send(SimpleNamespace(**DEFAULTS | json.loads(sys.argv[1])))
