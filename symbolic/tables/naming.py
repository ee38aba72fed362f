"""Give the long expressions of a whole table their final names, and list what each part of it needs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from itertools import count
from typing import Any

import sympy as sp

from sympatry.symbolic.named import Named, by_name
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.tables.phrasing import LONG, Glossary
from sympatry.symbolic.tables.results import KINDS, Condition, Row, Special

Where = Mapping[sp.Symbol, sp.Expr]


def expressions(item: Any) -> Iterator[sp.Basic]:
    """Every expression in a result or a collection of them, apart from the meanings of names."""
    if isinstance(item, sp.Basic):
        yield item
    elif is_dataclass(item):
        yield from expressions([getattr(item, f.name) for f in fields(item) if f.name != "where"])
    elif isinstance(item, Mapping | list | tuple):
        for part in item.values() if isinstance(item, Mapping) else item:
            yield from expressions(part)


def needed(item: Any, where: Where, in_order: bool = True) -> Named:
    """The names that `item` mentions: in the order of `where`, or else as met, each after those that it uses."""
    found: dict[sp.Symbol, sp.Expr] = {}
    order = {name: position for position, name in enumerate(where)}

    def visit(expression: sp.Basic) -> None:
        for name in sorted(expression.free_symbols & order.keys() - found.keys(), key=order.__getitem__):
            visit(where[name])
            found[name] = where[name]

    for expression in expressions(item):
        visit(expression)
    return Named(sorted(found.items(), key=lambda item: order[item[0]]) if in_order else found)


def mapped(item: Any, rule: Mapping[sp.Symbol, sp.Expr], keep_relations: bool = True) -> Any:
    """`item` with symbols replaced throughout."""

    def new(part: Any) -> Any:
        return mapped(part, rule, keep_relations)

    if not rule:
        return item
    if isinstance(item, sp.core.relational.Relational):
        left, right = (side.xreplace(rule) for side in item.args)
        if right == 0 and (-left).is_Symbol:
            item, left = item.reversedsign, -left
        if not (relation := item.func(left, right)).is_Relational and keep_relations:
            return item.func(sp.UnevaluatedExpr(left - right), 0)  # SymPy would trust a symbol's own assumptions
        return relation
    if isinstance(item, sp.And | sp.Or):
        return item.func(*map(new, item.args))
    if isinstance(item, sp.Basic):
        return item.xreplace(rule)
    if is_dataclass(item) and not isinstance(item, type):
        return replace(item, **{f.name: new(getattr(item, f.name)) for f in fields(item)})
    if isinstance(item, Mapping):
        return Named((new(key), new(value)) for key, value in item.items())
    return type(item)(map(new, item)) if isinstance(item, tuple | list | frozenset) else item


def finished(
    rows: Iterable[Row], special: Iterable[Special], shown: Any, given: Where, taken: set[str]
) -> tuple[tuple[Row, ...], tuple[Special, ...], Named]:
    """The rows, the special cases and the whole list of names. `given` are the user's; `shown` is printed too."""
    rows, special = tuple(rows), tuple(special)
    rows, where = _with_repeats_named(rows)
    where = {**given, **where}
    for names in [row.where for row in rows] + [entry.where for entry in special]:
        where.update(names)
    twins = _twins(where)
    where = {name: meaning.xreplace(twins) for name, meaning in where.items() if name not in twins}
    rows, special = mapped((rows, special), twins)
    printed: list[Any] = [(row._brief, row.roots, row.exists, row.stable, row.saddle) for row in _printed(rows)]
    printed += [
        (entry.condition, row._brief, row.roots, row.exists, row.stable)
        for entry in special
        for row in entry.rows or ()
    ]
    first = needed([printed, [entry.condition for entry in special], shown], where, in_order=False)
    used = {**first, **needed([rows, special], where, in_order=False)}
    rule = _final_names([name for name in used if name not in given], first, taken | {name.name for name in given})
    whole = mapped(Named([*((n, v) for n, v in given.items() if n in used), *used.items()]), rule)

    def final(part: Any) -> Any:
        if isinstance(part, Special) and part.rows:
            part = replace(part, rows=tuple(map(final, part.rows)))
        part = mapped(part, rule)
        return replace(part, where=needed(part, whole))

    return tuple(map(final, rows)), tuple(map(final, special)), whole


def _with_repeats_named(rows: tuple[Row, ...]) -> tuple[tuple[Row, ...], Where]:
    """Name each long comparison that the conditions make again and again."""
    printed = [
        c.condition for row in _printed(rows) for c in (row.exists, row.stable, row.saddle) if c.condition is not None
    ]
    uses = Counter(node.args for c in printed for node in sp.preorder_traversal(c) if node.is_Relational)
    glossary = Glossary()
    names = {
        (left, right): glossary.name("Q", left - right)
        for (left, right), times in uses.items()
        if times > 1 and weight(left - right) > max(LONG / 2, 2 * LONG / times)
    }

    def named(condition: Condition) -> Any:
        if condition.condition is None:
            return condition
        relations = condition.condition.atoms(sp.core.relational.Relational)
        rule = {r: r.func(names[r.args], 0) for r in relations if r.args in names}
        return replace(condition, condition=condition.condition.xreplace(rule))

    def with_names(row: Row) -> Row:
        conditions = {kind: named(getattr(row, kind)) for kind in KINDS}
        return replace(row, **conditions, _printed=row._printed and with_names(row._printed))

    return tuple(map(with_names, rows)), glossary.where


def _printed(rows: Iterable[Row]) -> list[Row]:
    return list(dict.fromkeys(row._printed or row for row in rows))


def _twins(where: Where) -> dict[sp.Symbol, sp.Expr]:
    """Names that mean the same as an earlier one, or its opposite."""
    first: dict[sp.Expr, sp.Expr] = {}
    rule = {}
    for name, meaning in where.items():
        if name.name.startswith("Q#") and weight(meaning) < 20 * LONG:
            if (key := sp.expand(meaning)) in first:
                rule[name] = first[key]
            else:
                first[key], first[-key] = name, -name
    return rule


def _final_names(names: list[sp.Symbol], printed: Where, taken: set[str]) -> dict[sp.Symbol, sp.Symbol]:
    """A stem stands alone if it is printed once, and is numbered otherwise."""
    letter = next((c for c in "abchkq" if not any(re.fullmatch(rf"{c}_?\d.*", name) for name in taken)), "coef")
    stems = {name: re.sub(r"^a(?=\d+$)", letter, name.name.partition("#")[0]) for name in names}
    uses, rule = Counter(stem for name, stem in stems.items() if name in printed), {}
    for name, stem in stems.items():
        joint = "_" if stem[-1].isdigit() else ""
        options = (f"{stem}{joint}{k}" if k else stem for k in count(0 if uses[stem] <= 1 else 1))
        rule[name] = sp.Symbol(next(option for option in options if option not in taken))
        taken.add(rule[name].name)
    return rule


def plain_symbols(symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Symbol]:
    """Stand-ins for symbols that carry assumptions of their own, on which SymPy would act unasked."""
    return {s: sp.Symbol(s.name) for s in by_name(symbols) if s != sp.Symbol(s.name)}
