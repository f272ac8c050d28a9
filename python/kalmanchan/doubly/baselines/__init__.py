"""What the default receiver is compared with."""
