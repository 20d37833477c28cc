"""MkDocs hooks that fill in the generated references, so that those cannot go stale.

A page asks for one with a comment, which a reader of the plain file does not see:
`<!-- commands -->` for every command, or `<!-- python: MODULE -->` for a module's public names.
"""

import html
import inspect
import re
from importlib import import_module
from typing import Any, Literal, get_args, get_origin

import griffe
import typer

from playout.cli.app import app

PYTHON = re.compile(r"<!-- python: ([\w.]+) -->")
COMMANDS = "<!-- commands -->"
# A docstring's example runs from a prompt to the next empty line.
EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


def on_page_markdown(markdown: str, **_: Any) -> str:
    if COMMANDS in markdown:
        markdown = markdown.replace(COMMANDS, command_reference())
    return PYTHON.sub(lambda match: python_reference(match[1]), markdown)


def python_reference(module_name: str) -> str:
    module = import_module(module_name)
    return "\n\n".join(f"::: {module_name}.{name}" for name in sorted(module.__all__))


def command_reference() -> str:
    group: Any = typer.main.get_command(app)
    return "\n\n".join(command_section(*each) for each in group.commands.items())


def command_section(name: str, command: Any) -> str:
    panels: dict[str, list[str]] = {}
    for parameter in command.params:
        if not parameter.hidden:
            usual = "Arguments" if is_argument(parameter) else "Options"
            row = f"| {spelling(parameter)} | {meaning(parameter)} |"
            panels.setdefault(parameter.rich_help_panel or usual, []).append(row)
    usage = " ".join(["playout", name, *map(placeholder, filter(is_argument, command.params))])
    parts = [f"## playout {name}", f"```text\n{usage} [OPTIONS]\n```"]
    parts.append(escaped(inspect.cleandoc(command.help or "")))
    for title, rows in panels.items():
        parts.append("\n".join([f"| {title} | meaning |", "|---|---|", *rows]))
    return "\n\n".join(parts)


def is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def placeholder(parameter: Any) -> str:
    name = str(parameter.metavar or parameter.name.upper())
    is_optional = is_argument(parameter) and not parameter.required
    return f"[{name.strip('[]')}]" if is_optional else name


def spelling(parameter: Any) -> str:
    if is_argument(parameter):
        return f"`{placeholder(parameter)}`"
    value = "" if parameter.is_flag else f" {placeholder(parameter)}"
    return ", ".join(f"`{flag}{value}`" for flag in [*parameter.opts, *parameter.secondary_opts])


def meaning(parameter: Any) -> str:
    sentences = [escaped(" ".join((parameter.help or "").split())).replace("|", "&#124;")]
    annotation = parameter.type_descriptor.annotation
    if get_origin(annotation) is Literal:
        sentences.append(f"One of {', '.join(f'`{choice}`' for choice in get_args(annotation))}.")
    default = parameter.default
    if parameter.show_default and default is not False and default not in (None, "", (), []):
        sentences.append(f"Default: `{default}`.")
    return " ".join(sentences)


def escaped(text: str) -> str:
    """Help is plain text, in which `p_<class>` is no tag. Rich's own escape of `[` is undone."""
    return html.escape(text.replace("\\[", "["), quote=False)


class Docstrings(griffe.Extension):
    """Makes the docstrings that mkdocstrings reads look as they do in `help()`."""

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        """An override without a docstring takes its base's, or it would be left out."""
        for base in cls.mro():
            for name in cls.members.keys() & base.members.keys():
                member, overridden = cls.members[name], base.members[name]
                if not (member.is_alias or overridden.is_alias or member.docstring):
                    member.docstring = overridden.docstring

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Fences the examples, as Markdown would take `>>>` for three quotations."""
        if obj.docstring:
            obj.docstring.value = EXAMPLE.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
