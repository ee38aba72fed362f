"""Refute attraction by the limit cycle that is born at a subcritical Hopf point.

Such a point repels. At all parameters near it the equilibrium is therefore unstable, or is
surrounded by an unstable cycle, and does not attract every orbit. So a claim is false if it needs
attraction all along a segment of parameters that ends at the point.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import islice, product

from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.claims import witness
from sympatry.symbolic.claims.encoding import Encoder
from sympatry.symbolic.claims.question import Finding, Question
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.facts.facts import facts_of
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.faces import Support

_POINTS = 12  # of the border of stability, at which the coefficient is worked out
_MOST_CASES = 4
_SHORT = fmpq(1, 10**6)  # the length of a segment


def beside_a_hopf_point(question: Question, known: KnownEquilibria) -> Finding | None:
    system = known.system
    if system.translator.irrational or not known.facts.has_open_interior:
        return None
    interior = system.variables
    if not known.facts.has_short_form(interior):
        return None
    denied = _without_attraction(question.claim, interior)
    if denied == question.claim or denied.speaks_of_all_orbits:
        return None
    encoder = Encoder(known, eliminating=False)
    # It errs towards true, so where it has no solution the claim is false.
    holds = encoder.encode(denied, True) | encoder.encode(question.needs, False)
    fails_nearby = fm.rebuilt(
        encoder.encode(denied, False),
        lambda part: fm.sign_is(part.factor.poly, part.signs | sg.ZERO),
    )
    border = encoder.encode(Claim("marginal", support=interior), True)
    for cube in islice(fm.cubes(fm.given(border, system.region.evident), {}), _MOST_CASES):
        case = system.region.given(fm.of_cube(cube), [])
        case.draw_samples(_POINTS)
        for point in case.samples:
            if fm.holds(fails_nearby, point.sign) and (found := _at(question, known, holds, point)):
                return found
    return None


def _without_attraction(claim: Claim, support: Support) -> Claim:
    if claim.kind == "attracts" and claim.support == support:
        return Claim("or")
    return replace(claim, parts=tuple(_without_attraction(part, support) for part in claim.parts))


def _at(question: Question, known: KnownEquilibria, holds: Formula, point: Point) -> Finding | None:
    system = known.system
    values = witness.parameter_values(system, point)
    problem = question.problem.at(values) if values else None
    if problem is None:
        return None
    equilibria = facts_of(problem).points(system.variables)
    hopf = next((one for one in equilibria if one.is_subcritical), None)
    if hopf is None:
        return None

    names = [*system.problem.parameters, *system.problem.names]
    at_point = {system.translator.index(name): name for name in names}
    everywhere = Region(system.prover, system.constants, fm.TRUE)
    for (index, name), side in product(at_point.items(), (1, -1)):
        constants = {i: Ratio(system.ring.constant(point.values[i])) for i in at_point}
        distance = (Ratio(system.ring.gen(index)) - constants.pop(index)) * side
        segment = fm.sign_is(distance, sg.POSITIVE)
        segment &= fm.sign_is(distance.top - _SHORT, sg.NEGATIVE)
        is_no_counterexample = fm.composed(holds | ~system.region.condition, constants)
        if everywhere.excludes(segment & is_no_counterexample, QUICK):
            way = "above" if side > 0 else "below"
            failure = (
                f"{hopf} is a subcritical Hopf point, so for every {name} just {way} this value "
                "it does not attract the cycle that surrounds it, and the claim fails there"
            )
            return Finding(values=values, failure=failure)
    return None
