"""The contract that every forecaster keeps, and the replay that holds it to it."""
