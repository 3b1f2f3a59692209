"""The kernel cache, the serial ports and the disk."""

import importlib.util
import os
import uuid
from pathlib import Path

from devices.errors import install_line
from monitor.cli.checks.result import CheckResult, Verdict
from monitor.outputs.kinds.serial import serial_ports
from monitor.recording import disk

_USUAL_RATE_HZ = 512
_NIGHT_H = 8
_WEEK_H = 168


def check_kernel_cache() -> CheckResult:
    try:
        from monitor.measures import patterns
    except (ImportError, OSError) as error:
        return CheckResult(Verdict.FAULT, f"numba cannot be loaded: {error}", f"Run: {install_line('--upgrade numba')}")
    kernels = [each for each in vars(patterns).values() if hasattr(each, "py_func")]
    folders = [Path(kernel.stats.cache_path) for kernel in kernels if kernel.stats.cache_path]
    if not folders:
        return CheckResult(
            Verdict.NOTE,
            "No folder for it can be written, so every run begins by compiling the kernels.",
            "Set NUMBA_CACHE_DIR to a folder of your own.",
        )
    if any(folders[0].glob("*.nbi")):
        return CheckResult(Verdict.OK, f"{folders[0]} holds compiled kernels.")
    return CheckResult(Verdict.OK, f"{folders[0]} is still empty. The first run fills it, which takes a few seconds.")


def check_serial_ports() -> CheckResult:
    """No port is opened: that would reset many boards, and might switch a device."""
    if importlib.util.find_spec("serial") is None:
        text = "pyserial is not installed. Only triggers on a serial port need it."
        return CheckResult(Verdict.NOTE, text, f"For those: {install_line('pyserial')}")
    ports = serial_ports()
    if not ports:
        text = "There are none. Only triggers on a serial port need one."
        return CheckResult(Verdict.OK, text, "If a board is plugged in, check its cable and its driver.")
    closed = [port for port in ports if os.name != "nt" and not os.access(port, os.R_OK | os.W_OK)]
    if closed:
        cure = f"You may not use {', '.join(closed)}. On Linux, run sudo usermod -aG dialout $USER and log in again."
        return CheckResult(Verdict.NOTE, ", ".join(ports), cure)
    return CheckResult(Verdict.OK, ", ".join(ports))


def check_disk(folder: Path) -> CheckResult:
    folder = folder.absolute()
    recording = folder / "A recording"
    free = disk.free_bytes(recording)
    if free is None or not folder.is_dir():
        return CheckResult(Verdict.FAULT, f"There is no folder {folder}.", "Make it, or name another with --folder.")
    hours = 24 * free / disk.bytes_per_day(_USUAL_RATE_HZ, ["float32"])
    text = f"{folder} has {free / 1e9:.1f} GB free, for about {hours:,.0f} h of one channel at {_USUAL_RATE_HZ} Hz."
    if hours < _NIGHT_H:
        return CheckResult(
            Verdict.FAULT, text, "That is less than a night. Free some space, or record to another disk."
        )
    remarks = []
    if hours < _WEEK_H:
        remarks.append("Free some space before a long recording, or one of many channels.")
    if not _can_be_written(folder):
        remarks.append("It cannot be written. Record to another folder, and check that one with --folder.")
    if disk.network_warning(recording):
        remarks.append("It is on a network drive, where a crash can damage a recording. Record to a local disk.")
    return CheckResult(Verdict.NOTE if remarks else Verdict.OK, text, "\n".join(remarks))


def _can_be_written(folder: Path) -> bool:
    # Not by `tempfile`, which on Windows tries name after name, almost for ever, in a folder that is closed.
    trial = folder / f".somnoscope-{uuid.uuid4().hex}"
    try:
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError:
        return False
    return True
