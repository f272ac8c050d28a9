"""The plumbing that Python blocks and flowgraphs share."""
