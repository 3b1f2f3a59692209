"""A real sound stack with no card: PulseAudio's null sink keeps real time, and `parec` listens to it. Linux only."""

import os
import shutil
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

RATE_HZ = 48_000
_PATIENCE_S = 30
_QUIET_S = 0.04  # Parts two sounds.


class HeardSound(NamedTuple):
    onset_s: float  # By `time.perf_counter`, which on Linux is LSL's clock too.
    samples: np.ndarray  # Left and right.


def is_installed() -> bool:
    return bool(shutil.which("pulseaudio") and shutil.which("parec"))


class SoundSink:
    """A process that is started with `environment` plays into it."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="sink-"))  # A socket's path must be short.
        self._socket = self._folder / "socket"
        (self._folder / "alsa.conf").write_text("pcm.!default { type pulse }\nctl.!default { type pulse }\n")
        self.environment = {"PULSE_SERVER": f"unix:{self._socket}", "ALSA_CONFIG_PATH": str(self._folder / "alsa.conf")}
        self._processes: list[subprocess.Popen] = []
        self._reads: list[tuple[float, bytes]] = []

    def __enter__(self) -> "SoundSink":
        self.plug_in()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
        shutil.rmtree(self._folder, ignore_errors=True)

    def plug_in(self) -> None:
        own = {name: str(self._folder) for name in ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "PULSE_RUNTIME_PATH")}
        environment = os.environ | self.environment | own
        self._socket.unlink(missing_ok=True)
        quiet = {"stderr": subprocess.DEVNULL, "bufsize": 0}
        server = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        server += ["-L", f"module-null-sink sink_name=ear rate={RATE_HZ} format=float32le norewinds=1"]
        server += ["-L", f"module-native-protocol-unix socket={self._socket} auth-anonymous=1"]
        self._processes.append(subprocess.Popen(server, env=environment, **quiet))
        _wait(self._socket.exists)
        ear = ["parec", "-d", "ear.monitor", "--format=float32le", f"--rate={RATE_HZ}", "--latency-msec=2", "--raw"]
        self._processes.append(subprocess.Popen(ear, env=environment, stdout=subprocess.PIPE, **quiet))
        self._reads = []
        self._listener = threading.Thread(target=self._listen, args=(self._processes[-1],), daemon=True)
        self._listener.start()
        _wait(lambda: len(self._reads) > 20)

    def unplug(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()
        self._processes = []
        self._listener.join()

    def sounds(self) -> list[HeardSound]:
        """Those that have ended, since it was plugged in."""
        arrivals_s, pieces = zip(*list(self._reads), strict=True)
        data = b"".join(pieces)
        frames = np.frombuffer(data, "<f4", len(data) // 8 * 2).reshape(-1, 2)
        ends = np.cumsum([len(piece) for piece in pieces]) // 8
        zeros_s = np.array(arrivals_s) - ends / RATE_HZ
        loud = np.flatnonzero(np.abs(frames).max(axis=1) > 1e-5)
        found = []
        for run in np.split(loud, np.flatnonzero(np.diff(loud) > _QUIET_S * RATE_HZ) + 1):
            if len(run) and run[-1] < len(frames) - _QUIET_S * RATE_HZ:
                # A read can come late, but never early. So the promptest one nearby tells the time.
                nearby = slice(*np.searchsorted(ends, (run[0] - RATE_HZ, run[0] + RATE_HZ)) + np.array((0, 1)))
                found.append(HeardSound(zeros_s[nearby].min() + run[0] / RATE_HZ, frames[run[0] : run[-1] + 1]))
        return found

    def _listen(self, process: subprocess.Popen) -> None:
        with process.stdout:
            while piece := process.stdout.read(1 << 16):
                self._reads.append((time.perf_counter(), piece))


def _wait(condition) -> None:
    deadline_s = time.monotonic() + _PATIENCE_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise TimeoutError("PulseAudio did not start")
        time.sleep(0.02)
