"""Whether orbits are bounded, and the weighted sums that show it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Sign
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.structure.flow import Flow, Monomial

Weights = dict[int, Ratio]

_DOUBT = "orbits were not shown to be bounded"


def boundedness(flow: Flow) -> Step:
    """The domain is bounded, or a weighted sum of the variables falls whenever it is large."""
    if _has_bounded_domain(flow):
        return Step(
            "bounded domain",
            "the bounds and the totals leave no direction in which the domain is unbounded",
        )
    # A sum bounds its terms only if none is negative.
    require(flow.non_negative == flow.variables, _DOUBT)
    for weights in positive_weights(flow, flow.rates):
        rate = sum((weight * flow.rates[x] for x, weight in weights.items()), flow.zero)
        if _falls_far_out(flow, rate):
            total = sum((weight * flow.variable(x) for x, weight in weights.items()), flow.zero)
            return Step(
                "dissipation",
                "the sum falls whenever it is large",
                {"sum": total, "rate of the sum": rate},
            )
    raise NotShown(_DOUBT)


def _has_bounded_domain(flow: Flow) -> bool:
    """A polyhedron is bounded exactly if its cone of recession is a point."""
    system = flow.system
    origin = dict.fromkeys(system.variables, 0)
    cone = [fm.sign_is(facet - facet.subs(origin), sg.NON_NEGATIVE) for facet in flow.facets]
    cone += [fm.sign_is(total.top - total.top.subs(origin), sg.ZERO) for total in system.totals]
    away = fm.some_of(Sign(system.generator(x), sg.NON_ZERO) for x in flow.variables)
    return flow.region.given(fm.all_of(cone), []).excludes(away)


def _falls_far_out(flow: Flow, rate: Ratio) -> bool:
    """Each term that may be positive is outgrown by negative ones, whichever variable is large."""
    # If the denominator may change its sign, every term counts as a gain, and none as a loss.
    denominator = flow.interior.signs_of(rate.bottom)
    signs = {
        monomial: sg.times(denominator, flow.region.signs_of(coefficient))
        for monomial, coefficient in flow.terms(rate.top).items()
    }
    losses = [monomial for monomial, sign in signs.items() if sign == sg.NEGATIVE]
    gains = [monomial for monomial, sign in signs.items() if sign & sg.POSITIVE]
    axes = range(len(flow.variables))

    def is_outgrown(gain: Monomial, axis: int) -> bool:
        """Whether some loss is this gain times a power of one variable."""
        rest = gain[:axis] + gain[axis + 1 :]
        return any(
            loss[axis] > gain[axis] and loss[:axis] + loss[axis + 1 :] == rest for loss in losses
        )

    # A gain is bounded once each of its own variables outgrows it. A loss on each axis then wins.
    has_loss_on_each_axis = all(is_outgrown((0,) * len(axes), axis) for axis in axes)
    for gain in gains:
        own_axes = [axis for axis in axes if gain[axis]]
        needed = own_axes if has_loss_on_each_axis else axes
        if not all(is_outgrown(gain, axis) for axis in needed):
            return False
    return True


@dataclass(frozen=True)
class _SharedTerm:
    """A monomial of this degree in the parts of two variables, and the ratio of its two coefficients."""

    degree: int
    first: int
    second: int
    ratio: Ratio


def positive_weights(flow: Flow, parts: Mapping[int, Ratio] | Sequence[Ratio]) -> Iterator[Weights]:
    """Weights for a sum of one part for each variable: such that shared terms cancel, or match, or all 1."""
    shared = _shared_terms(flow, parts)
    opposed = [term for term in shared if flow.region.signs_of(term.ratio) == sg.NEGATIVE]
    signed = [term for term in shared if flow.region.signs_of(term.ratio) in sg.STRICT]
    seen = set()
    # Terms of high degree go first, since nothing else can outweigh them.
    for terms in (
        sorted(opposed, key=lambda term: (-term.degree, term.ratio.size)),
        sorted(opposed, key=lambda term: (-term.degree, -term.ratio.size)),
        sorted(signed, key=lambda term: (-term.degree, term.ratio.size)),
        [],
    ):
        weights = _balancing(flow, terms)
        if repr(weights) not in seen:
            seen.add(repr(weights))
            yield weights


def _shared_terms(flow: Flow, parts: Mapping[int, Ratio] | Sequence[Ratio]) -> list[_SharedTerm]:
    common = flow.system.ring.constant(1)
    for x in flow.variables:
        common *= parts[x].bottom / common.gcd(parts[x].bottom)
    terms = {x: flow.terms(parts[x].top * (common / parts[x].bottom)) for x in flow.variables}
    found = []
    for x, y in combinations(flow.variables, 2):
        for monomial in sorted(terms[x].keys() & terms[y].keys()):
            ratio = divided(terms[x][monomial], terms[y][monomial]).because(
                "it is used only if it has a strict sign"
            )
            found.append(_SharedTerm(sum(monomial), x, y, ratio))
    return found


def _balancing(flow: Flow, terms: Sequence[_SharedTerm]) -> Weights:
    """Give each term the same size in its two variables, as long as the terms form no cycle (Kruskal's method)."""
    weights = dict.fromkeys(flow.variables, flow.zero + 1)
    tree_of = {x: x for x in flow.variables}
    for term in terms:
        joined = tree_of[term.second]
        if tree_of[term.first] == joined:
            continue
        size = -term.ratio if flow.region.signs_of(term.ratio) == sg.NEGATIVE else term.ratio
        scale = divided(weights[term.first] * size, weights[term.second]).because(
            "every weight is positive"
        )
        for x in [x for x in flow.variables if tree_of[x] == joined]:
            weights[x] *= scale
            tree_of[x] = tree_of[term.first]
    return weights
