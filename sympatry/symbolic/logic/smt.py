"""Decide sign conditions with z3's cylindrical decomposition, which is complete but may be slow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import fmpq, fmpq_mat

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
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
_MOST_TERMS = 2000  # past it, z3 has never been seen to answer
# In many unknowns, one resultant of long polynomials takes z3 seconds, and counts as few steps.
_FEW_UNKNOWNS = 5
_TERMS_AT_ANY_EFFORT = 60
# In still more unknowns, a resultant of longer ones can take minutes, whatever the effort.
_MANY_UNKNOWNS = 8
_MOST_TERMS_IN_MANY_UNKNOWNS = 120
_MEGABYTES = 500
_WORK_OF_A_CALL = 4.0

# z3 counts its steps, and they get slower as its numbers grow. An effort buys
# _STEPS·effort^_SLOWING of them.
_STEPS = 3000
_SLOWING = 0.75


def decide(state: Constraints, ring: Ring, effort: float, variant: int = 0) -> Point | bool | None:
    """A solution, False if there is none, or None if `effort` was not enough (Jovanović and de Moura 2012)."""
    import z3

    checks = state.unsettled()
    parts = [part for product, _ in checks for part, _ in product]
    used = sorted({index for part in parts for index in part.degrees})
    terms = sum(len(part.poly) for part in parts)
    is_too_wide = len(used) > _FEW_UNKNOWNS and terms > _TERMS_AT_ANY_EFFORT + effort / 2
    most_terms = _MOST_TERMS_IN_MANY_UNKNOWNS if len(used) > _MANY_UNKNOWNS else _MOST_TERMS
    if terms > most_terms or is_too_wide or work.must_hurry():
        return None
    positive = [index for index in used if state.ranges.get(index) == sg.POSITIVE]
    ones = dict.fromkeys(_scalable(parts, positive, variant), 1)
    unknowns = [index for index in used if index not in ones]

    lines = [f"(declare-const v{index} Real)" for index in unknowns]
    lines += [_assertion(f"v{index}", state.ranges.get(index, sg.ANY)) for index in unknowns]
    for product, signs in checks:
        written = []
        for part, exponent in product:
            # Only the parity of an exponent bears on the sign.
            written += [_term(part.poly.subs(ones))] * (2 - exponent % 2)
        lines.append(_assertion(f"(* 1 {' '.join(written)})", signs))

    try:
        solver = _solver(effort, variant)
        solver.from_string("\n".join(lines))
        answer = solver.check()
        work.spend(_WORK_OF_A_CALL + (_steps(solver) / _STEPS) ** (1 / _SLOWING))
    except z3.Z3Exception:  # out of memory
        work.spend(effort)
        return None
    if answer == z3.sat:
        return _solution(solver, unknowns, state, ring)
    work.must_hurry()  # notes it, if the clock stopped z3
    return False if answer == z3.unsat else None


def _solver(effort: float, variant: int) -> Any:
    import z3

    z3.set_param("memory_max_size", _MEGABYTES)
    ordering = {"variable_ordering_strategy": variant % 3} if variant else {}
    # In a context of its own, so that its choices do not depend on earlier questions.
    context = z3.Context()
    solver = z3.With(z3.Tactic("qfnra-nlsat", context), **ordering).solver()
    solver.set("rlimit", min(int(_STEPS * effort**_SLOWING), 2**31))
    if (seconds := work.seconds_left()) < 2**20:
        solver.set("timeout", 2 + max(0, int(1000 * seconds)))
    return solver


def _steps(solver: Any) -> int:
    return int(dict(iter(solver.statistics())).get("rlimit count", 0))


def _solution(solver: Any, unknowns: Sequence[int], state: Constraints, ring: Ring) -> Point:
    import z3

    model = solver.model()
    found = {
        index: model.eval(z3.Real(f"v{index}", solver.ctx), model_completion=True)
        for index in unknowns
    }
    is_exact = all(z3.is_rational_value(value) for value in found.values())
    versions = []
    for digits in DIGITS[-1:] if is_exact else DIGITS[::-1]:
        values = [fmpq(_default(state.ranges.get(index, sg.ANY))) for index in range(ring.nvars())]
        for index, value in found.items():
            number = value if z3.is_rational_value(value) else value.approx(digits)
            values[index] = fmpq(number.as_string())
        versions.append(values)
    return Point(*versions)


def _scalable(parts: Sequence[Factor], positive: list[int], variant: int) -> list[int]:
    """Positive generators that a change of units can set to 1, because every factor is homogeneous in it."""
    order = [
        i for i in {index: None for part in parts for index in part.degrees} if i not in positive
    ]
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
