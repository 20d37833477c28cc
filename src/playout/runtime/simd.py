"""Arithmetic on eight 32-bit numbers at once, and prefetching.

A loop over classes is too short for the compiler to vectorize. So per-class rows are padded to a
multiple of eight, and these few operations are spelled out as vector instructions. Each gives the
same bits on every processor.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from playout.runtime.arrays import Floats
from playout.runtime.internals import CAN_EMIT
from playout.runtime.kernel import Function, inlined

if CAN_EMIT:
    from numba.core import cgutils

WIDTH = 8
CACHE_LINE = 64
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


def padded(n_classes: int) -> int:
    return max(-(-n_classes // WIDTH), 1) * WIDTH


def aligned_zeros(*shape: int) -> Floats:
    """32-bit zeros that start on a cache line, so that no block of eight straddles two."""
    spare = np.zeros(math.prod(shape) + CACHE_LINE // 4, np.float32)
    start = -spare.ctypes.data % CACHE_LINE // 4
    return spare[start : start + math.prod(shape)].reshape(shape)


def _intrinsic_or(plain: Any, typer: Callable[..., Any]) -> Any:
    return intrinsic(typer) if CAN_EMIT and not numba.config.DISABLE_JIT else inlined(plain)


def _emitted(emit: Callable[..., Any], result: Any = numba.void) -> Callable[[Function], Function]:
    """Compile calls of a function as the instructions of `emit`, or else as its own body."""

    def replace(plain: Any) -> Any:
        def typer(context: Any, arguments: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                unpacked = zip(arguments, cgutils.unpack_tuple(builder, values[0]), strict=True)
                operands = [
                    context.make_array(kind)(context, builder, value).data
                    if isinstance(kind, numba.types.Array)
                    else value
                    for kind, value in unpacked
                ]
                return emit(builder, *operands) or context.get_dummy_value()

            return result(arguments), generate

        return _intrinsic_or(plain, typer)

    return replace


def _block(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _emit_add(builder: Any, target: Any, scale: Any, source: Any, at: Any) -> None:
    old, added = (builder.load(_block(builder, data, at), align=4) for data in (target, source))
    new = builder.fadd(old, builder.fmul(_repeated(builder, scale), added))
    builder.store(new, _block(builder, target, at), align=4)


def _emit_clear(builder: Any, target: Any, at: Any) -> None:
    builder.store(_VECTOR(None), _block(builder, target, at), align=4)


def _emit_exceeds(builder: Any, values: Any, limit: Any, at: Any) -> Any:
    block = builder.load(_block(builder, values, at), align=4)
    above = builder.fcmp_ordered(">", block, _repeated(builder, limit))
    below = builder.fcmp_ordered("<", block, _repeated(builder, builder.fneg(limit)))
    either = builder.bitcast(builder.or_(above, below), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", either, either.type(0))


def _emit_prefetch(builder: Any, data: Any, at: Any) -> None:
    address = builder.bitcast(builder.gep(data, [at]), cgutils.voidptr_t)
    options = [ir.IntType(32)(value) for value in (0, 3, 1)]  # to read, to keep, as data
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[ir.IntType(32)] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, *options])


@_emitted(_emit_add)
def _add_block(arguments: tuple[Floats, np.float32, Floats, int]) -> None:
    target, scale, source, at = arguments
    for c in range(at, at + WIDTH):
        target[c] += scale * source[c]


@_emitted(_emit_clear)
def _clear_block(arguments: tuple[Floats, int]) -> None:
    target, at = arguments
    for c in range(at, at + WIDTH):
        target[c] = 0


@_emitted(_emit_exceeds, numba.boolean)
def _block_exceeds(arguments: tuple[Floats, np.float32, int]) -> bool:
    values, limit, at = arguments
    found = False
    for c in range(at, at + WIDTH):
        found |= abs(values[c]) > limit
    return found


@_emitted(_emit_prefetch)
def prefetch(arguments: tuple[Any, Any]) -> None:
    """Start to load an array's element, counted as if the array were flat. It cannot fault."""


def _type_window(context: Any, array: Any, start: Any, length: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        view.data, view.nitems = builder.gep(view.data, [values[1]]), values[2]
        view.shape = cgutils.pack_array(builder, [values[2]])
        return view._getvalue()

    return array(array, numba.intp, numba.intp), generate


def _window(array: Any, start: int, length: int) -> Any:
    """Part of a contiguous array. Unlike a slice it is not clipped, which takes a dozen steps."""
    return array[start : start + length]


window = _intrinsic_or(_window, _type_window)


@inlined
def prefetch_row(rows: Floats, row: int) -> None:
    """Its ends and its second cache line. The processor sees any others coming by itself."""
    start, last = np.int64(row) * rows.shape[1], rows.shape[1] - 1
    for at in (0, min(last, CACHE_LINE // rows.itemsize), last):
        prefetch((rows, start + at))


@inlined
def add_row(target: Floats, scale: float, source: Floats) -> None:
    _add_block((target, np.float32(scale), source, 0))
    for at in range(WIDTH, len(target), WIDTH):
        _add_block((target, np.float32(scale), source, at))


@inlined
def clear_row(target: Floats) -> None:
    _clear_block((target, 0))
    for at in range(WIDTH, len(target), WIDTH):
        _clear_block((target, at))


@inlined
def exceeds(values: Floats, limit: float) -> bool:
    """Whether any magnitude is above the limit."""
    found = _block_exceeds((values, np.float32(limit), 0))
    for at in range(WIDTH, len(values), WIDTH):
        found |= _block_exceeds((values, np.float32(limit), at))
    return found
