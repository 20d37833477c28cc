"""The bytes of an input, taken out of whatever they were packed in."""

import os
import re
import sys
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from playout.core.errors import PlayoutError
from playout.io.text.archives import unpacked

Source = str | PathLike[str]
"""A path, or "-" for standard input. It may go on into an archive or a workbook."""

_UNREAD = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never opened; export it as CSV",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive; unpack it, and name the file inside",
}


class Content(NamedTuple):
    name: str
    data: bytes

    @property
    def suffix(self) -> str:
        return Path(re.sub(r"\.(gz|bz2|xz|zstd?)$", "", self.name.lower())).suffix


def read_content(source: Source) -> Content:
    if not isinstance(source, str | PathLike):
        raise PlayoutError(f"a {type(source).__name__} is not a file name; pass a path")
    if source == "-":
        name, data = unpacked("standard input", sys.stdin.buffer.read(), None)
    else:
        path = outer_file(source)
        part = None if path == Path(source) else Path(source).relative_to(path).as_posix()
        try:
            name, data = unpacked(str(path if part else source), path.read_bytes(), part)
        except OSError as error:
            raise PlayoutError(f"cannot read {source}: {error.strerror}; check the path") from None
    for signature, what in _UNREAD.items():
        if re.match(signature, data):
            raise PlayoutError(f"{name} is {what}")
    return Content(name, data)


def outer_file(source: Source) -> Path:
    """`data.zip` for `data.zip/edges.csv`."""
    path = Path(source)
    return next((parent for parent in path.parents if os.path.isfile(parent)), path)  # noqa: PTH113
