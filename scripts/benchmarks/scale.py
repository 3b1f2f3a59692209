"""The largest loads: 128 mice, a bridge at 30 kHz, and opening a week. All on synthetic EEG, and not on Windows."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from devices.lsl.library import pylsl
from monitor.recording.status import status_or_dead
from scripts.benchmarks.daemon import is_whole, wait_for, write_rig
from scripts.benchmarks.measuring import SOMNOSCOPE, cpu_share, rodent_eeg, run_chosen, running, sending, show
from scripts.benchmarks.steady_sender import RATE_HZ, looped

MICE = 128
RULE = """
[[subject.trigger]]
name = "laser"
stage = ["Wake", "NREM", "REM"]
before_settled = true
min_confidence = 0
max_on_s = 2
every_s = 10
port = "{port}"
reset_s = 0
on = {{ serial = "+{mouse};" }}
off = {{ serial = "-{mouse};" }}
"""
BARE_PULL = """
import pylsl, sys, time
inlets = [pylsl.StreamInlet(info) for info in pylsl.resolve_byprop("type", "EEG", int(sys.argv[1]), 30)]
while True:
    time.sleep(0.125)
    for inlet in inlets:
        inlet.pull_chunk(0.0, 2048, as_numpy=True)
"""
OPENS = """
import gc, os, resource, sys, time
from pathlib import Path
gc.set_threshold(50_000)  # As the command does.
from PyQt6.QtWidgets import QApplication
from monitor.offline.input_file import InputFile
from monitor.ui.widgets.theme import apply_theme
from monitor.ui.window import Window
application = QApplication([])
apply_theme()
window = Window()
window.show()
began = time.monotonic()
window.show_file(InputFile(Path(sys.argv[1])))
while not getattr(window.page, "loaded", False):
    application.processEvents()
    time.sleep(0.005)
window.grab()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.monotonic() - began, peak / 1e6, flush=True)
os._exit(0)
"""


@contextlib.contextmanager
def serial_stand_in() -> Iterator[tuple[str, bytearray]]:
    """A pseudo-terminal, and what it has been sent."""
    master, slave = pty.openpty()
    heard = bytearray()

    def listen() -> None:
        with contextlib.suppress(OSError):
            while received := os.read(master, 4096):
                heard.extend(received)

    threading.Thread(target=listen, daemon=True).start()
    yield os.ttyname(slave), heard
    os.close(slave)


def run_mice(folder: Path, streams: int) -> None:
    paths = write_rig(folder, streams, MICE // streams)
    rig = folder / "rig.toml"
    with serial_stand_in() as (port, heard), sending("bench", streams, MICE // streams):
        tables = rig.read_text().split("[[subject]]")[1:]
        ruled = [f"[[subject]]{table}{RULE.format(port=port, mouse=mouse)}" for mouse, table in enumerate(tables)]
        rig.write_text('stage_streams = "rack"\n' + "".join(ruled))
        with running(*SOMNOSCOPE, "record", "--config", rig) as daemon:
            for path in paths:
                wait_for(path, 20 * RATE_HZ)  # By then any compiling is over.
            (outputs,) = daemon.children()  # On a busy computer it may be replaced, and the figures then mean nothing.
            outputs_before_s = sum(outputs.cpu_times()[:2])
            share = cpu_share(daemon, seconds := 64)
            share += (sum(outputs.cpu_times()[:2]) - outputs_before_s) / seconds
            resident_mb = (daemon.memory_info().rss + outputs.memory_info().rss) / 1e6
            daemon.send_signal(signal.SIGTERM)
            daemon.wait()
        with running(sys.executable, "-c", BARE_PULL, streams) as bare:
            time.sleep(5)
            bare_share = cpu_share(bare, 10)
    sent = looped()
    whole = sum(is_whole(path, sent) and status_or_dead("", path).samples > 84 * RATE_HZ for path in paths)
    firings = [heard.count(f"+{mouse};".encode()) for mouse in range(MICE)]
    figure = (
        f"{share:.0%} of a core, {share / bare_share:.1f}× a bare pull loop, {resident_mb:.0f} MB, "
        f"{whole} files whole, {min(firings)} to {max(firings)} firings each"
    )
    show(f"{MICE} mice on {streams} streams", figure, "50%", share <= 0.5 and whole == MICE and min(firings) > 0)


def mice(folder: Path) -> None:
    run_mice(folder, 8)


def mice_on_own_streams(folder: Path) -> None:
    run_mice(folder, MICE)


def bridges(_folder: Path) -> None:
    from tests.support.stand_ins import IntanStandIn, OpenEphysStandIn

    samples = np.broadcast_to(rodent_eeg(45, 30_000).astype(np.float32)[:, np.newaxis], (45 * 30_000, 32))
    names = [f"CH{number + 1}" for number in range(32)]
    for kind, stand_in in (("open-ephys", OpenEphysStandIn), ("intan", IntanStandIn)):
        with (
            contextlib.closing(stand_in(samples, 30_000, names)) as server,
            running(*SOMNOSCOPE, "bridge", kind, "--port", server.port, "--name", kind) as bridge,
        ):
            inlet = pylsl().StreamInlet(pylsl().resolve_byprop("name", kind, timeout=30)[0])
            inlet.open_stream(10)
            own_before_s = time.process_time()
            share = cpu_share(bridge, 20)
            own_share = (time.process_time() - own_before_s) / 20
            stamps = inlet.pull_chunk(0.0, 100_000, as_numpy=True)[1]
        gaps = np.count_nonzero(np.diff(stamps) > 0.0015)
        figure = f"{share:.1%} of a core, {share / own_share:.1f}× the stand-in, {len(stamps)} samples, {gaps} gaps"
        show(
            f"32 channels from 30 kHz to 1 kHz, {kind}",
            figure,
            "50%",
            share < 0.5 and len(stamps) > 19_000 and not gaps,
        )


def week(folder: Path) -> None:
    from scripts.benchmarks.window import long_recording

    def opening(path: Path) -> tuple[float, float, float]:
        """The seconds of a whole process, those of the opening alone, and the peak in MB."""
        began = time.monotonic()
        said = subprocess.run([sys.executable, "-c", OPENS, path], capture_output=True, text=True, check=True).stdout
        open_s, peak_mb = map(float, said.split())
        return time.monotonic() - began, open_s, peak_mb

    paths = [long_recording(folder / f"{seconds}.somno", seconds, 128) for seconds in (600, 7 * 86_400)]
    (short_s, _, short_mb), (whole_s, open_s, peak_mb) = np.min([list(map(opening, paths)) for _ in range(3)], axis=0)
    figure = (
        f"{open_s:.1f} s in the running app, {whole_s:.1f} s as a whole process, which is {whole_s / short_s:.1f}× "
        f"that for 10 min; {peak_mb:.0f} MB against {short_mb:.0f} MB"
    )
    show("Opening 7 days", figure, "2 s and 400 MB", whole_s <= 2 and peak_mb <= 400)


if __name__ == "__main__":
    run_chosen([mice, mice_on_own_streams, bridges, week], __doc__)
