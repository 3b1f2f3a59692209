"""Output files that appear whole or not at all, and never take the place of a recording."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from devices import text
from devices.errors import InputError
from monitor.recording import schema


def check_free(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Only derived files may be replaced, and only on request."""
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is one of the inputs, which are never overwritten. Choose another name.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file inside it.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Create it first, or choose another.")
    if path.exists() and path.stat().st_size:
        if schema.is_recording(path) or path.suffix.lower() in (".edf", ".bdf", ".xdf", ".npy", ".mat", ".nwb"):
            raise InputError(f"{path} exists and may be a recording, which is never overwritten. Choose another name.")
        if _is_someones_scoring(path):
            raise InputError(f"{path} exists and is a scoring, which is never overwritten. Choose another name.")
        if not overwrite:
            raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")


def _is_someones_scoring(path: Path) -> bool:
    if not path.name.lower().endswith("_events.tsv"):
        return False
    header = text.folded(text.read_text(path).partition("\n")[0])
    return "onset" in header and "synthetic" not in header


@contextlib.contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yields a scratch path to write, which then takes the name `path`."""
    check_free(path, overwrite)
    scratch = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Check the folder and its space.") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def save_text(path: Path, content: str, overwrite: bool) -> None:
    with new_file(path, overwrite) as scratch:
        scratch.write_text(content, encoding="utf-8")
