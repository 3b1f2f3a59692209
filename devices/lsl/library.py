"""pylsl, loaded only when a command needs it, and the clocks that go with it."""

import functools
import logging
import os
import sys
import time
from pathlib import Path
from typing import Any

from devices.errors import InputError

log = logging.getLogger(__name__)
LOOPBACK_CONFIG = Path(__file__).with_name("loopback.cfg")
_COUNTS_SLEEP = getattr(time, "CLOCK_MONOTONIC" if sys.platform == "darwin" else "CLOCK_BOOTTIME", None)


@functools.cache
def pylsl() -> Any:
    try:
        import pylsl as module
    except (RuntimeError, OSError) as error:
        raise InputError(
            "The LSL library, liblsl, cannot be loaded. pylsl brings none for ARM or for older Linux. Install it "
            "with: conda install -c conda-forge liblsl, or build it from github.com/sccn/liblsl and set PYLSL_LIB "
            "to the path of the library. somnoscope doctor says more. Commands that work on files do not need it."
        ) from error
    if (config := os.environ.get("LSLAPICFG")) and not Path(config).is_file():
        raise InputError(f"LSLAPICFG names {config}, which is no file, and LSL would ignore it. Fix or unset it.")
    return module


def stay_on_this_computer() -> None:
    """Must come before the process's first use of LSL, which fixes its configuration."""
    pylsl().set_config_content(LOOPBACK_CONFIG.read_text(encoding="utf-8"))


def lsl_clock() -> float:
    return float(pylsl().local_clock())


def steady_clock() -> float:
    """Unlike LSL's clock it runs on while the computer sleeps, and unlike UTC it is never set."""
    return time.monotonic() if _COUNTS_SLEEP is None else time.clock_gettime(_COUNTS_SLEEP)
