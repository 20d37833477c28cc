"""Calling a kernel from Python without unpacking its whole state each time.

At each call, Numba works out the type of every array of a state and then unpacks it, which takes
longer than a round does. Here both are done once, and a call passes the address of the result.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.datamodel.models import TupleModel
from numba.extending import NativeValue, intrinsic, register_model, unbox

from playout.runtime.arrays import Ints
from playout.runtime.kernel import kernel


class Unpacked(types.NamedTuple):  # type: ignore[misc]
    """To a kernel it is the named tuple. From Python it comes as an address."""


def bind(function: Any, fixed: tuple[Any, ...], *examples: Any) -> Callable[..., Any]:
    """Fix a kernel's first arguments; the others must always have the types of `examples`."""
    if numba.config.DISABLE_JIT:
        return partial(function, *fixed)
    kinds, given, buffers = [function.typeof_pyval(each) for each in fixed], list(fixed), []
    for at, kind in enumerate(kinds):
        if isinstance(kind, types.NamedTuple):
            store = _store.compile((kind, types.int64[::1]))  # type: ignore[attr-defined]
            buffers.append(np.empty(store(fixed[at], np.empty(0, np.int64)), np.int64))
            store(fixed[at], buffers[-1])
            kinds[at], given[at] = (
                Unpacked(kind.types, kind.instance_class),
                buffers[-1].ctypes.data,
            )
    bound = partial(function.compile((*kinds, *map(function.typeof_pyval, examples))), *given)
    vars(bound)["keeps_alive"] = fixed, buffers
    return bound


@kernel
def _store(value: Any, buffer: Ints) -> int:
    """Returns how many words the value needs, and writes it if the buffer has as many."""
    return _write(value, buffer.ctypes.data, len(buffer))  # type: ignore[no-any-return]


@intrinsic  # type: ignore[untyped-decorator]
def _write(typing: Any, value: Any, address: Any, room: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        layout = context.get_value_type(value)
        n_words = given[2].type(context.get_abi_sizeof(layout) // 8 + 1)
        with builder.if_then(builder.icmp_signed(">=", given[2], n_words)):
            builder.store(given[0], builder.inttoptr(given[1], layout.as_pointer()))
        return n_words

    return types.intp(value, address, room), generate


@unbox(Unpacked)  # type: ignore[untyped-decorator]
def _load(kind: Unpacked, address: Any, unboxing: Any) -> Any:
    layout = unboxing.context.get_value_type(kind)
    pointer = unboxing.builder.bitcast(unboxing.pyapi.long_as_voidptr(address), layout.as_pointer())
    return NativeValue(unboxing.builder.load(pointer))


register_model(Unpacked)(TupleModel)
