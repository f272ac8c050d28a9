"""Learns how a channel fades, and tracks it behind any pilots."""

from .ar import ArModel
from .fading import FadingLearner
from .tracker import adaptation, channel_tracker, kalman_bank

__all__ = ["ArModel", "FadingLearner", "adaptation", "channel_tracker", "kalman_bank"]
