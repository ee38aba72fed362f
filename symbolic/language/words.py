"""The words that the model language keeps for itself."""

from __future__ import annotations

import sympy as sp

TIME = sp.Symbol("t")

KEYWORDS = frozenset(
    {"assume", "real", "parameters", "size", "when", "claim", "on"}
    | {"and", "or", "not", "implies", "iff", "true", "false"}
    | {"exists", "stable", "unstable", "saddle", "marginal", "count", "at", "attracts"}
)
RESERVED = KEYWORDS | {"t", "time", "run"}

_OF_ONE = "exp sqrt sign floor ceiling factorial sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
# name: (function, fewest arguments, most arguments)
FUNCTIONS = {
    **{name: (getattr(sp, name), 1, 1) for name in _OF_ONE.split()},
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

_SPELT = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi
psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _SPELT.split(), strict=True))
