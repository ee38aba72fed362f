"""`compare`: hold a printed formula against the derived one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from sympatry.symbolic.claims.posed import PosedClaim
from sympatry.symbolic.claims.reading import ClaimReader
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.claims.verdicts import Comparison, Verdict
from sympatry.symbolic.errors import Place, SympatryError, variables_named
from sympatry.symbolic.language.definedness import given_positive
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, exact
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.stability import quantities
from sympatry.symbolic.tables.analyses import table
from sympatry.symbolic.tables.linearisation import jacobian
from sympatry.symbolic.tables.results import Row
from sympatry.symbolic.tables.spectra import eigenvalue_symbol
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Progress, reporter

_Relation = tuple[sp.Expr, str, sp.Expr]  # two sides, and the operator between them

# The table serves only to write the factor, so it gets less time than a claim does by default.
_TABLE_SECONDS = 20


def compare(
    model: Model,
    printed: Any,
    derived: Any,
    *,
    at: Row | Iterable[str | sp.Symbol] | str | None = None,
    values: Values | None = None,
    free: settings.Free | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Comparison:
    """Decide whether two formulas are equal, equal up to a positive factor, or different.

    The answer holds for all parameter values that the assumptions allow. Any two formulas that
    always have the same sign are equal up to a positive factor, so read the factor. Values at
    which either formula, as it is written, has no value are listed in `evidence.left_out`.

    Parameters
    ----------
    model
        The model whose names the formulas use.
    printed
        A formula to check, as SymPy or as text. As in a claim, it may hold `x`, `jacobian(x, y)`,
        `hurwitz(2)` or `characteristic(z)`. A name that the model lacks may stand for the unknown
        of a polynomial, if both formulas have it; the factor must then be free of it.
    derived
        The formula to hold it against, in the same form.
    at
        A support such as `"S, I"`, to compare them at every equilibrium that has it; or one row of
        a table. Formulas in the parameters alone need none.
    values
        Numbers, or formulas in the other parameters, for parameters that are not to stay symbols.
    free
        Keep only these parameters as symbols, and take the rest at their defaults.
    timeout
        The seconds that each of the two claims, equality and proportion, may take; or None for no
        limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Comparison
        The relation, the factor if there is one, and the verdict that shows it.

    Examples
    --------
    >>> model = sy.load("examples/sir.model")
    >>> found = sy.compare(model, "R0 - 1", "coefficient(2)", at="S, I")
    >>> found.relation, found.factor
    ('equal up to a positive factor', 1/(mu*(gamma + mu)))
    """
    settings.require_model(model)
    progress = reporter(progress)
    printed_text = _as_text(printed, at)
    derived_text = _as_text(derived, at)
    texts = (printed_text, derived_text)
    support = _support(model, at)
    selected = _selected(at) if isinstance(at, Row) else sp.true
    where = _Equilibria(support, selected)
    unknown = _unknown(model, texts)
    left, right = _coefficient_lists(model, texts, unknown)
    needs = [*_needs(model, printed_text, unknown), *_needs(model, derived_text, unknown)]

    def decide(title: str, relations: Sequence[_Relation], same_sign: bool = False) -> Verdict:
        """The verdict on all the relations, and perhaps on the signs of the leading terms too."""

        def signs_agree(reader: ClaimReader, operator: str) -> Claim:
            sides = []
            for lead, text in ((left[-1], printed_text), (right[-1], derived_text)):
                sides.append(reader.comparison(lead, operator, sp.S.Zero, f"{text} {operator} 0"))
            return Claim("iff", title, tuple(sides))

        def body(reader: ClaimReader) -> Claim:
            reader.require(needs, title, reader.place)
            parts = [reader.comparison(a, operator, b, title) for a, operator, b in relations]
            if same_sign:
                parts += [signs_agree(reader, operator) for operator in (">", "<")]
            return Claim("and", title, tuple(parts))

        build = partial(where.claim, title, body)
        return PosedClaim(model, title, values, free, build=build).decide(timeout)

    equalities = [(a, "==", b) for a, b in zip(left, right, strict=True)]
    equal = decide(f"{printed_text} = {derived_text}", equalities)
    if equal.verdict != "refuted":
        progress(1, 1)
        if equal.verdict == "proved":
            return Comparison(*texts, "equal", None, equal)
        return Comparison(*texts, "undecided", None, equal)
    progress(1, 2)

    title = f"{printed_text} is a positive multiple of {derived_text}"
    proportional = decide(title, _proportionality(left, right), same_sign=True)
    progress(2, 2)
    if proportional.verdict != "proved":
        # A counterexample to proportion says more than one to equality.
        shown = proportional if proportional.verdict == "refuted" else equal
        return Comparison(*texts, "different", None, shown)
    factor = _factor(model, left[-1] / right[-1], at, proportional)

    # Where both formulas are zero, their quotient need not be a positive number.
    doubtful = [] if factor is None else _parts_that_may_vanish(model, factor)
    none_is_zero = [(part, "!=", sp.S.Zero) for part in doubtful]
    if doubtful and decide("the factor is positive", none_is_zero).verdict != "proved":
        zeros = " or ".join(f"{write(part)} = 0" for part in doubtful)
        note = f"Where {zeros}, the factor is zero or has no value, "
        note += "but the formulas still have the same sign."
        proportional = replace(proportional, notes=(*proportional.notes, note))
    return Comparison(*texts, "equal up to a positive factor", factor, proportional)


@dataclass(frozen=True)
class _Equilibria:
    """Where formulas are compared: at the equilibria with `support` at which `selected` holds.

    Without a support, they are compared as formulas in the parameters.
    """

    support: tuple[int, ...] | None
    selected: sp.Basic

    def claim(self, title: str, body: Callable[[ClaimReader], Claim], reader: ClaimReader) -> Claim:
        """The claim that what `body` makes holds at each of them."""

        def if_selected() -> Claim:
            claim = body(reader)
            if self.selected == sp.true:
                return claim
            is_another = reader.from_condition(~self.selected, title)
            return Claim("or", title, (is_another, claim))

        if self.support is None:
            return if_selected()
        return reader.at(self.support, title, if_selected)


def _proportionality(left: Sequence[sp.Expr], right: Sequence[sp.Expr]) -> list[_Relation]:
    """Two lists of coefficients are in the ratio of their leading ones."""
    relations = []
    for a, b in zip(left[:-1], right[:-1], strict=True):
        relations.append((a * right[-1], "==", b * left[-1]))
    if relations:
        # If both leading coefficients were zero, these equations would say nothing.
        relations.append((left[-1], "!=", sp.S.Zero))
    return relations


def _as_text(formula: Any, at: Any) -> str:
    """In the model language, with the names that a row defines written out."""
    if isinstance(formula, str):
        return formula
    expression = exact(formula, "a formula")
    if isinstance(at, Row):
        expression = at.written_out(expression)
    return write(expression)


def _support(model: Model, at: Any) -> tuple[int, ...] | None:
    """The numbers of the variables that `at` names."""
    if at is None:
        return None
    names = at.support if isinstance(at, Row) else at
    indices = variables_named(names, model.variables, Place(model.name))
    return tuple(sorted(set(indices)))


def _selected(row: Row) -> sp.Basic:
    """What tells this row from the others with its support."""
    roots = [level.variable for level in row._levels]
    parts = [sp.Eq(level.polynomial, 0) & level.select for level in row._levels]
    for x, value in row._brief.items():
        if x in row.support and x not in roots:
            parts.append(sp.Eq(x, value))
    condition = row.written_out(sp.And(*parts)).xreplace(dict(row._force))
    # A claim is read in plain symbols, without assumptions.
    return condition.xreplace({symbol: sp.Symbol(symbol.name) for symbol in condition.free_symbols})


def _coefficient_lists(
    model: Model, texts: Sequence[str], unknown: sp.Symbol
) -> list[list[sp.Expr]]:
    """The formulas as polynomials in their unknown, filled up with zeros to one length."""
    sides = []
    for text in texts:
        expression = ClaimReader(model, text, extra=[unknown.name]).read_expression()
        sides.append(_coefficients(expression, unknown, text))
    length = max(map(len, sides))
    return [side + [sp.S.Zero] * (length - len(side)) for side in sides]


def _unknown(model: Model, texts: Sequence[str]) -> sp.Symbol:
    """The one new name that both formulas have, or else a name that is not in use."""
    known = set(model._names)
    new_names = [set(ClaimReader(model, text).names()) - known for text in texts]
    shared = set.intersection(*new_names)
    if shared:
        return sp.Symbol(min(shared))
    return eigenvalue_symbol(known | {"lambda", "z"})


def _coefficients(expression: sp.Expr, unknown: sp.Symbol, text: str) -> list[sp.Expr]:
    """The constant first. Taylor's formula gives them without multiplying anything out."""
    if not expression.has(unknown):
        return [expression]
    if not expression.is_polynomial(unknown):
        raise _no_polynomial(text, unknown)
    coefficients = []
    for k in range(sp.degree(expression, unknown) + 1):
        coefficients.append(expression.diff(unknown, k).subs(unknown, 0) / sp.factorial(k))
    return coefficients


