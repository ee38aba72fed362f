"""The commands of LaTeX that are understood. They are looked up here, and never run."""

from __future__ import annotations

from sympatry.symbolic.language.words import GREEK

GREEK_NAMES = frozenset(GREEK.values())
# Each of these is called as its plain form, unless the system has both.
VARIANTS = {
    **{f"var{name}": name for name in GREEK_NAMES},
    **{f"up{name}": name for name in GREEK_NAMES},
    "ell": "l",
}
UNICODE_LETTERS = {**GREEK, "ϵ": "epsilon", "ε": "varepsilon", "ϕ": "phi", "φ": "varphi"}
# What packages and authors call the upright d and e.
UPRIGHT = {
    **dict.fromkeys("d dd diff dif ud rd rmd der differential".split(), "d"),
    **dict.fromkeys("e ee rme eu euler".split(), "e"),
}

SIGNS = {
    **{sign: sign for sign in "+-*/=<>,;.:!|()[]"},
    **dict.fromkeys(["−", "–"], "-"),
    **dict.fromkeys([r"\cdot", r"\times", r"\cdotp", r"\ast", r"\star", *"·⋅×∗"], "*"),
    **dict.fromkeys([r"\div", r"\slash"], "/"),
    **dict.fromkeys([":=", "=:", r"\equiv", r"\coloneqq", r"\eqqcolon", r"\triangleq"], "="),
    **dict.fromkeys([r"\doteq", r"\coloneq", r"\approx", r"\simeq", "≡"], "="),
    **dict.fromkeys([r"\le", r"\leq", r"\leqslant", r"\leqq", "≤", "<="], "<="),
    **dict.fromkeys([r"\ge", r"\geq", r"\geqslant", r"\geqq", "≥", ">="], ">="),
    **dict.fromkeys([r"\ne", r"\neq", r"\not=", "≠"], "!="),
    **dict.fromkeys([r"\lt", r"\ll"], "<"),
    **dict.fromkeys([r"\gt", r"\gg"], ">"),
    **dict.fromkeys([r"\in", "∈"], "in"),
    **dict.fromkeys([r"\{", r"\lbrace"], "{"),
    **dict.fromkeys([r"\}", r"\rbrace"], "}"),
    **dict.fromkeys([r"\vert", r"\lvert", r"\rvert"], "|"),
    **dict.fromkeys([r"\dots", r"\ldots", r"\cdots", r"\dotsc", "...", "…"], "..."),
    **dict.fromkeys([r"\to", r"\rightarrow"], "to"),
    **dict.fromkeys([r"\prime", "'", "′", "’"], "'"),
    **dict.fromkeys([r"\partial", "∂"], "partial"),
    **dict.fromkeys([r"\nabla", "∇"], "nabla"),
    r"\lbrack": "[",
    r"\rbrack": "]",
    r"\colon": ":",
    r"\infty": "inf",
    r"\over": "over",
    r"\wedge": "and",
    r"\land": "and",
    r"\vee": "or",
    r"\lor": "or",
}
RELATIONS = ("=", "<", ">", "<=", ">=", "!=", "in")
OPERATORS = ("+", "-", "*", "/")
BRACKETS = {"(": ")", "[": "]", "{": "}", "|": "|"}

FUNCTIONS = {
    **{name: name for name in "exp log ln sin cos tan sinh cosh tanh min max sign abs".split()},
    **{f"a{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    "sgn": "sign",
}
FRACTIONS = frozenset("frac dfrac tfrac cfrac nicefrac sfrac".split())
DERIVATIVES = {"dv": "d", "od": "d", "odv": "d", "derivative": "d", "pdv": "partial"}
ACCENTS = {
    **dict.fromkeys(["bar", "overline"], "bar"),
    **dict.fromkeys(["hat", "widehat"], "hat"),
    **dict.fromkeys(["tilde", "widetilde"], "tilde"),
    **dict.fromkeys(["dot", "Dot"], "dot"),
    **{name: name for name in ("ddot", "check", "breve", "underline")},
}
FONTS = {
    **dict.fromkeys("mathrm mathit mathsf mathtt mathnormal operatorname".split(), "word"),
    **dict.fromkeys("mathcal mathscr mathfrak".split(), "cal"),
    **dict.fromkeys("mathbf boldsymbol bm vec pmb".split(), "bold"),
    "mathbb": "bb",
}
SWITCHES = {"rm": "word", "it": "word", "sf": "word", "cal": "cal", "bf": "bold"}
TEXT = frozenset(
    "text textrm textit textnormal textup textsf textbf mbox hbox intertext shortintertext".split()
)
CONNECTIVES = frozenset("and where with for if when otherwise else or on in all at".split())

# What changes only the look: alone, with an argument to drop, or with an argument to keep.
SPACES = frozenset([*",;:! >/", "thinspace", "medspace", "thickspace", "enspace", "\n", "\t"])
WIDE_SPACES = frozenset("quad qquad hfill forall".split())
ROW_ENDS = frozenset(["\\", "cr", "newline"])
SIZES = frozenset(
    ["left", "right", "middle", "mleft", "mright"]
    + [size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")]
)
SILENT = frozenset(
    """displaystyle textstyle scriptstyle nonumber notag limits nolimits allowbreak relax small
    footnotesize normalsize large Large medskip smallskip bigskip displaybreak allowdisplaybreaks
    mathstrut strut qedhere centering noindent hline protect""".split()
)
DROPPED = frozenset("label tag vspace phantom hphantom vphantom color noalign eqref ref".split())
KEPT = frozenset(
    "boxed ensuremath smash mathop mathord mathclap lefteqn shoveleft shoveright".split()
)
BRACES = frozenset("underbrace overbrace underbracket overbracket".split())
ANNOTATED = frozenset("textcolor underset overset stackrel".split())  # the second is kept

DISPLAYS = frozenset(
    """equation align alignat flalign eqnarray gather multline displaymath math dmath IEEEeqnarray
    numcases subnumcases empheq subeqnarray""".split()
)
CASES = frozenset("cases dcases rcases drcases".split())
LAYOUTS = frozenset("aligned alignedat gathered split array matrix multlined".split()) | CASES
# The number of arguments in braces that these environments take.
ARGUMENTS = dict.fromkeys(
    "array alignat alignedat IEEEeqnarray numcases subnumcases empheq".split(), 1
)
