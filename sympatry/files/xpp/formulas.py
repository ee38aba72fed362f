"""A formula of XPPAUT, in the model language.

XPPAUT ranks its operators in its own way. `|` ranks with `+`, and `&` and `not` with `*`. A
comparison ranks with `^`, and both are taken from left to right. Any number is a condition, and
any condition a number.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from sympatry.symbolic.errors import Place, SympatryError, suggest, warn
from sympatry.symbolic.language.expressions import read_expression
from sympatry.symbolic.language.syntax import MAX_DEPTH, too_deep

MAX_TERMS = 100_000  # in a whole file, with its sums written out

_TOKEN = re.compile(
    r" *((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|i'|[a-z_]\w*|\*\*|[<>=!]=|[^ ])", re.I | re.A
)
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_ONE_ARGUMENT = "sin cos tan asin acos atan sinh cosh tanh exp ln log log10 sqrt abs sign ceil"
# name: (number of arguments, the same in the model language)
_FUNCTIONS = {
    **{name: (1, name + "({0})") for name in _ONE_ARGUMENT.split()},
    **{name: (2, name + "({0}, {1})") for name in ("min", "max", "mod")},
    "flr": (1, "floor({0})"),
    "heav": (1, "piecewise(1, {0} >= 0, 0)"),
}
_UNSUPPORTED = {
    **dict.fromkeys(("ran", "normal", "poisson"), "the random number"),
    **dict.fromkeys(("besselj", "bessely", "besseli", "erf", "erfc"), "the special function"),
    **dict.fromkeys(("lgamma", "atan2", "del_shft", "hom_bcs", "ishift"), "the function"),
}
BUILT_IN = {*_FUNCTIONS, *"t pi if then else not delay shift sum of".split()}


@dataclass
class Scope:
    """What a file declares. XPPAUT ignores case, so each key is in lower case."""

    names: dict[str, str] = field(default_factory=lambda: {"t": "t", "pi": "pi"})
    functions: dict[str, str] = field(default_factory=dict)
    variables: list[str] = field(default_factory=list)
    # For each name, those of its kind in the order of the file, which `shift` counts along.
    fellows: dict[str, list[str]] = field(default_factory=dict)
    numbers: dict[str, str] = field(default_factory=dict)  # the values that cannot be changed
    used: set[str] = field(default_factory=set)
    terms: int = 0


@dataclass(frozen=True)
class _Value:
    text: str
    is_condition: bool = False
    is_bare_comparison: bool = False  # one without brackets, which arithmetic would cut into

    @property
    def number(self) -> str:
        return f"piecewise(1, {self.text}, 0)" if self.is_condition else self.text

    @property
    def condition(self) -> str:
        return f"({self.text})" if self.is_condition else f"({self.text} != 0)"


class Formula:
    """Translates the `text` that stands in a line. `local` names hide those of the file."""

    def __init__(
        self, text: str, place: Place, scope: Scope, local: Mapping[str, str] | None = None
    ) -> None:
        self.place = place
        self.scope = scope
        self.local = dict(local or {})
        self.offset = max(place.text.rfind(text), 0)
        self.tokens = list(_TOKEN.finditer(text))
        self.position = 0
        self.depth = 0

    def translated(self) -> str:
        value = self._sum()
        if self._next:
            raise self._unexpected()
        return value.number

    @property
    def _next(self) -> str:
        return self.tokens[self.position][1].lower() if self.position < len(self.tokens) else ""

    def _take(self) -> str:
        token = self._next
        self.position += 1
        return token

    def _expect(self, token: str) -> None:
        if self._next != token:
            raise self._error(f"'{token}' is missing here", f"Add the {token}.")
        self.position += 1

    def _error(self, cause: str, remedy: str, back: int = 0) -> SympatryError:
        position = self.position - back
        is_inside = 0 <= position < len(self.tokens)
        column = self.offset + self.tokens[position].start(1) if is_inside else len(self.place.text)
        return SympatryError(cause, remedy, self.place.at(column))

    def _unexpected(self) -> SympatryError:
        if not self._next:
            return self._error("the formula ends too early", "Complete it. \\ continues a line.")
        if re.match(r"[\w(]", self._next):
            return self._error("an operator is missing", "Write * to multiply.")
        return self._error(f"{self._next!r} is not expected here", "Remove it.")

    def _operand(self, value: _Value) -> str:
        if value.is_bare_comparison:
            cause = (
                f"XPPAUT compares before it adds or multiplies, so ({value.text}) is 0 or 1 here"
            )
            remedy = "It is read so. Put brackets around each side to compare the whole sides."
            warn(str(SympatryError(cause, remedy, self.place)))
        return value.number

    def _sum(self) -> _Value:
        value = self._product()
        while self._next in ("+", "-", "|"):
            sign = self._take()
            value = self._joined(value, sign, self._product())
        return value

    def _product(self) -> _Value:
        value = self._signed()
        while self._next in ("*", "/", "&"):
            sign = self._take()
            value = self._joined(value, sign, self._signed())
        return value

    def _joined(self, left: _Value, sign: str, right: _Value) -> _Value:
        if sign in "&|":
            word = "and" if sign == "&" else "or"
            return _Value(f"{left.condition} {word} {right.condition}", is_condition=True)
        space = " " * (sign in "+-")
        return _Value(f"{self._operand(left)}{space}{sign}{space}{self._operand(right)}")

    def _signed(self) -> _Value:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise too_deep(self.place)
        if self._next == "not":
            self._take()
            value = _Value(f"not {self._signed().condition}", is_condition=True)
        elif self._next in ("-", "+"):
            value = _Value(self._take() + self._operand(self._signed()))
        else:
            value = self._power()
        self.depth -= 1
        return value

    def _power(self) -> _Value:
        value = self._atom()
        is_power = False
        while self._next in ("^", "**", *_COMPARISONS):
            sign = self._take()
            right = (self._signed() if self._next in ("-", "+") else self._atom()).number
            if sign in _COMPARISONS:
                value = _Value(f"{value.number} {sign} {right}", True, is_bare_comparison=True)
            elif is_power:
                cause = "XPPAUT reads a^b^c as (a^b)^c"
                warn(
                    str(SympatryError(cause, "It is read so. Brackets make it plain.", self.place))
                )
                value = _Value(f"({value.text})^{right}")
            else:
                value = _Value(f"{self._operand(value)}^{right}")
            is_power = sign not in _COMPARISONS
        return value

    def _atom(self) -> _Value:
        self.scope.terms += 1
        if self.scope.terms > MAX_TERMS:
            raise self._error(f"the file has more than {MAX_TERMS:,} terms", "Shorten its sums.")
        if self._next == "(":
            return self._bracket()
        if re.match(r"\.?[0-9]", self._next):
            return _Value(self._take())
        if not re.match(r"[a-z_]", self._next):
            raise self._unexpected()
        name = self._take()
        if name == "if":
            return self._choice()
        if name == "sum" and self._next == "(":
            return self._series()
        if self._next == "(":
            return _Value(self._call(name))
        return _Value(self._name(name))

    def _bracket(self) -> _Value:
        self._expect("(")
        inner = self._sum()
        if self._next not in (")", ""):
            raise self._unexpected()
        self._expect(")")
        return _Value(inner.text, True) if inner.is_condition else _Value(f"({inner.text})")

    def _name(self, name: str) -> str:
        if name in self.local:
            return self.local[name]
        if name not in self.scope.names:
            remedy = f"{suggest(name, self.scope.names.values())} Or declare it: par {name}=1."
            raise self._error(f"nothing that a formula can use is called '{name}'", remedy, back=1)
        self.scope.used.add(name)
        return self.scope.names[name]

    def _choice(self) -> _Value:
        condition = self._bracket().condition
        self._expect("then")
        value = self._bracket().number
        self._expect("else")
        return _Value(f"piecewise({value}, {condition}, {self._bracket().number})")

    def _arguments(self, name: str, count: int | None) -> list[str]:
        self._expect("(")
        arguments = [self._sum().number]
        while self._next == ",":
            self._take()
            arguments.append(self._sum().number)
        if count not in (None, len(arguments)):
            cause = f"{name} takes {count} argument(s), not {len(arguments)}"
            raise self._error(cause, "Check the commas in it.")
        self._expect(")")
        return arguments

    def _call(self, name: str) -> str:
        if name in self.scope.functions:
            return f"{self.scope.functions[name]}({', '.join(self._arguments(name, None))})"
        if name in _FUNCTIONS:
            count, form = _FUNCTIONS[name]
            return form.format(*self._arguments(name, count))
        if name == "shift":
            return self._shifted(*self._arguments(name, 2))
        if name == "delay":
            variable, lag = self._arguments(name, 2)
            if variable not in self.scope.variables:
                cause = f"a delay of '{variable}', which is no variable, is not supported"
                raise self._error(cause, "Write it in terms of the variables.", back=1)
            return f"{variable}(t - ({lag}))"
        if name in self.scope.names or name in self.local:
            raise self._error(f"{name} is not a function", f"Put * after {name} to multiply.", 1)
        if name in _UNSUPPORTED:
            cause = f"{_UNSUPPORTED[name]} '{name}' is not supported"
            raise self._error(cause, "Write the model without it.", back=1)
        raise self._error(f"there is no function '{name}'", f"Define it: {name}(x)=….", back=1)

    def _shifted(self, name: str, steps: str) -> str:
        fellows = self.scope.fellows.get(name, [])
        index = fellows.index(name) + self._whole_number(steps) if fellows else -1
        if not 0 <= index < len(fellows):
            cause = f"this shift from {name} leads to nothing"
            raise self._error(
                cause, "Start it at a name of the file, and narrow its range.", back=1
            )
        return fellows[index]

    def _series(self) -> _Value:
        """sum(first, last)of(term), in which the index is i'."""
        first, last = map(self._whole_number, self._arguments("sum", 2))
        self._expect("of")
        if first > last:
            raise self._error("this sum has no terms", "Remove it.")
        start = self.position
        terms = []
        for index in range(first, last + 1):
            self.position = start
            self.local["i'"] = f"({index})"
            terms.append(self._bracket().number)
        self.local.pop("i'", None)
        return _Value(f"({' + '.join(terms)})")

    def _whole_number(self, text: str) -> int:
        known = re.sub(r"\b[a-zA-Z_]\w*", lambda n: self.scope.numbers.get(n[0], n[0]), text)
        value = read_expression(known, str(self.place))
        if not value.is_number:
            cause = f"a sum or a shift that depends on {text} is not supported"
            raise self._error(cause, "Write a number, or declare it with 'number'.", back=1)
        return int(value)
