"""Take out each check of a proof in turn, and list those whose loss no test notices.

`make mutants` runs it. Words on the command line keep only the mutants whose names or paths hold one
of them. Under each mutant that is caught stands the first test that failed, and its exception.

A test can miss a check only if that check stops something in it. So a first run notes which checks
do so in which tests, and each mutant is then given those tests alone.
"""

import ast
import compileall
import io
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from py_compile import PycInvalidationMode

import pytest
import tally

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
    "structure/orders.py",
    "structure/populations.py",
    "claims/cycles.py",
    "claims/orbits.py",
    "stability/hopf.py",
    "tables/attracting.py",
    "invasions/next_generation.py",
]
TESTS = ["test_hypotheses.py", "test_orbit_hypotheses.py", "test_force.py", "test_between.py"]

# A call of one of these is a check in itself, wherever it stands.
CHECKING_CALLS = [
    "_draws_positive_orbits",
    "_rises",
    "excludes",
    "is_always",
    "is_limited",
    "is_outgrown",
    "is_proved",
    "is_small",
]
# These raise an exception if the check fails, and else return the steps of its proof, if any.
PROVING_CALLS = [
    "_invades",
    "_tends_to_rest",
    "boundedness",
    "clear_of_poles",
    "dissipation",
    "forced",
    "invariance",
    "require_no_sign_change",
]

SECONDS = 20  # for one test. Without its check, a loop may never end.

# These are imported once for all runs. Sympatry is not, since each run needs its own.
PRELOADED = ["flint", "hypothesis", "numpy", "pytest", "sympy", "z3"]

# Mutants that change no verdict, by the start of their names, and why.
HARMLESS = {
    "attraction: facts.has_short_form(support)": (
        "a limit on effort: long formulas are as exact as short ones"
    ),
    "attraction: support in facts.supports": (
        "a shortcut: persistence cannot be proved where no equilibrium is possible"
    ),
    "bounds: not system.totals and all(": "a shortcut: bounds at zero alone bound no variable",
    "bounds: order < 2": (
        "a limit on effort: highest terms that are negative make a sum fall at any degree"
    ),
    "bounds: system.order(rate.bottom) > 0": (
        "a limit on effort: the sign of the highest terms is asked with the denominator"
    ),
    "compound: diagonal(point.values)": (
        "a shortcut: the next check cannot prove what fails at a sample"
    ),
    "cycles: denied == question.claim": (
        "a shortcut: the claim is then refuted as it stands, or not at all"
    ),
    "cycles: denied.speaks_of_all_orbits": (
        "a shortcut: what it says of all orbits is taken to be in the claim's favour"
    ),
    "cycles: not known.facts.has_short_form(": (
        "a limit on effort: long formulas are as exact as short ones"
    ),
    "descartes: question.degree > _HIGHEST_DEGREE": "a limit on effort: the rule has none",
    "diagonal: any((_are_close(": "a shortcut: weights that have failed would fail again",
    "diagonal: len(block.variables) < 3": "a shortcut: the Routh-Hurwitz conditions are quicker",
    "escapes: flow.poles": (
        "a shortcut: the next check fails too, since a pole is not in the domain"
    ),
    "fluxes: self.system.order(part.poly) > 1": (
        "it only proposes terms of V, whose derivative is then checked"
    ),
    "forcing: limit.reduced(facet).is_zero()": (
        "a shortcut: an equation that always holds forces no contradiction"
    ),
    "goh: all(((weight - 1).is_zero()": "wording: whether the weights are printed",
    "goh: any((weight.generators": "wording: whether the weights are printed",
    "lasalle: any((fm.holds(increases, point.sign)": (
        "a shortcut: the next check cannot exclude what holds at a sample"
    ),
    "means: any((flow.region.signs_of(star[x]) != sg.POSITIVE": (
        "the target exists in the region, so a non-negative variable in its support is positive"
    ),
    "metzler: len(block.variables) < 2": (
        "a shortcut: the one minor of a single entry is its Routh-Hurwitz condition"
    ),
    "metzler: not sg.of_product(entry.parts, region.seen)": (
        "a shortcut: the next check cannot prove an entry positive that is negative at a sample"
    ),
    "orbits: '; '.join(": "wording: the reason for a failure that is shown already",
    "perron: is_below or len(group) > 1": (
        "a shortcut: for a single stage, the check of the sum is the same"
    ),
    "persistence: len(living) <= _MOST_VARIABLES": "a limit on effort: the theorem has none",
    "persistence: not flow.rates[x].substituted(": (
        "a shortcut: x would stay in the denominator, which the next check refuses"
    ),
    "persistence: not limit.positive <= set(face)": (
        "a shortcut: the limit set misses such a face already"
    ),
    "persistence: support in self.known.facts.supports": (
        "a shortcut: any other support has no equilibria to go through"
    ),
    "populations: any((flow.region.signs_of(flux)": (
        "it only proposes sums, and the sign of each weight is checked apart"
    ),
    "populations: not shape.powers": "it only proposes sums, and any positive weights may be tried",
    "quadratic: 1 < len(variables)": (
        "a limit on effort: the argument holds for any number of variables"
    ),
    "quadratic: any((derivative(point.values) > 0": (
        "a shortcut: a form that is negative at a sample is not semidefinite"
    ),
    "quadratic: len(held) >= 2": (
        "each term of V' is an offset times a rate that is written to vanish at x*"
    ),
    "replicator: boundedness(flow)": "a simplex is bounded, so it only adds that step to the proof",
    "target: signs == sg.POSITIVE": (
        "wording: whether a coordinate goes by its formula or by the name x*"
    ),
    "target: trials or": "it only gives values at which weights are proposed",
    "target: value.size <= _LONGEST_FORMULA": (
        "wording: whether a coordinate goes by its formula or by the name x*"
    ),
    "thom: case == fm.FALSE": "a shortcut: the cells of an impossible case are empty",
    "trace: len(matrix) < 3": "a shortcut: the trace is the sum of the eigenvalues at any size",
    "volterra: limit.positive.issuperset(present)": (
        "a shortcut: each factor of V and V' is checked to be positive"
    ),
    "volterra: target.present": (
        "a shortcut: without a present variable V is linear, and is as valid"
    ),
}


