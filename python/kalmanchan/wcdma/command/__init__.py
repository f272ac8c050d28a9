"""What the command runs for this air interface: sim, tx, rx, bench and reproduce."""
