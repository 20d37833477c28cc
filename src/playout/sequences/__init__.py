"""The default sequence classifier."""
