"""Decide sign conditions with z3's cylindrical decomposition, which is complete but may be slow."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq, fmpq_mat

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, Ring
from sympatry.symbolic.logic.constraints import Constraints
from sympatry.symbolic.logic.points import DIGITS, Point

_OPERATORS = {
    sg.NEGATIVE: "<",
    sg.ZERO: "=",
    sg.NON_POSITIVE: "<=",
    sg.POSITIVE: ">",
    sg.NON_ZERO: "distinct",
    sg.NON_NEGATIVE: ">=",
}
_MOST_TERMS = 2000
_MEGABYTES = 500


def decide(state: Constraints, ring: Ring, seconds: float, variant: int = 0) -> Point | bool | None:
    """A solution, False if there is none, or None if `seconds` were not enough."""
    import z3

    checks = [(((part, 1),), signs) for part, signs in state.open().items()] + state.products
    parts = [part for product, _ in checks for part, _ in product]
    if sum(len(part.poly) for part in parts) > _MOST_TERMS:
        return None
    used = sorted({index for part in parts for index in part.degrees})
    ones = dict.fromkeys(_scalable(parts, [i for i in used if state.ranges.get(i) == sg.POSITIVE], variant), 1)
    lines = [f"(declare-const v{i} Real)" for i in used if i not in ones]
    lines += [_assertion(f"v{i}", state.ranges.get(i, sg.ANY)) for i in used if i not in ones]
    for product, signs in checks:
        terms = (_term(part.poly.subs(ones)) for part, exponent in product for _ in range(2 - exponent % 2))
        lines.append(_assertion(f"(* 1 {' '.join(terms)})", signs))
    z3.set_param("memory_max_size", _MEGABYTES)
    ordering = {"variable_ordering_strategy": variant % 3} if variant else {}
    try:
        solver = z3.With("qfnra-nlsat", **ordering).solver()
        solver.set("timeout", max(1, int(1000 * seconds)))
        solver.from_string("\n".join(lines))
        answer = solver.check()
    except z3.Z3Exception:
        return None
    if answer != z3.sat:
        return False if answer == z3.unsat else None
    model = solver.model()
    found = {i: model.eval(z3.Real(f"v{i}"), model_completion=True) for i in used if i not in ones}
    exact = all(z3.is_rational_value(value) for value in found.values())
    versions = []
    for digits in DIGITS[-1:] if exact else DIGITS[::-1]:
        values = [fmpq(_default(state.ranges.get(i, sg.ANY))) for i in range(ring.nvars())]
        for i, value in found.items():
            number = value if z3.is_rational_value(value) else value.approx(digits)
            values[i] = fmpq(number.as_string())
        versions.append(values)
    return Point(*versions)


def _scalable(parts: Sequence[Factor], positive: list[int], variant: int) -> list[int]:
    """Positive generators that a change of units can set to 1, because every factor is homogeneous in it."""
    order = [i for i in {index: None for part in parts for index in part.degrees} if i not in positive]
    positive = sorted(positive, key=lambda i: -sum(part.degrees.get(i, 0) for part in parts))
    columns = (positive[::-1] if variant % 2 else positive) + order
    rows = []
    for part in parts:
        first, *others = part.poly.monoms()
        rows += [[other[i] - first[i] for i in columns] for other in others]
    if not rows:
        return []
    basis, nullity = fmpq_mat(rows).numer_denom()[0].nullspace()
    if not nullity:
        return []
    scalings = fmpq_mat(basis.transpose().tolist()[:nullity]).rref()[0].tolist()
    pivots = (next(k for k, weight in enumerate(scaling) if weight) for scaling in scalings)
    return [columns[k] for k in pivots if k < len(positive)]


def _default(signs: sg.Signs) -> int:
    return 1 if signs & sg.POSITIVE else -1 if signs & sg.NEGATIVE else 0


def _assertion(term: str, signs: sg.Signs) -> str:
    return "" if signs == sg.ANY else f"(assert ({_OPERATORS[signs]} {term} 0))"


def _term(poly: Poly) -> str:
    terms = []
    for exponents, c in poly.terms():
        number = f"(/ {abs(c.p)} {c.q})" if c > 0 else f"(- (/ {abs(c.p)} {c.q}))"
        terms.append(f"(* {number} 1{''.join(f' v{i}' * int(e) for i, e in enumerate(exponents))})")
    return f"(+ 0 0 {' '.join(terms)})"
