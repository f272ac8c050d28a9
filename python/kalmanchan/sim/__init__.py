"""Sweeps, and the tables and plots of their results."""
