"""Learns how a channel fades, and tracks it behind any pilots."""

from ..signatures import tidy_signatures as _tidy_signatures
from .ar import ArModel, FadingModel
from .fading import FadingLearner
from .parameter_filter import ar_parameter_filter
from .tracker import adaptation, channel_tracker, kalman_bank

__all__ = [
    "ArModel",
    "FadingLearner",
    "FadingModel",
    "adaptation",
    "ar_parameter_filter",
    "channel_tracker",
    "kalman_bank",
]

_tidy_signatures(__name__)
