"""MathML as SymPy, and SymPy as MathML."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import sympy as sp

from sympatry.files.sbml import library
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.delays import Delayed
from sympatry.symbolic.language.expressions import MAX_EXPONENT, power_is_small
from sympatry.symbolic.language.values import exact, is_defined
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models.checks import MAX_DEPTH

MAX_NODES = 50_000  # of one formula, with its functions written out

RATE_OF = sp.Function("rateOf", nargs=1)

_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = {
    "csc": "sin",
    "sec": "cos",
    "cot": "tan",
    "csch": "sinh",
    "sech": "cosh",
    "coth": "tanh",
}
_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(sp, name) for name in (*_CIRCULAR, "exp", "floor", "ceiling", "factorial")},
    **{f"arc{name}": getattr(sp, f"a{name}") for name in _CIRCULAR},
    "abs": sp.Abs,
    "ln": sp.log,
    "min": sp.Min,
    "max": sp.Max,
    "plus": sp.Add,
    "times": sp.Mul,
    "power": sp.Pow,
}
_RELATIONS = {"eq": sp.Eq, "neq": sp.Ne, "lt": sp.Lt, "leq": sp.Le, "gt": sp.Gt, "geq": sp.Ge}
_CONNECTIVES = {"and": sp.And, "or": sp.Or, "not": sp.Not, "xor": sp.Xor, "implies": sp.Implies}
_COMPOUNDS: dict[str, Any] = {
    "minus": lambda a, b=None: -a if b is None else a - b,
    "delay": Delayed,
    "divide": lambda a, b: a / b,
    "root": lambda a, b=None: sp.sqrt(a) if b is None else b ** (1 / a),
    "log": lambda a, b=None: sp.log(a, 10) if b is None else sp.log(b, a),
    "quotient": lambda a, b: sp.sign(a / b) * sp.floor(abs(a / b)),
    "rem": lambda a, b: sp.sign(a) * sp.Mod(abs(a), abs(b)),
    **{name: lambda a, f=f: 1 / getattr(sp, f)(a) for name, f in _RECIPROCALS.items()},
    **{
        f"arc{name}": lambda a, f=f: getattr(sp, f"a{f}")(1 / a) for name, f in _RECIPROCALS.items()
    },
    "arccot": lambda a: sp.Piecewise((sp.pi / 2, sp.Eq(a, 0)), (sp.atan(1 / a), True)),
}
_TAGS = {function: name for name, function in (_FUNCTIONS | _RELATIONS | _CONNECTIVES).items()}
_TIME_URL = "http://www.sbml.org/sbml/symbols/time"
_DELAY_URL = "http://www.sbml.org/sbml/symbols/delay"


class Formulas:
    """Reads the formulas of one model, writing its function definitions out."""

    def __init__(self, functions: Mapping[str, Any], source: str) -> None:
        self._sbml, self._functions, self._source = library(), functions, source

    def number(self, owner: Any, meanings: Mapping[str, sp.Expr]) -> sp.Expr:
        return _as_number(self._of(owner, meanings))

    def condition(self, owner: Any, meanings: Mapping[str, sp.Expr]) -> sp.Basic:
        return _as_condition(self._of(owner, meanings))

    def _of(self, owner: Any, meanings: Mapping[str, sp.Expr]) -> Any:
        self._place, self._nodes = Place(self._source, owner.getLine() or None), 0
        if not owner.isSetMath():
            raise SympatryError(
                f"this {owner.getElementName()} has no formula", "Give it one.", self._place
            )
        try:
            found = self._read(owner.getMath(), {}, meanings, 0)
        except (TypeError, ValueError, ZeroDivisionError):
            found = sp.nan
        if not is_defined(found):
            remedy = (
                "Look for a division by zero, an infinity, or a function with too few arguments."
            )
            raise SympatryError("this formula is not a real number", remedy, self._place)
        return found

    def _read(
        self,
        node: Any,
        bound: Mapping[str, tuple[Any, int]],
        meanings: Mapping[str, Any],
        depth: int,
    ) -> Any:
        """`bound` has a function's arguments, each with its size."""
        sbml, kind, name = self._sbml, node.getType(), node.getName()
        self._nodes += bound[name][1] if kind == sbml.AST_NAME and name in bound else 1
        if self._nodes > MAX_NODES or depth > MAX_DEPTH:
            remedy = f"Keep it within {MAX_NODES:,} operations, nested at most {MAX_DEPTH} deep."
            raise SympatryError("this formula is too large when written out", remedy, self._place)
        if kind == sbml.AST_NAME:
            if name not in bound and name not in meanings:
                raise SympatryError(
                    f"nothing is called '{name}'", "Declare it in the file.", self._place
                )
            return bound[name][0] if name in bound else meanings[name]
        if node.isNumber() or (kind != sbml.AST_FUNCTION and kind in self._constants()):
            return self._constant(node)
        name = (
            node.getOperatorName()
            if node.isOperator() and kind != sbml.AST_POWER
            else "power"
            if kind == sbml.AST_POWER
            else name
        )
        parts = []
        for child in _operands(node):
            before = self._nodes
            parts.append((self._read(child, bound, meanings, depth + 1), self._nodes - before))
        if kind == sbml.AST_FUNCTION_RATE_OF or (name == "rateOf" and self._is_placeholder(name)):
            return RATE_OF(*(value for value, _ in parts))
        if kind != sbml.AST_FUNCTION:
            return self._applied(
                {sbml.AST_FUNCTION_DELAY: "delay"}.get(kind, name), [value for value, _ in parts]
            )
        if (called := self._functions.get(name)) is None or called.getBody() is None:
            raise SympatryError(
                f"the function '{name}' has no definition", "Define it in the file.", self._place
            )
        arguments = (called.getArgument(k).getName() for k in range(called.getNumArguments()))
        return self._read(
            called.getBody(), dict(zip(arguments, parts, strict=True)), meanings, depth + 1
        )

    def _is_placeholder(self, name: str) -> bool:
        """Before level 3, programs declare rateOf as a function without a value."""
        body = self._functions[name].getBody() if name in self._functions else None
        return body is not None and body.isNaN()

    def _constants(self) -> dict[int, Any]:
        sbml = self._sbml
        return {
            sbml.AST_NAME_TIME: TIME,
            sbml.AST_NAME_AVOGADRO: sp.Integer(602214179 * 10**15),
            sbml.AST_CONSTANT_E: sp.E,
            sbml.AST_CONSTANT_PI: sp.pi,
            sbml.AST_CONSTANT_TRUE: sp.true,
            sbml.AST_CONSTANT_FALSE: sp.false,
        }

    def _constant(self, node: Any) -> Any:
        if not node.isNumber():
            return self._constants()[node.getType()]
        if node.isRational():
            return sp.Rational(node.getNumerator(), node.getDenominator())
        if node.getType() == self._sbml.AST_REAL_E and abs(node.getExponent()) < 400:
            return exact(node.getMantissa(), "a number") * sp.Integer(10) ** node.getExponent()
        return exact(node.getValue(), "a number") if math.isfinite(node.getValue()) else sp.nan

    def _applied(self, name: str, parts: list[Any]) -> Any:
        if name in _CONNECTIVES:
            return _CONNECTIVES[name](*map(_as_condition, parts))
        if name == "piecewise":
            return _piecewise(parts)
        parts = list(map(_as_number, parts))
        if name in _RELATIONS:
            return sp.And(*(_RELATIONS[name](a, b) for a, b in pairwise(parts)))
        if name not in _FUNCTIONS and name not in _COMPOUNDS:
            raise SympatryError(
                f"the function '{name}' is not supported",
                "Write the model without it.",
                self._place,
            )
        power = (
            parts
            if name == "power"
            else [parts[-1], 1 / parts[0]]
            if name == "root" and len(parts) > 1
            else None
        )
        is_huge = (
            name in ("factorial", "exp") and parts[0].is_number and abs(parts[0]) > MAX_EXPONENT
        )
        if is_huge or (power and not power_is_small(*power)):
            raise SympatryError(
                "this power is too large", f"Keep exponents within {MAX_EXPONENT}.", self._place
            )
        return (_FUNCTIONS | _COMPOUNDS)[name](*parts)


