"""Sweeps of any link over any of its settings, and the papers' figures."""

import importlib
from typing import TYPE_CHECKING, Any

from ..signatures import tidy_signatures

if TYPE_CHECKING:
    from .link_sweep import sweep
    from .results import Results

__all__ = ["Results", "sweep"]
_MODULES = {"Results": ".results", "sweep": ".link_sweep"}


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})


def __getattr__(name: str) -> Any:
    # Loaded on first use, since `rx` needs only this package's JSON and plots.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_MODULES[name], __name__), name)
    tidy_signatures(__name__)
    return globals()[name]
