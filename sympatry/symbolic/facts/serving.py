"""Where the process for exact work starts. It loads the engine before any time limit runs."""

from __future__ import annotations

import copyreg

import sympy as sp

import sympatry.symbolic.facts.facts  # noqa: F401
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.exact import reduce_root
from sympatry.symbolic.worker import collect_garbage_seldom, serve


def main() -> None:
    copyreg.pickle(sp.CRootOf, reduce_root)
    # SymPy loads its tensors for its first sum. The caller is still busy with its own imports.
    sp.Add(*sp.symbols("x y"), sp.S.One)
    collect_garbage_seldom()
    serve(work.total)