@dataclass
class Mutant:
    path: Path
    name: str
    position: int  # of the node, in the order of ast.walk
    value: bool | tuple

    def has_word(self, word):
        return word in self.name or word in self.path.relative_to(ROOT).as_posix()

    def source(self):
        return rewritten(self.path, {self.position: lambda _: ast.Constant(self.value)})

    @property
    def key(self):
        return f"{self.path}:{self.position}"

    def watched(self, node):
        """The check, such that it tells `tally` when it is asked, and what it answers."""
        module = "__import__('tally')"
        text = f"{module}.answers({module}.asks({self.key!r}), None, {self.value})"
        call = ast.parse(text, mode="eval").body
        call.args[1] = node
        return call


def rewritten(path, changes):
    """The source of a file. `changes` has a function for each node to replace, by its position."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    nodes = list(ast.walk(tree))
    by_node = {nodes[position]: change for position, change in changes.items()}

    class Replace(ast.NodeTransformer):
        def visit(self, node):
            self.generic_visit(node)
            return by_node[node](node) if node in by_node else node

    return ast.unparse(Replace().visit(tree))


def is_call(node, name):
    if not isinstance(node, ast.Call):
        return False
    return name in (getattr(node.func, "id", None), getattr(node.func, "attr", None))


def gives_up(statement):
    """Whether it passes over a case, or says that nothing is shown."""
    if isinstance(statement, ast.Return):
        return ast.unparse(statement) in ("return None", "return False", "return ''", "return []")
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
    elif any(is_call(node, name) for name in PROVING_CALLS):
        yield node, ()
    elif isinstance(node, ast.If) and gives_up(node.body[-1]):
        yield from ((part, False) for part in operands(node.test, ast.Or))
    elif isinstance(node, ast.Return) and isinstance(node.value, ast.BoolOp | ast.Compare):
        yield from ((part, True) for part in operands(node.value, ast.And))


def mutants():
    for path in sorted(
        path for pattern in SOURCES for path in (ROOT / "sympatry/symbolic").glob(pattern)
    ):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        found = {id(part): (part, value) for node in nodes for part, value in checks(node)}
        in_order = sorted(found.values(), key=lambda pair: (pair[0].lineno, pair[0].col_offset))
        for part, value in in_order:
            # "not a.excludes(b)" is the same check as "a.excludes(b)".
            if not (isinstance(part, ast.UnaryOp) and id(part.operand) in found):
                yield Mutant(path, f"{path.stem}: {ast.unparse(part)}", nodes.index(part), value)


class Watcher:
    """A pytest plugin that keeps the failures, and the tests in which each check stops something.

    If tests are `chosen`, it runs those alone, in that order.
    """

    def __init__(self, chosen):
        self.chosen = chosen
        self.failures = []
        self.stopped_in = defaultdict(list)

    def pytest_collection_modifyitems(self, items):
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in self.chosen or by_name]

    def pytest_runtest_logstart(self):
        if self.chosen:
            signal.signal(signal.SIGALRM, lambda *_: pytest.fail("it does not end"))
            signal.alarm(SECONDS)

    def pytest_runtest_logfinish(self, nodeid):
        for key in tally.take():
            self.stopped_in[key].append(nodeid)

    def pytest_exception_interact(self, node, call):
        self.failures.append(f"{node.name}: {call.excinfo.typename}")


def run_tests(folder, chosen):
    """Pytest's exit status and what was watched, with the source in `folder`."""
    sys.path.insert(0, str(folder))
    tally.LOG = folder / tally.LOG.name
    os.environ["PYTHONPATH"] = str(folder)
    files = [name for name in TESTS if not chosen or any(name in test for test in chosen)]
    tests = [str(next((ROOT / "tests").rglob(name))) for name in files]
    options = ["--exitfirst", "--assert=plain", "-m", "", "-p", "no:cacheprovider"]
    watcher = Watcher(chosen)
    with redirect_stdout(io.StringIO()):
        status = pytest.main([*options, *tests], plugins=[watcher])
    assert Path(sys.modules["sympatry.symbolic"].__file__).is_relative_to(folder)
    return status, watcher


