"""What an argument for stability is asked, and what it may use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.families import Family
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import Proved
from sympatry.symbolic.logic.prover import Prover, fact
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.stability.characteristic import Characteristic, characteristic
from sympatry.symbolic.stability.jacobians import simplified_jacobian
from sympatry.symbolic.stability.minors import Minors
from sympatry.symbolic.structure.jacobians import Rows

Kind = Literal["stable", "unstable", "saddle"]


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The flow near a family of equilibria. Each part is found when it is first asked for."""

    family: Family

    @property
    def prover(self) -> Prover:
        return self.family.prover

    @fact
    def jacobian(self) -> Rows:
        """Of all the variables, in the equilibrium's own coordinates."""
        return simplified_jacobian(self.family.system, self.family.branch)

    @fact
    def characteristic(self) -> Characteristic:
        return characteristic(self.family, self.jacobian)

    @property
    def region(self) -> Region:
        """Where the family exists, in the coordinates of the characteristic polynomial."""
        return self.family.own_region if self.characteristic.in_own_coordinates else self.family.region

    @fact
    def minors(self) -> list[Minors]:
        """For each distinct factor, the low degrees first."""
        placeholders = iter(self.family.system.placeholders)
        distinct = {repr(monic): monic for monic in sorted(self.characteristic.factors, key=len)}
        region = self.region
        return [Minors({next(placeholders): value for value in monic}, region) for monic in distinct.values()]

    @property
    def named(self) -> dict[int, Ratio]:
        """The placeholders that stay in conditions, and the coefficients that they stand for."""
        return {index: value for part in self.minors if part.is_long for index, value in part.values.items()}


@dataclass(frozen=True)
class StabilityQuestion:
    """Where is this family stable, unstable or a saddle, given that it exists?

    The answer is a condition that holds exactly there. It may mention the parameters, the family's coordinates
    and the placeholders in `linearisation.named`. `earlier` gives the proof for a kind that comes before this
    one, in the order stable, unstable, saddle.
    """

    kind: Kind
    linearisation: Linearisation
    earlier: Callable[[Kind], Proved[Formula]]
