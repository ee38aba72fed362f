"""An immutable mapping whose keys are symbols, and can be looked up by name."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any

import sympy as sp

_Items = Mapping[sp.Symbol, Any] | Iterable[tuple[sp.Symbol, Any]]


class Named(Mapping[sp.Symbol, Any]):
    """`point[x]` and `point["x"]` are the same entry. Order is kept, and `.subs` accepts it."""

    def __init__(self, items: _Items = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: sp.Symbol | str) -> Any:
        if isinstance(key, str):
            for symbol, value in self._items.items():
                if symbol.name == key:
                    return value
        return self._items[key]

    def __iter__(self) -> Iterator[sp.Symbol]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def by_name(symbols: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    """In alphabetical order, which unlike the order of a set is the same in every run."""
    return sorted(symbols, key=lambda symbol: symbol.name)


def unused(name: str, *taken: Container[str]) -> str:
    """`name`, with as many underscores after it as make it new."""
    while any(name in names for names in taken):
        name += "_"
    return name
