"""What an argument for attraction is asked, and what it may use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.functions import GivenFunction
from sympatry.symbolic.attraction.limits.target import Target
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation.grouping import Grouping
from sympatry.symbolic.structure.flow import Flow


@dataclass(frozen=True)
class AttractionQuestion:
    """Does every orbit that starts positive stay in the domain and tend to `target`?

    That is asked throughout `flow.region`. The target exists there, and `star` has its coordinates.
    `known` has the other equilibria, and `given` the user's Lyapunov function, if there is one. An
    argument may add to `notes` what the user should hear of its failure, and to `obstacles` what
    they should hear only if all fail. It has no answer to give
    but its proof, so it returns `Proved(None, …)`.
    """

    flow: Flow
    target: SymbolicEquilibrium
    star: Mapping[int, Ratio]
    known: KnownEquilibria
    given: GivenFunction | None
    notes: list[str]
    obstacles: list[str]

    @cached_property
    def in_own_terms(self) -> Target:
        return Target(self.flow.with_followers, self.star)

    def written(self, value: Ratio) -> str:
        """A ratio as text in the user's names."""
        system = self.flow.system
        return write(Grouping(system.translator, system.region.evident).ratio(value))
