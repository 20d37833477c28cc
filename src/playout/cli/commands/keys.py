"""Key presses from a terminal, one at a time, or the same keys from a pipe."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import typer

from playout.core.errors import PlayoutError
from playout.io.text.decoding import decode

QUIT = ("q", "\x03", "\x04")  # q, Ctrl-C and Ctrl-D
_ARROWS = {"\x1b[D": "←", "\x1bOD": "←", "\x1b[C": "→", "\x1bOC": "→"}


@contextmanager
def moves(keys: Mapping[str, str]) -> Iterator[Iterator[str]]:
    """The moves that the keys stand for, until the player quits."""
    if not sys.stdin.isatty():
        yield _piped(keys)
    elif sys.platform == "win32":
        yield _pressed(iter(typer.getchar, ""), keys)
    else:
        import termios
        import tty

        terminal = sys.stdin.fileno()
        settings = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal, termios.TCSANOW)  # keeps what was typed ahead
            yield _pressed(_read_keys(terminal), keys)
        finally:
            termios.tcsetattr(terminal, termios.TCSADRAIN, settings)


def _read_keys(terminal: int) -> Iterator[str]:
    while typed := os.read(terminal, 1024).decode(errors="ignore"):
        for sequence, arrow in _ARROWS.items():
            typed = typed.replace(sequence, arrow)
        # Drop other escape sequences: they end in a letter that could be taken for a move.
        yield from typed.partition("\x1b")[0]


def _pressed(presses: Iterator[str], keys: Mapping[str, str]) -> Iterator[str]:
    for key in map(str.lower, presses):
        if key in QUIT:
            return
        if key in keys:
            yield keys[key]


def _piped(keys: Mapping[str, str]) -> Iterator[str]:
    """Keys, or whole words such as `rock`, with any spaces and commas between them."""
    for line in sys.stdin.buffer:
        for word in decode(line, "standard input").lower().replace(",", " ").split():
            for key in word[0] if word in (*keys.values(), "quit") else word:
                if key in QUIT:
                    return
                if key not in keys:
                    raise PlayoutError(
                        f"{key!r} in {word!r:.40} is not a move; use {', '.join(keys)}, "
                        "or name another game"
                    )
                yield keys[key]
