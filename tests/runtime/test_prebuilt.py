import os
import subprocess
import sys

import numba
import pytest

from playout.runtime import prebuilt

SOURCE = """
import sys
from pathlib import Path
from playout.runtime import kernel, prebuilt

@kernel.kernel
def double(x):
    return 2 * x

prebuilt.FOLDER = Path(__file__).parent
exec(sys.argv[1])
assert double(21) == 42
if len(sys.argv) > 2:
    best = prebuilt.usable_targets()[0]
    prebuilt.write_archive(prebuilt.FOLDER, best, [double])
print("loaded" if double.stats.cache_hits else "compiled")
"""
BEST = prebuilt.usable_targets()[0]

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def run(write, tmp_path):
    """In a new process that can write no cache, after one that has built the archive."""
    script, no_folder = write(SOURCE, "tiny.py"), write("", "file") / "cache"
    usual = {
        "NUMBA_CACHE_DIR": str(no_folder),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }

    def _run(*arguments, **settings):
        command, env = [sys.executable, script, *(arguments or [""])], os.environ | usual | settings
        said = subprocess.check_output(command, env=env, text=True, stderr=subprocess.STDOUT)
        _run.warning, _, result = said.strip().rpartition("\n")
        return result

    assert _run("", "build", **BEST.settings) == "compiled"
    return _run


@pytest.mark.slow
def test_it_is_loaded_only_with_what_it_was_made_with(run):
    assert run() == "loaded"
    series = numba.__version__.rpartition(".")[0]
    assert (run(f"import numba; numba.__version__ = '{series}.99'"), run.warning) == ("loaded", "")
    assert run("import numba; numba.__version__ = '9.1.0'") == "compiled"
    assert f"for numba {series}, and this is numba 9.1; " in run.warning
    assert run.warning.endswith(f"pip install 'numba=={series}.*'")
    assert run("prebuilt._sources_digest = lambda: 'other sources'") == "compiled"
    assert "files have changed since it was built" in run.warning
    assert (run(NUMBA_BOUNDSCHECK="1"), run.warning) == ("compiled", "")


@pytest.mark.slow
@pytest.mark.skipif(BEST == prebuilt.BASELINE, reason="this processor has no AVX2")
def test_code_for_a_better_processor_is_never_loaded(run):
    lacking = BEST.features.replace("+avx2", "-avx2")
    assert run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=lacking) == "compiled"


@pytest.mark.slow
def test_a_damaged_archive_costs_only_time(run, tmp_path):
    (path,) = tmp_path.glob("*.zip")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert run() == "compiled"


def test_an_archive_cannot_be_written_by_a_process_that_compiles_for_this_processor(tmp_path):
    with pytest.raises(ValueError, match="does not compile for baseline"):
        prebuilt.write_archive(tmp_path, prebuilt.BASELINE, [])
