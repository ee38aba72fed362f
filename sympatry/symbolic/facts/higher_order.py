"""What the nonlinear terms say of an exact equilibrium that the linear ones leave marginal."""

from __future__ import annotations

from itertools import product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.bifurcations import LYAPUNOV
from sympatry.symbolic.facts.points import FLOAT_BITS, ExactEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.stability import hopf
from sympatry.symbolic.stability.normal_forms import Branching, Taylor
from sympatry.symbolic.structure.jacobians import dependents

_MOST_VARIABLES = 6
_MOST_FACTORS = 4  # of an integrating factor


def nonlinear_stability(point: ExactEquilibrium) -> str | None:
    """ "stable", "unstable", "semi-stable" or "centre", among the states of the domain; or None."""
    system = point.system
    if not system.problem.is_rational_flow:
        return None
    if point.stability != "marginal" or len(system.variables) > _MOST_VARIABLES:
        return None
    dependent = dependents(system, point.support)
    rates = {x: system.rates[x].at(dependent) for x in system.variables if x not in dependent}
    eigenvalues = point.eigenvalues(FLOAT_BITS)
    if sum(not z.real < 0 for z in eigenvalues) == 1:
        return _on_the_centre_manifold(point, Taylor(system, rates, point.support), dependent)
    if hopf.frequency(eigenvalues) is None:
        return None
    if len(rates) == 2 and _has_a_first_integral(point, rates):
        return "centre"
    if point.compared(LYAPUNOV, "<"):
        return "stable"
    return "unstable" if point.compared(LYAPUNOV, ">") else None


def _sign(point: ExactEquilibrium, value: Ratio) -> int:
    signs = sg.of_product(value.parts, point.exact.sign)
    return {sg.POSITIVE: 1, sg.NEGATIVE: -1}.get(signs, 0)


def _on_the_centre_manifold(
    point: ExactEquilibrium, taylor: Taylor, dependent: dict[int, Ratio]
) -> str | None:
    """One eigenvalue is zero. Along its eigenvector w, the flow is s′ = a·s² + c·s³ + … (Carr 1981)."""
    branchings = (Branching(taylor, pivot) for pivot in range(len(taylor.variables)))
    branching = next((one for one in branchings if _sign(point, one.minor)), None)
    if branching is None:
        return None
    scale = _sign(point, branching.overlap)
    quadratic = _sign(point, branching.bend) * scale
    if not quadratic:
        return {1: "unstable", -1: "stable"}.get(_sign(point, branching.cubic) * scale)

    # The flow comes in on one side and leaves on the other, which the domain may not have.
    leaving = [entry * quadratic for entry in branching.right]
    outwards = set()
    for bound in fm.conjuncts(point.system.domain):
        if not isinstance(bound, fm.Sign):
            return None
        if point.exact.sign(bound.factor) == sg.ZERO:
            height = Ratio(bound.factor.poly).at(dependent) * (
                1 if bound.signs & sg.POSITIVE else -1
            )
            parts = (
                height.derivative(x) * w for x, w in zip(taylor.variables, leaving, strict=True)
            )
            outwards.add(-_sign(point, sum(parts, taylor.zero)))
    if outwards <= {0}:
        # On a bound that the eigenvector runs along, the manifold itself may bend out of the domain.
        return "semi-stable" if not outwards or _is_in_an_invariant_face(point) else None
    if 1 in outwards:
        return "stable" if _orbits_stay_in_the_domain(point) else None
    return "unstable" if 0 not in outwards or _is_in_an_invariant_face(point) else None


def _is_in_an_invariant_face(point: ExactEquilibrium) -> bool:
    """Whether each bound that it lies on is a variable that stays at zero."""
    system = point.system
    zero = Ratio(system.ring.constant(0))
    touched = [
        part.generator for part in fm.atoms(system.domain) if point.exact.sign(part) == sg.ZERO
    ]
    return all(x is not None and system.rates[x].substituted(x, zero).is_zero() for x in touched)


def _orbits_stay_in_the_domain(point: ExactEquilibrium) -> bool:
    """Whether each bound that it lies on is a variable that cannot fall below zero."""
    system = point.system
    zero = Ratio(system.ring.constant(0))
    states = system.region.given(system.domain, [])
    for bound in fm.conjuncts(system.domain):
        assert isinstance(bound, fm.Sign)
        is_a_total = bound.signs == sg.ZERO
        if is_a_total or point.exact.sign(bound.factor) != sg.ZERO:
            continue
        x = bound.factor.generator
        if x is None or states.signs_of(system.rates[x].substituted(x, zero)) & sg.NEGATIVE:
            return False
    return True


def _has_a_first_integral(point: ExactEquilibrium, rates: dict[int, Ratio]) -> bool:
    """The flow has one if it keeps area, once the rates are divided by some of their own factors."""
    system = point.system
    parts = factors(*(poly for rate in rates.values() for poly in rate.parts))
    parts = [p for p in parts if system.is_state(p) and point.exact.sign(p) != sg.ZERO]
    for exponents in product((0, -1, 1), repeat=min(len(parts), _MOST_FACTORS)):
        weight = Ratio(system.ring.constant(1))
        for part, exponent in zip(parts, exponents, strict=False):
            if exponent < 0:
                weight = divided(weight, part.poly).because("it is not zero near the point")
            elif exponent > 0:
                weight *= Ratio(part.poly)
        first, second = ((weight * rate).derivative(x) for x, rate in rates.items())
        if system.reduced(first + second).is_zero():
            return True
    return False
