"""A tuple that a kernel reads from a table of words. It rests on private parts of Numba."""

import hashlib
import operator
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import accumulate
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel.models import PrimitiveModel
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.typing import signature, templates
from numba.extending import NativeValue, register_model, unbox

_WORD = ir.IntType(64)


class Addressed(types.Type):  # type: ignore[misc]
    """To a kernel it is the tuple, but for unpacking and for indices that are not constants."""

    def __init__(self, plain: Any) -> None:
        self.plain = plain
        self.members = [_addressed(member) for member in plain]
        self.starts = [0, *accumulate(map(_n_words, self.members))]
        kind = getattr(plain, "instance_class", tuple)
        spelled = f"{kind.__module__}.{kind.__name__}{list(map(str, self.members))}"
        super().__init__(f"{kind.__name__}_{hashlib.sha256(spelled.encode()).hexdigest()[:12]}")

    @property
    def key(self) -> Any:
        return self.plain


def bind_by_address(function: Any, fixed: tuple[Any, ...], *examples: Any) -> Callable[..., Any]:
    kinds = [_addressed(function.typeof_pyval(each)) for each in fixed]
    given, tables = list(fixed), []
    for at, kind in enumerate(kinds):
        if isinstance(kind, Addressed):
            tables.append(np.fromiter(_words(fixed[at]), np.int64))
            given[at] = tables[-1].ctypes.data
    bound = partial(function.compile((*kinds, *map(function.typeof_pyval, examples))), *given)
    vars(bound)["keeps_alive"] = fixed, tables
    return bound


@cache
def _addressed(kind: Any) -> Any:
    return Addressed(kind) if isinstance(kind, types.BaseTuple) else kind


def _n_words(kind: Any) -> int:
    if isinstance(kind, Addressed):
        return kind.starts[-1]
    return int(1 + 2 * kind.ndim) if isinstance(kind, types.Array) else 1


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for member in value:
            yield from _words(member)
    elif isinstance(value, np.ndarray):
        yield from (value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, float | np.floating):
        yield int(np.float64(value).view(np.int64))
    else:
        yield int(value)


def _member(context: Any, builder: Any, kind: Addressed, table: Any, at: int) -> Any:
    member, start = kind.members[at], kind.starts[at]
    if isinstance(member, Addressed):
        return builder.gep(table, [_WORD(start)])
    words = [builder.load(builder.gep(table, [_WORD(start + i)])) for i in range(_n_words(member))]
    for word in words:  # so that the compiler may keep it in a register while arrays are written
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    if isinstance(member, types.Float):
        number = builder.bitcast(words[0], ir.DoubleType())
        return context.cast(builder, number, types.float64, member)
    if not isinstance(member, types.Array):
        return context.cast(builder, words[0], types.int64, member)
    array = context.make_array(member)(context, builder)
    array.data = builder.inttoptr(words[0], array.data.type)
    array.itemsize = _WORD(context.get_abi_sizeof(context.get_data_type(member.dtype)))
    array.shape = cgutils.pack_array(builder, words[1 : 1 + member.ndim])
    strides, array.nitems = words[1 + member.ndim :], _WORD(1)
    for axis in reversed(range(member.ndim)):
        if member.layout == "C":  # a stride that is known makes faster loops
            strides[axis] = builder.mul(array.nitems, array.itemsize)
        array.nitems = builder.mul(array.nitems, words[1 + axis])
    array.strides = cgutils.pack_array(builder, strides)
    return array._getvalue()


@register_model(Addressed)
class _Model(PrimitiveModel):  # type: ignore[misc]
    def __init__(self, models: Any, kind: Addressed) -> None:
        super().__init__(models, kind, _WORD.as_pointer())


@unbox(Addressed)  # type: ignore[untyped-decorator]
def _from_python(kind: Addressed, address: Any, unboxing: Any) -> Any:
    pointer = unboxing.pyapi.long_as_voidptr(address)
    return NativeValue(unboxing.builder.bitcast(pointer, _WORD.as_pointer()))


@templates.infer_getattr
class _FieldType(templates.AttributeTemplate):  # type: ignore[misc]
    key = Addressed

    def generic_resolve(self, kind: Addressed, name: str) -> Any:
        return dict(zip(getattr(kind.plain, "fields", ()), kind.members, strict=False)).get(name)


@lower_getattr_generic(Addressed)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: Addressed, table: Any, name: str) -> Any:
    return _member(context, builder, kind, table, kind.plain.fields.index(name))


@templates.infer_global(operator.getitem)
class _ItemType(templates.AbstractTemplate):  # type: ignore[misc]
    prefer_literal = True

    def generic(self, given: Any, named: Any) -> Any:
        kind, at = given
        is_known = isinstance(kind, Addressed) and isinstance(at, types.IntegerLiteral)
        return signature(kind.members[at.literal_value], *given) if is_known else None


@lower_builtin(operator.getitem, Addressed, types.IntegerLiteral)  # type: ignore[untyped-decorator]
def _item(context: Any, builder: Any, call: Any, given: Any) -> Any:
    return _member(context, builder, call.args[0], given[0], call.args[1].literal_value)
