import shutil
from pathlib import Path

import playout
from playout.runtime import kernel


def test_a_change_to_any_kernel_renews_every_cache(tmp_path, monkeypatch):
    package = Path(playout.__file__).parent
    copy = shutil.copytree(package, tmp_path / "playout", ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(kernel, "__file__", str(copy / "runtime" / "kernel.py"))
    fingerprint = kernel.fingerprint.__wrapped__
    assert fingerprint() == kernel.fingerprint()
    with (copy / "runtime" / "vectors.py").open("a") as source:
        source.write("\n")
    assert fingerprint() != kernel.fingerprint()
