"""The one exception, below all that raises it. Its public home is `core.errors`."""


class PlayoutError(ValueError):
    """Input that Playout refuses. The message names the cause and the fix."""

    __module__ = "playout.core.errors"
