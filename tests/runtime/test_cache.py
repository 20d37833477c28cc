import errno
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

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
def test_a_damaged_file_is_compiled_again_and_replaced(fresh_kernel, tmp_path, damage):
    fresh_kernel()(1)
    (path,) = tmp_path.rglob("*.nbc")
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
    monkeypatch.setattr(Path, "write_bytes", full_disk)
    monkeypatch.setattr(os, "strerror", lambda _: "this disk is full")  # each cause is said once
    assert fresh_kernel()(21) == fresh_kernel()(21) == 42
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_cache_folder_that_is_lost_after_import_costs_only_time(fresh_kernel, tmp_path):
    double = fresh_kernel()
    double(0.5)
    (tmp_path / "cache").rename(tmp_path / "moved")
    (tmp_path / "cache").touch()
    assert double(21) == 42


def test_a_file_never_gives_the_code_for_other_types(fresh_kernel, tmp_path):
    fresh_kernel()(1)
    (of_integers,) = tmp_path.rglob("*.nbc")
    fresh_kernel()(1.5)
    (of_floats,) = set(tmp_path.rglob("*.nbc")) - {of_integers}
    of_floats.write_bytes(of_integers.read_bytes())
    assert fresh_kernel()(1.5) == 3.0


RACE = """
import sys, time
from numba.core import event

class Slow(event.Listener):
    def on_start(self, _):
        print("compiling", flush=True)
        time.sleep(1)  # it passes without this, which only keeps it from passing by luck
    def on_end(self, _): ...

print("ready", flush=True), sys.stdin.readline()
with event.install_listener("numba:compile", Slow()):
    assert double(21) == 42
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock")
def test_processes_that_start_together_compile_a_kernel_once(write, tmp_path):
    command = [sys.executable, write(SOURCE + RACE, "race.py")]
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, "text": True}
    workers = [subprocess.Popen(command, stdin=-1, stdout=-1, **options) for _ in range(2)]
    assert [worker.stdout.readline() for worker in workers] == ["ready\n"] * 2
    for worker in workers:
        print(file=worker.stdin, flush=True)
    assert sorted(worker.communicate()[0] for worker in workers) == ["", "compiling\n"]
    assert [worker.returncode for worker in workers] == [0, 0]
