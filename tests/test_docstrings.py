"""Everything public has a docstring, which names each of its arguments."""

import inspect
import re
from functools import cached_property

import pytest

import playout
from playout import checks, compat, potentials
from playout.potentials.estimate import Estimate
from playout.workflows.compare import Score
from playout.workflows.shards.run import ShardedReplay

EXPORTED = {
    name: getattr(module, name)
    for module in (playout, potentials, checks, compat)
    for name in module.__all__
}
RETURNED = {each.__name__: each for each in (Estimate, Score, ShardedReplay)}
"""Users meet these as results, though no `__all__` lists them."""
PUBLIC = EXPORTED | RETURNED


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("playout.")


def methods_and_properties(cls):
    """Those that Playout defines, so not those that come from River or from Python itself."""
    names = {name for base in filter(is_ours, cls.__mro__) for name in vars(base)}
    for name in sorted(names):
        member = getattr(cls, name, None)
        is_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
        if is_code and (name == "__call__" or not name.startswith("_")):
            yield name, member


def arguments(thing):
    """A class has those of its constructor."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if not inspect.isroutine(function) or not is_ours(function):
        return []
    return [name for name in inspect.signature(function).parameters if name != "self"]


def names_argument(docstring, argument):
    """In backticks, or as an entry of `Args:` or `Parameters`. A word in a sentence is too easy."""
    as_entry = rf"^\s*\**{argument}(:|$)"
    return bool(re.search(rf"`{argument}`|{as_entry}", docstring, re.MULTILINE))


def faults(title, thing):
    if not (docstring := inspect.getdoc(thing)):
        return [f"{title} has no docstring"]
    unnamed = [name for name in arguments(thing) if not names_argument(docstring, name)]
    return [f"{title} does not name {', '.join(unnamed)}"] if unnamed else []


def is_as_in_a_public_base(cls, name):
    """Such a member is checked with that base, so that one gap fails one test."""

    def summary(owner):
        member = getattr(owner, name)
        return inspect.getdoc(member), arguments(member)

    bases = [base for base in cls.__mro__[1:] if base in PUBLIC.values() and hasattr(base, name)]
    return summary(cls) in map(summary, bases)


def all_faults(name, thing):
    found = faults(name, thing)
    for member_name, member in methods_and_properties(thing) if inspect.isclass(thing) else ():
        if not is_as_in_a_public_base(thing, member_name):
            found += faults(f"{name}.{member_name}", member)
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_its_arguments_and_members(name):
    found = all_faults(name, PUBLIC[name])
    assert not found, "\n".join(found)
