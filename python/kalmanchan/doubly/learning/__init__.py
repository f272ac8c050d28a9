"""Learns the model that the tracker runs on."""
