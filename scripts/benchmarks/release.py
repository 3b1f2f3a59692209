"""Today's code in turns with the last release, to show that nothing has become slower. All on synthetic EEG.

The release is taken from this repository's history. `outputs.py` compares a whole rack in the same way.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scripts.benchmarks.measuring import (
    BENCHMARKS,
    SOMNOSCOPE,
    best_in_turns,
    cpu_share,
    rodent_eeg,
    run_chosen,
    running,
    sending,
    show,
)
from scripts.benchmarks.size import long_edf

RELEASE = "1fde7e9"
TODAY = BENCHMARKS.parents[1]
# A warm process of one version. For each line of Python that it is sent, it answers with the value and the CPU time.
WORKER = """
import json, logging, sys, time, timeit
import numpy as np
import monitor

logging.disable(logging.WARNING)
x = np.load(sys.argv[1])
sliding = monitor.SlidingMSPE(len(x))
sliding.push(x)
for line in sys.stdin:
    expression, repeats = json.loads(line)
    values = []
    call = eval(f"lambda: values.append({expression})")
    seconds = timeit.timeit(call, "import gc; gc.enable()", time.process_time, number=repeats) / repeats
    print(json.dumps([values[-1], seconds]), flush=True)
"""
MEASURES = {
    "PE, order 3": "monitor.permutation_entropy(x)",
    "PE, order 5": "monitor.permutation_entropy(x, 5)",
    "MSPE": "monitor.multiscale_permutation_entropy(x)",
    "LZ76": "monitor.lempel_ziv(x[:4096])",
    "Sliding MSPE, 1 s hop": "(sliding.push(x[:1024]), sliding.value)[1]",
}


def versions(folder: Path, commit: str = RELEASE) -> list[dict]:
    """For today's code and for the release: the options that make a child process run it."""
    release = folder / "release"
    archive = subprocess.run(["git", "-C", TODAY, "archive", commit], check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
    options = []
    for root in (TODAY, release):
        # As pip does when it installs.
        subprocess.run([sys.executable, "-m", "compileall", "-q", root / "monitor", root / "devices"], check=True)
        options.append({"cwd": folder, "env": os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}})
    return options


@contextlib.contextmanager
def warm_workers(folder: Path) -> Iterator[list]:
    np.save(folder / "x.npy", rodent_eeg(30))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with contextlib.ExitStack() as stack:
        workers = []
        for version in versions(folder):
            workers.append(stack.enter_context(running(sys.executable, "-c", WORKER, "x.npy", **version | pipes)))
        yield workers


def compare_warm(workers: list, work: str, expression: str, repeats: int, rounds: int, most: float) -> None:
    def ask(worker) -> list:
        worker.stdin.write(json.dumps([expression, repeats]) + "\n")
        return json.loads(worker.stdout.readline())

    our_value, their_value = (ask(worker)[0] for worker in workers)
    np.testing.assert_allclose(our_value, their_value, atol=1e-12)
    our_s, their_s = best_in_turns(lambda worker: ask(worker)[1], workers, rounds)
    show_share(work, our_s, their_s, most)


def measures(folder: Path) -> None:
    with warm_workers(folder) as workers:
        for work, expression in MEASURES.items():
            compare_warm(workers, work, expression, 100, 60, 1.1)


def days(folder: Path) -> None:
    with warm_workers(folder) as workers:
        for profile, hours, rate_hz in (("mouse", 24, 128), ("mouse", 24, 256), ("mouse", 24, 1024), ("human", 7, 128)):
            path = long_edf(folder / "day.edf", hours, 1, rate_hz)
            epochs = f"len(monitor.stage_file({str(path)!r}, monitor.load_profile({profile!r})))"
            work = f"Staging {hours} h with {profile} at {rate_hz} Hz, warm"
            compare_warm(workers, work, epochs, 1, 5, 1.5)


def show_share(work: str, our_s: float, their_s: float, target: float | None) -> None:
    figure = f"{our_s / their_s:.0%} of the release's time ({our_s:.3g} s against {their_s:.3g} s)"
    show(work, figure, f"{target or 0:.0%}", target and our_s / their_s <= target)


def command_s(version: dict, *words: object) -> float:
    began = time.monotonic()
    subprocess.run([*SOMNOSCOPE, *map(str, words)], check=True, capture_output=True, **version)
    return time.monotonic() - began


def starting(folder: Path) -> None:
    import edfio

    edfio.Edf([edfio.EdfSignal(rodent_eeg(60, 256), 256, label="EEG")]).write(folder / "minute.edf")
    long_edf(folder / "hour.edf", 1, 1, 256)
    both = versions(folder)

    def stage_s(version: dict, name: str = "minute.edf", profile: str = "mouse") -> float:
        return command_s(version, "stage", name, "--profile", profile)

    show_share("stage on one minute", *best_in_turns(stage_s, both, 12), None)
    show_share("--help", *best_in_turns(lambda version: command_s(version, "--help"), both, 12), None)

    def compiling_s(version: dict, profile: str) -> float:
        """An hour of signal, so that a stager that learns has used all its kernels."""
        with tempfile.TemporaryDirectory() as cache:
            fresh = version | {"env": version["env"] | {"NUMBA_CACHE_DIR": cache}}
            first_s = stage_s(fresh, "hour.edf", profile)
            return first_s - stage_s(fresh, "hour.edf", profile)

    for profile in ("mouse", "human"):
        times_s = best_in_turns(lambda version, name=profile: compiling_s(version, name), both, 3)
        show_share(f"The first run's compiling, with {profile}", *times_s, None)


def one_subject(folder: Path) -> None:
    def share(version: dict) -> float:
        path = Path(tempfile.mkdtemp(dir=folder)) / "x.somno"
        flags = "--stream", "bench-0", "--profile", "human", "--out", path
        with running(*SOMNOSCOPE, "record", *flags, **version) as daemon:
            time.sleep(35)  # Until its first window is full.
            return cpu_share(daemon, 30)

    with sending("bench"):
        ours, theirs = best_in_turns(share, versions(folder), 1)
    show("record with human at 1024 Hz", f"{ours / theirs:.0%} of the release's CPU ({ours:.1%} of a core)")


if __name__ == "__main__":
    run_chosen([measures, days, starting, one_subject], __doc__)
