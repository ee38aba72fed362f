"""Give the long expressions of a whole table their final names, and list what each part needs.

While rows are derived one by one, a long expression gets a provisional name `stem#digest`. Only
the whole table shows which names mean the same, which are used, and how they are to be numbered.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from itertools import count, product
from string import ascii_lowercase
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from sympatry.symbolic.equilibria.families import Count
from sympatry.symbolic.named import Named, by_name
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.tables.phrasing import LONG, Glossary
from sympatry.symbolic.tables.results import Condition, Row, Special, Threshold

Where = Mapping[sp.Symbol, sp.Expr]  # names and their meanings

# A comparison that is made more than once gets a name if it outweighs half of a long expression,
# and all its copies together outweigh two. The name then saves more than its definition costs.
_LIGHTEST_REPEAT = LONG / 2
_LIGHTEST_REPEATS_TOGETHER = 2 * LONG
# Meanings are compared by expanding them, which would take too long for heavier ones.
_HEAVIEST_TO_EXPAND = 20 * LONG
# For the coefficients a1, a2, ... of a characteristic polynomial, in order of preference.
_COEFFICIENT_LETTERS = "abchkq"
# The same for those of the polynomial for the sums of two eigenvalues.
_PAIR_SUM_LETTERS = "suvw"


def expressions(item: Any) -> Iterator[sp.Basic]:
    """Every expression in a result or a collection of them, apart from the meanings of names."""
    if isinstance(item, sp.Basic):
        yield item
    elif is_dataclass(item):
        for field in fields(item):
            if field.name != "where":
                yield from expressions(getattr(item, field.name))
    elif isinstance(item, Mapping):
        for value in item.values():
            yield from expressions(value)
    elif isinstance(item, list | tuple):
        for part in item:
            yield from expressions(part)


def needed(item: Any, where: Where, in_order: bool = True) -> Named:
    """The names that `item` mentions, itself or through other names, with their meanings.

    They come in the order of `where`, or else as they are met, each after those that it uses.
    """
    position = {name: k for k, name in enumerate(where)}
    found: dict[sp.Symbol, sp.Expr] = {}

    def visit(expression: sp.Basic) -> None:
        mentioned = expression.free_symbols & position.keys()
        for name in sorted(mentioned - found.keys(), key=position.__getitem__):
            if where[name] != name:
                visit(where[name])
            found[name] = where[name]

    for expression in expressions(item):
        visit(expression)
    if in_order:
        return Named((name, found[name]) for name in where if name in found)
    return Named(found)


def mapped(item: Any, rule: Mapping[sp.Symbol, sp.Expr], keep_relations: bool = True) -> Any:
    """`item`, a result or a collection of them, with symbols replaced throughout.

    With `keep_relations`, a relation stays one even if SymPy could now call it true or false.
    """

    def new(part: Any) -> Any:
        return mapped(part, rule, keep_relations)

    if not rule:
        return item
    if isinstance(item, Relational):
        return _mapped_relation(item, rule, keep_relations)
    if isinstance(item, sp.And | sp.Or):
        return item.func(*map(new, item.args))
    if isinstance(item, sp.Basic):
        return item.xreplace(rule)
    if is_dataclass(item) and not isinstance(item, type):
        changes = {field.name: new(getattr(item, field.name)) for field in fields(item)}
        return replace(item, **changes)
    if isinstance(item, Mapping):
        return Named((new(key), new(value)) for key, value in item.items())
    if isinstance(item, tuple | list | frozenset):
        return item if isinstance(item, Count) else type(item)(map(new, item))
    return item


def _mapped_relation(relation: Relational, rule: Where, keep_relation: bool) -> sp.Basic:
    left = relation.lhs.xreplace(rule)
    right = relation.rhs.xreplace(rule)
    # Q < 0 rather than -Q > 0.
    if right == 0 and (-left).is_Symbol:
        relation = relation.reversedsign
        left = -left
    result = relation.func(left, right)
    if keep_relation and not result.is_Relational:
        # SymPy has trusted a symbol's own assumptions. The wrapper hides them from it.
        return relation.func(sp.UnevaluatedExpr(left - right), 0)
    return result


def finished(
    rows: Iterable[Row], special: Iterable[Special], shown: Any, given: Where, taken: set[str]
) -> tuple[tuple[Row, ...], tuple[Special, ...], Named]:
    """The rows and the special cases with their final names, and the list of all names.

    `shown` holds whatever else is printed with them. `given` are the user's own definitions, which
    keep their names, and no new name is one of `taken`.
    """
    rows, repeats = _with_repeats_named(tuple(rows))
    special = tuple(special)
    where = {**given, **repeats}
    for row in rows:
        where.update(row.where)
    for case in special:
        where.update(case.where)

    synonyms = _synonyms(where)
    for name in synonyms:
        del where[name]
    where = {name: meaning.xreplace(synonyms) for name, meaning in where.items()}
    rows, special = mapped((rows, special), synonyms)

    # Names are numbered as a reader meets them. Those that are not printed, such as the names that
    # only a Jacobian holds, come last.
    printed = needed([_printed_parts(rows, special), shown], where, in_order=False)
    used = {**printed, **needed([rows, special], where, in_order=False)}
    provisional = [name for name in used if name not in given]
    taken = taken | {name.name for name in given}
    # Two strains have R1 and R2, and neither is R0.
    residents = list(
        {
            name: one.resident
            for row in rows
            for name, one in row._thresholds.items()
            if name in printed
        }.values()
    )
    if residents and residents.count(residents[0]) > 1:
        taken.add("R0")
    renaming = _final_names(provisional, printed, taken)

    # The user's definitions head the list.
    users = {name: value for name, value in given.items() if name in used}
    with_formulas = {name: value for name, value in used.items() if value != name}
    all_names = mapped(Named({**users, **with_formulas}), renaming)

    def renamed(part: Any) -> Any:
        if isinstance(part, Special) and part.rows:
            part = replace(part, rows=tuple(map(renamed, part.rows)))
        part = mapped(part, renaming)
        return replace(part, where=needed(part, all_names))

    return tuple(map(renamed, rows)), tuple(map(renamed, special)), all_names


def printed_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows as they are printed: those for the roots of one polynomial may share one."""
    return list(dict.fromkeys(row._printed or row for row in rows))


