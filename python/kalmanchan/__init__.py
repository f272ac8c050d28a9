"""Kalman channel trackers and equalizers for links that fade fast.

What the packages list in `__all__` is public and stays compatible; the rest may change.
"""

import importlib
from typing import Any

from ._native import prbs_source
from ._native import version as __version__
from .blocks.error_rate import error_rate_sink
from .blocks.reports import Findings
from .blocks.status import Spectrum
from .catalog import table as _table
from .channel.fading import fading_channel
from .display import status_display, status_value
from .signatures import tidy_signatures as _tidy_signatures

__all__ = [
    "Findings",
    "Spectrum",
    "__version__",
    "error_rate_sink",
    "fading_channel",
    "kalman_equalizer",
    "ofdm_equalizer_kalman",
    "ofdm_equalizer_outputs",
    "ofdm_pilot_equalizer",
    "ofdm_rx_kalman",
    "ofdm_tx_kalman",
    "prbs_source",
    "single_carrier_receiver",
    "status_display",
    "status_value",
]
_PACKAGES = ("adapt", "channel", "dsp", "equalizers", "io", "sim", *_table.AIR_INTERFACES)

_tidy_signatures(__name__)


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES, *(name for name in globals() if name.startswith("__"))})


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a flowgraph pays only for the packages it needs.
    if name in _PACKAGES:
        return importlib.import_module(f".{name}", __name__)
    if name in __all__:
        return getattr(importlib.import_module(".equalizers", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
