"""The public functions: each checks its input, builds a problem and runs a solver. Private."""
