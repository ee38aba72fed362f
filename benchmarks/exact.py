"""Certified equilibria and tables, beside plain `sympy.solve` and `eigenvals` under the same cap."""

from __future__ import annotations

import sys

import sympy as sp
import workloads
from harness import Run, measured, print_table, report, wall_time

import sympatry as sy

CAP = 20
WITHOUT_TABLE = ("lotka-volterra, 5 species", "dense quadratic, 4 species", "masuda, 6 variables")


def plain_sympy(model: sy.Model, numbers: bool) -> list[dict[sp.Symbol, sp.Expr]]:
    values = {p: model.values[p] for p in model.parameters if numbers and p in model.values}
    rates = sp.Matrix(list(model.ode.values())).xreplace(values)
    jacobian = rates.jacobian(model.variables)
    points = sp.solve(list(rates), model.variables, dict=True)
    for point in points:
        jacobian.xreplace(point).eigenvals()
    return points


def in_domain(model: sy.Model, points: list[dict[sp.Symbol, sp.Expr]]) -> int | None:
    """How many of SymPy's points are equilibria in the domain; None if it gave a family."""
    if any(len(point) < len(model.variables) for point in points):
        return None
    values = {p: model.values[p] for p in model.parameters if p in model.values}
    rounded = [{x: sp.N(value, 30, chop=1e-20) for x, value in point.items()} for point in points]
    real = [point for point in rounded if all(value.is_real and value >= 0 for value in point.values())]
    return sum(all(model.written_out(c).xreplace({**values, **p}) for c in model.assumptions) for p in real)


def measure(name: str, task: str) -> None:
    model = workloads.models()[name]
    if task.startswith("sympy"):
        numbers = task == "sympy at numbers"
        report(lambda: plain_sympy(model, numbers), CAP, lambda found: numbers and in_domain(model, found))
        return
    sy.equilibria(sy.parse("x' = 1 - x"))  # neither side pays for its imports
    if task == "equilibria":
        report(lambda: sy.equilibria(model, timeout=CAP), answer=lambda found: found.complete and len(found))
    else:
        report(lambda: sy.table(model, timeout=CAP), answer=lambda table: table.complete)


def compared(ours: Run, theirs: Run) -> list[str]:
    if not ours.answer or ours.seconds is None:
        return ["incomplete", "", ""]
    ratio = (theirs.seconds or CAP) / ours.seconds
    shown = f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.1f}"
    return [f"{ours.seconds:.2f}", shown if theirs.seconds else f"> {shown}", f"{ours.megabytes:.0f}"]


def main() -> None:
    rows = []
    for name in workloads.models():
        ours, theirs = measured(__file__, name, "equilibria"), measured(__file__, name, "sympy at numbers")
        assert theirs.answer in (None, ours.answer), f"{name}: {ours.answer} equilibria against {theirs.answer}"
        row = [name, *compared(ours, theirs)]
        if name not in WITHOUT_TABLE:
            row += compared(measured(__file__, name, "table"), measured(__file__, name, "sympy in symbols"))
        rows.append(row + [""] * (7 - len(row)))
    print_table(["Model", "Equilibria (s)", "SymPy ÷ this", "MB", "Table (s)", "SymPy ÷ this", "MB"], rows)
    whole = wall_time(sys.executable, "-m", "sympatry", "table", str(workloads.EXAMPLES / "rosenzweig.model"))
    bare = wall_time(sys.executable, "-c", "import sympy")
    print(f"`sympatry table rosenzweig.model` ÷ `import sympy`: {whole / bare:.1f}")


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1:2] == ["--measure"] else main()
