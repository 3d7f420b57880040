"""Error floors, detectors and constellation design under gain and phase noise.

The names listed here are the public API. Everything else may move between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from padsim.version import __version__ as __version__

if TYPE_CHECKING:
    from padsim.api import *  # noqa: F403

__all__ = [
    "Approximation",
    "Channel",
    "Constellation",
    "Design",
    "Detector",
    "Estimate",
    "Fit",
    "InputError",
    "Measure",
    "PadsimError",
    "PadsimWarning",
    "Results",
    "approximate_sep",
    "best_sapsk",
    "constellation",
    "detect",
    "dvbs2",
    "estimate_rate",
    "estimate_sep",
    "fit",
    "gam",
    "label",
    "llr",
    "load_results",
    "optimize",
    "psk",
    "qam",
    "sapsk",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `padsim --help` does not wait for numba and SciPy.
    if name in __all__:
        return getattr(import_module("padsim.api"), name)
    raise AttributeError(f"module 'padsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
