"""The Jacobian at an equilibrium, in diagonal blocks, whose eigenvalues are those of the whole."""

from __future__ import annotations

from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.matrices import components, submatrix
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.families import Family
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.prover import QUICK, Prover, fact
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.characteristic import (
    Characteristic,
    at_the_point,
    characteristic,
    unfactored,
)
from sympatry.symbolic.stability.jacobians import (
    ByDelay,
    jacobians_by_delay,
    simplified_jacobian,
    summed,
    with_identity,
)
from sympatry.symbolic.stability.minors import Minors
from sympatry.symbolic.structure.jacobians import (
    Rows,
    dependents,
    on_face,
    plain_jacobian,
    restricted,
)
from sympatry.symbolic.structure.terms import by_monomials, written_terms

# From this degree on, the Routh-Hurwitz conditions fill a page even in named coefficients.
_LONG_DEGREE = 5
_EFFORT_OF_EXPANDING = 2 * QUICK
# The size of all entries, past which no product of them is of use to the prover or the reader.
_LONGEST_EXPANDED = 400


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The flow near a family of equilibria. Each part is found when it is first asked for."""

    family: Family

    @property
    def prover(self) -> Prover:
        return self.family.prover

    @fact
    def jacobian(self) -> Rows:
        """Of all the variables, in the equilibrium's own coordinates.

        It is that of the problem's rates: for a map f, of f(x) − x, and with every delay at zero.
        """
        system = self.family.system
        if system.functions:
            return summed(self.by_delay)
        return simplified_jacobian(system, self.family.branch)

    @fact
    def by_delay(self) -> ByDelay:
        def holds(condition: fm.Formula) -> bool:
            return self.family.own_region.excludes(~condition)

        return jacobians_by_delay(self.family.system, self.family.branch, holds)

    @fact
    def blocks(self) -> list[Block]:
        """With the conserved totals held fixed, the small blocks first."""
        system = self.family.system
        support = self.family.branch.support
        dependent = dependents(system, support)
        kept = [x for x in system.variables if x not in dependent]
        own = restricted(system, self.jacobian, dependent)
        plain = own
        if not system.functions:
            plain = restricted(system, plain_jacobian(system, support), dependent)
        blocks = []
        for rows in sorted(components(own), key=len):
            variables = [kept[i] for i in rows]
            matrix = submatrix(own, rows)
            blocks.append(Block(self.family, variables, matrix, submatrix(plain, rows), dependent))
        return blocks


@dataclass(frozen=True, eq=False)
class Block:
    """An irreducible diagonal block: `matrix` has the slopes of the rates of `variables` in these.

    Its entries mention the equilibrium's own coordinates, and have been simplified by the equations
    that hold there; those of `plain` have not. The variables in `dependent` follow from the
    conserved totals.
    """

    family: Family
    variables: list[int]
    matrix: Rows
    plain: Rows
    dependent: dict[int, Ratio]

    @property
    def prover(self) -> Prover:
        return self.family.prover

    @fact
    def in_parameters(self) -> Rows | None:
        """The matrix with the coordinates put in, if that is short and leaves no root."""
        return at_the_point(self.family, self.matrix)

    def terms(self, x: int) -> list[Ratio]:
        """The terms of the rate of x, on the equilibrium's face and without dependent variables."""
        system = self.family.system
        terms = (term.at(self.dependent) for term in written_terms(system, x))
        on_the_face = (on_face(system, term, self.family.branch.support) for term in terms)
        return [part for term in on_the_face for part in by_monomials(term, self.variables)]

    @fact
    def characteristic(self) -> Characteristic:
        return characteristic(self.family, self._of_kind(self.matrix), self._of_kind(self.plain))

    @property
    def jacobian(self) -> Rows:
        """The matrix whose eigenvalues decide: for a map, that of the map itself."""
        return self._of_kind(self.matrix)

    def _of_kind(self, matrix: Rows) -> Rows:
        return with_identity(matrix) if self.family.system.problem.kind is Kind.MAP else matrix

    @fact
    def minors(self) -> list[Minors]:
        """For each distinct factor of the characteristic polynomial, the low degrees first."""
        # Each variable lends its placeholder to a coefficient of its block.
        placeholders = iter(self.family.system.placeholders[x] for x in self.variables)
        distinct = {repr(monic): monic for monic in sorted(self.characteristic.factors, key=len)}
        in_own_coordinates = self.characteristic.in_own_coordinates
        region: Region = self.family.own_region if in_own_coordinates else self.family.region
        minors = []
        for monic in distinct.values():
            coefficients = {next(placeholders): value for value in monic}
            minors.append(Minors(coefficients, region))
        return minors

    @property
    def is_past_proving(self) -> bool:
        """Whether its entries are long, and the equilibrium is known only by its equations."""
        length = sum(entry.size for row in self.matrix for entry in row)
        return length > _LONGEST_EXPANDED and bool(self.family.branch.unsolved)

    @fact
    def is_unexpanded(self) -> bool:
        """Whether conditions are left in the coefficients of its whole polynomial."""
        if not self.family.system.problem.is_rational_flow:
            return False
        if self.is_past_proving:
            return True
        if len(self.variables) < _LONG_DEGREE:
            return False
        try:
            with work.apart(_EFFORT_OF_EXPANDING):
                factors = self.characteristic.factors
        except (TooLargeError, work.OverBudgetError):
            return True
        if max(map(len, factors)) < _LONG_DEGREE:
            return False
        # The prover may still settle the matter, which needs no room at all.
        *_, longest = self.minors
        if not longest.is_long:
            return False
        if any(longest.sign_is(a, sg.NEGATIVE) == fm.TRUE for a in longest.placeholders):
            return False
        is_continuum = bool(self.family.branch.free)
        return is_continuum or hurwitz.all_left(longest.placeholders, longest.sign_is) != fm.TRUE

    @property
    def is_large(self) -> bool:
        """Whether the conditions are long even in the coefficients."""
        return len(self.variables) >= _LONG_DEGREE and self.is_unexpanded

    @property
    def placeholders(self) -> list[Poly]:
        """For the coefficients of the whole polynomial, if it `is_unexpanded`."""
        system = self.family.system
        return [system.ring.gen(system.placeholders[x]) for x in self.variables]

    @fact
    def named(self) -> dict[int, Ratio]:
        """The placeholders that stay in conditions, and the coefficients that they stand for."""
        if self.is_unexpanded:
            system = self.family.system
            indices = [system.placeholders[x] for x in self.variables]
            return dict(zip(indices, unfactored(system, self.matrix), strict=True))
        coefficients: dict[int, Ratio] = {}
        for part in self.minors:
            if part.is_long:
                coefficients |= part.values
        return coefficients
