"""An air interface for the tests: QPSK in block fading, drawn with NumPy in no time."""
