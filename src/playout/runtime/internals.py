"""Whether the installed Numba has the private parts that make kernels quick to load and to call.

Any release may rename one. Kernels are then compiled in the plain way, with the same results.
"""

import logging
from functools import cache
from pkgutil import resolve_name

import numba

FOR_DISPATCH = {
    "numba.core.caching": "NullCache",
    "numba.core.compiler_lock": "global_compiler_lock.acquire global_compiler_lock.release",
    "numba.core.cpu": "CPUTargetOptions.no_cfunc_wrapper CPUTargetOptions.no_cpython_wrapper",
    "numba.core.registry": "CPUDispatcher.compile",
}
"""By module: the names that `dispatcher.py` and the options of a kernel need."""
FOR_EMITTING = {
    "numba.core.base": "BaseContext.make_array BaseContext.get_dummy_value",
    "numba.core.cgutils": "get_or_insert_function pack_array unpack_tuple voidptr_t "
    "_StructProxy._getvalue",
    "numba.core.cpu": "CPUTargetOptions._nrt",
}
"""Those that `simd.py` needs to write instructions of its own, which count no references."""

log = logging.getLogger("playout")


@cache
def warn_of_fallback(loss: str, cause: str) -> None:
    log.warning(
        "Playout does not fit Numba %s (%s), so %s; results are the same, but for speed upgrade "
        "Playout or install an earlier Numba",
        numba.__version__,
        cause,
        loss,
    )


def summary(error: Exception) -> str:
    """On one line. Numba's own errors run to pages."""
    return f"{type(error).__name__}: {' '.join(str(error).split()):.200}"


def _has(names_by_module: dict[str, str], loss: str) -> bool:
    try:
        for module, names in names_by_module.items():
            for name in names.split():
                resolve_name(f"{module}:{name}")
    except (ImportError, AttributeError) as error:
        warn_of_fallback(loss, summary(error))
        return False
    return True


CAN_DISPATCH = _has(FOR_DISPATCH, "each run compiles its kernels, in the plain way")
CAN_EMIT = CAN_DISPATCH and _has(FOR_EMITTING, "kernels use plain loops")
