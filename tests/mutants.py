"""Take out each check of a proof in turn, and list those whose loss no test notices.

`make mutants` runs it. Words on the command line keep only the mutants whose names hold one of
them. Under each mutant that is caught stands the first test that failed, and its exception.
"""

import ast
import compileall
import io
import multiprocessing
import os
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from py_compile import PycInvalidationMode

import pytest

ROOT = Path(__file__).parent.parent

SOURCES = [
    "attraction/**/*.py",
    "equilibria/arguments/*.py",
    "stability/arguments/*.py",
    "equilibria/concave.py",
    "equilibria/force.py",
    "facts/between.py",
    "structure/metzler.py",
    "structure/bounds.py",
    "structure/flow.py",
    "structure/interior.py",
    "invasions/next_generation.py",
]
TESTS = ["test_hypotheses.py", "test_force.py", "test_between.py"]

# A call of one of these is a check in itself, wherever it stands.
CHECKING_CALLS = ["excludes", "invariance", "boundedness", "is_outgrown", "_rises"]

# These are imported once for all runs. Sympatry is not, since each run needs its own.
PRELOADED = ["flint", "hypothesis", "numpy", "pytest", "sympy", "z3"]

# Mutants that change no verdict, by the start of their names, and why.
HARMLESS = {
    "bounds: tree_of[term.first] == joined": (
        "a term within a tree scales all its weights alike, and any positive weights may be tried"
    ),
    "descartes: question.degree > _HIGHEST_DEGREE": "a limit on effort: the rule has none",
    "diagonal: len(block.variables) < 3": "a shortcut: the Routh-Hurwitz conditions are quicker",
    "diagonal: any((_are_close(": "a shortcut: weights that have failed would fail again",
    "lasalle: any((fm.holds(increases, point.sign)": (
        "a shortcut: the next check cannot exclude what holds at a sample"
    ),
    "means: any((flow.region.signs_of(star[x]) != sg.POSITIVE": (
        "the target exists in the region, so a non-negative variable in its support is positive"
    ),
    "metzler: len(block.variables) < 2": "a shortcut: the one minor of a single entry is its Routh-Hurwitz condition",
    "metzler: not sg.of_product(entry.parts, region.seen)": (
        "a shortcut: the next check cannot prove an entry positive that is negative at a sample"
    ),
    "thom: case == fm.FALSE": "a shortcut: the cells of an impossible case are empty",
    "trace: len(matrix) < 3": "a shortcut: the trace is the sum of the eigenvalues at any size",
    "volterra: any((weight.generators": "wording: whether the weights are printed",
    "volterra: all(((weight - 1).is_zero()": "wording: whether the weights are printed",
}


@dataclass
class Mutant:
    path: Path
    name: str
    position: int  # of the node, in the order of ast.walk
    value: bool

    def source(self):
        tree = ast.parse(self.path.read_text(encoding="utf-8"))
        target = list(ast.walk(tree))[self.position]
        value = self.value

        class Replace(ast.NodeTransformer):
            def visit(self, node):
                return ast.Constant(value) if node is target else self.generic_visit(node)

        return ast.unparse(Replace().visit(tree))


def is_call(node, name):
    if not isinstance(node, ast.Call):
        return False
    return name in (getattr(node.func, "id", None), getattr(node.func, "attr", None))


def gives_up(statement):
    """Whether it passes over a case, or says that nothing is shown."""
    if isinstance(statement, ast.Return):
        return isinstance(statement.value, ast.Constant) and not statement.value.value
    return isinstance(statement, ast.Continue) or (
        isinstance(statement, ast.Raise) and is_call(statement.exc, "NotShown")
    )


def operands(condition, operator):
    is_joined = isinstance(condition, ast.BoolOp) and isinstance(condition.op, operator)
    return condition.values if is_joined else [condition]


