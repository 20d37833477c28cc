"""Other systems' rules, imitated on this one."""

import errno
import os
import stat
import sys
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

import playout
from playout.storage import atomic

DENIED = PermissionError(errno.EACCES, "Access is denied")


def save(path):
    with atomic.atomic_writer(path) as stream:
        stream.write(b"new")


def score(folder):
    model = playout.NodeClassifier(playout.Graph.from_edges([(0, 1)]), "ab")
    return playout.write_predictions(model, folder)


@pytest.fixture
def windows(monkeypatch):
    """No folder or read-only file is replaced, and nothing while `busy` counts down."""
    rules, replace, unlink = SimpleNamespace(busy=0), Path.replace, Path.unlink

    def is_read_only(path):
        return path.exists() and not path.stat().st_mode & stat.S_IWUSR

    def strict_replace(source, target):
        rules.busy -= 1
        if rules.busy >= 0 or target.is_dir() or is_read_only(target):
            raise DENIED
        return replace(source, target)

    def strict_unlink(path, missing_ok=False):
        if is_read_only(path):
            raise DENIED
        unlink(path, missing_ok)

    monkeypatch.setattr(Path, "replace", strict_replace)
    monkeypatch.setattr(Path, "unlink", strict_unlink)
    monkeypatch.setattr("time.sleep", lambda _: None)
    return rules


def test_windows_gets_its_parts_in_an_empty_folder(windows, tmp_path):
    (tmp_path / "out").mkdir()
    assert score(tmp_path / "out") == len(pl.read_parquet(tmp_path / "out")) == 2


def test_windows_replaces_a_file_that_was_open_for_a_moment(windows, write):
    windows.busy = 2
    save(path := write("old"))
    assert path.read_text() == "new"


def test_windows_keeps_a_read_only_file_and_gets_no_draft(windows, write, tmp_path):
    (path := write("old")).chmod(0o400)
    with pytest.raises(playout.PlayoutError, match="Access is denied; allow writing"):
        save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_names_the_folder_and_leaves_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(playout.PlayoutError, match="out: No space left; make room"):
        score(tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def macos(monkeypatch):
    """Keeps the inodes that were `flushed` from the drive's cache, unless it has a `failure`."""
    drive = SimpleNamespace(flushed=[], failure=None)

    def fcntl(descriptor, request):
        assert request == 51
        if drive.failure:
            raise OSError(drive.failure, os.strerror(drive.failure))
        drive.flushed.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="darwin"), raising=False)
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(F_FULLFSYNC=51, fcntl=fcntl))
    return drive


def test_macos_flushes_the_file_and_then_its_name(macos, tmp_path):
    save(path := tmp_path / "file")
    assert macos.flushed == [path.stat().st_ino, tmp_path.stat().st_ino]


def test_macos_does_without_a_full_flush_but_reports_a_failed_one(macos, tmp_path):
    macos.failure = errno.ENOTSUP
    save(tmp_path / "on a share")
    macos.failure = errno.EIO
    with pytest.raises(playout.PlayoutError, match="cannot write"):
        save(tmp_path / "on a failing disk")
    assert [path.name for path in tmp_path.iterdir()] == ["on a share"]
