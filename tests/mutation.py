"""Mutation testing of the code that computes bounds: `python -m tests.mutation [FILTER]`.

Each mutant changes one operator or constant in a scratch copy of `src/`, and the tests of its row
must then fail. The filter keeps the mutants whose description contains it. It needs `fork`.
"""

import ast
import importlib
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PATIENCE = 5
"""A mutant counts as killed once its tests take this many times as long as they should."""
MEMORY = 4 * 2**30
SLOW_IMPORTS = ["cvxpy", "hypothesis", "networkx", "numba", "playwright.sync_api", "scipy.stats"]
# Kernels that run as Python warn where an integer wraps around on purpose.
OPTIONS = ["-xq", "--tb=no", "-pno:cacheprovider", "-Wignore:overflow encountered in scalar"]

FORMULAS = "tests/potentials/test_formulas.py"
LUCK = "tests/potentials/covariates/test_luck.py"
SPECTRAL = "tests/potentials/cuts/test_spectral_formulas.py"
SOLVERS = "tests/potentials/cuts/test_tolerances.py"
THEOREMS = "tests/learning/test_formulas.py"
OPEN = "tests/learning/test_open_forecasts.py"
INTERVAL = "tests/decisions/test_interval.py"
COMMUNITIES = "tests/nodes/test_communities.py"
TERMS = "tests/learning/test_terms.py"
DEPENDENT = "tests/potentials/covariates/test_dependent.py"

# A source file, the functions and assigned names to mutate in it, and the tests that must notice.
TARGETS = [
    ("core/certificate.py", "__post_init__ __str__ rounded_up certify with_lateness", TERMS),
    ("decisions/sets/counting.py", "RISK wealth fewest most", "tests/decisions/test_set_audits.py"),
    (
        "events/experts/changing.py",
        "KEPT SHARED sums rivals_from _follow",
        "tests/events/test_guarantees.py",
    ),
    ("core/classes.py", "late", THEOREMS),
    ("core/forecaster.py", "_settle", TERMS),
    (
        "learning/mixture.py",
        "HEAD_START largest_gap regret_to reweigh _n_trusted _learning_rate",
        THEOREMS,
    ),
    (
        "learning/tallies.py",
        "CAUTION tally_bound consult tally _stake_against _scale row_bound _sum_rows",
        THEOREMS,
    ),
    ("learning/late/staleness.py", "staleness add answer _move_to", OPEN),
    (
        "learning/late/open_forecasts.py",
        "open could_be_late close _forget_oldest _was_forgotten",
        OPEN,
    ),
    ("learning/learner.py", "certificates total _rivals", f"{THEOREMS} {TERMS}"),
    ("learning/round.py", "withhold settle", TERMS),
    ("nodes/classifier.py", "correct_one _settle", TERMS),
    ("nodes/round.py", "_settle_filed", TERMS),
    ("learning/late/issued.py", "file", TERMS),
    (
        "nodes/experts/neighborhoods.py",
        "grown rivals advise teach _bets _add_squared_shares _own_share",
        f"{THEOREMS} {TERMS}",
    ),
    ("learning/small_loss.py", "row_bounds consult_row tally_row _scale", COMMUNITIES),
    ("nodes/experts/communities.py", "cuts advise teach _stop_or_split _reweigh", COMMUNITIES),
    ("nodes/experts/single_class.py", "advise teach", f"{THEOREMS} {TERMS}"),
    ("sequences/experts/markov.py", "rivals advise teach _context_row", f"{THEOREMS} {TERMS}"),
    ("decisions/review/interval.py", "RISK wealth least_count", INTERVAL),
    (
        "decisions/bandit/exploration.py",
        "open close certificate _surprise _rate",
        "tests/decisions/test_bandit.py",
    ),
    (
        "potentials/rules/game.py",
        "_reveal _certificates_on_time",
        "tests/potentials/rules/test_rules.py",
    ),
    ("potentials/covariates/sequential.py", "_relaxation _certificates_on_time", DEPENDENT),
    (
        "potentials/covariates/bistro.py",
        "strategy_one exploration regret",
        "tests/potentials/covariates/test_bistro.py",
    ),
    (
        "potentials/hierarchy/low_rank.py",
        "_dual_slack",
        "tests/potentials/hierarchy/test_level_1.py",
    ),
    ("potentials/late_labels.py", "learn_one _close_round", TERMS),
    ("potentials/cuts/committee.py", "_certificates_on_time", TERMS),
    ("potentials/estimate.py", "CONFIDENCE of_mean _among caveat mean_within", FORMULAS),
    ("potentials/game.py", "step_back backward_induction instability nearest", FORMULAS),
    ("potentials/horizon.py", "_certify", FORMULAS),
    (
        "potentials/potential.py",
        "__call__ distance penalty rademacher_average _benchmark _exact_penalty _tightened "
        "_shortfall_of_mean _shortfall",
        FORMULAS,
    ),
    (
        "potentials/sets/distance.py",
        "NOISE _cost _sampled_penalty _noise_penalty _noise_average _best_on_noise _best",
        FORMULAS,
    ),
    ("potentials/playouts.py", "_certificates_among _n_playouts", FORMULAS),
    ("potentials/sets/imbalance.py", "_exact_penalty penalty_bound _best", FORMULAS),
    ("potentials/sets/hamming.py", "penalty_bound _best _support", FORMULAS),
    (
        "potentials/best_of.py",
        "penalty_bound _sampled_penalty _cost _benchmark _tabulate",
        FORMULAS,
    ),
    ("potentials/from_function.py", "penalty is_achievable _cost", FORMULAS),
    ("potentials/covariates/forecaster.py", "_best_function fewest_mistakes", LUCK),
    ("potentials/covariates/functions.py", "_rademacher_bound _massart", LUCK),
    ("potentials/covariates/game.py", "__init__ _certificates_on_time _luck _cost", LUCK),
    (
        "potentials/covariates/playouts.py",
        "rademacher_average _average_of_process _certificates_on_time _most_luck _luck _values "
        "_futures",
        f"{LUCK} {DEPENDENT}",
    ),
    ("potentials/cuts/spectral.py", "__init__ _certificates_on_time _scores _reveal", SPECTRAL),
    (
        "potentials/cuts/resolvent.py",
        "__init__ apply_inverse diagonal push _bound_diagonal",
        SPECTRAL,
    ),
    (
        "potentials/cuts/small_cut.py",
        "penalty_bound _support _tolerance _relaxed gap _max_cut",
        SOLVERS,
    ),
    ("potentials/cuts/box.py", "maximum _measure _bounds", SOLVERS),
    ("potentials/cuts/programs.py", "TOLERANCE best best_within _violated _edge_prices", SOLVERS),
    (
        "potentials/hierarchy/problems.py",
        "_slack _sdp_limit _least_kappas _members _edge_term",
        SOLVERS,
    ),
]

