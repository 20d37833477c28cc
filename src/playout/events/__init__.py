"""The classifier for a log of events, each with a time, some ids and other columns."""