def _piecewise(parts: list[Any]) -> sp.Expr:
    """Values and conditions alternate in `parts`. It is 0 where no piece holds.

    A model cannot hold NaN or infinity. Where such a piece is taken, log(−1) is added instead, so
    that the formula has no value there and nowhere else.
    """
    values = list(map(_as_number, parts[::2]))
    conditions = [*map(_as_condition, parts[1::2]), sp.true]
    pieces, signs = [], []
    for value, condition in zip(values, conditions, strict=False):
        pieces.append((value if is_defined(value) else 0, condition))
        signs.append((1 if is_defined(value) else -1, condition))
    sign = sp.Piecewise(*signs, (1, True))
    if sign == -1:
        return sp.nan
    return sp.Piecewise(*pieces, (0, True)) + sp.log(sign)


def _operands(node: Any) -> list[Any]:
    """libSBML nests a long sum or product to the left, as deep as it is long."""
    kind, found = node.getType(), list[Any]()
    while True:
        children = [node.getChild(k) for k in range(node.getNumChildren())]
        if (
            not children
            or children[0].getType() != kind
            or not node.isOperator()
            or node.getOperatorName() not in ("plus", "times")
        ):
            return [*children, *reversed(found)]
        node = children[0]
        found += reversed(children[1:])


def _as_number(value: Any) -> sp.Expr:
    return value if isinstance(value, sp.Expr) else sp.Piecewise((1, value), (0, True))


