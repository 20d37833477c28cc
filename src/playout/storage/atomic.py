"""Writing a file, or a folder of files, whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from playout.runtime.error import PlayoutError

DRAFTS = ".playout-*.tmp"
RETRY_PAUSES = (0.05, 0.1, 0.2, 0.4)
"""Seconds. Windows refuses a rename while any program, such as a virus scanner, has a file open."""


@contextmanager
def atomic_writer(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content replaces the file only once all of it is on disk."""
    target = Path(os.path.realpath(path))
    with _explained(path):
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("wb") as stream:
                yield stream
            return
        draft = target.with_name(DRAFTS.replace("*", secrets.token_hex(8)))
        try:
            with draft.open("xb") as stream:
                if target.exists():
                    draft.chmod(target.stat().st_mode)
                yield stream
                _sync_file(stream)
            _move(draft, target)
        finally:
            _discard(draft)


def require_new_folder(path: Path) -> None:
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise PlayoutError(f"{path} is in use; name a new or empty folder")


def write_folder(path: Path, files: Iterable[tuple[str, bytes]]) -> None:
    """Make a new or empty folder appear with all these names and contents."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".playout-{secrets.token_hex(8)}")
    with _explained(path):
        try:
            draft.mkdir()
            for name, content in files:
                with (draft / name).open("xb") as stream:
                    stream.write(content)
                    _sync_file(stream)
            _sync_folder(draft)
            with suppress(FileNotFoundError):
                target.rmdir()  # Windows replaces no folder, even an empty one
            _move(draft, target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        denied = isinstance(error, PermissionError)
        fix = "allow writing, close any program that has it open," if denied else "make room"
        raise PlayoutError(
            f"cannot write {path}: {error.strerror or error}; {fix} or choose another place"
        ) from None


def _move(draft: Path, target: Path) -> None:
    for pause in RETRY_PAUSES:
        with suppress(PermissionError):
            draft.replace(target)
            break
        time.sleep(pause)
    else:
        draft.replace(target)
    _sync_folder(target.parent)


def _discard(draft: Path) -> None:
    try:
        draft.unlink(missing_ok=True)
    except PermissionError:  # Windows deletes no read-only file, and a draft has its target's mode
        draft.chmod(0o600)
        draft.unlink()


def sync_path(path: Path) -> None:
    """Put on the disk all that anyone has written to the file."""
    with path.open("r+b") as stream:
        _sync_file(stream)


def _sync_file(stream: BinaryIO) -> None:
    stream.flush()
    _sync(stream.fileno())


def _sync_folder(folder: Path) -> None:
    """So that the new name outlasts a power cut too, where the system can promise that."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:  # a network share may not know the request
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):
                raise
