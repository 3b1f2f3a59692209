"""The one error that users are meant to see."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path


class InputError(ValueError):
    """Something the user can fix, such as a damaged file or an unknown channel. It is a `ValueError`.

    The message names the cause and the way out. The command prints it, and exits with status 2.

    Examples
    --------
    >>> from monitor import Recording
    >>> try:
    ...     Recording("missing.somno")
    ... except InputError as error:
    ...     print(error)
    There is no file missing.somno. Check the name and the folder.
    """


def install_line(package: str) -> str:
    """For the Python that is running, which is seldom the one on the user's PATH."""
    return f"{sys.executable} -m pip install {package}"


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file inside it.")
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty. Check that it was saved or copied whole.")


@contextlib.contextmanager
def reading_as(path: Path, kind: str) -> Iterator[None]:
    """Other libraries' readers fail in many ways on a damaged file. Turn them all into one message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"{path} cannot be read as {kind}: {cause}. Export or copy it again.") from error
