"""The sign of the first Lyapunov coefficient at a Hopf point, in balls (Kuznetsov 2004, §5.4)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product

from flint import acb, acb_mat, arb, ctx

from sympatry.symbolic.algebra.balls import strict_sign
from sympatry.symbolic.algebra.exact import ExactPoint, enclose_ratio
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.spectrum import Eigenvalue

BITS = 200  # a coefficient that is this near zero is taken to have no known sign


def frequency(eigenvalues: Sequence[Eigenvalue]) -> arb | None:
    """That of the one pair on the imaginary axis, if all other eigenvalues are on the left."""
    others = [z for z in eigenvalues if not z.real < 0]
    if len(others) == 2 and all(z.real.is_zero() for z in others):
        return next((z.imaginary for z in others if z.imaginary > 0), None)
    return None


def lyapunov_sign(rates: Mapping[int, Ratio], point: ExactPoint, omega: arb) -> int | None:
    """1 if the point is subcritical, and so repels; −1 if it is supercritical; None if not known."""
    with ctx.workprec(BITS), suppress(ZeroDivisionError):
        balls = point.balls()
        slopes = {(): list(rates.values())}

        def derivative(*directions: acb_mat) -> acb_mat:
            """The derivative of the rates of this order, applied to these vectors."""
            total = acb_mat(len(rates), 1)
            for places in product(range(len(rates)), repeat=len(directions)):
                scale = acb(1)
                for direction, place in zip(directions, places, strict=True):
                    scale *= direction[place, 0]
                partials = _partials(slopes, tuple(sorted(list(rates)[k] for k in places)))
                total += acb_mat([[enclose_ratio(value, balls)] for value in partials]) * scale
            return total

        rows = [[rate.derivative(x) for x in rates] for rate in rates.values()]
        jacobian = acb_mat([[enclose_ratio(entry, balls) for entry in row] for row in rows])
        turn = jacobian**0 * acb(0, omega)
        q = _null_vector(jacobian - turn)
        p = _null_vector((jacobian - turn).transpose()).transpose()
        conjugate = q.conjugate()

        mean = jacobian.solve(derivative(q, conjugate))
        harmonic = (turn * 2 - jacobian).solve(derivative(q, q))
        cubic = derivative(q, q, conjugate) - derivative(q, mean) * 2
        cubic += derivative(conjugate, harmonic)
        return strict_sign(((p * cubic)[0, 0] / (p * q)[0, 0]).real)
    return None


def _partials(known: dict, variables: tuple[int, ...]) -> list[Ratio]:
    if variables not in known:
        lower = _partials(known, variables[:-1])
        known[variables] = [value.derivative(variables[-1]) for value in lower]
    return known[variables]


def _null_vector(matrix: acb_mat) -> acb_mat:
    """Of a matrix with a simple zero eigenvalue, which has a regular principal minor of full rank."""
    size = matrix.nrows()
    for fixed in range(size):
        others = [i for i in range(size) if i != fixed]
        minor = acb_mat([[matrix[i, j] for j in others] for i in others])
        with suppress(ZeroDivisionError):
            entries = minor.solve(acb_mat([[-matrix[i, fixed]] for i in others])).entries()
            entries.insert(fixed, acb(1))
            return acb_mat([[entry] for entry in entries])
    raise ZeroDivisionError
