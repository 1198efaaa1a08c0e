"""What is read off a scan: its axis, and its faults. Private."""
