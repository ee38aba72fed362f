"""The column "Attracts": where a row's equilibrium draws in every positive orbit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.attraction.attraction import Attraction
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.shortening import shorten
from sympatry.symbolic.models.kinds import Kind

_EFFORT = 4 * QUICK  # as in the first round of a claim
_MOST_CASES = 8  # of a condition, that are tried one by one


@dataclass(frozen=True)
class Attracting:
    """It attracts where it exists and `condition` holds; and with `is_exact`, nowhere else."""

    condition: Formula
    is_exact: bool


def where_it_attracts(facts: Facts, equilibrium: SymbolicEquilibrium) -> Attracting | None:
    """The candidates are the conditions that the equilibria alone make necessary."""
    system = facts.system
    is_orthant = set(system.problem.variables) <= system.problem.positive
    region = equilibrium.family.region
    if system.problem.kind is Kind.DELAY:
        return None
    not_unstable = ~equilibrium.has("unstable")
    if facts.unstable_points_repel and region.excludes(not_unstable):
        return Attracting(fm.FALSE, is_exact=True)
    if equilibrium.existence is None or equilibrium.branch.free:
        return None

    known = KnownEquilibria(facts)
    attraction = Attraction(known)
    exists, _ = known.located(equilibrium)

    def is_proved(condition: Formula) -> bool:
        case = system.region.given(exists & fm.composed(condition, known.copies(equilibrium)))
        return attraction.holds(equilibrium.branch.support, case, _EFFORT)

    necessary = not_unstable if facts.unstable_points_repel else fm.TRUE
    if facts.has_open_interior and is_orthant:
        necessary &= ~fm.some_of(_rivals(facts, equilibrium))
    necessary = shorten(necessary, region)
    if necessary == fm.FALSE or is_proved(necessary):
        return Attracting(necessary, is_exact=True)
    if is_proved(stable := shorten(necessary & equilibrium.has("stable"), region)):
        return Attracting(stable, is_exact=region.excludes(necessary & ~stable))

    # Arguments fail most often at the threshold itself, or in one of several cases.
    cases = islice(_cases(necessary), _MOST_CASES)
    possible = (case for case in cases if case != necessary and not region.excludes(case))
    sufficient = shorten(fm.some_of(filter(is_proved, possible)), region)
    if region.excludes(sufficient):
        return None
    return Attracting(sufficient, is_exact=region.excludes(necessary & ~sufficient))


def _cases(condition: Formula) -> Iterator[Formula]:
    """Its conjunctions, in which each factor has a single sign."""
    for cube in fm.cubes(condition, {}):
        options = ([Sign(part, s) for s in sg.SINGLE if s & signs] for part, signs in cube.items())
        yield from map(fm.all_of, product(*options))


def _rivals(facts: Facts, equilibrium: SymbolicEquilibrium) -> Iterator[Formula]:
    """Where another equilibrium holds positive orbits: it is stable, or is one itself."""
    for support in filter(facts.has_closed_form, facts.supports):
        is_interior = support == facts.system.variables
        for other in facts.equilibria(support):
            if other is not equilibrium and other.existence is not None and not other.branch.free:
                holds = fm.TRUE if is_interior else other.has("stable")
                if fm.mentioned(holds).isdisjoint(other.unknowns):
                    yield other.existence & holds