def run_with(sources, folder, chosen=()):
    """The `Watcher` of a run in a new process, in which these sources replace their files."""
    copies = {path: folder / path.relative_to(ROOT) for path in sources}
    originals = {copy: copy.read_bytes() for copy in copies.values()}
    for path, source in sources.items():
        copies[path].write_text(source, encoding="utf-8")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    with ProcessPoolExecutor(1, context) as process:
        status, watcher = process.submit(run_tests, folder, chosen).result()
    for copy, original in originals.items():
        copy.write_bytes(original)
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"The tests could not be run: {status!r} {watcher.failures}")
    return watcher


def where_checks_stop(chosen, folder):
    """The tests in which each of these checks stops something, by its key."""
    changes = defaultdict(dict)
    for mutant in chosen:
        changes[mutant.path][mutant.position] = mutant.watched
    watcher = run_with({path: rewritten(path, changes[path]) for path in changes}, folder)
    if watcher.failures:
        sys.exit(f"A test fails with every check in place: {watcher.failures[0]}")
    return watcher.stopped_in


def outcome_of(mutant, folder, tests):
    """What becomes of a mutant in these tests, and why."""
    for start, reason in HARMLESS.items():
        if mutant.name.startswith(start):
            return "harmless", reason
    if not tests:
        return "SURVIVES", "it stops nothing in any test"
    in_order = sorted(tests, key=lambda test: mutant.path.stem not in test.partition("::")[2])
    failures = run_with({mutant.path: mutant.source()}, folder, in_order).failures
    return ("caught", failures[0]) if failures else ("SURVIVES", "no test fails")


def main(words):
    every = list(mutants())
    for start in HARMLESS:
        if sum(mutant.name.startswith(start) for mutant in every) != 1:
            sys.exit(f"This entry of HARMLESS does not name exactly one mutant: {start}")
    chosen = [mutant for mutant in every if not words or any(map(mutant.has_word, words))]
    counts = dict.fromkeys(("caught", "harmless", "SURVIVES"), 0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        shutil.copytree(ROOT / "sympatry", folder / "sympatry")
        shutil.copy(tally.__file__, folder)
        # Each file is compiled once. The hash of its source tells when a mutant has replaced it.
        by_hash = PycInvalidationMode.CHECKED_HASH
        compileall.compile_dir(folder, force=True, quiet=1, invalidation_mode=by_hash)
        stopped_in = where_checks_stop(chosen, folder)
        for mutant in chosen:
            tests = stopped_in[mutant.key]
            outcome, reason = outcome_of(mutant, folder, tests)
            counts[outcome] += 1
            print(f"{outcome:9} {mutant.name}\n{'':12}{reason}", flush=True)
    print(", ".join(f"{count} {outcome.lower()}" for outcome, count in counts.items()))
    return int(counts["SURVIVES"] > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
