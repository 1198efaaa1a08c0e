"""The tasks of CT, and the corrections that they share. Private."""
