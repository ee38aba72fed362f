"""Where a matrix that is no Jacobian of the model has its eigenvalues."""

from __future__ import annotations

from contextlib import suppress

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import blocks, characteristic_polynomial
from sympatry.symbolic.algebra.polynomials import Poly, coefficients
from sympatry.symbolic.algebra.ratios import evaluated
from sympatry.symbolic.algebra.signs import Signs
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.metzler import growth_conditions
from sympatry.symbolic.structure.system import System


def where_all_left(matrix: Rows, region: Region, system: System) -> Formula:
    """The condition, in this region, that every eigenvalue has a negative real part."""
    return fm.all_of(_block_is_stable(block, region, system) for block in blocks(matrix))


def _block_is_stable(block: Rows, region: Region, system: System) -> Formula:
    with suppress(NotShown):
        decays, _, _ = growth_conditions(block, region)
        return decays
    polynomial = characteristic_polynomial(block, system.ring.gen(system.eigenvalue))
    *lower, lead = coefficients(polynomial, system.eigenvalue)
    reason = "it is a product of the entries' denominators"
    monic = [divided(coefficient, lead).because(reason) for coefficient in reversed(lower)]
    # The minors are worked out in generators that stand for the coefficients.
    values = dict(zip(system.placeholders, monic, strict=False))

    def sign_is(recipe: Poly, signs: Signs) -> Formula:
        return fm.sign_is(evaluated(recipe, values), signs, region.evident)

    return hurwitz.all_left([system.ring.gen(index) for index in values], sign_is)
