"""Whether any argument shows that an equilibrium attracts all positive orbits in a region."""

from __future__ import annotations

from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.arguments import ARGUMENTS
from sympatry.symbolic.attraction.functions import GivenFunction
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import Proved, first_proof
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.flow import Flow

_SAMPLES = 10


class Attraction:
    """`proofs` collects the arguments that worked, and `notes` what the others tell the user."""

    def __init__(self, known: KnownEquilibria, given: GivenFunction | None = None) -> None:
        self.known = known
        self.system = known.system
        self.given = given
        self.proofs: list[Proved[None]] = []
        self.notes: list[str] = []

    def holds(self, support: Support, region: Region, effort: float) -> bool:
        """Whether some equilibrium with this support is proved to attract throughout `region`."""
        isolated = [one for one in self.known.with_support(support) if not one.branch.free]
        targets = {one: one.existence for one in isolated if one.existence is not None}
        if not region.excludes(~fm.some_of(targets.values()), effort):
            return False
        proofs = []
        for target in targets:
            copies = self.known.copies(target)
            exists = fm.composed(target.rooted & target.family.exists, copies)
            where_it_exists = region.given(target.special & exists)
            if where_it_exists.excludes(fm.TRUE, effort):
                continue
            proof = self._proof(target, copies, where_it_exists, effort)
            if proof is None:
                return False
            proofs.append(proof)
        self.proofs += proofs
        return True

    def _proof(
        self, target: SymbolicEquilibrium, copies: dict[int, Ratio], region: Region, effort: float
    ) -> Proved[None] | None:
        region.draw_samples(_SAMPLES)
        flow = Flow(self.system, region, effort)
        # A coordinate that has no formula is a root.
        point = target.branch.point
        star = {x: point.get(x, flow.variable(x)).at(copies) for x in self.system.variables}
        question = AttractionQuestion(flow, target, star, self.known, self.given, self.notes)
        return first_proof(ARGUMENTS, question)
