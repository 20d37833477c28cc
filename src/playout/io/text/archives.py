"""Compressed files, and zip and tar archives. They are known by their first bytes."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tarfile
import zipfile
from collections.abc import Callable, Collection
from pathlib import PurePosixPath
from typing import IO, Any, Literal

from playout.core.errors import PlayoutError, listing
from playout.io.text.limits import check_unpacked_size
from playout.io.text.workbooks import Workbook

MAX_LAYERS = 4
_BESIDE = re.compile(
    r"(?i)(?:^|/)(?:__MACOSX/|\.(?:git|ipynb_checkpoints)/|\.[^/]*$|(?:readme|licen[cs]e|meta)(?:\.[^/]*)?$)"
)
"""What lies in an archive beside the data."""


def _open_zstd(stream: IO[bytes], mode: Literal["rb", "wb"] = "rb") -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.open(stream, mode)


_STREAMS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](?:1AY|\x17rE)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _open_zstd),  # or a skippable frame
}
_SIGNATURES = {kind: signature for kind, (signature, _) in _STREAMS.items()} | {
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "tar": rb"(?s).{257}ustar[\0 ]",
    "Excel": rb"\xd0\xcf\x11\xe0",
}


def packing_of(start: bytes) -> str | None:
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, start)), None)


def stream_of(packed: IO[bytes], start: bytes) -> Any:
    """What a compressed file holds, to be read bit by bit. None for an archive."""
    return _STREAMS[kind][1](packed) if (kind := packing_of(start)) in _STREAMS else None


def compressing(file: IO[bytes], kind: str) -> Any:
    """A stream that writes to the file with that compression, and leaves the file open."""
    if kind == "gzip":  # without the name of the draft, and faster than the default level
        return gzip.GzipFile(filename="", mode="wb", compresslevel=6, fileobj=file)
    return _STREAMS[kind][1](file, "wb")


def unpacked(name: str, data: bytes, part: str | None) -> tuple[str, bytes]:
    """The name and the bytes of what is inside. `part` chooses among members or sheets."""
    n_packed = len(data)
    for _ in range(MAX_LAYERS + 1):
        kind = packing_of(data)
        try:
            if kind is None or (kind == "zip" and _is_matrix(data)):
                if part is not None:
                    raise PlayoutError(f"{name} is no archive, so it has no {part}; check the path")
                return name, data
            if kind in _STREAMS:
                data = _read(_STREAMS[kind][1](io.BytesIO(data)), name, n_packed)
                continue
            chosen, data = _member(kind, name, data, part, n_packed)
            name, part = f"{name}/{chosen}", None
        except (PlayoutError, MemoryError, KeyboardInterrupt):
            raise
        except BaseException as error:  # each library has its own errors, and Rust its panics
            cause = str(error).partition("\n")[0][:100] or type(error).__name__
            raise PlayoutError(
                f"{name} is a damaged {kind} file ({cause}); copy it again"
            ) from None
    raise PlayoutError(f"{name} is packed over {MAX_LAYERS} deep, the limit; unpack it")


def _is_matrix(data: bytes) -> bool:
    """As `scipy.sparse.save_npz` writes it."""
    names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    return "format.npy" in names


def _member(
    kind: str, name: str, data: bytes, part: str | None, n_packed: int
) -> tuple[str, bytes]:
    archive = None
    if kind == "tar":
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
            files = {_plain_path(each.name): each for each in tar if each.isfile()}
            chosen = _choose(name, files, part, "files")
            return chosen, _read(tar.extractfile(files[chosen]), name, n_packed)
    if kind == "zip":
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = {_plain_path(m.filename): m for m in archive.infolist() if not m.is_dir()}
        if any(each.flag_bits & 1 for each in archive.infolist()):
            raise PlayoutError(f"{name} has a password; unpack it, and name the file inside")
        if "content.xml" in members and "mimetype" in members:
            raise PlayoutError(f"{name} is an OpenDocument file; save it as .xlsx or CSV")
        if "xl/workbook.xml" not in members:
            chosen = _choose(name, members, part, "files")
            return chosen, _read(archive.open(members[chosen]), name, n_packed)
        check_unpacked_size(name, n_packed, sum(each.file_size for each in archive.infolist()))
    book = Workbook(name, data, archive)
    chosen = _choose(name, book.filled_sheets(), part, "sheets")
    return chosen, book.as_text(chosen)


def _plain_path(member: str) -> str:
    """Without the `./` that an archive of `.` puts first, and that a typed path loses."""
    return PurePosixPath(member).as_posix().lstrip("/")


def _choose(name: str, members: Collection[str], part: str | None, what: str) -> str:
    if part in members:
        return str(part)
    listed = [each for each in members if what == "sheets" or not _BESIDE.search(each)]
    found = [each for each in listed if part in (None, PurePosixPath(each).name)]
    if len(found) == 1:
        return found[0]
    if not listed:
        raise PlayoutError(f"{name} is empty: it has no {what}; check that it is the right file")
    raise PlayoutError(
        f"{name} has the {what} {listing(listed)}; name one, as in {name}/{(found or listed)[0]}"
    )


def _read(stream: Any, name: str, n_packed: int) -> bytes:
    content = io.BytesIO()
    with stream:
        while content.write(stream.read(1 << 24)):
            check_unpacked_size(name, n_packed, content.tell())
    return content.getvalue()
