"""The words that the model language keeps for itself."""

from __future__ import annotations

import sympy as sp

TIME = sp.Symbol("t")

KEYWORDS = frozenset(
    {"assume", "real", "parameters", "size", "when", "claim", "on"}
    | {"and", "or", "not", "implies", "iff", "true", "false"}
    | {"exists", "stable", "unstable", "saddle", "marginal", "count", "at", "attracts"}
)
# Time cannot be given a value, and datasets have dimensions called `time` and `run`.
RESERVED = KEYWORDS | {"t", "time", "run"}

# Functions of one argument that SymPy knows by the same name.
_UNARY = """
    exp sqrt sign floor ceiling factorial
    sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
""".split()
# name: (function, fewest arguments, most arguments or None for any number)
FUNCTIONS = {
    **{name: (getattr(sp, name), 1, 1) for name in _UNARY},
    "log": (sp.log, 1, 2),
    "ln": (sp.log, 1, 1),
    "log10": (lambda x: sp.log(x, 10), 1, 1),
    "log2": (lambda x: sp.log(x, 2), 1, 1),
    "abs": (sp.Abs, 1, 1),
    "ceil": (sp.ceiling, 1, 1),
    "mod": (sp.Mod, 2, 2),
    "min": (sp.Min, 2, None),
    "max": (sp.Max, 2, None),
}

# The Greek letters that do not look like Latin ones, each with its name as LaTeX spells it.
_GREEK_NAMES = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
""".split()
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES, strict=True))
