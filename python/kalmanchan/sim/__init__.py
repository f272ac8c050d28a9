"""Sweeps of any link over any of its settings, and the papers' figures."""

from .link_sweep import sweep
from .results import Results

__all__ = ["Results", "sweep"]
