"""A branch: solutions of the equilibrium equations that share one formula."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, coefficients, remainder
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.structure.faces import Support

Level = tuple[int, Poly]  # a generator, and the polynomial of which it is a root


@dataclass(frozen=True)
class Branch:
    """Each generator in `point` is a ratio in the parameters, the `free` variables and the roots.

    The polynomial of a level may hold the roots of the levels before it. The formula gives an equilibrium
    wherever `condition` holds at it and it lies on its face. `special` lists what must be zero of the
    parameters, and `point` may then replace some of them too.
    """

    support: Support
    point: Mapping[int, Ratio]
    levels: tuple[Level, ...]
    free: tuple[int, ...]
    condition: Formula
    special: tuple[Factor, ...] = ()

    def vanishes(self, poly: Poly) -> bool:
        """Whether `poly` is zero along the whole branch. With several levels, a zero may go unseen."""
        value = Ratio(poly).at(self.point).top
        for index, polynomial in reversed(self.levels):
            value = remainder(value, polynomial, index)
        return bool(value.is_zero())

    @property
    def defined(self) -> Formula:
        """No formula of the branch divides by zero."""
        divisors = [value.bottom for value in self.point.values()]
        divisors += [coefficients(polynomial, index)[-1] for index, polynomial in self.levels]
        return fm.all_of(fm.sign_is(divisor, sg.NON_ZERO) for divisor in divisors)

    @property
    def equations(self) -> Formula:
        """What a point, with all its coordinates, satisfies if it is on the branch."""
        zeros = [value.bottom * value.top.context().gen(i) - value.top for i, value in self.point.items()]
        zeros += [polynomial for _, polynomial in self.levels]
        special = (Sign(part, sg.ZERO) for part in self.special)
        return fm.all_of([*special, *(fm.sign_is(zero, sg.ZERO) for zero in zeros), self.defined, self.condition])

    def step(self, names: Sequence[object]) -> Step:
        """How the branch enters a proof. `names` are those of the generators."""
        rests_on: dict[str, object] = {str(names[index]): value for index, value in self.point.items()}
        rests_on |= {f"polynomial of {names[index]}": polynomial for index, polynomial in self.levels}
        says = "these formulas solve the equilibrium equations"
        return Step("elimination", says, rests_on, left_out=~(self.condition & self.defined))
