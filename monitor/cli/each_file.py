"""Runs one function over many files, in parallel on request. A bad file is reported, and the rest go on."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

import typer

from devices.errors import InputError
from monitor.cli import messages

log = logging.getLogger(__name__)
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class EachFile(Generic[_Item, _Result]):
    def __init__(self, function: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int) -> None:
        if jobs == 0 or jobs < -1:
            raise InputError(f"--jobs must be 1 or more, or -1 for one per core, not {jobs}.")
        self._function = function
        self._items = items
        self._jobs = jobs
        self.failures = 0

    def __iter__(self) -> Iterator[tuple[_Item, _Result]]:
        if len(self._items) == 1:
            yield self._items[0], self._function(self._items[0])
            return
        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(
            console=Console(stderr=True), transient=True, redirect_stdout=False, disable=not sys.stderr.isatty()
        )
        with bar as progress:
            outcomes = progress.track(self._outcomes(), len(self._items), description="Files")
            for item, outcome in zip(self._items, outcomes, strict=True):
                if isinstance(outcome, InputError):
                    self.failures += 1
                    log.error("%s", outcome)
                else:
                    yield item, outcome
        if self.failures == len(self._items):
            raise InputError("None of the files could be used.")

    def exit_if_any_failed(self) -> None:
        if self.failures:
            log.warning("%d of %d files could not be used, and are left out.", self.failures, len(self._items))
            raise typer.Exit(2)

    def _outcomes(self) -> Iterable[_Result | InputError]:
        if self._jobs == 1:
            yield from (_attempt(self._function, item) for item in self._items)
            return
        from joblib import Parallel, delayed
        from joblib.externals.loky import get_reusable_executor

        calls = (delayed(_attempt)(self._function, item) for item in self._items)
        yield from Parallel(min(self._jobs, len(self._items)), return_as="generator")(calls)
        get_reusable_executor(reuse=True).shutdown()  # Idle workers would keep their memory.


def _attempt(function: Callable[[_Item], _Result], item: _Item) -> _Result | InputError:
    messages.set_up()  # A worker process starts with no logging.
    try:
        return function(item)
    except InputError as error:
        name = str(getattr(item, "path", ""))
        return error if name in str(error) else InputError(f"{name}: {error}")
    except OSError as error:
        return InputError(f"{error.filename}: {error.strerror or error}. Check the path and its permissions.")
