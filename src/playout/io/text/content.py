"""The bytes of an input, decompressed, within limits that are set above real use."""

import gzip
import io
import re
import sys
import zlib
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from playout.core.errors import PlayoutError

Source = str | PathLike[str]
"""A path, or "-" for standard input."""

MAX_BYTES = 4 << 30
MAX_RATIO = 200
SMALL_BYTES = 128 << 20
"""Up to this size, any ratio of compression is fine."""
MAX_NODES = 50_000_000
"""The most that a file may declare."""
MAX_UNLISTED = 1_000_000
"""How many of those it may leave without a line, where nodes have names."""

_UNREAD = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never opened; export it as CSV",
    rb"BZh[1-9]1AY|\xfd7zXZ\0|\x28\xb5\x2f\xfd|7z\xbc\xaf": "not compressed by gzip; unpack it",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it, and name the file inside",
    rb"\xd0\xcf\x11\xe0|(?s:PK.{28}(?:\[Content_Types|_rels/|xl/|docProps|mimetype))": (
        "a spreadsheet; save it as CSV"
    ),
}


class Content(NamedTuple):
    name: str
    data: bytes

    @property
    def suffix(self) -> str:
        return format_suffix(self.name)


def format_suffix(name: str) -> str:
    """The suffix in lower case, below any `.gz`."""
    return Path(name.lower().removesuffix(".gz")).suffix


def read_content(source: Source) -> Content:
    if not isinstance(source, str | PathLike):
        raise PlayoutError(f"a {type(source).__name__} is not a file name; pass a path")
    name = "standard input" if source == "-" else str(source)
    try:
        data = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    except OSError as error:
        raise PlayoutError(f"cannot read {source}: {error.strerror}; check the path") from None
    data = _gunzip(data, name) if data.startswith(b"\x1f\x8b") else data
    for signature, what in _UNREAD.items():
        if re.match(signature, data):
            raise PlayoutError(f"{name} is {what}")
    return Content(name, data)


def check_unpacked_size(name: str, packed: int, unpacked: int) -> None:
    if unpacked > (limit := min(MAX_BYTES, max(SMALL_BYTES, MAX_RATIO * packed))):
        raise PlayoutError(
            f"{name} decompresses to over {limit >> 20:,} MB, the limit for a file of its size; "
            "if it really is that large, store it without compression"
        )


def check_node_count(name: str, count: int) -> int:
    if count > MAX_NODES:
        raise PlayoutError(
            f"{name} declares {count:,} nodes, over the limit of {MAX_NODES:,}; correct the count"
        )
    return count


def check_unlisted(name: str, declared: int, listed: int) -> None:
    if declared - listed > MAX_UNLISTED:
        raise PlayoutError(
            f"{name} declares {declared:,} nodes but names at most {listed:,}, and the limit is "
            f"{MAX_UNLISTED:,} more; correct the count"
        )


def _gunzip(data: bytes, name: str) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            while unpacked.write(stream.read(1 << 24)):
                check_unpacked_size(name, len(data), unpacked.tell())
    except (OSError, EOFError, zlib.error) as error:
        raise PlayoutError(f"{name} is a damaged gzip file ({error}); copy it again") from None
    return unpacked.getvalue()
