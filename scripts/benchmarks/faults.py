"""Runs rigs with triggers through seeded faults, and holds their files against what really happened."""

import argparse
import os
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from devices.block import timed
from devices.files.selection import Selection
from monitor.offline.channels import open_signal
from monitor.offline.export.triggers import trigger_table
from monitor.offline.staged_recording import load_staged
from scripts.benchmarks.fault_rig import MAX_ON_S, STOPPED, SUBJECTS, FaultRig, InjectedFault
from scripts.benchmarks.measuring import show

_STOP_THE_FLOW = ("kill", "silence", "restart", "new_rate", STOPPED)
_SAME_MOMENT_S = 0.5


@dataclass
class Findings:
    """The worst of each kind."""

    faults: Counter = field(default_factory=Counter)
    outcomes: Counter = field(default_factory=Counter)
    samples: int = 0
    doubled: int = 0
    lost_s: float = 0.0
    lost_in_a_crash_s: float = 0.0
    clock_error_s: float = 0.0
    ons: int = 0
    late_off_s: float = 0.0
    off_after_kill_s: float = 0.0
    disagreements: list = field(default_factory=list)


def check_samples(path: Path, faults: list[InjectedFault], found: Findings) -> None:
    signal = open_signal(path, Selection("Time"))
    pieces = []
    for onset_s, block in timed(signal.blocks()):
        pieces.append(block.samples)
        for index in range(0, len(block.samples), 32):
            error_s = signal.clock.utc_s(onset_s + index / block.rate_hz) - block.samples[index]
            found.clock_error_s = max(found.clock_error_s, abs(error_s))
    true_times_s = np.concatenate(pieces)
    found.samples += len(true_times_s)
    found.doubled += int((np.diff(true_times_s) <= 0).sum())
    for index in np.flatnonzero(np.diff(true_times_s) > 0.006):
        from_s, to_s = true_times_s[index : index + 2]
        cause = next(
            (each for each in faults if each.kind in _STOP_THE_FLOW and from_s - _lag_s(each) < each.began_s < to_s),
            None,
        )
        lost_s = to_s - from_s
        if cause:  # While the sender or the recorder was away, nothing arrived.
            lost_s = cause.began_s - from_s + (to_s - cause.ended_s if cause.kind == "silence" else 0)
        found.lost_s = max(found.lost_s, lost_s)
        if cause and cause.kind in ("restart", "new_rate"):
            found.lost_in_a_crash_s = max(found.lost_in_a_crash_s, lost_s)


def _lag_s(fault: InjectedFault) -> float:
    """For how long samples may still come after it has begun."""
    return fault.ended_s - fault.began_s if fault.kind == STOPPED else 0.2


def check_offs(device_log: list[tuple[float, str]], faults: list[InjectedFault], name: str, found: Findings) -> None:
    offs_s = np.array([time_s for time_s, action in device_log if action == "off"] + [np.inf])
    for on_s in (time_s for time_s, action in device_log if action == "on"):
        off_s = offs_s[offs_s >= on_s][0]
        due_s = on_s + MAX_ON_S
        for fault in faults:
            is_in_the_way = fault.began_s < off_s and on_s < fault.ended_s
            if fault.kind == "unplugged_port" and name == "serial" and is_in_the_way:
                due_s = max(due_s, fault.ended_s)
            if fault.kind == "failing_command" and name == "command" and is_in_the_way:
                due_s = max(due_s, fault.ended_s + 1)  # No off can get through before, and it is tried each second.
            if fault.kind == "kill" and on_s - _SAME_MOMENT_S < fault.began_s < off_s:
                found.off_after_kill_s = max(found.off_after_kill_s, off_s - fault.began_s)
        found.ons += 1
        found.late_off_s = max(found.late_off_s, off_s - due_s)


def check_record(path: Path, device_log: list[tuple[float, str]], found: Findings) -> None:
    header, *rows = trigger_table(load_staged(path, open_signal(path, Selection()), None))
    unmatched = list(device_log)
    records = [dict(zip(header, row, strict=True)) for row in rows]
    found.outcomes.update(record["outcome"] for record in records)
    for outcome in ("sent", "uncertain"):
        for record in (record for record in records if record["outcome"] == outcome):
            utc_s = datetime.fromisoformat(record["utc"]).timestamp()
            near = (
                each for each in unmatched if each[1] == record["action"] and -0.01 < each[0] - utc_s < _SAME_MOMENT_S
            )
            if match := next(near, None):
                unmatched.remove(match)
            elif outcome == "sent":
                found.disagreements.append(f"{path}: the device never got {record}")
    found.disagreements += [f"{path}: the file lacks {each}" for each in unmatched]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--rigs", type=int, default=2, help="how many share the faults, side by side")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the files and logs")
    options = parser.parse_args()
    found = Findings()
    with tempfile.TemporaryDirectory() as scratch:
        rigs = []
        for number in range(options.rigs):
            folder = (options.keep or Path(scratch)) / str(number)
            folder.mkdir(parents=True)
            rigs.append(FaultRig(folder, f"faults-{os.getpid()}-{number}", options.seed * 1000 + number))
        with ThreadPoolExecutor(options.rigs) as pool:
            list(pool.map(lambda rig: rig.run(options.faults // options.rigs), rigs))
        for rig in rigs:
            found.faults.update(fault.kind for fault in rig.faults if fault.kind != STOPPED)
            (rig.folder / "truth.txt").write_text(repr((list(map(tuple, rig.faults)), rig.device_logs)))
            for name in SUBJECTS:
                check_samples(rig.folder / f"{name}.somno", rig.faults, found)
                check_offs(rig.device_logs[name], rig.faults, name, found)
                check_record(rig.folder / f"{name}.somno", rig.device_logs[name], found)

    print(f"{found.faults.total()} faults: {dict(found.faults)}")
    verdicts = [
        ("Samples doubled", f"{found.doubled} of {found.samples}", "0", found.doubled == 0),
        ("The most that a fault lost of what arrived", f"{found.lost_s:.2f} s", "1 s", found.lost_s <= 1),
        (
            "The most that a sender's crash lost",
            f"{found.lost_in_a_crash_s:.2f} s",
            "0.25 s",
            found.lost_in_a_crash_s <= 0.25,
        ),
        ("The largest error of a clock time", f"{found.clock_error_s:.3f} s", "0.1 s", found.clock_error_s <= 0.1),
        (
            f"The latest off, of {found.ons} ons",
            f"{found.late_off_s:.2f} s past its time",
            "0.5 s",
            found.ons and found.late_off_s <= 0.5,
        ),
        ("The latest off after a kill", f"{found.off_after_kill_s:.2f} s", "2 s", found.off_after_kill_s <= 2),
        (
            "File against device",
            f"{len(found.disagreements)} disagree, of {dict(found.outcomes)}",
            "0",
            not found.disagreements,
        ),
    ]
    for action in ("disarm", "stop"):
        if answers_s := [each for rig in rigs for each in rig.answers_s[action]]:
            figure = f"{max(answers_s):.2f} s, of {len(answers_s)}"
            verdicts.append((f"The slowest {action} while the disk hung", figure, "2 s", max(answers_s) <= 2))
    for work, figure, target, met in verdicts:
        show(work, figure, target, bool(met))
    print(*found.disagreements[:10], sep="\n")
    raise SystemExit(not all(met for *_, met in verdicts))


if __name__ == "__main__":
    main()
