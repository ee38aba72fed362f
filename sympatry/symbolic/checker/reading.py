"""The model, and any formula, from their text to rational functions."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction as Rational
from itertools import pairwise, product
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import Beyond, Fraction, Poly, held, require
from sympatry.symbolic.checker.signs import Formula, has
from sympatry.symbolic.errors import Place
from sympatry.symbolic.language.lines import plain, statements
from sympatry.symbolic.language.syntax import parse_tree

RELATIONS = {"<": 1, "==": 2, "<=": 3, ">": 4, "!=": 5, ">=": 6}  # the signs of left − right

MOST_NAMES = 200
MOST_ROOTS = 4
MOST_TERMS = 2000  # of one rate
LONGEST_NUMBER = 400  # in digits

# These say nothing of the rates. A trigger does, and is refused.
_IGNORED = ("claim", "size", "listing", "starting_value")


def tree_of(text: Any, source: str = "certificate") -> Any:
    require(isinstance(text, str), "a formula is not text")
    return parse_tree(Place(source, None, " ".join(plain(text).split())), "formula")


class Model:
    """The generators are the variables, their values at an equilibrium, the parameters, and roots.

    Attributes
    ----------
    terms, rates
        For each variable, the terms of its rate as they are written, and their sum.
    assumed
        What holds of the parameters. That includes a value for each formula of the model and claim.
    bounds, divisors
        The domain: where no bound is negative and no divisor zero. The `strict` bounds are not zero.
    """

    def __init__(self, text: str, values: Mapping[str, str]) -> None:
        # Whoever reads the text line by line must see the statements that are checked.
        is_plain = all(line.isprintable() and line == line.lstrip() for line in text.split("\n"))
        require(is_plain, "a line of the model is indented, or has a hidden character")
        lines = [parse_tree(place, "statement") for place in statements(text, "certificate")]
        lines = [line for line in lines if line.data not in _IGNORED]
        species = [str(s.children[-1]) for line in lines for s in line.find_data("species")]
        variables = [str(line.children[0]) for line in lines if line.data == "equation"]
        variables += dict.fromkeys(species)
        require(len(set(variables)) == len(variables), "a variable is given two rates")
        self.variables = variables
        listed = (line.children for line in lines if line.data == "parameters")
        self._listed = {str(name) for names in listed for name in names}
        self._meanings = {name: tree_of(value) for name, value in values.items()}
        for line in lines:
            # A number is only a default, and a value for a variable is an initial one.
            if line.data == "definition" and any(line.find_data("name")):
                name = str(line.children[0])
                require(name not in {*self._meanings, *self._listed}, "a name is given twice")
                self._meanings[name] = line.children[1]
        self._defined = self._meanings.keys() - values.keys()
        self._meanings = {k: tree for k, tree in self._meanings.items() if k not in variables}
        self._make_generators([*lines, *self._meanings.values()])

        self.assumed: list[Formula] = []
        self.divisors: list[Poly] = []
        self.bounds: list[Fraction] = []
        self.strict: list[Fraction] = []
        self.is_reading = True  # the model or the claim, and not yet the hints
        # What the claim needs to have a value is assumed as it is written. In the model's formulas
        # the parser cancels a/a and sqrt(a)^2, so there only what stays in lowest terms counts.
        self._is_as_written = False
        self._radicands: list[Fraction] = []
        self._read: dict[str, list[Fraction]] = {}
        self._free = {str(name) for line in lines if line.data == "real" for name in line.children}
        self.rates: list[Fraction] = []
        self.terms: list[list[Fraction]] = [[] for _ in self.variables]
        for line in lines:
            self._statement(line)
        self.rates = [sum(terms, self.zero) for terms in self.terms]
        self._is_as_written = True
        self._poles()
        self._ranges()
        self._require_no_total()

    def _make_generators(self, trees: list[Any]) -> None:
        names = {str(node.children[0]) for tree in trees for node in tree.find_data("name")}
        names |= {str(tree.children[0]) for tree in trees if tree.data == "definition"}
        names |= self._listed
        self.parameters = sorted(names - {*self.variables, *self._meanings})
        self.names = [*self.variables, *(f"star({x})" for x in self.variables), *self.parameters]
        self.names += [f"root({number})" for number in range(MOST_ROOTS + 1)]
        if "t" in names or not self.variables:
            raise Beyond("the model is a map, has a delay, or depends on time")
        if len(self.names) > MOST_NAMES or "pi" in names:
            raise Beyond("the model is too large, or has pi in it")
        self.ring = fmpq_mpoly_ctx.get(("v", len(self.names)), "lex")
        self.zero = Fraction(self.ring.constant(0))
        self.states = range(len(self.variables))
        self.x = [self.generator(i) for i in self.states]
        self.star = [self.generator(len(self.variables) + i) for i in self.states]
        self.unknown = self.names.index("root(0)")  # for a root of a polynomial, or an eigenvalue

    def generator(self, index: int) -> Fraction:
        return Fraction(self.ring.gen(index))

    def index(self, name: Any) -> int:
        require(name in self.names, "a name is not one of the model's")
        return self.names.index(name)

    def change(self, value: Fraction) -> Fraction:
        """The rate of change of a function of the state."""
        parts = (value.derivative(i) * self.rates[i] for i in self.states if value.holds_any([i]))
        return sum(parts, self.zero)

    # Statements

    def _statement(self, line: Any) -> None:
        if line.data == "equation":
            name, formula = line.children
            self.terms[self.index(name)] += self._terms(formula)
        elif line.data == "event" and line.children[3] is None:
            for side, sign in zip(line.children[:2], (-1, 1), strict=True):
                for species in side.find_data("species"):
                    count, name = species.children
                    scale = self._number(count or "1") * sign
                    self.terms[self.index(name)] += [
                        t * scale for t in self._terms(line.children[2])
                    ]
        elif line.data == "assume":
            for formula in line.children:
                self._assume(formula)
        elif line.data not in ("definition", "real", "parameters"):
            raise Beyond(f"the model has a statement of the kind '{line.data}'")

    def _assume(self, tree: Any) -> None:
        if tree.data != "comparison" or any(tree.find_data("call")):
            raise Beyond("an assumption is no plain comparison")
        for difference, signs in self.comparisons(tree):
            # A bound at or below zero takes the place of the default range.
            generators = held(difference.top)
            if len(generators) == 1 and difference.top.total_degree() == 1 and signs != sg.NON_ZERO:
                (index,) = generators
                root = -difference.top.subs({index: 0}) / difference.top.derivative(index)
                if root.is_zero() or root.leading_coefficient() < 0:
                    self._free.add(self.names[index])
            if not difference.holds_any(self.states):
                self.assumed.append(has(difference, signs))
                continue
            slopes = (difference.derivative(i) for i in self.states)
            if signs == sg.ZERO:
                raise Beyond("the model has a fixed total")
            if signs == sg.NON_ZERO or any(s.holds_any(self.states) for s in slopes):
                raise Beyond("the domain is not given by linear inequalities")
            bound = difference if signs & sg.POSITIVE else -difference
            self.bounds.append(bound)
            self.strict += [] if signs & sg.ZERO else [bound]

    def _poles(self) -> None:
        for value in (*self.rates, *self.bounds):
            self._divisor(Fraction(value.bottom))
        for divisor in self.divisors:
            if all(rate.bottom.gcd(divisor).is_one() for rate in self.rates):
                raise Beyond("a divisor cancels from the rates")

    def _ranges(self) -> None:
        if self._free & {*self.variables}:
            raise Beyond("a variable may be negative")
        self.bounds += self.x
        for name in sorted({*self.parameters} - self._free):
            self.assumed.append(has(self.generator(self.index(name)), sg.POSITIVE))

    def _require_no_total(self) -> None:
        """A conserved total changes what a claim means. There is none if the rates are independent."""
        rows = []
        for trial in range(2 * len(self.rates)):
            values = [fmpq(index * index + 11, index + 3) for index in range(len(self.names))]
            values[: len(self.x)] = [fmpq(pow(trial + 2, i + 5, 1009) + 1, 7) for i in self.states]
            if all(rate.bottom(*values) for rate in self.rates):
                rows.append([rate.top(*values) / rate.bottom(*values) for rate in self.rates])
        if not rows or fmpq_mat(rows).rank() < len(self.rates):
            raise Beyond("the model has a conserved total")

    # Formulas

    def value(self, text: Any) -> Fraction:
        return self.of(tree_of(text))

    def values(self, texts: Any, count: int | None = None) -> list[Fraction]:
        is_list = isinstance(texts, list) and count in (None, len(texts))
        require(is_list, "a list of formulas is missing, or has the wrong length")
        return [self.value(text) for text in texts]

    def constants(self, texts: Any, count: int | None = None) -> list[Fraction]:
        values = self.values(texts, count)
        moving = [*self.states, self.unknown]
        require(not any(value.holds_any(moving) for value in values), "a constant holds a variable")
        return values

    def of(self, tree: Any) -> Fraction:
        return sum(self._terms(tree, opened=False), self.zero)

    def comparisons(self, tree: Any) -> list[tuple[Fraction, int]]:
        """Each left − right of a chain, with the signs that it is said to have."""
        sides = [self.of(side) for side in tree.children[::2]]
        relations = [RELATIONS[s] if isinstance(s, str) else sg.ZERO for s in tree.children[1::2]]
        return [(a - b, signs) for (a, b), signs in zip(pairwise(sides), relations, strict=True)]

    def _terms(self, tree: Any, opened: bool = True) -> list[Fraction]:
        """Terms whose sum it is. Unless `opened`, products are not multiplied out."""
        children = tree.children
        if tree.data == "number":
            return [self._number(children[0])]
        if tree.data == "name":
            return self._name(str(children[0]))
        if tree.data == "minus":
            return [-term for term in self._terms(children[0], opened)]
        if tree.data == "power":
            base, exponent = map(self.of, children)
            if not exponent.bottom.is_one() or not exponent.top.str().lstrip("-").isdigit():
                raise Beyond("an exponent is not a whole number")
            power = int(exponent.top.str())
            return [(self._divisor(base) if power < 0 else base) ** power]
        if tree.data == "call":
            return [self._call(str(children[0]), children[1:])]
        if tree.data not in ("sum", "product"):
            raise Beyond("a formula is not rational")
        terms = [] if tree.data == "sum" else [self.zero + 1]
        for sign, child in zip((None, *children[1::2]), children[::2], strict=True):
            if tree.data == "sum":
                terms += [-term if sign == "-" else term for term in self._terms(child, opened)]
            elif sign == "/":
                divisor = self._divisor(self.of(child))
                terms = [term / divisor for term in terms]
            else:
                factors = self._terms(child) if opened else [self.of(child)]
                if len(terms) * len(factors) > MOST_TERMS:
                    raise Beyond("a rate has too many terms")
                terms = [a * b for a, b in product(terms, factors)]
        return terms

    def _number(self, text: str) -> Fraction:
        if len(text) + abs(int(text.lower().partition("e")[2][:9] or 0)) > LONGEST_NUMBER:
            raise Beyond("a number is too long")
        return Fraction(self.ring.constant(fmpq(*Rational(str(text)).as_integer_ratio())))

    def _name(self, name: str) -> list[Fraction]:
        if name not in self._read and name in self._meanings:
            outside, self._is_as_written = self._is_as_written, False
            # It is taken away while it is read, so that it cannot be defined by itself.
            self._read[name] = self._terms(self._meanings.pop(name), opened=False)
            self._is_as_written = outside
        if name not in self._read:
            return [self.generator(self.index(name))]
        value = sum(self._read[name], self.zero)
        has_root = value.holds_any(range(self.unknown, len(self.names)))
        may_be_a_number = has_root or not value.holds_any(range(self.unknown))
        # To the parser, a = b/b is the default of a parameter, unless a list of them rules that out.
        if may_be_a_number and name in self._defined and not self._listed:
            raise Beyond(f"{name} may be a parameter with a default")
        if not has_root:
            self._divisor(Fraction(value.bottom))
        return self._read[name]

    def _divisor(self, value: Fraction) -> Fraction:
        if self.is_reading:
            for part, _ in sg.factored(value.top)[1]:
                if Fraction(part.poly).holds_any(self.states):
                    self.divisors += [] if part.poly in self.divisors else [part.poly]
                elif self._is_as_written:
                    self.assumed.append(has(part.poly, sg.NON_ZERO))
        return value

    def _call(self, function: str, arguments: list[Any]) -> Fraction:
        if function in ("star", "root") and not self.is_reading:
            return self.generator(self.index(f"{function}({arguments[0].children[0]})"))
        if function != "sqrt" or len(arguments) != 1:
            raise Beyond(f"a formula has the function {function}")
        if not self.rates:
            # Its square could hide a conserved total.
            raise Beyond("a rate or an assumption has a square root")
        terms = self._terms(arguments[0], opened=False)
        radicand = sum(terms, self.zero)
        for number, known in enumerate(self._radicands, start=1):
            if (known - radicand).is_zero():
                return self.generator(self.unknown + number)
        if (
            not self.is_reading
            or radicand.holds_any(self.states)
            or len(self._radicands) == MOST_ROOTS
        ):
            raise Beyond("a square root is not one of a few in the parameters")
        for term in () if self._is_as_written else terms:
            if not sg.State([*self.assumed, sg.negation(has(term, sg.NON_NEGATIVE))]).is_impossible:
                raise Beyond("the model has a square root with a term that may be negative")
        self._radicands.append(radicand)
        root = self.generator(self.unknown + len(self._radicands))
        self.assumed += [has(root, sg.NON_NEGATIVE), has(root**2 - radicand, sg.ZERO)]
        return root
