"""The spectrum at an exact point of a map or a delay equation, and which side each part is on.

A side is −1 where a mode decays, 1 where it grows, and 0 on the border between the two.
"""

from __future__ import annotations

from collections.abc import Iterator

from flint import acb, arb, ctx

from sympatry.symbolic.algebra import balls, winding
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.exact import ExactPoint, enclose_ratio
from sympatry.symbolic.algebra.matrices import blocks, characteristic_polynomial
from sympatry.symbolic.algebra.polynomials import coefficients, in_powers
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.spectrum import Eigenvalue, placed_roots
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.stability import jury
from sympatry.symbolic.stability.jacobians import ByDelay
from sympatry.symbolic.stability.quasi import Quasipolynomial, delayed_blocks, quasipolynomials
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.system import System

_BITS = 58
_NEWTON_STEPS = 12  # each doubles the digits, and floating point gives 13
_DECAYING_ROOTS_SHOWN = 2


def sides_of_multipliers(
    system: System, point: ExactPoint, jacobian: Rows, multipliers: list[Eigenvalue]
) -> list[int]:
    """Against the unit circle. Balls mostly tell; a multiplier on it takes the exact polynomial."""
    with ctx.workprec(2 * _BITS):
        sides = [
            balls.strict_sign(z.real * z.real + z.imaginary * z.imaginary - 1) for z in multipliers
        ]
    if None not in sides:
        return [side for side in sides if side]

    unknown = system.ring.gen(system.eigenvalue)
    found = []
    for block in blocks(jacobian):
        rows = [[entry.at(point.coordinates) for entry in row] for row in block]
        polynomial = coefficients(characteristic_polynomial(rows, unknown), system.eigenvalue)
        in_half_plane = in_powers(reversed(jury.transformed(polynomial[::-1])), unknown)
        roots = placed_roots(in_half_plane, system.eigenvalue, point.numbers, _BITS)
        # The multiplier −1 has gone to infinity.
        found += [root.side for root in roots] + [0] * (len(block) - len(roots))
    return found


class CharacteristicRoots:
    """The roots of the characteristic function of a delay equation. They are infinitely many."""

    def __init__(self, system: System, point: ExactPoint, matrices: ByDelay) -> None:
        self.system = system
        self.point = point
        self.matrices = {
            lag: [[entry.at(point.coordinates) for entry in row] for row in rows]
            for lag, rows in matrices.items()
        }
        self.factors: list[Quasipolynomial] = []
        for block in delayed_blocks(system, self.matrices):
            self.factors += quasipolynomials(system, block)

    def _is_zero(self, value: Ratio) -> bool:
        return fm.holds(fm.sign_is(value, sg.ZERO), self.point.sign)

    @property
    def has_zero_root(self) -> bool:
        return any(self._is_zero(factor.undelayed[-1]) for factor in self.factors)

    def sides(self) -> Iterator[int]:
        """Of each root that does not decay, and of one that stands for all that do."""
        yield -1
        for factor in self.factors:
            if all(self._is_zero(lag) or all(map(self._is_zero, q)) for lag, q in factor.delayed):
                yield from (root.side for root in self._of_polynomial(factor))
                continue
            has_zero_root = self._is_zero(factor.undelayed[-1])
            with ctx.workprec(balls.START_BITS):
                growing = winding.roots_on_the_right(self._terms(factor), has_zero_root)
            yield from [1] * growing + [0] * has_zero_root

    def _of_polynomial(self, factor: Quasipolynomial) -> list[Eigenvalue]:
        unknown = Ratio(self.system.ring.gen(self.system.eigenvalue))
        polynomial = unknown * 0 + 1
        for coefficient in factor.undelayed:
            polynomial = polynomial * unknown + coefficient
        return placed_roots(polynomial.top, self.system.eigenvalue, self.point.numbers, _BITS)

    def _ball(self, value: Ratio) -> arb:
        return enclose_ratio(value, self.point.balls())

    def _terms(self, factor: Quasipolynomial) -> winding.Terms:
        present = (arb(0), [*map(self._ball, reversed(factor.present)), arb(1)])
        delayed = [(self._ball(lag), [*map(self._ball, reversed(q))]) for lag, q in factor.delayed]
        return [present, *delayed]

    def rightmost(self, bits: int) -> list[Eigenvalue]:
        """Those that do not decay and the next few, by Newton's method. No proof rests on them."""
        import numpy as np

        from sympatry.symbolic.algebra.quasipolynomials import rightmost_roots

        if not self.factors:
            return []
        with ctx.workprec(2 * bits):
            arrays = []
            for lag, rows in self.matrices.items():
                floats = [[float(self._ball(entry)) for entry in row] for row in rows]
                arrays.append((float(balls.enclose(lag)), np.array(floats)))
            upper = [z for z in rightmost_roots(arrays[0][1], arrays[1:]) if z.imag >= 0]
            shown = sum(z.real > 0 for z in upper) + _DECAYING_ROOTS_SHOWN
            nearest_zero = min(upper, key=abs) if self.has_zero_root else None
            roots = [acb(0) if z is nearest_zero else self._refined(z) for z in upper[:shown]]
            roots += [z.conjugate() for z in roots if z.imag != 0]
        return [Eigenvalue(z.real, z.imag) for z in roots]

    def _refined(self, guess: complex) -> acb:
        def step(terms: winding.Terms, z: acb) -> acb:
            change = (winding.value(terms, z) / winding.value(winding.derivative(terms), z)).mid()
            return change if change.is_finite() else acb(0)

        root = acb(guess)
        # It is a root of the factor that Newton's method moves it least in.
        terms = min(map(self._terms, self.factors), key=lambda terms: float(abs(step(terms, root))))
        for _ in range(_NEWTON_STEPS):
            root = (root - step(terms, root)).mid()
        return root if guess.imag else acb(root.real)
