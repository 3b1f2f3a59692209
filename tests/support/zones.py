"""Runs part of a test as if the computer stood in another time zone."""

import contextlib
import ctypes
import os
import sys
import time

import pytest

ZONES = ("Europe/Berlin", "America/New_York", "UTC")
_AS_WINDOWS_NAMES_THEM = {"America/New_York": "EST5EDT", "UTC": "UTC0"}


@contextlib.contextmanager
def in_zone(name):
    if sys.platform == "win32":
        if name not in _AS_WINDOWS_NAMES_THEM:
            pytest.skip("Windows gives one program a zone of its own only with America's summer time")
        name = _AS_WINDOWS_NAMES_THEM[name]
    before = os.environ.get("TZ")
    os.environ["TZ"] = name
    _read_zone()
    try:
        yield
    finally:
        if before is None:
            del os.environ["TZ"]
        else:
            os.environ["TZ"] = before
        _read_zone()


def _read_zone():
    if sys.platform == "win32":
        library = ctypes.CDLL("ucrtbase")
        library._tzset()
        # TZ leaves the size of the summer shift as the computer's own zone has it, which may be 0.
        shift_s = library["__dstbias"]
        shift_s.restype = ctypes.POINTER(ctypes.c_long)
        shift_s()[0] = -3600
    else:
        time.tzset()
