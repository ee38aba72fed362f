"""A certificate is a list of hints. The checker works out for itself what must be shown.

Wherever it would have to choose or to search, it takes the next hint instead. A wrong hint can make
a proof fail, but never succeed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import Fraction, Poly, Rejected, require
from sympatry.symbolic.checker.reading import Model
from sympatry.symbolic.checker.signs import Formula, State

Found = TypeVar("Found")

DEEPEST = 60  # steps on one path of a refutation


class Hints:
    """`trusted` collects what the certificate asks to be believed."""

    def __init__(self, model: Model, hints: Iterable[Any]) -> None:
        self.model = model
        self.trusted: list[str] = []
        self._hints = iter(hints)
        self._goal = "the claim"

    def use(self, kind: str, apply: Callable[[Any], Found], about: Any = None) -> Found:
        """Apply the next hint, which must be of this kind. `about` is for those who make hints."""
        hint = next(self._hints, None)
        require(isinstance(hint, dict) and kind in hint, f"not shown: {self._goal}")
        return apply(hint[kind])  # type: ignore[index]

    def polynomial(self, text: Any) -> Poly:
        return self.model.value(text).top

    def refute(self, state: State, statement: str) -> None:
        """Follow a refutation until the signs of coefficients show a contradiction in each case."""

        def follow(state: State, steps: Any, depth: int = 0) -> None:
            if state.is_impossible:
                return
            require(
                isinstance(steps, list) and steps and depth < DEEPEST, f"not shown: {statement}"
            )
            rule, text, *rest = steps
            poly = self.polynomial(text)
            if rule == "cases":
                for case, further in zip(state.cases(poly), rest, strict=True):
                    follow(case, further, depth + 1)
                return
            name, further = rest
            follow(stepped(state, rule, poly, self.model.index(name)), further, depth + 1)

        if not state.is_impossible:
            self._goal = statement
            self.use("signs", lambda steps: follow(state, steps), state)
            self._goal = "the rest of the claim"


def stepped(state: State, rule: str, poly: Poly, index: int) -> State:
    if rule == "solve":
        return state.changed(index, state.solution(poly, index))
    if rule == "shift":
        return state.shifted(poly, index)
    if rule == "scale":
        return state.scaled(poly, index)
    raise Rejected("a rule is not known")


@dataclass(frozen=True)
class Context:
    """What is assumed at one point of a proof. The generators in `solved` are gone from `state`.

    `existing` has the supports of the equilibria that are assumed to exist.
    """

    hints: Hints
    state: State
    solved: Mapping[int, Fraction] = field(default_factory=dict)
    existing: tuple[list[int], ...] = ()

    @property
    def model(self) -> Model:
        return self.hints.model

    def given(self, *formulas: Formula) -> Context:
        for index, value in self.solved.items():
            formulas = tuple(sg.changed(formula, index, value) for formula in formulas)
        return replace(self, state=self.state.given(*formulas))

    def excludes(self, formula: Formula, statement: str) -> None:
        self.hints.refute(self.given(formula).state, statement)

    def shows(self, value: Fraction, signs: int, statement: str) -> None:
        """That it has a value, and one of these signs."""
        self.excludes(sg.has(value.bottom, sg.ZERO), statement)
        self.excludes(sg.has(value.at(self.solved), sg.ANY ^ signs), statement)

    def solving(self, among: Iterable[int] | None = None) -> Context:
        """With some equations solved once and for all, for generators among these."""
        allowed = list(range(len(self.model.names)) if among is None else among)

        def apply(equations: Any) -> Context:
            state, solved = self.state, dict(self.solved)
            for text, name in equations:
                index = self.model.index(name)
                require(index in allowed, "an equation is solved for the wrong name")
                solved[index] = state.solution(self.hints.polynomial(text), index)
                state = state.changed(index, solved[index])
            return replace(self, state=state, solved=solved)

        return self.hints.use("solve", apply, (self.state, allowed))
