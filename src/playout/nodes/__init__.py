"""The default node classifier."""
