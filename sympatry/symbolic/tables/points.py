"""An exact point as an `Equilibrium`, with its eigenvalues placed exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import mpmath

from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.exact import to_mpf
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.spectrum import Eigenvalue
from sympatry.symbolic.facts.higher_order import nonlinear_stability
from sympatry.symbolic.facts.points import ExactEquilibrium
from sympatry.symbolic.logic.prover import PATIENT
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.named import Named
from sympatry.symbolic.tables.lists import Equilibrium

_GUARD_BITS = 8


def certified(point: ExactEquilibrium, digits: int) -> Equilibrium:
    system = point.system
    bits = math.ceil(digits * math.log2(10)) + _GUARD_BITS
    eigenvalues = point.eigenvalues(bits)
    variables = system.problem.variables
    coordinates = (
        point.exact.number(Ratio(system.ring.gen(x)), system.translator, digits)
        for x in system.variables
    )
    return Equilibrium(
        support=tuple(variables[x] for x in point.support),
        point=Named(zip(variables, coordinates, strict=True)),
        eigenvalues=_rounded(eigenvalues, bits, system.problem.kind),
        stability=point.stability,
        saddle=point.has("saddle"),
        turing=_turing(point),
        _dynamics=system.problem.kind,
        nonlinear=_nonlinear(point),
        _values=system.problem.values,
    )


def _nonlinear(point: ExactEquilibrium) -> str | None:
    with suppress(TooLargeError, ZeroDivisionError, work.OverBudgetError), work.apart(PATIENT):
        return nonlinear_stability(point)
    return None


def _turing(point: ExactEquilibrium) -> bool | None:
    with suppress(TooLargeError):
        return point.has("turing") if point.system.problem.diffusion else None
    return None


def _rounded(eigenvalues: Sequence[Eigenvalue], bits: int, kind: Kind) -> tuple[mpmath.mpc, ...]:
    with mpmath.workprec(bits):
        numbers = [mpmath.mpc(to_mpf(z.real), to_mpf(z.imaginary)) for z in eigenvalues]
    numbers.sort(key=lambda z: (-float(z.real), -float(z.imag)))
    if kind is Kind.MAP:
        numbers.sort(key=lambda z: -float(abs(z)))
    return tuple(numbers)
