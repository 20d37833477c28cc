"""Machine code that was compiled when the package was built, so that a first run need not wait.

There is an archive for each target. One is used only with the sources, the Python and the series of
Numba that it was made with, and only on a processor that has its target's instructions.

Numba's private parts are imported where they are used, so that a missing one costs only the cache.
"""

import hashlib
import io
import json
import pickle
import platform
import sys
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
from llvmlite.binding import get_process_triple

FOLDER = Path(__file__).with_name("machine_code")


class Target(NamedTuple):
    """The instructions that all processors of an architecture have, and these more."""

    name: str
    features: str
    processor: str = "generic"
    """The processor that the code is tuned for. It must imply no feature beyond `features`."""

    @property
    def settings(self) -> dict[str, str]:
        """The environment in which Numba compiles for it."""
        return {"NUMBA_CPU_NAME": self.processor, "NUMBA_CPU_FEATURES": self.features}


_LEVEL_2 = "+cx16,+popcnt,+sahf,+sse3,+sse4.1,+sse4.2,+ssse3"
_LEVEL_3 = f"{_LEVEL_2},+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+xsave"
BASELINE = Target("baseline", "")
AVX2 = Target("avx2", _LEVEL_3, "x86-64-v3")
AVX512 = Target(
    "avx512", f"{_LEVEL_3},+avx512f,+avx512bw,+avx512cd,+avx512dq,+avx512vl", "x86-64-v4"
)


def usable_targets() -> list[Target]:
    """The targets that this processor can run, the fastest first."""
    from numba.core.codegen import get_host_cpu_features

    features = numba.config.CPU_FEATURES
    present = {"", *(get_host_cpu_features() if features is None else features).split(",")}
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    targets = (AVX512, AVX2, BASELINE) if is_x86 else (BASELINE,)
    return [target for target in targets if set(target.features.split(",")) <= present]


def load_prebuilt(function: Any, signature: Any, context: Any) -> Any:
    """A kernel's shipped code; None if there is none, or if the archive's checksums fail."""
    with suppress(Exception):
        return rebuilt(_archive()[entry_name(function, signature)].read_bytes(), context)
    return None


def rebuilt(code: bytes, context: Any) -> Any:
    """Load what `reduced` wrote. Numba's own cache would first import all of its compiler."""
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return CompileResult._rebuild(context, *pickle.loads(code))


def reduced(compiled: Any) -> bytes:
    from numba.core.serialize import dumps

    return bytes(dumps(compiled._reduce()))


def write_archive(folder: Path, target: Target, kernels: Iterable[Any]) -> None:
    """Store all that this process has compiled. It must have run with the target's `settings`."""
    if tuple(target.settings.values()) != (numba.config.CPU_NAME, numba.config.CPU_FEATURES):
        raise ValueError(f"this process does not compile for {target.name}")
    with zipfile.ZipFile(folder / _name(target), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = json.dumps(_needs()).encode()
        for kernel in kernels:
            for signature, compiled in kernel.overloads.items():
                archive.writestr(entry_name(kernel.py_func, signature), reduced(compiled))


@cache
def _archive() -> dict[str, Any]:
    paths = [FOLDER / _name(target) for target in usable_targets()] if FOLDER.exists() else []
    for path in filter(Path.exists, () if numba.config.BOUNDSCHECK else paths):
        # In memory, because forked processes would share an open file's position.
        return {each.name: each for each in zipfile.Path(io.BytesIO(path.read_bytes())).iterdir()}
    return {}


def entry_name(function: Any, *details: Any) -> str:
    """A file name for the code of a kernel, which differs with details such as its signature."""
    return f"{function.__name__}-{_digest((function.__module__, function.__qualname__, details))}"


def toolchain() -> tuple[str, ...]:
    """What cached machine code must have been made with, to be loaded here."""
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    return *python, numba.__version__, llvmlite.__version__, get_process_triple()


def why_unused() -> str | None:
    """If the package has machine code and cannot use it: the cause, and the fix."""
    if not (paths := sorted(FOLDER.glob("*.zip"))) or numba.config.BOUNDSCHECK:
        return None
    try:
        if _archive():
            return None
        with zipfile.ZipFile(paths[0]) as archive:
            built = json.loads(archive.comment)
    except (OSError, ValueError, zipfile.BadZipFile):
        return "it is damaged; install Playout again"
    here = _needs()
    differing = [name for name in here if built.get(name) != here[name] and name != "sources"]
    if not differing:
        return "the package's files have changed since it was built; install Playout again"
    then, now = (
        ", ".join(f"{name} {own.get(name)}" for name in differing) for own in (built, here)
    )
    fix = "build Playout here, with the same versions: pip install --no-build-isolation"
    if set(differing) <= {"numba", "llvmlite"}:
        fix = f"run: pip install {' '.join(repr(f'{n}=={built[n]}.*') for n in differing)}"
    return f"it was built for {then}, and this is {now}; {fix}"


def _needs() -> dict[str, str]:
    """Of Numba and llvmlite only the series counts: .ci/wheel-check tries another patch release."""
    series = {
        each.__name__: ".".join(each.__version__.split(".")[:2]) for each in (numba, llvmlite)
    }
    python = f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}"
    return series | {"python": python, "system": get_process_triple(), "sources": _sources_digest()}


def _name(target: Target) -> str:
    return f"{target.name}-{_digest((_needs(), target))}.zip"


@cache
def _sources_digest() -> str:
    """Of the files that have kernels or compile them. Bytecode can differ in a patch release."""
    here = Path(__file__).parent
    sources = {path: path.read_bytes() for path in sorted(here.parent.rglob("*.py"))}
    return _digest(
        [s for path, s in sources.items() if b"runtime.kernel import" in s or path.parent == here]
    )


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
