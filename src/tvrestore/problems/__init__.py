"""What is minimised: the objective and its lower bound. No iteration. Private."""