# Mutants that no test should kill: a part of the description, and the reason.
EQUIVALENT = {
    "10 * bound - (5e-09)": "either is zero but for rounding",
    "guessing - (5e-10)": "either is zero but for rounding",
    "length), (5e-101))": "either only keeps the scale from being zero",
    "lateness >= (0.025)": "the lateness is rounded to a tenth by then",
    "_context_row: context = (1)": "the contexts get other rows, one each",
    "+ 1) - labels[at])": "the contexts get other rows, one each",
    "strategy != self.latest or (strategy == self.floor)": "it is a shortcut",
    "calls[way] += (2)": "the counts are only compared with each other",
    "max((21), min(2000": "the margin follows the number of samples",
    "_rng(PENALTY, (1))": "any stream of its own will do",
    "in range((61))": "the search has reached the last digit by then",
    "self._rounds - benchmark, self._rounds, (3))": "a mistake a round is vacuous either way",
    "range(count or (1))": "a sampler always has a count",
    "outward > (5e-19)": "either is zero but for rounding",
    "self.new_solution((2))": "the second column stays zero",
    "(audit >= HASTY_AUDITS)": "the duality gap decides, however the search moves",
    "np.where(affordable, self._cut, (1))": "an edge over the budget is held at zero",
    "(max_cut or (0.5))": "with no budget every share is zero",
    "violated.reshape(-(2)": "NumPy infers any negative length",
    "excess > (0.25)": "the excess is a whole number",
    "(weight * a / b)": "dividing by a sign multiplies by it",
    "(weight / a) * b": "dividing by a sign multiplies by it",
    "TOLERANCE, (1.5)": "it estimates a running time",
    "box.py maximum: guess =": "the duality gap decides, wherever the search starts",
    "box.py maximum: point, search =": "the duality gap decides, wherever the search starts",
}

OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Pow: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
}
NAMES = {"min": "max", "max": "min", "high": "value", "minimum": "maximum", "maximum": "minimum"}


