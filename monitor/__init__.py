"""Somnoscope's Python interface. These names are public; every module below this one is not."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor._public import *  # noqa: F403

    __version__: str

__all__ = [  # noqa: F405
    "Engine",
    "Epoch",
    "Event",
    "Hypnogram",
    "InputError",
    "Profile",
    "Recording",
    "SlidingMSPE",
    "SlidingPE",
    "Stage",
    "amplitude_entropy",
    "best_delay",
    "high_band",
    "lempel_ziv",
    "load_profile",
    "low_band",
    "multiscale_permutation_entropy",
    "permutation_entropy",
    "permutation_lempel_ziv",
    "permutation_min_entropy",
    "permutation_min_entropy_rate",
    "permutation_min_mutual_information",
    "read_scoring",
    "stage",
    "stage_file",
    "theta_beta_ratio",
    "theta_power",
    "turning_rate",
]


def __getattr__(name: str) -> Any:
    """On first use, so that `somnoscope --help` does not wait for numba."""
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("somnoscope")
    if name not in __all__:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module("monitor._public"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
