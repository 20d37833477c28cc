"""Potentials that are the distance to a set of sequences."""

from playout.old_paths import forwarding

__getattr__ = forwarding(__name__)
