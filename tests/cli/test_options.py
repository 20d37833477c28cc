from dataclasses import dataclass
from typing import Annotated

import pytest
import typer
from typer.main import get_command

from playout.cli.app import app
from playout.cli.options.groups import Fixed, option, with_groups


@pytest.mark.slow
@pytest.mark.parametrize("command", ["", *get_command(app).commands])
def test_help_shows_no_value_after_a_flag(playout, command):
    run = playout(*command.split(), "--help")
    assert (run.status, "--help" in run.out) == (0, True)
    assert "<bool>" not in run.out


def test_a_command_gets_nested_groups_with_their_fixed_fields():
    @dataclass
    class Inner:
        size: Annotated[int, option("N", "A size.")] = 1
        name: Annotated[str, option("NAME", "A name.")] = "default"

    @dataclass
    class Outer:
        inner: Annotated[Inner, Fixed(name="fixed")]
        is_loud: Annotated[bool, option("--loud", "A flag.")] = False

    small, received = typer.Typer(add_completion=False), []

    @small.command()
    @with_groups
    def command(outer: Outer):
        received.append(outer)

    small(["--size", "3", "--loud"], standalone_mode=False)
    assert received == [Outer(Inner(3, "fixed"), is_loud=True)]
    assert [each.opts for each in get_command(small).params] == [["--size"], ["--loud"]]


@pytest.mark.parametrize("flag", ["--no-header", "--no-bipartite", "--no-weights", "--unlabeled=x"])
def test_serve_refuses_a_reading_option_without_a_graph(playout, flag):
    run = playout("serve", "--data", "state", flag)
    assert (run.status, "those options are for reading files" in run.err) == (2, True)
