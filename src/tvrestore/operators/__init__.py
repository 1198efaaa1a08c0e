"""Linear operators on the host. Private."""
