"""Named quantities that are too long to write out, which a table takes as parameters of their own.

What is proved for all real values of such a name holds for the value that its formula gives.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import sympy as sp

from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, replaced
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named, by_name, unused
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.tables.naming import mapped, needed
from sympatry.symbolic.tables.results import Row, Table

# Of a formula that is not rational. The prover would learn nothing from a heavier one.
_HEAVIEST_WRITTEN_OUT = 100
# Of a part that occurs twice in those formulas, and gets a name.
_LIGHTEST_REPEAT = 6


def opaque_names(model: Model, values: Values) -> list[sp.Symbol]:
    names = []
    for name, meaning in model._written_out.items():
        is_constant = meaning.free_symbols <= set(model.parameters)
        if is_constant and name not in values and weight(meaning) > _HEAVIEST_WRITTEN_OUT:
            valued = replaced(meaning, values)
            if valued.free_symbols and any(p.free_symbols for p in irrational_parts(valued)):
                names.append(name)
    return names


def with_parameters_for(model: Model, names: list[sp.Symbol]) -> Model:
    definitions = Named(item for item in model.definitions.items() if item[0] not in names)
    return model._changed(definitions=definitions, real=(*model.real, *names), _listed=None)


def of_the_model(table: Table, model: Model, names: list[sp.Symbol]) -> Table:
    """The table of `with_parameters_for`, as one of the model itself."""
    used = [name for name in names if name in table.parameters]
    meanings = {n: replaced(model.definitions[n], table.values) for n in model._written_out}
    defined = _with_repeats_named(needed(used, meanings), {*model._names, *map(str, table.where)})
    symbols = set(table.parameters).union(*(meaning.free_symbols for meaning in defined.values()))
    listed = ", ".join(map(write, by_name(used)))
    note = f"The rows hold for any real {listed}, whose formulas are taken to have a value."
    where = Named({**defined, **table.where})

    def with_its_names(row: Row) -> Row:
        return replace(row, where=needed(row, where))

    return replace(
        table,
        model=model,
        parameters=tuple(p for p in model.parameters if p in symbols),
        where=where,
        rows=tuple(map(with_its_names, table.rows)),
        notes=(*table.notes, note) if used else table.notes,
    )


def _with_repeats_named(meanings: Named, taken: set[str]) -> Named:
    """With T1, T2, … for long parts that recur. Each name comes after those that it uses."""
    where = dict(meanings)
    repeats = []
    while True:
        parts = Counter(part for one in where.values() for part in sp.preorder_traversal(one))
        long = [part for part, n in parts.items() if n > 1 and weight(part) >= _LIGHTEST_REPEAT]
        # The reciprocal of a sum is better written through a name for the sum.
        long = [part for part in long if not (part.is_Pow and part.exp.is_Integer)]
        if not long:
            break
        heaviest = max(long, key=weight)
        repeats.append(sp.Dummy())
        where = {name: one.xreplace({heaviest: repeats[-1]}) for name, one in where.items()}
        where[repeats[-1]] = heaviest

    ordered = needed(list(meanings), where, in_order=False)
    numbered = enumerate((name for name in ordered if name in repeats), start=1)
    rule = {name: sp.Symbol(unused(f"T{number}", taken)) for number, name in numbered}
    return mapped(ordered, rule)