def _as_condition(value: Any) -> sp.Basic:
    return sp.Ne(value, 0) if isinstance(value, sp.Expr) else value


def mathml(formula: sp.Basic, ids: Mapping[sp.Symbol, str]) -> Any:
    """As a tree of libSBML's."""
    return library().readMathMLFromString(
        f'<math xmlns="http://www.w3.org/1998/Math/MathML">{_markup(formula, ids)}</math>'
    )


def _markup(formula: Any, ids: Mapping[sp.Symbol, str]) -> str:
    def each(parts: Any) -> str:
        return "".join(_markup(part, ids) for part in parts)

    if formula.is_Symbol:
        return (
            f"<ci>{ids[formula]}</ci>"
            if formula in ids
            else f'<csymbol encoding="text" definitionURL="{_TIME_URL}">t</csymbol>'
        )
    if formula.is_Rational:
        if max(abs(formula.p), formula.q) >= 2**31:
            return f"<cn>{float(formula)!r}</cn>"
        return (
            f'<cn type="integer">{formula}</cn>'
            if formula.q == 1
            else f'<cn type="rational">{formula.p}<sep/>{formula.q}</cn>'
        )
    if not formula.args:
        return {sp.E: "<exponentiale/>", sp.pi: "<pi/>", sp.true: "<true/>", sp.false: "<false/>"}[
            formula
        ]
    if formula.is_Piecewise:
        *pieces, (otherwise, _) = formula.args
        listed = "".join(f"<piece>{each(piece)}</piece>" for piece in pieces)
        return f"<piecewise>{listed}<otherwise>{each([otherwise])}</otherwise></piecewise>"
    if isinstance(formula, Delayed):
        delay = f'<csymbol encoding="text" definitionURL="{_DELAY_URL}">delay</csymbol>'
        return f"<apply>{delay}{each(formula.args)}</apply>"
    if isinstance(formula, sp.sign):
        return _markup(
            sp.Piecewise((1, formula.args[0] > 0), (-1, formula.args[0] < 0), (0, True)), ids
        )
    if isinstance(formula, sp.Mod):
        return _markup(
            formula.args[0] - formula.args[1] * sp.floor(formula.args[0] / formula.args[1]), ids
        )
    if formula.func not in _TAGS and isinstance(formula, sp.logic.boolalg.Boolean):
        return _markup(formula.to_nnf(), ids)
    if formula.func not in _TAGS:
        raise SympatryError(
            f"SBML has no function {formula.func.__name__}",
            "Write it with those of the model language.",
        )
    return f"<apply><{_TAGS[formula.func]}/>{each(formula.args)}</apply>"
