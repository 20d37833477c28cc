"""The manual's `console` blocks print what they show.

The blocks of a page run in order, in one folder. `cat FILE` creates the file from the lines below
it, unless an earlier command named that file: then the lines must be its content. Standard error
comes before standard output, and `...` matches any text. A block is left out if it starts a server
or has a command other than `playout`, `cat` and a script of `examples/`.
"""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
DAILY = ROOT / "docs/tasks/daily.md"
"""It needs a server and a browser, so test_daily.py follows it."""
DATA = "$PLAYOUT_DATA"
# Whether this is said depends on the cache of kernels, and not on the example.
COMPILING = re.compile(r"^Compiling kernels.*\n", re.MULTILINE)


class Step(NamedTuple):
    words: list[str]
    shown: str

    @property
    def can_run(self):
        if self.words[0] == "python":
            return self.words[1].startswith("examples/")
        return self.words[0] in ("cat", "playout") and self.words[1] not in ("serve", "review")


def steps_of(text, has_server=False):
    steps = []
    for block in re.findall(r"^ *```console\n(.*?)^ *```", text, re.DOTALL | re.MULTILINE):
        parts = re.split(r"^\$ (.*)\n", dedent(block), flags=re.MULTILINE)
        found = list(map(Step, map(shlex.split, parts[1::2]), parts[2::2]))
        if has_server or all(step.can_run for step in found):
            steps += found
    return steps


def follow(steps, playout):
    named = set()
    for words, shown in steps:
        program, *arguments = words
        if program == "playout":
            run = playout(*arguments)
            assert run.status == 0, run.err
            printed = COMPILING.sub("", run.err) + run.out
        elif program == "python":
            script = [sys.executable, ROOT / arguments[0], *arguments[1:]]
            printed = subprocess.run(script, capture_output=True, text=True, check=True).stdout
        else:
            (name,) = arguments
            if name not in named:
                Path(name).write_text(shown, encoding="utf-8")
            printed = Path(name).read_text(encoding="utf-8")
        named.update(arguments)
        is_true = doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)
        assert is_true, f"`{shlex.join(words)}` prints:\n{printed}\nThe manual shows:\n{shown}"


PAGES = {
    page.relative_to(ROOT).as_posix(): steps
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if page != DAILY and (steps := steps_of(page.read_text(encoding="utf-8")))
}
# Each fits a model to the demo's 16,000 accounts. The README does that in the quick tests.
SLOW_PAGES = ["docs/tasks/decisions.md", "docs/tasks/fraud.md"]


def test_the_pages_in_subfolders_are_found():
    assert PAGES.keys() >= {"README.md", "docs/reference/files.md", *SLOW_PAGES}


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page in SLOW_PAGES)) for page in PAGES],
)
def test_the_commands_of_a_page_print_what_it_shows(page, playout, request):
    def expanded(word):
        if DATA not in word:
            return word
        return word.replace(DATA, str(request.getfixturevalue("real_data")))

    follow([Step(list(map(expanded, words)), shown) for words, shown in PAGES[page]], playout)


@pytest.mark.parametrize(
    "ending",
    ["The graph has 3 nodes...\n", "...\n$ cat out.csv\nnode,label...\n2,wrong...\n"],
    ids=["summary", "written file"],
)
def test_an_untrue_example_fails(ending, playout):
    files = "$ cat edges.csv\nsource,target\n1,2\n$ cat labels.csv\nnode,label\n1,a\n"
    block = f"```console\n{files}$ playout nodes edges.csv labels.csv --out out.csv\n{ending}```"
    with pytest.raises(AssertionError, match="The manual shows"):
        follow(steps_of(block), playout)
