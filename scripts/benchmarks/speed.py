"""Speed, each figure beside a peer's in the same run. It stops if their answers differ."""

import itertools
import logging
import sys
import time
from pathlib import Path

import numpy as np

import monitor
from monitor.offline.input_file import InputFile
from monitor.recording.status import status_or_dead
from monitor.sleep.stages import stage_named
from scripts.benchmarks.measuring import (
    SHARED_DATA,
    SOMNOSCOPE,
    best_in_turns,
    best_times_s,
    cpu_share,
    rodent_eeg,
    run_chosen,
    running,
    sending,
    show,
    time_and_memory,
)

WINDOW = 30 * 1024
HOP = 1024
BARE_LOOP = """
import pylsl
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "bench-0", timeout=30)[0])
while True:
    inlet.pull_chunk(0.1, 1024, min_samples=1)
"""


def signal() -> np.ndarray:
    """Real rat LFP at 1000 Hz, with noise far below its quantisation: antropy has another rule for ties."""
    path = SHARED_DATA / "rodent" / "tort_rat1.edf"
    print(f"On {path.name}" if path.exists() else "On SYNTHETIC EEG: the public recordings are absent.")
    x = (
        np.concatenate([block.samples for block in InputFile(path).signal().blocks()])
        if path.exists()
        else rodent_eeg(300)
    )
    return x + np.random.default_rng(0).normal(0, 1e-8 * x.std(), len(x))


def against(work: str, ours, theirs, target: float, peer: str = "antropy") -> None:
    np.testing.assert_allclose(ours(), theirs(), atol=1e-9)
    our_s, their_s = best_times_s(ours, theirs)
    show(work, f"{their_s / our_s:.0f}× {peer} ({our_s * 1e6:.0f} µs)", f"{target}×", their_s / our_s >= target)


def measures(_: Path) -> None:
    import antropy

    def their_mspe(x: np.ndarray) -> float:
        means = (x[: len(x) // scale * scale].reshape(-1, scale).mean(axis=1) for scale in range(1, 11))
        return np.mean([antropy.perm_entropy(each, normalize=True) for each in means])

    x = signal()
    window = x[:WINDOW]
    short = x[:4096]
    for order, target in ((3, 20), (5, 15)):
        ours = monitor.permutation_entropy
        theirs = antropy.perm_entropy
        against(
            f"PE, order {order}",
            lambda n=order, f=ours: f(window, n),
            lambda n=order, f=theirs: f(window, n, normalize=True),
            target,
        )
    against("MSPE", lambda: monitor.multiscale_permutation_entropy(window), lambda: their_mspe(window), 15)
    against(
        "LZ76", lambda: monitor.lempel_ziv(short), lambda: antropy.lziv_complexity(short >= np.median(short), True), 20
    )

    def sliding(length: int):
        estimator = monitor.SlidingMSPE(length)
        hops = itertools.cycle(np.resize(x, (300, HOP)))
        estimator.push(np.resize(x, 300 * HOP))

        def hop() -> float:
            estimator.push(next(hops))
            return estimator.value

        return hop

    hop = sliding(WINDOW)
    np.testing.assert_allclose([hop() for _ in range(30)][-1], their_mspe(window), atol=1e-9)
    our_s, their_s, long_s, short_s = best_times_s(
        hop, lambda: their_mspe(window), sliding(300 * HOP), sliding(4 * HOP)
    )
    show(
        "Sliding MSPE, 1 s hop", f"{their_s / our_s:.0f}× antropy ({our_s * 1e6:.0f} µs)", "60×", their_s / our_s >= 60
    )
    show("Sliding cost, 300 s window", f"{long_s / short_s:.2f}× a 4 s window's", "1.3×", long_s / short_s <= 1.3)


def staging(_: Path) -> None:
    from scripts.accuracy import peer_yasa

    night = SHARED_DATA / "human" / "ucddb_018.edf"
    profile = monitor.load_profile("human")
    if not night.exists():
        return print("Staging is left out: the public recordings are absent.")
    pairs = zip(monitor.stage_file(night, profile), peer_yasa.whole_night(str(night)), strict=True)
    same = np.mean([epoch.stage is stage_named(label) for epoch, label in pairs])
    assert same > 0.6, "the two stagers hardly agree"
    our_s, their_s = best_times_s(
        lambda: monitor.stage_file(night, profile), lambda: peer_yasa.whole_night(str(night)), rounds=5
    )
    show(
        "Staging 7 h, warm",
        f"{their_s / our_s:.1f}× YASA ({our_s:.2f} s; {same:.0%} of stages alike)",
        "3×",
        their_s / our_s >= 3,
    )
    commands = (*SOMNOSCOPE, "stage", night, "--profile", "human"), (sys.executable, peer_yasa.__file__, night)
    our_s, their_s = best_in_turns(lambda words: time_and_memory(*words)[0], commands, 3)
    show("Staging 7 h, whole command", f"{their_s / our_s:.1f}× YASA ({our_s:.2f} s)", "5×", their_s / our_s >= 5)


def recording(folder: Path) -> None:
    help_s = min(time_and_memory(*SOMNOSCOPE, "--help")[0] for _ in range(5))
    show("--help", f"{help_s:.2f} s", "0.3 s", help_s <= 0.3)
    with sending("bench"), running(sys.executable, "-c", BARE_LOOP) as bare:
        time.sleep(4)
        began = time.time()
        path = folder / "x.somno"
        with running(*SOMNOSCOPE, "record", "--stream", "bench-0", "--profile", "human", "--out", path) as ours:
            while not status_or_dead("", path).samples:
                time.sleep(0.1)
            start_s = monitor.Recording(path).start.timestamp() - began
            show("A warm record takes samples after", f"{start_s:.1f} s", "3 s", start_s <= 3)
            time.sleep(5)
            shares = np.zeros(2)
            for _ in range(3):
                shares += [cpu_share(process, 10) / 3 for process in (ours, bare)]
    ratio = shares[0] / shares[1]
    show("record at 1024 Hz, CPU", f"{ratio:.1f}× a bare pull loop ({shares[0]:.1%} of a core)", "3×", ratio <= 3)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_chosen([measures, staging, recording], __doc__)
