"""Sets of labels that miss at a chosen rate. docs/theory/guarantees.md has the proof."""
