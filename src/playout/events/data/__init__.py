"""What the signals and the experts of an event classifier share."""
