"""What the benchmarks share: loopback LSL, timing, child processes and one way to print a result."""

import contextlib
import os
import platform
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import psutil

from devices.lsl.library import LOOPBACK_CONFIG
from devices.synthetic import synthetic_signal

os.environ["LSLAPICFG"] = str(LOOPBACK_CONFIG)
BENCHMARKS = Path(__file__).resolve().parent
SHARED_DATA = BENCHMARKS.parents[2] / "shared" / "data"
SOMNOSCOPE = (sys.executable, "-m", "monitor")


def show(work: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [target {target}: {'met' if met else 'MISSED'}]"
    print(f"{work}: {figure}{verdict}", flush=True)


def best_times_s(*calls: Callable[[], object], rounds: int = 15) -> list[float]:
    """In turns, so that a busy moment hits all alike. The best round of each counts."""
    repeats = {}
    for call in calls:
        call()
        repeats[call] = max(1, round(0.03 / timeit.timeit(call, number=1)))

    def time_s(call: Callable[[], object]) -> float:
        return timeit.timeit(call, number=repeats[call]) / repeats[call]

    return list(best_in_turns(time_s, calls, rounds))


def best_in_turns(measure: Callable[[object], float], both: Sequence, rounds: int) -> np.ndarray:
    turns = []
    for _ in range(rounds):
        turns.append([measure(each) for each in both])
    return np.min(turns, axis=0)


@contextlib.contextmanager
def running(*words: object, **options: object) -> Iterator[psutil.Popen]:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([str(word) for word in words], **quiet | options)
    try:
        yield process
    finally:
        with contextlib.suppress(psutil.Error):
            process.kill()
        process.wait()


def sending(name: str, streams: int = 1, channels: int = 1, speed: float = 1) -> contextlib.AbstractContextManager:
    return running(sys.executable, BENCHMARKS / "steady_sender.py", name, streams, channels, speed)


def cpu_share(process: psutil.Process, seconds: float) -> float:
    before_s = sum(process.cpu_times()[:2])
    began = time.monotonic()
    time.sleep(seconds)
    return (sum(process.cpu_times()[:2]) - before_s) / (time.monotonic() - began)


def time_and_memory(*words: object) -> tuple[float, float]:
    """Seconds, and the highest resident MB seen, of a command that must succeed."""
    began = time.monotonic()
    peak = 0
    with running(*words) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        if process.returncode:
            raise SystemExit(f"This failed: {' '.join(map(str, words))}")
    return time.monotonic() - began, peak / 1e6


def rodent_eeg(seconds: float, rate_hz: float = 1024) -> np.ndarray:
    """Synthetic."""
    return np.concatenate([block.samples for block in synthetic_signal("rodent", seconds, rate_hz).blocks()])


def processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def run_chosen(benchmarks: list[Callable[[Path], None]], about: str) -> None:
    """Those named on the command line, or all. Each gets a scratch folder."""
    by_name = {benchmark.__name__: benchmark for benchmark in benchmarks}
    if set(sys.argv[1:]) - by_name.keys():
        raise SystemExit(f"{about}\nName any of: {', '.join(by_name)}")
    print(f"On {processor()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or by_name:
        with tempfile.TemporaryDirectory() as folder:
            by_name[name](Path(folder))
