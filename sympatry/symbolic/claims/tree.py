"""A claim as a tree, and its translation into a formula."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.faces import Support

CONNECTIVES = ("and", "or", "not", "implies", "iff")
BIFURCATIONS = ("backward", "hopf", "supercritical", "subcritical")
OF_ALL_ORBITS = ("attracts", "persists", "bounded")
OPPOSITE = {">": "<=", "<=": ">", "<": ">=", ">=": "<", "==": "!=", "!=": "=="}


@dataclass(frozen=True)
class Claim:
    """`kind` is a connective, "at", "compare", or a property such as "stable".

    A comparison is `difference` `operator` 0, in which the keys of `counts` stand for numbers of
    equilibria. Each mention of a count has its own key, since infinite ones do not cancel. For the
    same reason such a comparison may keep its two `sides`. A property without a support is about
    the equilibrium of the enclosing "at", and so are that node's `needs`: the condition under which
    what it says has a value.
    """

    kind: str
    text: str = ""
    parts: tuple[Claim, ...] = ()
    support: Support | None = None
    difference: sp.Expr = sp.S.Zero
    operator: str = "=="
    counts: Mapping[sp.Symbol, Support] = field(default_factory=Named)
    needs: Claim | None = None
    sides: tuple[sp.Expr, sp.Expr] | None = None

    def __invert__(self) -> Claim:
        return Claim("not", f"not ({self.text})", (self,))

    def walk(self) -> Iterator[Claim]:
        yield self
        for part in (*self.parts, *filter(None, [self.needs])):
            yield from part.walk()

    @property
    def speaks_of_attraction(self) -> bool:
        return any(node.kind == "attracts" for node in self.walk())

    @property
    def speaks_of_all_orbits(self) -> bool:
        return any(node.kind in OF_ALL_ORBITS for node in self.walk())

    @property
    def supports(self) -> list[Support]:
        """Those of the equilibria that it speaks of."""
        named: list[Support | None] = []
        for node in self.walk():
            named += [] if node.kind == "persists" else [node.support, *node.counts.values()]
        return [support for support in dict.fromkeys(named) if support is not None]

    @property
    def counted(self) -> list[Support]:
        """The distinct supports whose equilibria this comparison counts."""
        return list(dict.fromkeys(self.counts.values()))

    def sign_at(self, numbers: Mapping[Support, sp.Expr]) -> sg.Signs | None:
        """How the sides compare at these counts; None if one has no value, as with ∞ − ∞."""
        rule = {symbol: numbers[support] for symbol, support in self.counts.items()}
        left, right = (side.xreplace(rule) for side in self.sides or (self.difference, sp.S.Zero))
        if not (left.is_extended_real and right.is_extended_real):
            return None
        return sg.ZERO if left == right else sg.of_number(left - right)

    @property
    def expressions(self) -> list[sp.Basic]:
        return [node.difference for node in self.walk()]

    @property
    def is_local(self) -> bool:
        """Whether it speaks of no equilibrium but that of the enclosing "at"."""
        return not self.supports and not self.speaks_of_all_orbits

    def as_quantifier(self) -> Claim:
        """`stable {x}` is `not at {x}: not stable`."""
        return ~Claim("at", self.text, (~Claim(self.kind, self.kind),), self.support)


Leaf = Callable[[Claim, bool], Formula]


def fold(
    claim: Claim, truth: bool, leaf: Leaf, whole: Callable[[Claim], bool] = lambda _: False
) -> Formula:
    """The condition that `claim` has this truth value. `leaf` gives it for all but the connectives.

    No formula is ever negated, so if `leaf` errs only towards true, so does the result.
    """
    if claim.kind not in CONNECTIVES or whole(claim):
        return leaf(claim, truth)

    def part(position: int, value: bool) -> Formula:
        return fold(claim.parts[position], value, leaf, whole)

    if claim.kind == "not":
        return part(0, not truth)
    if claim.kind == "implies":
        return part(0, False) | part(1, True) if truth else part(0, True) & part(1, False)
    if claim.kind == "iff":
        return (part(0, True) & part(1, truth)) | (part(0, False) & part(1, not truth))
    join = fm.all_of if (claim.kind == "and") == truth else fm.some_of
    return join([part(position, truth) for position in range(len(claim.parts))])
