"""A digest of everything that a kernel's machine code depends on, and of nothing else.

Numba renews a cached function when its file changes, even by a comment, and does not when a kernel
that it calls changes. So the cache goes by this digest. It follows the kernel's bytecode to the
constants and the kernels that it names, and to the hooks that it calls on its arguments.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

COMPILER_FILES = ("addressed.py", "compose.py", "dispatcher.py", "kernel.py")
"""These extend Numba itself, so any kernel may depend on them without naming them."""


def dependency_digest(kernel: Any, signature: Iterable[Any]) -> str:
    """`signature` has Numba's types of the kernel's arguments."""
    classes = list(dict.fromkeys(_tuple_classes(signature)))
    checksum, reached, seen = hashlib.sha256(_compiler_text()), [kernel, *classes], set[Any]()
    for value in reached:  # the list grows while it is read
        function = getattr(value, "py_func", None) or getattr(value, "__wrapped__", value)
        if isinstance(function, FunctionType):  # also that of a kernel or of an intrinsic
            options = getattr(value, "targetoptions", None)
            text = f"{function.__qualname__}{options}{_bytecode(function.__code__)}"
            reached += [] if function in seen else _named_by(function)
            seen.add(function)
        else:
            text = _spelled(value)
        if isinstance(value, str):  # such as the name of the hook that `compose.each` calls
            reached += [vars(kind)[value] for kind in classes if value in vars(kind)]
        checksum.update(text.encode())
    return checksum.hexdigest()


def _tuple_classes(kinds: Iterable[Any]) -> Iterator[type]:
    """The named tuples among Numba's types, at any depth."""
    for kind in kinds:
        plain = getattr(kind, "plain", kind)  # it may be passed by address
        yield from [plain.instance_class] if hasattr(plain, "instance_class") else ()
        yield from _tuple_classes(getattr(plain, "types", ()))


def _named_by(function: FunctionType) -> list[Any]:
    """Its globals, the attributes that it takes from Playout's modules, and its closure."""
    names, scope = _names_in(function.__code__), function.__globals__
    found = [scope[name] for name in names if name in scope]
    modules = [m for m in found if isinstance(m, ModuleType) and m.__name__.startswith("playout")]
    found += [vars(module)[name] for module in modules for name in names if name in vars(module)]
    found += [cell.cell_contents for cell in function.__closure__ or ()]
    return [*found, *(function.__defaults__ or ())]


def _spelled(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.tolist()))
    if isinstance(value, type | ModuleType):
        return f"{value.__name__}{getattr(value, '_fields', '')}"
    return repr(sorted(value, key=repr) if isinstance(value, frozenset) else value)


@cache
def _bytecode(code: CodeType) -> str:
    """Without line numbers and the docstring, which is the first constant of a named function."""
    constants = list(code.co_consts)
    if not code.co_name.startswith("<") and constants and isinstance(constants[0], str):
        constants[0] = None
    spelled = [_bytecode(c) if isinstance(c, CodeType) else _spelled(c) for c in constants]
    return repr((code.co_code, code.co_names, code.co_argcount, spelled))


def _names_in(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


@cache
def _compiler_text() -> bytes:
    trees = [ast.parse(Path(__file__).with_name(name).read_bytes()) for name in COMPILER_FILES]
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [line for line in body if not _is_docstring(line)]
    return "".join(map(ast.dump, trees)).encode()


def _is_docstring(line: ast.stmt) -> bool:
    return isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)