def _needs(model: Model, text: str, unknown: sp.Symbol) -> list[sp.Basic]:
    """Where a formula has a value, from its text, since SymPy cancels a/a on sight."""
    needs = ClaimReader(model, text, extra=[unknown.name]).needs_of_text()
    if any(need.has(unknown) for need in needs):
        raise _no_polynomial(text, unknown)
    return needs


def _no_polynomial(text: str, unknown: sp.Symbol) -> SympatryError:
    cause = f"'{text}' is not a polynomial in {unknown}"
    return SympatryError(cause, f"If {unknown} is a mistake, mend it.")


def _parts_that_may_vanish(model: Model, product: sp.Expr) -> list[sp.Expr]:
    """Those of its numerator and denominator that the default ranges do not keep from zero."""
    positive = positive_by_default(model) - set(model.variables)
    bases = [part.base if part.is_Pow else part for part in sp.Mul.make_args(product)]
    doubtful = [base for base in bases if given_positive(sp.Ne(base, 0), positive) != sp.true]
    plain = {symbol: sp.Symbol(symbol.name) for symbol in product.free_symbols}
    return [base.xreplace(plain) for base in doubtful]


def _factor(model: Model, ratio: sp.Expr, at: Any, verdict: Verdict) -> sp.Expr | None:
    """`ratio` in lowest terms, with the equilibrium put in if that has one formula.

    It is None if it needs the Jacobian, and there is no single row to take that from.
    """
    rows = _rows(model, at, verdict)
    if quantities.among([ratio]) and len(rows) != 1:
        return None
    own_symbols = {sp.Symbol(name): symbol for name, symbol in model._names.items()}
    ratio = model.written_out(ratio.xreplace(own_symbols))
    if len(rows) == 1:
        (row,) = rows
        matrix = jacobian(model, row)
        of_matrix = {name: quantities.in_sympy(name, matrix) for name in quantities.among([ratio])}
        coordinates = {x: row.written_out(value) for x, value in row.point.items()}
        ratio = ratio.xreplace(of_matrix).xreplace(coordinates)
    return sp.factor(ratio.xreplace(dict(verdict.values)))


def _rows(model: Model, at: Any, verdict: Verdict) -> list[Row]:
    """The rows of the model's table that `at` means."""
    if at is None:
        return []
    if isinstance(at, Row):
        return [at]
    support = tuple(model.variables[x] for x in _support(model, at) or ())
    whole = table(model, values=verdict.values, timeout=_TABLE_SECONDS)
    return [row for row in whole.rows if row.support == support]
