"""Apply the reductions to a limit set for as long as one of them makes progress."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.attraction.limits.forcing import off_the_boundary
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.attraction.limits.persistence import Persistence
from sympatry.symbolic.attraction.limits.reductions import REDUCTIONS, comparison, perron, volterra
from sympatry.symbolic.facts.known import KnownEquilibria, NoSpareError
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.logic.proofs import NotShown, require
from sympatry.symbolic.structure.bounds import dissipation
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.flow import Flow

Reduction = Callable[[LimitSet], LimitSet]


def narrowed(known: KnownEquilibria, limit: LimitSet) -> tuple[LimitSet, str]:
    """As much as can be shown, and unless that is the equilibrium, what stood in the way."""
    # These cost more, or help only the others, so they wait until all of those have failed.
    last_resorts: list[Reduction] = [partial(_off_the_faces, known), comparison.with_ceilings]
    prover = limit.flow.system.prover
    while limit.unsettled:
        failures = {}
        for reduction in [*REDUCTIONS, *last_resorts]:
            if prover.remaining <= 0:
                prover.account.unanswered += 1
                return limit, "the limit of work was reached"
            try:
                limit = reduction(limit)
                break
            except NoSpareError:
                raise
            except (NotShown, TooLargeError, ZeroDivisionError) as reason:
                failures[reduction] = str(reason) or "the formulas grew too long"
        else:
            return limit, _obstacle(limit, failures, failures[last_resorts[0]])
    return limit, ""


def persistence(flow: Flow, living: Support, known: KnownEquilibria) -> Persistence:
    return Persistence(flow, living, known, partial(narrowed, known))


def _off_the_faces(known: KnownEquilibria, limit: LimitSet) -> LimitSet:
    wanted = [x for x in limit.target.present if x in limit.unsettled]
    require(not limit.positive.issuperset(wanted), "persistence is known already")
    lifted = off_the_boundary(limit)
    if lifted.positive.issuperset(wanted):
        return lifted
    dissipation(limit.flow.without_followers)
    return persistence(limit.flow, limit.living, known).of(lifted, wanted)


def _obstacle(limit: LimitSet, failures: Mapping[Reduction, str], of_persistence: str) -> str:
    """The failure of the argument that an author would turn to at this point."""
    variables = limit.flow.system.problem.variables
    left = [x for x in limit.target.absent if x in limit.unsettled]
    if left:
        shown = write_support(tuple(variables[x] for x in left))
        return f"{shown} was not shown to die out, since {failures[perron.narrow]}"
    if not limit.positive.issuperset(x for x in limit.target.present if x in limit.unsettled):
        return f"persistence was not shown, since {of_persistence}"
    shown = write_support(tuple(variables[x] for x in limit.free))
    return (
        f"orbits are bounded and keep off the boundary, but for {shown} {failures[volterra.narrow]}"
    )
