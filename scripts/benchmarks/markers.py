"""How soon a marker fires a rule, and what a flood of markers costs. On synthetic EEG, through real streams."""

import random
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from devices.lsl.library import lsl_clock, pylsl
from monitor.recording.status import read_status, status_or_dead
from scripts.benchmarks.daemon import is_whole, record
from scripts.benchmarks.measuring import cpu_share, run_chosen, running, sending, show
from scripts.benchmarks.steady_sender import looped

FLOOD_HZ = 100_000
RULE = """
[[trigger]]
name = "cue"
stage = "any"
when = "marker:go"
max_on_s = 0.02
"""
BARE_RELAY = """
import pylsl
out = pylsl.StreamOutlet(pylsl.StreamInfo("relay", "Markers", 1, 0, "string", "relay"))
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "cues", timeout=30)[0])
while True:
    inlet.pull_sample()
    out.push_sample(["trigger:cue:on"])
"""
FLOOD = f"""
import itertools, time, pylsl
out = pylsl.StreamOutlet(pylsl.StreamInfo("flood", "Markers", 1, 0, "int32", "flood"))
start = time.monotonic()
for first in itertools.count(0, 1000):
    out.push_chunk(list(range(first, first + 1000)))
    time.sleep(max(0, start + first / {FLOOD_HZ} - time.monotonic()))
"""


def answers_ms(cues: Any, source_id: str, count: int = 100) -> np.ndarray:
    """From the push of each cue to the arrival of its answer. Infinite for one that got none."""
    inlet = pylsl().StreamInlet(pylsl().resolve_byprop("source_id", source_id, timeout=30)[0])
    inlet.open_stream(10)
    found = []
    for _ in range(count):
        time.sleep(random.uniform(0.05, 0.1))
        pushed_s = lsl_clock()
        cues.push_sample(["go"])
        while (answer := inlet.pull_sample(1.0)[0]) not in (None, ["trigger:cue:on"]):
            pass
        found.append(1000 * (lsl_clock() - pushed_s) if answer else np.inf)
    return np.array(found)


def stage_delays_ms(count: int = 15) -> np.ndarray:
    """A stage carries the timestamp of its deciding sample, which is the moment of that sample's push."""
    inlet = pylsl().StreamInlet(pylsl().resolve_byprop("source_id", "somnoscope-bench-stages", timeout=30)[0])
    found = []
    for _ in range(count):
        _, stamp = inlet.pull_sample(5.0)
        found.append(1000 * (lsl_clock() - stamp) if stamp else np.inf)
    return np.array(found)


def _spread(delays: np.ndarray) -> str:
    median, high = np.percentile(delays, [50, 95], method="higher")
    return f"median {median:.1f} ms, 95th percentile {high:.1f} ms, {np.isinf(delays).sum()} of {len(delays)} missed"


def markers(folder: Path) -> None:
    path = folder / "x.somno"
    (folder / "rules.toml").write_text(RULE)
    cues = pylsl().StreamOutlet(pylsl().StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
    flags = ("--markers", "cues", "--markers", "flood", "--triggers", folder / "rules.toml", "--subject", "bench")
    with sending("bench"), running(sys.executable, "-c", BARE_RELAY), record(path, *flags) as daemon:

        def measure(condition: str) -> float:
            ours, bare = answers_ms(cues, "somnoscope-bench-markers"), answers_ms(cues, "relay")
            ratio = np.median(ours) / np.median(bare)
            show(f"From a marker to its rule's, {condition}", f"{_spread(ours)}; {ratio:.1f}× a bare relay's median")
            show(f"From a sample to its stage, {condition}", _spread(stage_delays_ms()))
            share = cpu_share(daemon, 5)
            show(f"The recorder, {condition}", f"{share:.1%} of a core, {daemon.memory_info().rss / 1e6:.0f} MB")
            return share

        while status_or_dead("", path).confidence is None:  # Until it stages.
            time.sleep(0.1)
        quiet = measure("with no flood")
        with running(sys.executable, "-c", FLOOD):
            while read_status(path).markers < 5000:
                time.sleep(0.1)
            flooded = measure(f"while another stream sends {FLOOD_HZ} a second")
    show("CPU in the flood", f"{flooded / quiet:.1f}× that without")
    whole = is_whole(path, looped())
    show("EEG", "whole, bit for bit" if whole else "damaged", "whole", whole)


if __name__ == "__main__":
    run_chosen([markers], __doc__)
