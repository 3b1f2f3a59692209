"""Lets the channels of one file share one parse of it, and frees that parse as soon as they are open."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

_Parsed = TypeVar("_Parsed")
_kept: ContextVar[dict[Hashable, Any] | None] = ContextVar("kept", default=None)


@contextlib.contextmanager
def sharing_parses() -> Iterator[None]:
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def parsed_once(parse: Callable[..., _Parsed], *arguments: Hashable) -> _Parsed:
    """`parse(*arguments)`. Within `sharing_parses`, a second call gets the first one's result."""
    kept = _kept.get()
    if kept is None:
        return parse(*arguments)
    key = (parse, *arguments)
    if key not in kept:
        kept[key] = parse(*arguments)
    result: _Parsed = kept[key]
    return result


def is_first_time(*key: Hashable) -> bool:
    """For what is said once about a file, and not for each of its channels."""
    kept = _kept.get()
    is_first = kept is None or key not in kept
    if kept is not None:
        kept[key] = None
    return is_first
