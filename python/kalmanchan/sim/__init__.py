"""Sweeps of any link over any of its settings, and the papers' figures."""

from ..signatures import tidy_signatures as _tidy_signatures
from .link_sweep import sweep
from .results import Results

__all__ = ["Results", "sweep"]

_tidy_signatures(__name__)