def _printed_parts(rows: Sequence[Row], special: Sequence[Special]) -> list[Any]:
    """What the table prints of its rows and special cases, in the order of reading."""
    parts: list[Any] = []
    for row in printed_rows(rows):
        parts += [
            row.exists,
            row.stable,
            _printed_point(row),
            row.roots,
            row.saddle,
            *row._global,
            row._borders,
            row._waves,
        ]
    for case in special:
        for row in case.rows or ():
            parts += [case.condition, _printed_point(row), row.roots, row.exists, row.stable]
    parts += [case.condition for case in special]
    return parts


def _printed_point(row: Row) -> list[sp.Expr]:
    return [
        *row._equations,
        *row._chain.values(),
        *(row._brief[root.variable] for root in row._levels if root not in row.roots),
    ]


def thresholds(rows: Sequence[Row], where: Where) -> Named:
    """The thresholds that the printed rows use, each with the first invasion that it decides."""
    used = needed(_printed_parts(rows, ()), where)
    found: dict[sp.Symbol, Threshold] = {}
    for row in rows:
        for name, threshold in row._thresholds.items():
            if name in used:
                found.setdefault(name, threshold)
    return Named(found)


def labelled(rows: Sequence[Row]) -> tuple[Row, ...]:
    """E0, E1, … in the order of printing. Rows that are printed as one are E2a, E2b, …"""
    result = []
    for number, printed in enumerate(printed_rows(rows)):
        whole = replace(printed, label=f"E{number}")
        pieces = [row for row in rows if row._printed == printed]
        for letter, piece in zip(_letters(), pieces, strict=False):
            result.append(replace(piece, label=f"E{number}{letter}", _printed=whole))
        if not pieces:
            result.append(whole)
    return tuple(result)


def _letters() -> Iterator[str]:
    for length in count(1):
        yield from map("".join, product(ascii_lowercase, repeat=length))


