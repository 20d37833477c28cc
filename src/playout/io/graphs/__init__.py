"""Graph files. Each format's reader turns a file's content into a `GraphFile`."""

from playout.old_paths import forwarding

__getattr__ = forwarding(__name__)
