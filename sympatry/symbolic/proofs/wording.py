"""Each step of a record in words and formulas. Every formula comes from the record."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import sympy as sp

from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Equation, Line, Piece, Set
from sympatry.symbolic.proofs.formulas import Formulas, TooLongError, short


class Wording:
    """A subclass has a method for a kind of step, named after it, that gives the step's lines.

    Any other step is given by its own conclusion, and the formulas that it rests on.
    """

    def __init__(self, variables: Sequence[sp.Symbol], formulas: Formulas) -> None:
        self.variables = variables
        self.formulas = formulas
        self.has_theorem = False  # about all orbits, so far
        self.star = {x: sp.Symbol(formulas.star.format(x.name)) for x in variables}

    def lines(self, step: Step) -> list[Line]:
        method = getattr(self, "_" + step.kind.lower().replace(" ", "_").replace("-", "_"), None)
        lines = None
        with suppress(TooLongError):
            lines = None if method is None else list(filter(None, method(step.rests_on)))
        if lines is None:
            lines = list(self._as_recorded(step))
        if lines and step.source:
            last = lines[-1][-1]
            is_prose = isinstance(last, str) and last.endswith(".")
            ending = f"{last[:-1]} ({step.source})." if is_prose else None
            lines[-1:] = (
                [[*lines[-1][:-1], ending]] if ending else [lines[-1], [f"({step.source})"]]
            )
        return lines

    def _as_recorded(self, step: Step) -> Iterator[Line]:
        yield [step.says[0].upper() + step.says[1:] + (":" if step.rests_on else ".")]
        for role, item in step.rests_on.items():
            yield [f"{role}: ", *self._item(item)]

    def _item(self, item: str | tuple) -> list[Piece]:
        if isinstance(item, tuple):
            nested = any(isinstance(part, tuple) for part in item)
            return doc.joined(map(self._item, item), "; " if nested else ", ")
        is_condition = item in ("true", "false") or any(sign in item for sign in (" 0", "<a cond"))
        return self.formulas.condition(item) if is_condition else [self.formulas.shown(item)]

    def _list(self, texts: Iterable[str]) -> list[Piece]:
        return doc.joined(([self.formulas.shown(text)] for text in texts), ", ")

    def _set(self, names: Iterable[str]) -> Set:
        return Set([sp.Symbol(name) for name in names])

    def _point(self, texts: Sequence[str]) -> Iterator[Line]:
        for x, text in zip(self.variables, texts, strict=True):
            if text not in ("0", x.name):
                yield self.formulas.equation(x, text)

    def _support(self, point: Sequence[str]) -> Set:
        return Set([x for x, text in zip(self.variables, point, strict=True) if text != "0"])

    def _sum(self, text: str) -> sp.Expr:
        """A linear form, with one term for each variable."""
        value = sp.expand(self.formulas.value(text))
        return sp.Add(*(self.formulas.tidy(value.coeff(x)) * x for x in self.variables))

    def _defined(self, name: sp.Symbol, value: sp.Expr) -> list[Piece]:
        shown = short(value)
        return [name, f" be {shown}"] if isinstance(shown, str) else [Equation(name, value)]
