"""The tutorial's potentials and forecasters for labelings with a small cut."""

from playout.old_paths import forwarding

__getattr__ = forwarding(__name__)
