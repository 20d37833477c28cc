"""Declaring options once, as the fields of a dataclass that several commands take.

To add an option to every command that takes a group, add a field to the group.
"""

from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, get_args, get_origin

from typer import Option


def option(usage: str, help: str, panel: str | None = None, **settings: Any) -> Any:
    """A Typer option, from its usage as the help shows it: "--next N", or "--json" for a flag.

    A usage without a name, such as "FILE", names the option after its field or parameter.
    """
    names = [word for word in usage.split() if word.startswith("--")]
    metavar = next((word for word in usage.split() if word not in names), None)
    return Option(*names, help=help, metavar=metavar, rich_help_panel=panel, **settings)


class Fixed(dict[str, object]):
    """The fields of a group that one command does not offer, and the values that they get.

    A command that takes `Annotated[Outputs, Fixed(out=None)]` has no `--out`.
    """


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of a command's dataclass parameters, and pass it the dataclasses.

    A group may hold other groups. The help lists the options in the order of their declaration.
    """

    @wraps(command)
    def run(**values: object) -> None:
        _call(command, values)

    vars(run)["__signature__"] = Signature(list(_options_of(command, Fixed())))
    return run


def _options_of(target: Callable[..., object], fixed: Fixed) -> Iterator[Parameter]:
    """The parameters of a command or a group, with each group replaced by its fields."""
    for parameter in signature(target).parameters.values():
        if group := _group_of(parameter):
            yield from _options_of(*group)
        elif parameter.name not in fixed:
            yield parameter.replace(kind=Parameter.KEYWORD_ONLY)


def _call(target: Callable[..., object], values: dict[str, object]) -> object:
    """Call a command, or build a group, from the values that Typer parsed."""
    arguments = {}
    for name, parameter in signature(target).parameters.items():
        group = _group_of(parameter)
        arguments[name] = _call(group[0], values | group[1]) if group else values[name]
    return target(**arguments)


def _group_of(parameter: Parameter) -> tuple[Any, Fixed] | None:
    """The parameter's dataclass and its fixed fields, or None if it is a single option."""
    hint = parameter.annotation
    kind, fixed = get_args(hint) if get_origin(hint) is Annotated else (hint, Fixed())
    return (kind, fixed) if is_dataclass(kind) else None
