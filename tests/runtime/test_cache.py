import errno
import importlib.util
import os

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = """
from playout.runtime.kernel import kernel

@kernel
def double(x):
    return 2 * x
"""

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def fresh_kernel(write, tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would have it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    spec = importlib.util.spec_from_file_location("playout", write(SOURCE, "tiny.py"))

    def load():
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.double

    return load


def flip_a_bit(content):
    """In the machine code, if there is any: the pickle around it stays valid."""
    at = content.index(b"ELF") + 80 if b"ELF" in content else len(content) // 2
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


DAMAGES = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: b"\xff" * len(content),
}


def full_disk(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_compiled_again_and_replaced(fresh_kernel, tmp_path, files, damage):
    fresh_kernel()(1)
    (path,) = tmp_path.rglob(files)
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert fresh_kernel()(21) == 42
    assert (healed := fresh_kernel())(21) == 42
    assert healed.stats.cache_hits


def test_altered_machine_code_is_never_loaded(fresh_kernel, tmp_path):
    fresh_kernel()(1)
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(flip_a_bit(path.read_bytes()))
    (double := fresh_kernel()).compile((numba.int64,))
    assert not double.stats.cache_hits


def test_a_full_cache_costs_only_time(fresh_kernel, monkeypatch, caplog):
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full_disk)
    monkeypatch.setattr(os, "strerror", lambda _: "this disk is full")  # each cause is said once
    assert fresh_kernel()(21) == fresh_kernel()(21) == 42
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_cache_folder_that_is_lost_after_import_costs_only_time(fresh_kernel, tmp_path):
    double = fresh_kernel()
    double(0.5)
    (tmp_path / "cache").rename(tmp_path / "moved")
    (tmp_path / "cache").touch()
    assert double(21) == 42


def test_a_half_saved_entry_never_gives_the_code_for_other_types(
    fresh_kernel, tmp_path, monkeypatch
):
    fresh_kernel()(1)
    next(tmp_path.rglob("*.nbi")).unlink()
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full_disk)
        fresh_kernel()(1.5)
    assert fresh_kernel()(1.5) == 3.0
