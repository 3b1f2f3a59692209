"""Sleep staging from one EEG channel, live or from a file.

>>> import somnoscope
>>> somnoscope.stage("night.edf", "human").statistics()  # doctest: +SKIP

This module has the same names as the package `monitor`, where they live.
"""

from typing import TYPE_CHECKING, Any

import monitor

if TYPE_CHECKING:
    from monitor._public import *  # noqa: F403

    __version__: str
else:
    __all__ = list(monitor.__all__)

    def __getattr__(name: str) -> Any:
        if name not in dir(monitor):
            raise AttributeError(f"module 'somnoscope' has no attribute {name!r}")
        return getattr(monitor, name)

    def __dir__() -> list[str]:
        return dir(monitor)
