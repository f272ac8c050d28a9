"""What an air interface tells the command and the sweeps, and the table of them all."""
