"""The equilibria of a face as one equation in the force of infection, in the names that an author uses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.signs import Signs


@dataclass(frozen=True, eq=False)
class ScalarEquation:
    """Its formulas are in the user's own parameters, and the auxiliary generator is the force.

    Attributes
    ----------
    force
        The force of infection, as a function of the state.
    losses
        The total rate at which a compartment is left, such as gamma + mu, by the generator that
        stands for it in the formulas below.
    rates
        The rate of each variable of the face.
    point
        Each coordinate as a function of the force.
    polynomial
        The force of an equilibrium is a positive root of it. Its leading coefficient is positive.
    turn
        Its sign, over that of the branch's polynomial.
    orientation
        The sign of det(−J) on the face, over that of the slope of the branch's polynomial.
    """

    force: Ratio
    losses: Mapping[int, Ratio]
    rates: Mapping[int, Ratio]
    point: Mapping[int, Ratio]
    polynomial: Poly
    turn: Signs
    orientation: Signs
