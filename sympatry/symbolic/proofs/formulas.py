"""The formulas of a record, as an author would write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from sympatry.symbolic.algebra.factoring import factored
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.expressions import Reader
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.syntax import parse_tree
from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Piece

# In characters: of a record's text that is still worked on, and of what is then printed.
_LONGEST_TEXT = 2500
_LONGEST_FORMULA = 170
_LONGEST_CONDITION = 330
_LONGEST_THRESHOLD = 80  # in operations; a longer one takes long to factor
_MOST_ROOTS = 300  # more than a record numbers


class TooLongError(Exception):
    """Its text says what is not printed, and how large that is."""


class Formulas:
    """They are written through the model's own thresholds, wherever one is a factor."""

    def __init__(self, model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.names = set(model._names)
        variables = [x.name for x in model.variables]
        self.star = self.form(("{}_star", "{}_bar", "{}_hat"), variables)
        self._root = self.form(("z_{}", "w_{}", "q_{}"), range(_MOST_ROOTS))
        self._letters: dict[str, sp.Symbol] = {}
        self._positive = {p: sp.Dummy(positive=True) for p in positive_by_default(model)}
        for x in model.variables:
            self._positive.pop(x, None)
        # R0 − 1 = factor·rest, so the factor is (R0 − 1)/rest.
        self._thresholds: dict[sp.Expr, tuple[sp.Symbol, sp.Expr]] = {}
        for name in model.definitions:
            meaning = model.written_out(name).xreplace(values)
            if meaning.has(*model.variables) or sp.count_ops(meaning) > _LONGEST_THRESHOLD:
                continue
            excess = factored(meaning - 1)
            differences = [part for part in sp.Mul.make_args(excess) if _has_a_loss(part)]
            if len(differences) == 1 and meaning.is_rational_function():
                (part,) = differences
                # Otherwise the name could have no value where the formula has one.
                if not (excess / part).xreplace(self._positive).is_nonzero:
                    continue
                self._thresholds.setdefault(part, (name, excess / part))
                self._thresholds.setdefault(sp.expand(-part), (name, -excess / part))

    def tidy(self, value: sp.Expr) -> sp.Expr:
        """Factored, with a minus sign taken into a difference, and each factor's terms grouped."""
        factors = []
        for part in sp.Mul.make_args(factored(value)):
            base, exponent = part.as_base_exp()
            if base in self._thresholds:
                name, rest = self._thresholds[base]
                factors += [(name - 1) ** exponent, rest**-exponent]
            else:
                factors.append(part)
        coefficient, parts = sp.Mul(*factors, sp.Dummy()).as_coeff_mul()
        factors = []
        for part in (part for part in parts if not part.is_Dummy):
            base, exponent = part.as_base_exp()
            if exponent.is_odd and coefficient < 0 and _has_a_loss(base):
                coefficient, base = -coefficient, -base
            factors.append(_grouped(base) ** exponent)
        return sp.Mul(coefficient, *factors)

    def relation(self, relation: sp.Basic) -> sp.Basic:
        """As a threshold beside 1, or else with its losses on the right."""
        difference = sp.expand(relation.lhs - relation.rhs)
        if difference in self._thresholds:
            name, rest = self._thresholds[difference]
            sign = rest.xreplace(self._positive)
            if sign.is_positive or sign.is_negative:
                return (relation if sign.is_positive else relation.reversed).func(name, 1)
        gains, losses = _sides(difference)
        return relation.func(factored(gains), factored(losses), evaluate=False)

    def letter(self, choices: str) -> sp.Symbol:
        """The first of these that the model does not use."""
        if choices not in self._letters:
            options = [*choices, *(choices[0] * length for length in range(2, 9))]
            name = next(option for option in options if option not in self.names)
            self.names.add(name)
            self._letters[choices] = sp.Symbol(name)
        return self._letters[choices]

    def form(self, choices: Sequence[str], labels: Iterable[object]) -> str:
        """The first of these templates that gives no name of the model for any of the labels."""
        taken = set(map(_spelt, self.names))
        labels = list(labels)
        options = [*choices, *(choices[0] + "_new" * count for count in range(1, len(taken) + 2))]
        return next(
            option
            for option in options
            if taken.isdisjoint(_spelt(option.format(label)) for label in labels)
        )

    def _plain(self, text: str) -> str:
        if len(text) > _LONGEST_TEXT or re.search("<a ", text):
            raise TooLongError(_size(text))
        text = re.sub(r"star\((\w+)\)", self.star.format(r"\1"), text)
        return re.sub(r"root\((\d+)\)", self._root.format(r"\1"), text)

    def value(self, text: str) -> sp.Expr:
        """Factored. It raises `TooLongError` if that would take long."""
        place = Place("proof", None, self._plain(text))
        try:
            return self.tidy(Reader(place).expression(parse_tree(place, "formula")))
        except SympatryError:
            raise TooLongError(_size(text)) from None

    def values(self, texts: Iterable[str]) -> list[sp.Expr]:
        return [self.value(text) for text in texts]

    def shown(self, text: str) -> Piece:
        try:
            return short(self.value(text))
        except TooLongError as error:
            return str(error)

    def equation(self, left: sp.Basic, text: str) -> list[Piece]:
        right = self.shown(text)
        return [left, f" is {right}"] if isinstance(right, str) else [doc.Equation(left, right)]

    def beyond_ranges(self, text: str) -> str:
        """A condition without the parts that only say that a parameter is positive."""
        if " or " in text:
            return text
        ranges = {f"{parameter.name} > 0" for parameter in self._positive}
        return " and ".join(part for part in text.split(" and ") if part not in ranges) or "true"

    def condition(self, text: str) -> list[Piece]:
        try:
            place = Place("proof", None, self._plain(text))
            condition = Reader(place).condition(parse_tree(place, "formula"))
        except (TooLongError, SympatryError):
            return [f"a condition of {_size(text).removeprefix('a formula of ')} holds"]
        condition = condition.replace(lambda part: part.is_Relational, self.relation)
        if len(write(condition)) > _LONGEST_CONDITION:
            return [f"a condition of {_size(text).removeprefix('a formula of ')} holds"]
        return doc.condition_line(condition)


def _spelt(name: str) -> str:
    """LaTeX prints δ1 and delta_1 alike."""
    return "".join(GREEK.get(letter, letter) for letter in name if letter != "_")


def _has_a_loss(total: sp.Expr) -> bool:
    return total.is_Add and any(term.could_extract_minus_sign() for term in total.args)


def _grouped(total: sp.Expr) -> sp.Expr:
    """Its gains less its losses, each factored."""
    if not total.is_Add or len(total.args) < 3:
        return total
    gains, losses = _sides(total)
    return min(total, factored(gains) - factored(losses), key=sp.count_ops)


def _sides(total: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    losses = -sp.Add(*(term for term in sp.Add.make_args(total) if term.could_extract_minus_sign()))
    return sp.expand(total + losses), sp.expand(losses)


def short(value: sp.Expr) -> Piece:
    text = write(value)
    return value if len(text) <= _LONGEST_FORMULA else _size(text)


def _size(text: str) -> str:
    hidden = sum(map(int, re.findall(r"<a \D*(\d+)", text)))
    return f"a formula of {hidden + len(re.findall(' [-+] ', text)) + 1} terms"
