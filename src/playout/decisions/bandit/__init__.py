"""Learning from whether a guess was right. docs/theory/guarantees.md has the proof."""
