"""Triggers on a pseudo-terminal, which stands in for a serial board, with synthetic EEG. It needs Linux."""

import contextlib
import itertools
import os
import pty
import select
import sys
import time
from pathlib import Path

import numpy as np

from devices.lsl.library import lsl_clock, pylsl
from monitor.recording.status import read_status
from scripts.benchmarks.daemon import wait_for, write_rig
from scripts.benchmarks.measuring import SOMNOSCOPE, run_chosen, running, sending, show
from scripts.benchmarks.release import command_s, versions
from scripts.benchmarks.size import long_edf
from scripts.benchmarks.steady_sender import RATE_HZ

RELEASE_1_1 = "1fde7e9"
STREAMS = 32
PULSE_HZ = 20
RULE = """
[[subject.trigger]]
name = "{name}"
port = "{port}"
on = {{ serial = "1" }}
off = {{ serial = "0" }}
{keys}
"""
BARE_TRAIN = f"""
import sys, time, serial
port = serial.Serial(sys.argv[1])
began = time.perf_counter()
for edge in range(10**6):
    time.sleep(max(0, began + edge // 2 / {PULSE_HZ} + edge % 2 * 0.01 - time.perf_counter()))
    port.write(b"0" if edge % 2 else b"1")
"""


def listen(boards: list[int], seconds: float) -> list[list[tuple[float, int]]]:
    """For each board, the LSL time and the value of each edge from now on."""
    for board in select.select(boards, [], [], 0)[0]:
        os.read(board, 65536)
    edges = {board: [] for board in boards}
    end_s = lsl_clock() + seconds
    while lsl_clock() < end_s:
        ready = select.select(boards, [], [], 0.1)[0]
        now_s = lsl_clock()
        for board in ready:
            edges[board] += [(now_s, int(character)) for character in os.read(board, 100).decode()]
    return list(edges.values())


def pulses(folder: Path) -> None:
    """While a rack of 8 is staged, and beside a program that does nothing but send the same train."""
    (ours, our_port), (bare, bare_port) = pty.openpty(), pty.openpty()
    keys = f'stage = "any"\nmax_on_s = 600\npulse_hz = {PULSE_HZ}\npulse_ms = 10'
    paths = write_rig(folder, 8, 1, RULE.format(name="train", port=os.ttyname(our_port), keys=keys))
    recorder = running(*SOMNOSCOPE, "record", "--config", folder / "rig.toml")
    with sending("bench", 8), recorder, running(sys.executable, "-c", BARE_TRAIN, os.ttyname(bare_port)):
        wait_for(paths[-1], 10 * RATE_HZ)
        while read_status(paths[0]).in_stage_s < 5 or not read_status(paths[0]).triggers[0].on:  # It may be compiling.
            time.sleep(0.5)
        heard = listen([ours, bare], 40)
    for name, edges in zip(("The output process", "A bare loop"), heard, strict=True):
        ons_s = np.array([time_s for time_s, on in edges if on])
        counts = np.round((ons_s - ons_s[0]) * PULSE_HZ)
        errors_ms = 1000 * (ons_s - counts / PULSE_HZ)
        errors_ms = np.abs(errors_ms - np.median(errors_ms))
        widths_ms = [1000 * (off[0] - on[0]) for on, off in itertools.pairwise(edges) if on[1]]
        figure = "onsets off by a median of {:.2f} ms, 99% within {:.2f} ms, at most {:.1f} ms"
        figure = figure.format(*np.percentile(errors_ms, [50, 99, 100]))
        figure += "; 98% of widths from {:.1f} to {:.1f} ms".format(*np.percentile(widths_ms, [1, 99]))
        show(f"{name}, {len(ons_s)} pulses of {counts[-1] + 1:.0f}", figure)


def rack(folder: Path) -> None:
    """A rack of 32 with a laser each, recorded by today's code and by release 1.1.0, in turns."""
    shares = []
    delays_ms = []
    for index, version in enumerate(versions(folder, RELEASE_1_1)):
        command_s(version, "stage", long_edf(folder / "hour.edf", 1, 1, RATE_HZ), "--profile", "mouse")  # To compile.
        (own := folder / str(index)).mkdir()
        board, port = pty.openpty()
        _, idle_port = pty.openpty()
        busy = 'stage = "{}"\nmax_on_s = 0.5\nbefore_settled = true'
        rules = [RULE.format(name=s, port=os.ttyname(port), keys=busy.format(s)) for s in ("Wake", "NREM", "REM")]
        paths = write_rig(own, STREAMS, 1)
        _, first, *others = (own / "rig.toml").read_text().split("[[subject]]")
        idle = RULE.format(name="laser", port=os.ttyname(idle_port), keys='stage = "REM"\nmax_on_s = 20')
        tables = [first + "".join(rules), *(table + idle for table in others)]
        (own / "rig.toml").write_text("[[subject]]".join(["", *tables]))
        recorder = running(*SOMNOSCOPE, "record", "--config", own / "rig.toml", "--arm", **version)
        with sending("bench", STREAMS), recorder as daemon:
            for path in paths:
                wait_for(path, 15 * RATE_HZ)
            while not any(each.fired for each in read_status(paths[0]).triggers):
                time.sleep(0.5)
            markers = pylsl().StreamInlet(pylsl().resolve_byprop("source_id", "somnoscope-mouse-0-markers", 1, 30)[0])
            markers.open_stream(10)
            family = [daemon, *daemon.children()]
            before_s = sum(sum(process.cpu_times()[:2]) for process in family)
            (edges,) = listen([board], 30)
            shares.append((sum(sum(process.cpu_times()[:2]) for process in family) - before_s) / 30)
            texts, stamps = markers.pull_chunk()
            daemon.terminate()
            with contextlib.suppress(Exception):
                daemon.wait(10)
        # A deciding sample ends a chunk, so the stamp that its marker carries is the moment of its push.
        ons_s = np.array([time_s for time_s, on in edges if on])
        pushes_s = [stamp for (text,), stamp in zip(texts, stamps, strict=True) if text.endswith(":on")]
        delays_ms.append([1000 * (ons_s[ons_s > push_s][0] - push_s) for push_s in pushes_s[1:-1]])
        time.sleep(1)
    figure = f"{shares[0] / shares[1]:.0%} of 1.1.0's ({shares[0]:.1%} of a core against {shares[1]:.1%})"
    show("The CPU of the rack's processes", figure, "no more", shares[0] <= shares[1])
    for percentile in (50, 95):
        ours, theirs = (np.percentile(found, percentile) for found in delays_ms)
        figure = f"{ours:.1f} ms against {theirs:.1f} ms, of {len(delays_ms[0])} and {len(delays_ms[1])}"
        show(f"From push to the serial port, {percentile}th percentile", figure, "no later", ours <= theirs)


if __name__ == "__main__":
    run_chosen([pulses, rack], __doc__)