def checks(node):
    """Each condition that `node` checks, and the value at which it lets everything pass."""
    if is_call(node, "require"):
        yield from ((part, True) for part in operands(node.args[0], ast.And))
    elif any(is_call(node, name) for name in CHECKING_CALLS):
        yield node, True
    elif isinstance(node, ast.If) and gives_up(node.body[-1]):
        yield from ((part, False) for part in operands(node.test, ast.Or))
    elif isinstance(node, ast.Return) and isinstance(node.value, ast.BoolOp | ast.Compare):
        yield from ((part, True) for part in operands(node.value, ast.And))


def mutants():
    for path in sorted(path for pattern in SOURCES for path in (ROOT / "symbolic").glob(pattern)):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        found = {id(part): (part, value) for node in nodes for part, value in checks(node)}
        in_order = sorted(found.values(), key=lambda pair: (pair[0].lineno, pair[0].col_offset))
        for part, value in in_order:
            # "not a.excludes(b)" is the same check as "a.excludes(b)".
            if not (isinstance(part, ast.UnaryOp) and id(part.operand) in found):
                yield Mutant(path, f"{path.stem}: {ast.unparse(part)}", nodes.index(part), value)


class Watcher:
    """A pytest plugin that runs the tests named for a file first, and keeps the failures."""

    def __init__(self, stem):
        self.stem = stem
        self.failures = []

    def pytest_collection_modifyitems(self, items):
        items.sort(key=lambda item: self.stem not in item.name)

    def pytest_exception_interact(self, node, call):
        self.failures.append(f"{node.name}: {call.excinfo.typename}")


def run_tests(folder, stem):
    """Pytest's exit status and the failures, with the source in `folder`."""
    sys.path.insert(0, str(folder))
    os.environ["PYTHONPATH"] = str(folder)
    tests = [str(next((ROOT / "tests").rglob(name))) for name in TESTS]
    options = ["--exitfirst", "--assert=plain", "-p", "no:cacheprovider"]
    watcher = Watcher(stem)
    with redirect_stdout(io.StringIO()):
        status = pytest.main([*options, *tests], plugins=[watcher])
    assert Path(sys.modules["sympatry.symbolic"].__file__).is_relative_to(folder)
    return status, watcher.failures


def first_failure(folder, stem=""):
    """The first test that fails in a new process, or None."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    with ProcessPoolExecutor(1, context) as process:
        status, failures = process.submit(run_tests, folder, stem).result()
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"The tests could not be run: {status!r} {failures}")
    return failures[0] if failures else None


def outcome_of(mutant, folder):
    """What becomes of a mutant, and why."""
    for start, reason in HARMLESS.items():
        if mutant.name.startswith(start):
            return "harmless", reason
    path = folder / "sympatry" / mutant.path.relative_to(ROOT)
    original = path.read_bytes()
    path.write_text(mutant.source(), encoding="utf-8")
    failure = first_failure(folder, mutant.path.stem)
    path.write_bytes(original)
    return ("caught", failure) if failure else ("SURVIVES", "no test fails")


def main(words):
    every = list(mutants())
    for start in HARMLESS:
        if sum(mutant.name.startswith(start) for mutant in every) != 1:
            sys.exit(f"This entry of HARMLESS does not name exactly one mutant: {start}")
    chosen = [mutant for mutant in every if not words or any(w in mutant.name for w in words)]
    counts = dict.fromkeys(("caught", "harmless", "SURVIVES"), 0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        shutil.copytree(ROOT / "sympatry", folder / "sympatry")
        # Each file is compiled once. The hash of its source tells when a mutant has replaced it.
        by_hash = PycInvalidationMode.CHECKED_HASH
        compileall.compile_dir(folder, force=True, quiet=1, invalidation_mode=by_hash)
        if failure := first_failure(folder):
            sys.exit(f"A test fails with every check in place: {failure}")
        for mutant in chosen:
            outcome, reason = outcome_of(mutant, folder)
            counts[outcome] += 1
            print(f"{outcome:9} {mutant.name}\n{'':12}{reason}", flush=True)
    print(", ".join(f"{count} {outcome.lower()}" for outcome, count in counts.items()))
    return int(counts["SURVIVES"] > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
