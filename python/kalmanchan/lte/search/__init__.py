"""Finds cells in samples: by their synchronization signals, their pilots and their MIB."""
