"""The control and shared channels of a standard downlink, for its transmitter and its decoder."""
