"""Learns how a channel fades: the models that the Kalman filters run on."""

from .ar import ArModel

__all__ = ["ArModel"]