def _with_repeats_named(rows: tuple[Row, ...]) -> tuple[tuple[Row, ...], Where]:
    """Name each long comparison that the conditions make again and again."""
    glossary = Glossary()
    names = {}
    for (left, right), times in _comparisons(rows).items():
        if times == 1:
            continue
        difference = left - right
        if weight(difference) > max(_LIGHTEST_REPEAT, _LIGHTEST_REPEATS_TOGETHER / times):
            names[left, right] = glossary.name("Q", difference)

    def shortened(condition: Condition) -> Any:
        if condition.condition is None:
            return condition
        rule = {}
        for relation in condition.condition.atoms(Relational):
            if relation.args in names:
                rule[relation] = relation.func(names[relation.args], 0)
        return replace(condition, condition=condition.condition.xreplace(rule))

    def with_names(row: Row) -> Row:
        conditions = {kind: shortened(getattr(row, kind)) for kind in row._kinds}
        printed = None if row._printed is None else with_names(row._printed)
        return replace(row, **conditions, _printed=printed)

    return tuple(map(with_names, rows)), glossary.where


def _comparisons(rows: Iterable[Row]) -> Counter[tuple[sp.Expr, sp.Expr]]:
    """How often the printed conditions compare each pair of sides, by whatever relation."""
    times: Counter[tuple[sp.Expr, sp.Expr]] = Counter()
    for row in printed_rows(rows):
        for condition in (row.exists.condition, row.stable.condition, row.saddle.condition):
            if condition is None:
                continue
            for node in sp.preorder_traversal(condition):
                if node.is_Relational:
                    times[node.args] += 1
    return times


def _synonyms(where: Where) -> dict[sp.Symbol, sp.Expr]:
    """Each provisional name Q that means the same as an earlier one, or its opposite."""
    earlier: dict[sp.Expr, sp.Expr] = {}  # by expanded meaning
    synonyms = {}
    for name, meaning in where.items():
        if not name.name.startswith("Q#") or weight(meaning) >= _HEAVIEST_TO_EXPAND:
            continue
        expanded = sp.expand(meaning)
        if expanded in earlier:
            synonyms[name] = earlier[expanded]
        else:
            earlier[expanded] = name
            earlier[-expanded] = -name
    return synonyms


def _final_names(names: list[sp.Symbol], printed: Where, taken: set[str]) -> Where:
    """A stem stands alone if it is printed once, and is numbered otherwise."""
    letter = _free_letter(_COEFFICIENT_LETTERS, taken) or "coef"
    of_pair_sums = _free_letter(_PAIR_SUM_LETTERS, taken) or "sum"
    stems = {}
    for name in names:
        stem, _, _ = name.name.partition("#")
        stem = re.sub(r"^a(?=\d+$)", letter, stem)
        stems[name] = re.sub(r"^s(?=\d+$)", of_pair_sums, stem)
    times_printed = Counter(stem for name, stem in stems.items() if name in printed)

    renaming = {}
    for name, stem in stems.items():
        final = stem
        if stem == "R":  # a threshold; the first is R0, as in every paper
            final = _numbered(stem, taken, first=0)
        elif times_printed[stem] > 1 or stem in taken:
            final = _numbered(stem, taken)
        taken.add(final)
        renaming[name] = sp.Symbol(final)
    return renaming


def _free_letter(letters: str, taken: set[str]) -> str | None:
    """A letter that the model does not itself use with a number, as in a1 or a_12."""
    for letter in letters:
        if not any(re.fullmatch(rf"{letter}_?\d.*", name) for name in taken):
            return letter
    return None


def _numbered(stem: str, taken: set[str], first: int = 1) -> str:
    """The first of Q1, Q2, ... that is free. After a digit, it is a1_1, a1_2, ..."""
    prefix = f"{stem}_" if stem[-1].isdigit() else stem
    number = first
    while f"{prefix}{number}" in taken:
        number += 1
    return f"{prefix}{number}"


def plain_symbols(symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Symbol]:
    """Stand-ins for symbols with assumptions of their own, on which SymPy would act unasked."""
    stand_ins = {}
    for symbol in by_name(symbols):
        plain = sp.Symbol(symbol.name)
        if symbol != plain:
            stand_ins[symbol] = plain
    return stand_ins
