"""Models that are fitted now and then, to a bounded sample of the rounds so far."""
