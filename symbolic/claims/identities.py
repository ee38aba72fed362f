"""`compare`: hold a printed formula against the derived one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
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
from sympatry.symbolic.tables.rows import eigenvalue_symbol
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Progress, reporter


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
    written_out = at.written_out if isinstance(at, Row) else lambda formula: formula
    texts = [
        side if isinstance(side, str) else write(written_out(exact(side, "a formula"))) for side in (printed, derived)
    ]
    support, selected = _support(model, at), _selected(at) if isinstance(at, Row) else sp.true
    unknown = _unknown(model, texts)
    sides = [
        _coefficients(ClaimReader(model, text, extra=[unknown.name]).read_expression(), unknown, text) for text in texts
    ]
    needs = [need for text in texts for need in _needs(model, text, unknown)]
    size = max(map(len, sides))
    left, right = ([*side, *[sp.S.Zero] * (size - len(side))] for side in sides)

    def verdict(title: str, relations: Iterable[tuple[sp.Expr, str, sp.Expr]], same_sign: bool = False) -> Verdict:
        def build(reader: ClaimReader) -> Claim:
            def body() -> Claim:
                reader.require(needs, title, reader.place)
                parts = [reader.comparison(a, operator, b, title) for a, operator, b in relations]
                if same_sign:
                    signs = [
                        [
                            reader.comparison(side[-1], op, sp.S.Zero, f"{text} {op} 0")
                            for side, text in zip((left, right), texts, strict=True)
                        ]
                        for op in "><"
                    ]
                    parts += [Claim("iff", title, tuple(pair)) for pair in signs]
                whole = Claim("and", title, tuple(parts))
                return (
                    whole
                    if selected == sp.true
                    else Claim("or", title, (reader.from_condition(~selected, title), whole))
                )

            return body() if support is None else reader.at(support, title, body)

        return PosedClaim(model, title, values, free, build=build).decide(timeout)

    equal = verdict(f"{texts[0]} = {texts[1]}", [(a, "==", b) for a, b in zip(left, right, strict=True)])
    progress(1, 1 + (equal.verdict == "refuted"))
    if equal.verdict != "refuted":
        return Comparison(texts[0], texts[1], "equal" if equal.verdict == "proved" else "undecided", None, equal)
    crossed = [(a * right[-1], "==", b * left[-1]) for a, b in zip(left[:-1], right[:-1], strict=True)]
    crossed += [(left[-1], "!=", sp.S.Zero)] if size > 1 else []
    alike = verdict(f"{texts[0]} is a positive multiple of {texts[1]}", crossed, same_sign=True)
    progress(2, 2)
    if alike.verdict != "proved":
        return Comparison(texts[0], texts[1], "different", None, alike if alike.verdict == "refuted" else equal)
    factor = _factor(model, left[-1] / right[-1], at, alike)

    # Where both formulas are zero, their quotient need not be a positive number.
    parts = [] if factor is None else _parts_that_may_vanish(model, factor)
    if parts and verdict("the factor is positive", [(part, "!=", sp.S.Zero) for part in parts]).verdict != "proved":
        zeros = " or ".join(f"{write(part)} = 0" for part in parts)
        note = f"Where {zeros}, the factor is zero or has no value, but the formulas still have the same sign."
        alike = replace(alike, notes=(*alike.notes, note))
    return Comparison(texts[0], texts[1], "equal up to a positive factor", factor, alike)


def _needs(model: Model, text: str, unknown: sp.Symbol) -> list[sp.Basic]:
    """Where a formula has a value, from its text, since SymPy cancels a/a on sight."""
    needs = ClaimReader(model, text, extra=[unknown.name]).needs_of_text()
    if any(need.has(unknown) for need in needs):
        raise _no_polynomial(text, unknown)
    return needs


def _no_polynomial(text: str, unknown: sp.Symbol) -> SympatryError:
    return SympatryError(f"'{text}' is not a polynomial in {unknown}", f"If {unknown} is a mistake, mend it.")


def _parts_that_may_vanish(model: Model, product: sp.Expr) -> list[sp.Expr]:
    """Those of its numerator and denominator that the default ranges do not keep from zero."""
    positive = positive_by_default(model) - set(model.variables)
    bases = [part.base if part.is_Pow else part for part in sp.Mul.make_args(product)]
    doubtful = [base for base in bases if given_positive(sp.Ne(base, 0), positive) != sp.true]
    plain = {symbol: sp.Symbol(symbol.name) for symbol in product.free_symbols}
    return [base.xreplace(plain) for base in doubtful]


def _support(model: Model, at: Any) -> tuple[int, ...] | None:
    if at is None:
        return None
    names = at.support if isinstance(at, Row) else at
    return tuple(sorted(set(variables_named(names, model.variables, Place(model.name)))))


def _selected(row: Row) -> sp.Basic:
    """What tells this row from the others with its support."""
    roots = [level.variable for level in row._levels]
    parts = [sp.Eq(level.polynomial, 0) & level.select for level in row._levels]
    parts += [sp.Eq(x, value) for x, value in row._brief.items() if x in row.support and x not in roots]
    condition = row.written_out(sp.And(*parts))
    return condition.xreplace({s: sp.Symbol(s.name) for s in condition.free_symbols})


def _unknown(model: Model, texts: list[str]) -> sp.Symbol:
    """The one new name that both formulas have."""
    known = set(model._names)
    shared = set.intersection(*(set(ClaimReader(model, text).names()) - known for text in texts))
    return sp.Symbol(min(shared)) if shared else eigenvalue_symbol(known | {"lambda", "z"})


def _coefficients(expression: sp.Expr, unknown: sp.Symbol, text: str) -> list[sp.Expr]:
    if not expression.has(unknown):
        return [expression]
    if not expression.is_polynomial(unknown):
        raise _no_polynomial(text, unknown)
    return [
        expression.diff(unknown, k).subs(unknown, 0) / sp.factorial(k)
        for k in range(sp.degree(expression, unknown) + 1)
    ]


def _factor(model: Model, ratio: sp.Expr, at: Any, verdict: Verdict) -> sp.Expr | None:
    """In lowest terms, where the equilibrium has one formula."""
    rows = list(_rows(model, at, verdict)) if at is not None else []
    if quantities.among([ratio]) and len(rows) != 1:
        return None
    own = {sp.Symbol(name): symbol for name, symbol in model._names.items()}
    ratio = model.written_out(ratio.xreplace(own))
    if len(rows) == 1:
        matrix = jacobian(model, rows[0])
        ratio = ratio.xreplace({name: quantities.in_sympy(name, matrix) for name in quantities.among([ratio])})
        ratio = ratio.xreplace({x: rows[0].written_out(value) for x, value in rows[0].point.items()})
    return sp.factor(ratio.xreplace(dict(verdict.values)))


def _rows(model: Model, at: Any, verdict: Verdict) -> Iterator[Row]:
    if isinstance(at, Row):
        yield at
        return
    support = tuple(model.variables[x] for x in _support(model, at) or ())
    yield from (row for row in table(model, values=verdict.values, timeout=20).rows if row.support == support)
