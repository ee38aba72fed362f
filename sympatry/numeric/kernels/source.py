"""Straight-line Python for SymPy expressions, for a kernel."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from string import Template
from typing import Any

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

_MOST_FACTORS = 8  # of a power that is written as a product


class _Printer(PythonCodePrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        return repr(float(expr))

    _print_Integer = _print_Half = _print_Zero = _print_Rational

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        base = f"({self._print(expr.base)})"
        if expr.exp.is_Integer and abs(expr.exp) <= _MOST_FACTORS:
            product = "*".join([base] * abs(int(expr.exp)))
            return f"(1.0/({product}))" if expr.exp < 0 else f"(({product}))"
        return f"math.sqrt{base}" if expr.exp == sp.S.Half else f"{base}**({self._print(expr.exp)})"

    def _print_floor(self, expr: Any) -> str:
        return f"np.floor({self._print(expr.args[0])})"

    def _print_ceiling(self, expr: Any) -> str:
        return f"np.ceil({self._print(expr.args[0])})"

    def _print_factorial(self, expr: Any) -> str:
        return f"math.gamma({self._print(expr.args[0])} + 1.0)"


def assignments(targets: Sequence[str], expressions: Sequence[sp.Expr]) -> list[str]:
    """Lines that give each target its value, with shared parts worked out once."""
    shared, reduced = sp.cse(list(expressions), sp.numbered_symbols("shared", real=True))
    pairs = [*((name.name, value) for name, value in shared), *zip(targets, reduced, strict=True)]
    return [f"{target} = {printed(value)}" for target, value in pairs]


def loads(formulas: Sequence[sp.Expr], arrays: Mapping[str, Sequence[sp.Symbol]]) -> list[str]:
    """Lines that read from each array those of its symbols that the formulas mention."""
    mentioned = sp.Tuple(*formulas).free_symbols
    lines = []
    for name, symbols in arrays.items():
        lines += [f"{s} = {name}[{k}]" for k, s in enumerate(symbols) if s in mentioned]
    return lines


def printed(formula: sp.Basic) -> str:
    return str(_Printer().doprint(formula))


def filled(package: str, template: str, **parts: Any) -> str:
    """A template of this package. A list fills its place line by line, at its indentation."""
    text = files(package).joinpath(f"{template}.template").read_text(encoding="utf-8")
    for name, lines in parts.items():
        if isinstance(lines, list):
            before = text[: text.index(f"${name}")]
            indentation = before[before.rindex("\n") + 1 :]
            parts[name] = f"\n{indentation}".join(lines or ["pass"])
    return f"{Template(text).substitute(parts)}# {digest(package)}\n"


@cache
def digest(package: str) -> str:
    """Of the compiler, and of all that this package's kernels may import."""
    folders = files(__package__), files(__package__) / "compiler", files(package)
    paths = [path for folder in folders for path in folder.iterdir()]
    modules = sorted((path for path in paths if path.name.endswith(".py")), key=str)
    return hashlib.sha256(b"".join(path.read_bytes() for path in modules)).hexdigest()[:16]
