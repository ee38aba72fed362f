"""Show V′ ≤ 0 for each monomial in the parameters, with each variable in units of its equilibrium.

This is how the inequality of the means does it: V′ = −μ·S*·(s + 1/s − 2) − …, where each bracket
holds no parameter, and is not negative.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Constraints, Contradiction
from sympatry.symbolic.logic.formulas import Sign
from sympatry.symbolic.logic.positivity import Case, Search
from sympatry.symbolic.logic.prover import PATIENT
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.flow import Flow, Monomial

_MOST_MOVES = 60  # changes of variable that turn the conditions on the parameters into ranges


def by_means(
    flow: Flow, star: Mapping[int, Ratio], derivative: Ratio, states: Region
) -> set[int] | None:
    """The variables that V′ = 0 puts at their equilibrium; None unless this shows V′ ≤ 0."""
    system = flow.system
    denominator = states.signs_of(derivative.bottom)
    present = [x for x in flow.non_negative if not star[x].is_zero()]
    if denominator not in sg.STRICT:
        return None
    if any(flow.region.signs_of(star[x]) != sg.POSITIVE for x in present):
        return None
    loss = Ratio(-derivative.top if denominator == sg.POSITIVE else derivative.top)
    loss = loss.at({x: star[x] * flow.variable(x) for x in present})
    generators = map(system.generator, flow.non_negative)
    ranges = (Sign(generator, states.evident(generator)) for generator in generators)
    scaled_states = Region(system.prover, system.constants, fm.all_of(ranges))

    def settles(bracket: Poly, x: int) -> bool:
        is_off = fm.sign_is(flow.variable(x) - int(x in present), sg.NON_ZERO)
        return scaled_states.excludes(fm.sign_is(bracket, sg.ZERO) & is_off)

    settled = set(flow.non_negative)
    for case in _cases_of_parameters(flow):
        brackets = _brackets(flow, loss, case)
        if brackets is None:
            return None
        for bracket, _ in brackets:
            if not scaled_states.excludes(fm.sign_is(bracket, sg.NEGATIVE), flow.effort):
                return None
        # Where the sum is zero, so is each bracket whose weight is positive.
        vanishing = [bracket for bracket, has_weight in brackets if has_weight]
        settled = {x for x in sorted(settled) if any(settles(bracket, x) for bracket in vanishing)}
    return settled


def _cases_of_parameters(flow: Flow) -> list[Case]:
    with suppress(Contradiction):
        conditions = Constraints(fm.cube_of(flow.region.core))
        return list(Search(flow.system.ring).leaves(conditions, _MOST_MOVES, PATIENT))
    return []


def _brackets(flow: Flow, value: Ratio, case: Case) -> list[tuple[Poly, bool]] | None:
    """Polynomials in the state whose sum, with weights ≥ 0, is `value`.

    With each comes whether its weight is positive.
    """
    ring = flow.system.ring
    value = value.at(case.steps)
    denominator = case.constraints.signs_of(value.bottom)
    by_weight: dict[Monomial, dict[Monomial, object]] = defaultdict(dict)
    for exponents, coefficient in value.top.terms():
        of_parameters = tuple(0 if i in flow.variables else e for i, e in enumerate(exponents))
        of_state = tuple(e if i in flow.variables else 0 for i, e in enumerate(exponents))
        by_weight[of_parameters][of_state] = coefficient

    brackets = []
    for monomial, terms in by_weight.items():
        weight = sg.times(denominator, case.constraints.signs_of(ring.from_dict({monomial: 1})))
        # A weight of unknown sign could turn a loss into a gain.
        if sg.may_change(weight):
            return None
        if weight != sg.ZERO:
            bracket = ring.from_dict(terms)
            brackets.append((-bracket if weight & sg.NEGATIVE else bracket, weight in sg.STRICT))
    return brackets
