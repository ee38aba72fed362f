"""Take out each check of a proof in turn, and list those whose loss no test notices: `make mutants`.

Words on the command line keep only the mutants whose names hold one of them.
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent

SOURCES = [
    "attraction/**/*.py",
    "equilibria/arguments/*.py",
    "stability/arguments/*.py",
    "structure/bounds.py",
    "structure/flow.py",
    "structure/interior.py",
    "invasions/next_generation.py",
]
TESTS = ["test_hypotheses.py", "test_side_conditions.py"]

# Mutants that change no verdict, by the start of their names, and why.
HARMLESS = {}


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
    return isinstance(node, ast.Call) and name in (getattr(node.func, "id", None), getattr(node.func, "attr", None))


def gives_up(statement):
    """Whether it passes over a case, or says that nothing is shown."""
    if isinstance(statement, ast.Return):
        return isinstance(statement.value, ast.Constant) and not statement.value.value
    return isinstance(statement, ast.Continue) or (
        isinstance(statement, ast.Raise) and is_call(statement.exc, "NotShown")
    )


def operands(condition, operator):
    return condition.values if isinstance(condition, ast.BoolOp) and isinstance(condition.op, operator) else [condition]


def checks(node):
    """Each condition that `node` checks, and the value at which it lets everything pass."""
    if is_call(node, "require"):
        yield from ((part, True) for part in operands(node.args[0], ast.And))
    elif is_call(node, "excludes"):
        yield node, True
    elif isinstance(node, ast.If) and gives_up(node.body[-1]):
        yield from ((part, False) for part in operands(node.test, ast.Or))
    elif isinstance(node, ast.Return) and isinstance(node.value, ast.BoolOp | ast.Compare):
        yield from ((part, True) for part in operands(node.value, ast.And))


def mutants():
    for path in sorted(path for pattern in SOURCES for path in (ROOT / "symbolic").glob(pattern)):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        found = {id(part): (part, value) for node in nodes for part, value in checks(node)}
        for part, value in sorted(found.values(), key=lambda pair: (pair[0].lineno, pair[0].col_offset)):
            # "not a.excludes(b)" is the same check as "a.excludes(b)".
            if not (isinstance(part, ast.UnaryOp) and id(part.operand) in found):
                yield Mutant(path, f"{path.stem}: {ast.unparse(part)}", nodes.index(part), value)


def survives(mutant, folder):
    """Run the tests on a copy of the source, in which the check is taken out."""
    path = folder / "sympatry" / mutant.path.relative_to(ROOT)
    path.write_text(mutant.source(), encoding="utf-8")
    tests = [next((ROOT / "tests").rglob(name)) for name in TESTS]
    command = [sys.executable, "-B", "-m", "pytest", "--exitfirst", "--quiet", "-p", "no:cacheprovider", *tests]
    result = subprocess.run(command, cwd=folder, env={**os.environ, "PYTHONPATH": str(folder)}, capture_output=True)
    shutil.copy(mutant.path, path)
    if result.returncode not in (0, 1):
        sys.exit(result.stdout.decode())
    return result.returncode == 0


def main(words):
    chosen = [mutant for mutant in mutants() if not words or any(word in mutant.name for word in words)]
    outcomes = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(ROOT / "sympatry", folder / "sympatry")
        for mutant in chosen:
            reason = next((why for start, why in HARMLESS.items() if mutant.name.startswith(start)), None)
            outcomes.append("harmless" if reason else "SURVIVES" if survives(mutant, folder) else "caught")
            print(f"{outcomes[-1]:9} {mutant.name}" + (f"\n{'':12}{reason}" if reason else ""), flush=True)
    print(", ".join(f"{outcomes.count(outcome)} {outcome.lower()}" for outcome in ("caught", "harmless", "SURVIVES")))
    return int("SURVIVES" in outcomes)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
