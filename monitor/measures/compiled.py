"""How kernels are compiled, and the array types they take.

A kernel allocates nothing: its caller hands it every array. That spares numba's memory manager, so kernels
compile, load and start sooner.
"""

import contextlib
import functools
import hashlib
import logging
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]  # An array whose items have named fields.
# For indexes in hot loops. A signed index might count from the end, and checking for that stops vectorising.
unsigned: Any = np.uint64
_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_REGROUP = {"reassoc", "contract"}
_IMPORT = re.compile(rb"^(?:from ([\w.]+) )?import (\([^)]*|.*)", re.MULTILINE)

log = logging.getLogger(__name__)


def kernel(function: _Function, fastmath: set[str] | bool = False) -> _Function:
    """Compile on first use, without the GIL, and keep the result on disk where that is possible."""
    compiled = numba.njit(nogil=True, fastmath=fastmath, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # Neither the install nor the user's cache folder can be written.
        compiled._cache = _QuickCache(function)
    return cast(_Function, compiled)


def summing_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be regrouped to vectorise. Sums of one length are always grouped alike."""
    return kernel(function, _REGROUP)


def kernel_part(function: _Function) -> _Function:
    """A function that only kernels call. It compiles sooner than a kernel. Python would run it uncompiled."""
    return cast(_Function, register_jitable(fastmath=False, **_OPTIONS)(function))


def specialised_part(function: _Function) -> _Function:
    """A part that is compiled anew for each constant that it is called with. Python must never call it."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """numba sets up its whole compiler before it loads a cached kernel. That is a third of a short command's time."""

    def load_overload(self, signature: object, target_context: object) -> object:
        try:
            return self._load_overload(signature, target_context)
        except Exception:  # The file is damaged or in use, or numba has changed. The kernel is compiled again.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def _index_key(self, signature: object, codegen: object) -> tuple[object, ...]:
        """numba watches only the kernel's own file, but code and constants from other files are compiled in too."""
        sources = _fingerprint(self._py_func.__module__)
        return (*super()._index_key(signature, codegen), repr(_OPTIONS), tuple(sorted(_REGROUP)), sources)

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(OSError):  # A full disk must not stop the staging.
            super().save_overload(signature, compiled)


@functools.cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source, and of all that it imports from its own package, however indirectly."""
    modules = [module]
    digest = hashlib.sha256()
    for name in modules:
        source, imported = _source_and_imports(name)
        digest.update(source)
        modules += [each for each in imported if each not in modules]
    return digest.hexdigest()


@functools.cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    try:
        source = Path(sys.modules[module].__file__ or "").read_bytes()
    except (OSError, AttributeError):  # There is no source that could be edited.
        return b"", []
    names = set()
    for origin, imported in _IMPORT.findall(source):
        names.add(origin.decode())
        names.update((origin + b"." + word).decode().lstrip(".") for word in re.findall(rb"[\w.]+", imported))
    package = module.partition(".")[0]
    return source, sorted(name for name in names if name.startswith(f"{package}.") and name in sys.modules)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            log.info("Compiling the numeric kernels for this computer. This takes a few seconds, once.")

    def on_end(self, _: object) -> None:
        """numba requires this hook; there is nothing to add."""


event.register("numba:compile", _CompileNotice())
