"""The review loop. docs/theory/ has its methods, and the proof of its interval."""
