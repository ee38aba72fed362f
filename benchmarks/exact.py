"""Certified equilibria and tables, beside plain `sympy.solve` and `eigenvals` under the same cap."""

from __future__ import annotations

from functools import partial
from statistics import median

import numpy as np
import sympy as sp
import workloads
from harness import Ratio, Rows, peak, python, raced, require, timed

import sympatry as sy

CAP = 20
MODELS = workloads.models()
WITHOUT_TABLE = ("lotka-volterra, 5 species", "dense quadratic, 4 species", "masuda, 6 variables")

Point = dict[sp.Symbol, sp.Expr]


def defaults(model: sy.Model) -> Point:
    return {p: model.values[p] for p in model.parameters if p in model.values}


def plain_sympy(model: sy.Model, values: Point) -> list[Point]:
    rates = sp.Matrix(list(model.ode.values())).xreplace(values)
    jacobian = rates.jacobian(model.variables)
    points = sp.solve(list(rates), model.variables, dict=True)
    for point in points:
        jacobian.xreplace(point).eigenvals()
    return points


def same_equilibria(model: sy.Model, ours: sy.Equilibria, theirs: list[Point] | None) -> str:
    """Stop unless those of SymPy's points that lie in the domain, at the default values, are ours."""
    if theirs is None:
        return ""
    if any(len(point) < len(model.variables) for point in theirs):
        return "none: SymPy gives a family"
    values = defaults(model)
    numbers = [
        {x: sp.N(value.xreplace(values), 30, chop=1e-20) for x, value in point.items()}
        for point in theirs
    ]
    real = [
        point for point in numbers if all(value.is_real and value >= 0 for value in point.values())
    ]
    inside = [
        p
        for p in real
        if all(model.written_out(c).xreplace({**values, **p}) for c in model.assumptions)
    ]
    left, right = (
        sorted([float(point[x]) for x in model.variables] for point in points)
        for points in ([found.point for found in ours], inside)
    )
    require(
        len(left) == len(right) and np.allclose(left, right, 1e-12, 0), f"{left} against {right}"
    )
    return f"the same {len(left)} points"


def compared(name: str, is_table: bool) -> Rows:
    model, small = MODELS[name], sy.parse("x' = 1 - x")
    sy.equilibria(small)  # neither side pays for its imports
    seconds, found = timed(lambda: (sy.table if is_table else sy.equilibria)(model, timeout=CAP))
    require(found.complete, f"{name} is incomplete")
    points, megabytes = found.at() if is_table else found, peak()
    plain_sympy(small, {})
    theirs, solutions = timed(lambda: plain_sympy(model, {} if is_table else defaults(model)), CAP)
    title, check = (
        f"{'Table' if is_table else 'Equilibria'}: {name}",
        same_equilibria(model, points, solutions),
    )
    yield Ratio(title, seconds, megabytes, "SymPy", theirs, 1, check, solutions is None)


def whole_command(title: str, model: object, aim: float) -> Rows:
    seconds, theirs = raced(python("-m", "sympatry", "table", model), python("-c", "import sympy"))
    yield Ratio(
        f"`sympatry table {title}`, start to end", seconds, peak(), "`import sympy`", theirs, aim
    )


def published() -> Rows:
    paths = sorted((workloads.EXAMPLES.parent / "tests" / "published").glob("*.model"))
    ours = []
    theirs = []
    for path in paths:
        ours.append(timed(python("-m", "sympatry", "table", path))[0])
        theirs.append(timed(python("-c", "import sympy"))[0])
    title = f"The median of {len(paths)} published tables, start to end"
    yield Ratio(title, median(ours), peak(), "`import sympy`", median(theirs), 0.25)


CASES = [
    *(partial(compared, name, False) for name in MODELS),
    *(partial(compared, name, True) for name in MODELS if name not in WITHOUT_TABLE),
    partial(whole_command, "rosenzweig.model", workloads.EXAMPLES / "rosenzweig.model", 0.17),
    partial(whole_command, "li2021", "li2021", 0.17),
    published,
]
