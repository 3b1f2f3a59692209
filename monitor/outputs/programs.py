"""Starts and ends other programs, alike on every system."""

import contextlib
import logging
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

log = logging.getLogger(__name__)
_PLAIN_TO_CMD = re.compile(r"[\w#$*+\-./:?@\\]+")
_BEYOND_QUOTES = re.compile(r'["\r\n]|%.*%')  # cmd.exe acts on these even within quotes.
_HOLDS_A_JOB = (
    "Windows keeps this recorder's helpers in its own job, as it does for a scheduled task. Ending that job ends them "
    "too, and no off is then sent. Stop the recorder with somnoscope control."
)


def detached(words: list[str], urgent: bool = False, **options: Any) -> "subprocess.Popen[bytes]":
    """Starts a module of ours in a process that outlives this one, and that Ctrl-C does not reach.

    An `urgent` one keeps time, and must outlive this one.
    """
    command = [sys.executable, "-P", "-m", *words]
    root = Path(__file__).resolve().parents[2]
    # Only a checkout may need this. Triggers' commands inherit it, and site-packages would break another Python.
    if (root / "pyproject.toml").exists():
        folders = filter(None, [os.environ.get("PYTHONPATH"), str(root)])
        options["env"] = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
    if sys.platform != "win32":
        return subprocess.Popen(command, start_new_session=True, **options)
    flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    flags |= subprocess.ABOVE_NORMAL_PRIORITY_CLASS if urgent else 0
    try:
        return subprocess.Popen(command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **options)
    except OSError:
        process = subprocess.Popen(command, creationflags=flags, **options)
    if urgent:
        log.warning(_HOLDS_A_JOB)
    return process


def leave_the_background() -> None:
    """Windows starts a scheduled task below normal priority, where any busy program could delay a trigger."""
    if sys.platform == "win32":
        import psutil

        with contextlib.suppress(psutil.Error):
            if psutil.Process().nice() in (psutil.BELOW_NORMAL_PRIORITY_CLASS, psutil.IDLE_PRIORITY_CLASS):
                psutil.Process().nice(psutil.NORMAL_PRIORITY_CLASS)


def start_command(command: Sequence[str], stderr: IO[bytes] | int = subprocess.DEVNULL) -> "subprocess.Popen[bytes]":
    """Raises OSError. It runs in a group of its own, or Ctrl-C would also stop the command that switches off."""
    flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0)
    try:
        return subprocess.Popen(
            as_started(command),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=stderr,  # Never the terminal, which would hold the command up while it is paused.
            start_new_session=True,
            creationflags=flags,
        )
    except OSError as error:
        raise OSError(f"{command[0]} did not start: {error}") from error


def as_started(command: Sequence[str]) -> list[str] | str:
    """Raises OSError if its arguments could not arrive as they are."""
    # Windows itself would try only .exe after a bare name, and so miss a .bat.
    words = [find_program(command[0]) or command[0], *command[1:]]
    return batch_line(words) if os.name == "nt" and is_batch_file(words[0]) else words


def is_batch_file(program: str) -> bool:
    return Path(program).suffix.lower() in (".bat", ".cmd")


def batch_line(words: Sequence[str]) -> str:
    """Windows runs a batch file through cmd.exe, which would split an unquoted word at & or |."""
    if found := _BEYOND_QUOTES.search(" ".join(words)):
        raise OSError(
            f"cmd.exe runs {words[0]}, and would act on {found[0]!r}. Remove that, or name a program instead."
        )
    line = " ".join(word if _PLAIN_TO_CMD.fullmatch(word) else f'"{word}"' for word in words)
    shell = os.environ.get("SYSTEMROOT", r"C:\Windows") + r"\System32\cmd.exe"
    return f'"{shell}" /d /v:off /s /c "{line}"'


def end_command(pid: int) -> None:
    """With its children. Raises OSError if it will not end, as when it runs under sudo."""
    import psutil

    try:
        process = psutil.Process(pid)
        for child in process.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
        process.kill()
    except psutil.NoSuchProcess:
        pass
    except psutil.Error as error:
        raise OSError(str(error)) from error


def find_program(name: str) -> str | None:
    return shutil.which(name) or _with_windows_suffix(name)


def _with_windows_suffix(name: str) -> str | None:
    """Before Python 3.12, `which` adds no suffix to a name that has a folder in it."""
    suffixes = os.environ.get("PATHEXT", ".EXE;.BAT;.CMD").split(";") if os.name == "nt" else []
    return next(filter(None, (shutil.which(name + suffix) for suffix in suffixes)), None)
