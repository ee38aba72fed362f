"""One positive equilibrium above the threshold and none below, by monotony and concavity alone.

Once the linear equations are used, the infected obey H(I) = 0 on a box 0 ≤ I ≤ c, with H(0) = 0.
Suppose that each helps the others, that H is strictly sublinear, H(s·I) > s·H(I) for 0 < s < 1, and
that no rate is positive at the top of its range. Then H has one positive zero if its slope at 0,
which must be irreducible, has an eigenvalue on the right, and otherwise none (Lajmanovich and Yorke
1976; Smith 1986).
"""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import Factor, Poly, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.metzler import growth_conditions
from sympatry.symbolic.structure.system import System


def unique_where(system: System, branch: Branch) -> Proved[Formula]:
    """The condition under which an unsolved branch has its one solution; or `NotShown`."""
    infected = branch.unsolved
    rates = [system.rates[x].at(branch.point) for x in infected]
    require(_are_the_equations(system, branch, rates), "other equations remain")
    tops = _box(system, branch)
    variables = [Ratio(system.ring.gen(x)) for x in infected]
    within = []
    for variable, top in zip(variables, tops, strict=True):
        above_zero = fm.sign_is(variable, sg.NON_NEGATIVE)
        below_top = fm.sign_is(top - variable, sg.NON_NEGATIVE)
        within.append(above_zero & below_top)
    box = system.region.given(fm.all_of(within), [])
    inside = box.given(fm.all_of(fm.sign_is(x, sg.POSITIVE) for x in variables))

    def holds(value: Ratio, signs: sg.Signs, region: Region = box) -> bool:
        return region.excludes(~fm.sign_is(value, signs, region.evident), 2 * QUICK)

    origin = dict.fromkeys(infected, variables[0] * 0)
    slopes = [[rate.derivative(y) for y in infected] for rate in rates]
    rests_on: dict[str, object] = {}
    for i, (x, rate) in enumerate(zip(infected, rates, strict=True)):
        has_no_pole = system.order(rate.bottom) == 0
        require(has_no_pole and rate.at(origin).is_zero(), "a rate has a pole, or an inflow")
        others = (slope for j, slope in enumerate(slopes[i]) if j != i)
        is_cooperative = all(holds(slope, sg.NON_NEGATIVE) for slope in others)
        require(is_cooperative, "one variable may hinder another")
        linear_terms = (slope * y for slope, y in zip(slopes[i], variables, strict=True))
        # H(s·I)/s falls with s exactly if this is positive.
        saturation = rate - sum(linear_terms, rate * 0)
        require(holds(saturation, sg.POSITIVE, inside), "a rate may not be strictly sublinear")
        at_top = rate.substituted(x, tops[i])
        require(holds(at_top, sg.NEGATIVE), "a rate may not be negative at the top of its range")
        rests_on |= {f"rate {i + 1}": rate, f"top of range {i + 1}": tops[i]}

    at_origin = [[slope.at(origin) for slope in row] for row in slopes]
    _, grows, minors = growth_conditions(at_origin, system.region)
    says = (
        "a cooperative, strictly sublinear system has one positive equilibrium "
        "if zero is unstable, and else none"
    )
    step = Step("concavity", says, rests_on | minors, source="Lajmanovich and Yorke 1976")
    return Proved(grows, "monotony and concavity", (step,))


def _are_the_equations(system: System, branch: Branch, rates: list[Ratio]) -> bool:
    """Whether the remaining equations say just that the rates of the infected are zero."""
    known = faces.constraints(system, faces.face(system, branch.support))

    def zeros(poly: Poly) -> frozenset[Factor]:
        return frozenset(part for part in factors(poly) if known.signs(part) & sg.ZERO)

    return set(map(zeros, branch.remaining)) == {zeros(rate.top) for rate in rates}


def _box(system: System, branch: Branch) -> list[Ratio]:
    """The upper end of each unknown's range, if the face is the open box from zero to those."""
    region = system.region
    on_face = fm.composed(faces.face(system, branch.support), branch.point, region.evident)
    is_positive = [Sign(system.generator(x), sg.POSITIVE) for x in branch.unsolved]
    tops: dict[int, Ratio] = {}
    for part in fm.cube_of(on_face):
        held = [x for x in branch.unsolved if x in part.degrees]
        if len(held) == 1 and part.generator is None and part.degrees[held[0]] == 1:
            top = solved(part.poly, held[0]).throughout(region.signs)
            if top is not None:
                tops.setdefault(held[0], top)
    if len(tops) < len(branch.unsolved):
        raise NotShown("a variable has no upper bound")
    below = (fm.sign_is(tops[x] - Ratio(system.ring.gen(x)), sg.POSITIVE) for x in branch.unsolved)
    open_box = fm.all_of([*is_positive, *below])
    is_the_face = region.excludes(open_box & ~on_face) and region.excludes(on_face & ~open_box)
    is_top_positive = (region.signs_of(top) == sg.POSITIVE for top in tops.values())
    require(is_the_face and all(is_top_positive), "the face is no box")
    return [tops[x] for x in branch.unsolved]
