"""LaSalle's step in any dimension: follow what some equations force along a whole orbit.

If an equation holds all along an orbit, so does its derivative. So V′ = 0 may give S = S*, then
S′ = 0 gives I = I*, and so on through the model.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Sign
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.structure.terms import by_monomials

_MOST_CASES = 24  # in which one factor of an equation is zero
_LONGEST_EQUATION = 200  # that is differentiated for the prover


def forced(limit: LimitSet, zeros: Sequence[Ratio], wanted: Sequence[Ratio] | None = None) -> Step:
    """An orbit in the set on which all of `zeros` vanish has all of `wanted` zero; or `NotShown`.

    Without `wanted`, there is no such orbit.
    """
    search = _Search(list(wanted) if wanted is not None else [limit.flow.zero + 1])
    require(search.follows(limit, list(zeros)), "V may stay constant along other orbits")
    says = "along a whole orbit, each of these equations forces the next"
    # With cases, or with the prover, the equations that were found do not tell the whole story.
    is_a_chain = wanted is not None and not search.cases and not search.needs_the_prover
    rests_on = {"given": tuple(zeros), "in turn": tuple(search.found) if is_a_chain else ()}
    return Step("LaSalle", says, rests_on, source="LaSalle 1960")


@dataclass
class _Search:
    wanted: list[Ratio]
    found: list[Ratio] = field(default_factory=list)
    cases: int = 0
    needs_the_prover: bool = False

    def follows(self, limit: LimitSet, zeros: list[Ratio]) -> bool:
        if limit.states.condition == fm.FALSE:
            return True
        if all(limit.reduced(value).is_zero() for value in self.wanted):
            return True
        reduced = [value for value in map(limit.reduced, zeros) if not value.is_zero()]
        options = [(_may_vanish(limit, value), value) for value in reduced]
        # An equation with one factor needs no cases, and one with none is a contradiction.
        options.sort(key=lambda option: (len(option[0]), option[1].size))
        for parts, value in options:
            rest = [other for other in reduced if other is not value]
            with suppress(NotShown):
                cases = [self._with_zero(limit, part) for part in parts]
                self.cases += max(len(cases) - 1, 0)
                if self.cases > _MOST_CASES:
                    break
                # The rates are analytic, so one of the factors vanishes all along the orbit.
                return all(self.follows(case, rest + more) for case, more in cases)
        return self._by_the_prover(limit, reduced)

    def _with_zero(self, limit: LimitSet, part: Factor) -> tuple[LimitSet, list[Ratio]]:
        """The case that this factor is zero, and the equations that come with it."""
        system = limit.flow.system
        zero = Ratio(part.poly)
        if not system.is_state(part):
            return limit.given(Sign(part, sg.ZERO)), []
        terms = by_monomials(zero, system.variables)
        signs = [sg.of_product(term.parts, limit.states.evident) for term in terms]
        for side in sg.STRICT:
            if len(terms) > 1 and not any(sign & side for sign in signs):
                return limit, terms
        case = limit.solving(zero, limit.free)
        self.found.append(zero)
        return case, [limit.change(zero)]

    def _by_the_prover(self, limit: LimitSet, zeros: list[Ratio]) -> bool:
        self.needs_the_prover = True
        short = [Ratio(value.top) for value in zeros if value.size <= _LONGEST_EQUATION]
        is_off = fm.some_of(limit.sign_is(value, sg.NON_ZERO) for value in self.wanted)
        for equations in (zeros, zeros + [limit.change(value) for value in short]):
            holds = fm.all_of(limit.sign_is(Ratio(value.top), sg.ZERO) for value in equations)
            if limit.excludes(holds & is_off):
                return True
        return False


def _may_vanish(limit: LimitSet, value: Ratio) -> list[Factor]:
    doubtful = []
    for part in factors(value.top):
        is_state = limit.flow.system.is_state(part)
        signs = limit.states.evident(part)
        if not is_state and signs & sg.ZERO:
            signs &= limit.target.region.signs(part)
        if not is_state and signs == sg.ZERO:
            # The equation holds whatever the state, so this is the one case.
            return [part]
        if signs & sg.ZERO:
            doubtful.append(part)
    return doubtful


def off_the_boundary(limit: LimitSet) -> LimitSet:
    """With each bound of the domain that is shown to be strict on the set.

    An orbit in the set that touches a bound has been on it for ever, since the bound's height
    cannot fall faster than exponentially.
    """
    flow = limit.flow
    # A variable may be plainly positive, since the rates divide by it.
    limit = limit.with_positive(
        x for x in flow.non_negative if limit.sign_is(flow.variable(x), sg.POSITIVE) == fm.TRUE
    )
    waiting = [Ratio(facet) for facet in flow.facets]
    waiting = [facet for facet in waiting if limit.sign_is(facet, sg.POSITIVE) != fm.TRUE]
    strict = []
    while lifted := next((facet for facet in waiting if _is_never_zero(limit, facet)), None):
        waiting.remove(lifted)
        strict.append(lifted)
        limit = limit.given(fm.sign_is(lifted, sg.POSITIVE))
        limit = limit.with_positive(x for x in flow.variables if lifted.top == flow.variable(x).top)
    if not strict:
        return limit
    says = "no whole orbit keeps any of these at zero, so they are positive on the limit set"
    return limit.by("", Step("positive", says, {"bounds": tuple(strict)}), subsystem=True)


def _is_never_zero(limit: LimitSet, facet: Ratio) -> bool:
    if limit.reduced(facet).is_zero():
        return False
    try:
        forced(limit, [facet])
    except NotShown:
        return False
    return True
