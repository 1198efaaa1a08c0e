"""What the data tell about themselves: the noise, and the weight that suits it. Private."""
