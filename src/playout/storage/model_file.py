"""The model file: JSON fields and raw arrays under one checksum.

See docs/reference/model-file.md.
"""

import hashlib
import json
import math
import os
import struct
import zlib
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from playout.runtime.arrays import State
from playout.runtime.error import PlayoutError
from playout.storage.atomic import atomic_writer

MAGIC = b"\x89PLAYOUT"
VERSION = 3
"""Version 3 only adds fields to version 2, which an earlier release would drop in silence."""
MAX_COMPRESSED = 32 << 20
"""A larger array is stored as it is: compressing it would take far longer than writing it."""
CHUNK = 4 << 20

_PREAMBLE = struct.Struct("<8sIQ")
_TYPES = ("<f4", "<f8", "<i2", "<i4", "<i8", "<u4")
_TAGS: dict[str, Any] = {
    "tuple": tuple,
    "frozenset": frozenset,
    "range": lambda ends: range(*ends),
    "bytes": bytes.fromhex,
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "uuid": UUID,
}

Arrays = dict[str, NDArray[Any]]


class Stored(NamedTuple):
    fields: dict[str, Any]
    arrays: Arrays
    version: int | None = None
    """Of the file that it was read from."""


def write_model(path: Path, stored: Stored, is_gentle: bool = False) -> None:
    """`is_gentle` leaves the disk little to catch up with, for which others' writes would wait."""
    bodies, listed, version = [], [], stored.version or VERSION
    for name, array in stored.arrays.items():
        array = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        raw, compressed = array.reshape(-1).view(np.uint8).data, array.nbytes <= MAX_COMPRESSED
        bodies.append(zlib.compress(raw, 1) if compressed else raw)
        listed.append([name, array.dtype.str, array.shape, compressed, len(bodies[-1])])
    fields = ", ".join(f"[{json.dumps(name)}, {_as_json(v)}]" for name, v in stored.fields.items())
    header, checksum = f"[[{fields}], {json.dumps(listed)}]".encode(), hashlib.sha256()
    with atomic_writer(path) as stream:
        for piece in (_PREAMBLE.pack(MAGIC, version, len(header)), header, *bodies):
            for start in range(0, len(piece), CHUNK):
                checksum.update(chunk := piece[start : start + CHUNK])
                stream.write(chunk)
                if is_gentle and len(chunk) == CHUNK:
                    os.fsync(stream.fileno())
        stream.write(checksum.digest())


def read_model(path: Path) -> Stored:
    try:
        data = memoryview(path.read_bytes())
    except OSError as error:
        raise PlayoutError(f"cannot read {path}: {error.strerror}; check the path") from None
    if data[: len(MAGIC)] != MAGIC[: len(data)]:
        raise PlayoutError(f"{path} is not a Playout model; name a file that save or --save wrote")
    complete = len(data) >= _PREAMBLE.size + 32
    _, version, size = _PREAMBLE.unpack_from(data) if complete else (MAGIC, 0, 0)
    if version > VERSION:
        raise PlayoutError(
            f"{path} has format version {version}, from a newer Playout than this one, which reads "
            f"up to {VERSION}; upgrade Playout, or restore the file if it is damaged"
        )
    if not version or hashlib.sha256(data[:-32]).digest() != data[-32:]:
        raise damaged(path, "it is truncated or altered, as its checksum shows")
    start, arrays = _PREAMBLE.size + size, {}
    fields, listed = json.loads(bytes(data[_PREAMBLE.size : start]), object_hook=_untagged)
    for name, kind, shape, compressed, n_bytes in listed:
        body, start = data[start : start + n_bytes], start + n_bytes
        raw = zlib.decompressobj().decompress(body, MAX_COMPRESSED) if compressed else body
        arrays[name] = np.frombuffer(raw, _TYPES[_TYPES.index(kind)], math.prod(shape)).reshape(
            shape
        )
    return Stored(dict(fields), arrays, version)


def damaged(path: Path, how: str) -> PlayoutError:
    return PlayoutError(f"{path} is damaged: {how}; restore it from a copy")


def named_arrays(state: Any, prefix: str = "") -> Arrays:
    """Each array of a nested state, under its path of field names. `scratch` is left out."""
    arrays: Arrays = {}
    for name, part in state._asdict().items():
        if isinstance(part, np.ndarray) and name != "scratch":
            arrays[prefix + name] = part
        elif isinstance(part, tuple) and name != "scratch":
            arrays |= named_arrays(part, f"{prefix}{name}.")
    return arrays


def filled(blank: State, arrays: Arrays, prefix: str = "") -> State:
    """Copy the arrays into a state of the shapes that they must have."""
    for name, target in named_arrays(blank, prefix).items():
        if arrays[name].shape != target.shape:
            raise ValueError(f"{name} has the shape {arrays[name].shape}")
        target[...] = arrays[name]
    return blank


def require_within(values: NDArray[Any], lowest: float, highest: float) -> None:
    """Anyone can compute a checksum, and kernels do not check their indices."""
    if values.size and not lowest <= values.min() <= values.max() <= highest:
        raise ValueError("an index is out of range")


def _as_json(value: Any) -> str:
    """A long list in pieces: no other thread runs while one is encoded."""
    if not isinstance(value, list):
        return json.dumps(_tagged(value))
    pieces = (json.dumps(_tagged(value[at : at + 1000])) for at in range(0, len(value), 1000))
    return f"[{', '.join(piece[1:-1] for piece in pieces)}]"


def _tagged(value: Any) -> Any:
    """JSON that keeps the type of an id or a label."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, np.generic) and type(plain := value.item()) in (str, int, float, bool):
        return plain
    if isinstance(value, list):
        return list(map(_tagged, value))
    if isinstance(value, tuple | frozenset):
        return {"tuple" if isinstance(value, tuple) else "frozenset": list(map(_tagged, value))}
    if isinstance(value, range):
        return {"range": [int(value.start), int(value.stop)]}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if type(value) in (date, datetime, UUID):
        return {type(value).__name__.lower(): str(value)}
    raise PlayoutError(
        f"{value!r:.60} cannot be saved without pickle; as ids and labels, use strings, numbers, "
        "bytes, dates, UUIDs or tuples of them"
    )


def _untagged(tagged: dict[str, Any]) -> Any:
    ((tag, value),) = tagged.items()
    return _TAGS[tag](value)
