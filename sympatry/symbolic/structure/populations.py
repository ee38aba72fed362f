"""The sums that authors form: of the classes between which individuals or biomass move."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.structure.flow import Flow

Weights = dict[int, Ratio]  # of the variables in a sum; each is positive


@dataclass(frozen=True)
class Link:
    """The weight of `second` is to be `ratio` times that of `first`. The ratio is positive."""

    first: int
    second: int
    ratio: Ratio


def linked_sums(variables: Sequence[int], links: Iterable[Link], one: Ratio) -> list[Weights]:
    """One sum for each set of linked variables. A link that closes a cycle is passed over."""
    sum_of = {x: {x: one} for x in variables}
    for link in links:
        kept = sum_of[link.first]
        joined = sum_of[link.second]
        if kept is not joined:
            wanted = kept[link.first] * link.ratio
            scale = divided(wanted, joined[link.second]).because("every weight is positive")
            for x, weight in joined.items():
                kept[x] = weight * scale
                sum_of[x] = kept
    distinct = {id(weights): dict(sorted(weights.items())) for weights in sum_of.values()}
    return list(distinct.values())


def populations(flow: Flow) -> list[Weights]:
    """Sums such as S + I + R, and then such as prey + predator/yield."""
    one = flow.zero + 1
    transfers = []
    conversions = []
    for source, sink in permutations(flow.variables, 2):
        losses = flow.shapes[source]
        for shape, gain in flow.shapes[sink].items():
            if not shape.powers or shape not in losses:
                continue
            loss = -losses[shape]
            if any(flow.region.signs_of(flux) & sg.NEGATIVE for flux in (gain, loss)):
                continue
            if not flow.region.signs_of(loss - gain) & sg.NEGATIVE:
                transfers.append(Link(source, sink, one))
            elif not shape.is_affine and flow.region.signs_of(gain * loss) == sg.POSITIVE:
                ratio = divided(loss, gain).because("the gain is positive")
                conversions.append(Link(source, sink, ratio))
    found = linked_sums(flow.variables, transfers, one)
    found += linked_sums(flow.variables, transfers + conversions, one)
    distinct = {repr(weights): weights for weights in found if len(weights) > 1}
    return list(distinct.values())


def balancing_weights(
    flow: Flow, parts: Mapping[int, Ratio] | Sequence[Ratio]
) -> Iterator[Weights]:
    """For a sum of one part a variable: such that shared terms cancel, or match, or all 1."""
    shared = _shared_terms(flow, parts)
    opposed = [term for term in shared if term.is_opposed]
    seen = set()
    # Terms of high degree go first, since nothing else can outweigh them.
    for terms in (
        sorted(opposed, key=lambda term: (-term.degree, term.link.ratio.size)),
        sorted(opposed, key=lambda term: (-term.degree, -term.link.ratio.size)),
        sorted(shared, key=lambda term: (-term.degree, term.link.ratio.size)),
        [],
    ):
        sums = linked_sums(flow.variables, (term.link for term in terms), flow.zero + 1)
        weights = dict(sorted(pair for part in sums for pair in part.items()))
        if repr(weights) not in seen:
            seen.add(repr(weights))
            yield weights


@dataclass(frozen=True)
class _SharedTerm:
    """A monomial in the parts of two variables. The link gives it the same size in both."""

    degree: int
    is_opposed: bool
    link: Link


def _shared_terms(flow: Flow, parts: Mapping[int, Ratio] | Sequence[Ratio]) -> list[_SharedTerm]:
    common = flow.system.ring.constant(1)
    for x in flow.variables:
        common *= parts[x].bottom / common.gcd(parts[x].bottom)
    terms = {x: flow.terms(parts[x].top * (common / parts[x].bottom)) for x in flow.variables}
    found = []
    for x, y in combinations(flow.variables, 2):
        for monomial in sorted(terms[x].keys() & terms[y].keys()):
            reason = "it is used only if it has a strict sign"
            ratio = divided(terms[x][monomial], terms[y][monomial]).because(reason)
            sign = flow.region.signs_of(ratio)
            if sign in sg.STRICT:
                is_opposed = sign == sg.NEGATIVE
                link = Link(x, y, -ratio if is_opposed else ratio)
                found.append(_SharedTerm(sum(monomial), is_opposed, link))
    return found