def variants(node):
    """Nodes that could stand in for this one."""

    def but(**fields):
        return type(node)(**(dict(ast.iter_fields(node)) | fields))

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in OPERATORS:
            yield but(op=OPERATORS[type(op)]())
            if isinstance(node, ast.BinOp) and isinstance(op, ast.Add):  # a term is forgotten
                yield from (node.left, node.right)
        case ast.Compare(ops=[op, *rest]) if type(op) in OPERATORS:
            yield but(ops=[OPERATORS[type(op)](), *rest])
        case ast.UnaryOp(op=ast.USub() | ast.Not()):
            yield node.operand
        case ast.Constant(value=int() as value) if not isinstance(value, bool):
            yield but(value=value + 1)
        case ast.Constant(value=float() as value):
            yield but(value=value / 2 or 1.0)
        case ast.Name(id=name, ctx=ast.Load()) if name in NAMES and name != "high":
            yield but(id=NAMES[name])
        case ast.Attribute(attr=name, ctx=ast.Load()) if name in NAMES:
            yield but(attr=NAMES[name])


def names_of(node):
    if isinstance(node, ast.FunctionDef):
        return {node.name}
    parts = [part for target in node.targets for part in ast.walk(target)]
    return {getattr(part, "attr", None) or getattr(part, "id", None) for part in parts}


def mutable_nodes(node, names, within=None):
    """The nodes of the named functions and assignments, but for those of error messages."""
    if isinstance(node, ast.FunctionDef | ast.Assign) and not within:
        within = min(names_of(node) & names, default=None)
    if isinstance(node, ast.Raise | ast.Assert | ast.arguments):
        return
    if within:
        yield within, node
    for child in ast.iter_child_nodes(node):
        yield from mutable_nodes(child, names, within)


def mutants(source, names):
    """For each change: its line, the function's name, the line as changed, and the whole file."""
    lines, text = source.encode().splitlines(keepends=True), source.encode()
    nodes = list(mutable_nodes(ast.parse(source), names))
    if missing := names - {name for name, _ in nodes}:
        sys.exit(f"the table names {sorted(missing)}, which the source no longer has")
    for name, node in nodes:
        for variant in variants(node):
            start = sum(map(len, lines[: node.lineno - 1])) + node.col_offset
            end = sum(map(len, lines[: node.end_lineno - 1])) + node.end_col_offset
            new = ast.unparse(variant)
            new = new if isinstance(node, ast.stmt) else f"({new})"
            changed = (text[:start] + new.encode() + text[end:]).decode()
            yield node.lineno, name, changed.splitlines()[node.lineno - 1].strip(), changed


def passes(tests, seconds=None):
    """Run the tests in a fork, which has the slow libraries but has yet to import Playout."""
    if (child := os.fork()) == 0:
        try:
            if seconds:
                sys.dont_write_bytecode = True  # or the next mutant could find this one's
                for stream in (1, 2):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                signal.alarm(seconds)
            resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
            os._exit(pytest.main([*OPTIONS, *tests.split()]))
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


@cache
def time_limit(tests):
    start = time.monotonic()
    if not passes(tests):
        sys.exit(f"{tests} fails without any mutant")
    return round(PATIENCE * (time.monotonic() - start)) + 1


def main(wanted, scratch):
    os.chdir(ROOT)
    os.environ.update(NUMBA_DISABLE_JIT="1", OPENBLAS_NUM_THREADS="1")
    os.environ.update(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    shutil.copytree("src", scratch / "src", ignore=shutil.ignore_patterns("__pycache__"))
    sys.path.insert(0, str(scratch / "src"))
    for library in SLOW_IMPORTS:
        importlib.import_module(library)
    counts = Counter(killed=0, equivalent=0, surviving=0)
    for file, names, tests in TARGETS:
        path = scratch / "src/playout" / file
        source = path.read_text()
        for line, name, change, changed in mutants(source, set(names.split())):
            if wanted not in (description := f"{file} {name}: {change}"):
                continue
            seconds = time_limit(tests)
            path.write_text(changed)
            with suppress(FileNotFoundError):
                Path(importlib.util.cache_from_source(path)).unlink()
            if not passes(tests, seconds):
                counts["killed"] += 1
            elif any(part in description for part in EQUIVALENT):
                counts["equivalent"] += 1
            else:
                counts["surviving"] += 1
                print(f"survived at line {line} of {description}", flush=True)
            path.write_text(source)
    print(", ".join(f"{count} {outcome}" for outcome, count in counts.items()))
    return counts["surviving"] > 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(" ".join(sys.argv[1:]), Path(folder)))
