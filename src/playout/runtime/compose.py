"""Calling one method of each part in a tuple, with the loop unrolled when a kernel is compiled.

A part is a named tuple whose methods are kernels. One that lacks the method is passed over, at no
cost: what runs is what the calls would be if they were written out by hand.
"""

from collections.abc import Callable
from typing import Any

from numba.extending import overload

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import OPTIONS


def each(hook: Callable[..., Any]) -> Callable[[Any, Any], bool]:
    """A function of `(parts, at)` that calls that hook of a Protocol as `part.hook(at)`.

    It stops at the first part that returns True, and returns whether one did.
    """
    method = hook.__name__

    def call(parts: Any, at: Any) -> bool:
        own = (part for part in parts if hasattr(type(part), method))
        return any(_method(type(part), method)(part, at) for part in own)

    @overload(call, jit_options=OPTIONS | {"forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
    def unroll(parts: Any, at: Any) -> Any:
        line = "if {call}(parts[{i}], at): return True"
        return _unrolled(parts, method, "parts, at", line)

    return call


def each_on_rows(hook: Callable[..., Any]) -> Callable[[Any, Any, Floats, Ints], None]:
    """The same for `part.hook(at, own_rows)`, where `spans` has the rows of each part.

    A part that has no rows is passed over.
    """
    method = hook.__name__

    def call(parts: Any, at: Any, rows: Floats, spans: Ints) -> None:
        for part, (start, stop) in zip(parts, spans, strict=True):
            if start < stop and hasattr(type(part), method):
                _method(type(part), method)(part, at, rows[start:stop])

    @overload(call, jit_options=OPTIONS | {"forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
    def unroll(parts: Any, at: Any, rows: Any, spans: Any) -> Any:
        line = "if spans[{i}, 0] < spans[{i}, 1]: "
        line += "{call}(parts[{i}], at, rows[spans[{i}, 0] : spans[{i}, 1]])"
        return _unrolled(parts, method, "parts, at, rows, spans", line)

    return call


def _method(kind: type, name: str) -> Any:
    return vars(kind)[name]


def _unrolled(parts: Any, method: str, parameters: str, line: str) -> Any:
    """`parts` is Numba's type of the tuple, which may have come by address."""
    source, scope = [f"def {method}_each({parameters}):"], {"__name__": __name__}
    for i, part in enumerate(getattr(parts, "plain", parts)):
        if hasattr(part.instance_class, method):
            scope[f"call_{i}"] = _method(part.instance_class, method)
            source.append("    " + line.format(call=f"call_{i}", i=i))
    exec("\n".join([*source, "    return False"]), scope)
    return scope[f"{method}_each"]
