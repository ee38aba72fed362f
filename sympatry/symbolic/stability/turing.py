"""Turing's instability: stable without diffusion, and unstable at some wavenumber k with it.

A wave grows or decays by the eigenvalues of J − q·D, with q = k². Its Routh-Hurwitz quantities are
polynomials in q, and the wave grows where one of them is negative (Turing 1952; Murray 2003).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sympatry.symbolic.algebra.matrices import blocks
from sympatry.symbolic.algebra.polynomials import TooLargeError, coefficients
from sympatry.symbolic.algebra.ratios import Ratio, evaluated
from sympatry.symbolic.algebra.reals import Field, RealRoot
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.characteristic import Monic, factored
from sympatry.symbolic.stability.half_line import SignOf, dips
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.system import System

# With more totals, an early Hurwitz minor may be zero at every wavenumber, and hide an instability.
_MOST_TOTALS = 2


@dataclass(frozen=True)
class Dispersion:
    """A polynomial in q, constant first, that is negative where a wave grows.

    If it is the determinant, the wave `is_stationary`; otherwise it oscillates.
    """

    coefficients: list[Ratio]
    is_stationary: bool


def dispersions(system: System, jacobian: Rows) -> Iterator[Dispersion]:
    """`jacobian` has all variables, since a wave need not keep a conserved total at each place."""
    if len(system.totals) > _MOST_TOTALS:
        raise TooLargeError
    q = Ratio(system.ring.gen(system.wave))
    matrix = [list(row) for row in jacobian]
    for x, coefficient in enumerate(system.problem.diffusion):
        matrix[x][x] -= q * system.ratio(coefficient)
    for block in blocks(matrix):
        for monic in factored(system, block):
            for quantity, is_stationary in _quantities(system, monic):
                in_q = [quantity.with_top(c) for c in coefficients(quantity.top, system.wave)]
                if len(in_q) > 1:
                    yield Dispersion(in_q, is_stationary)


def _quantities(system: System, monic: Monic) -> Iterator[tuple[Ratio, bool]]:
    """Diffusion only lowers the trace. Up to degree 3, a2 is negative only if another quantity is."""
    yield monic[-1], True
    values = dict(zip(system.placeholders, monic, strict=False))
    placeholders = [system.ring.gen(index) for index in values]
    for order in range(2, len(monic)):
        yield evaluated(hurwitz.minor(placeholders, order), values), False
    if len(monic) > 3:
        yield from ((coefficient, False) for coefficient in monic[1:-1])


def grows(found: list[Dispersion], sign: SignOf) -> tuple[Formula, Formula]:
    """A sufficient and a necessary condition that a wave grows, given stability without diffusion."""
    bounds = [dips(one.coefficients, sign) for one in found]
    return fm.some_of(low for low, _ in bounds), fm.some_of(high for _, high in bounds)


def changes_sign(system: System, dispersion: Dispersion, numbers: Field) -> bool:
    """At given numbers: whether it has a simple positive root, and so is negative on one side."""
    q = Ratio(system.ring.gen(system.wave))
    polynomial = sum((c * q**k for k, c in enumerate(dispersion.coefficients)), q * 0).top
    roots = RealRoot.all_of(polynomial, system.wave, numbers)
    slopes = [
        root.sign(polynomial.derivative(system.wave)) for root in roots if root.sign(q.top) > 0
    ]
    if slopes and not any(slopes):
        raise TooLargeError  # it may touch zero, or cross it flatly
    return any(slopes)
