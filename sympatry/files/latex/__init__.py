"""Systems of equations as papers set them in LaTeX.

| Module | Turns | Into |
|---|---|---|
| `passages` | a document | its stretches of mathematics |
| `scanning`, `joining` | a passage | atoms, each with its sub- and superscript, as TeX has them |
| `clauses` | atoms | equations and inequalities, with their brackets nested |
| `derivatives`, `space`, `left_sides` | a clause | what it states, and of which name |
| `formulas`, `factors`, `words` | one side of it | a formula of the model language |
| `system` | all clauses | the names that they declare |
| `equations`, `givens`, `values`, `restrictions` | the system | statements, of which `reading` makes the model |
"""

from __future__ import annotations

import re

SUFFIXES = (".tex", ".latex", ".ltx")
# A command, a dollar or a subscript in braces, before any comment of another format.
_MARKUP = re.compile(
    r"^(?:(?!//)[^#\n])*?(?:\\[a-zA-Z\[(]|\$\$|\$[^$\n;=]*+=[^$\n;]*+\$|_\{)", re.M
)
# In a string of Python's that is not raw, these commands start with a control character.
_LOST = {
    "\frac": r"\frac",
    "\beta": r"\beta",
    "\begin": r"\begin",
    "\alpha": r"\alpha",
    "\varepsilon": r"\varepsilon",
    "\varphi": r"\varphi",
    "\right)": r"\right",
}
# These become white space, which is a sign of it only beside other LaTeX.
_LOST_AS_SPACE = {"\tau": r"\tau", "\theta": r"\theta", "\times": r"\times", "\rho": r"\rho"}


def lost_backslash(text: str) -> str | None:
    """A command that has lost its backslash, if there is one."""
    suspects = _LOST | _LOST_AS_SPACE if is_latex(text) else _LOST
    return next((command for remains, command in suspects.items() if remains in text), None)


def is_latex(text: str) -> bool:
    # Beside a * for a product, x^{2} is more likely a slip in the model language.
    code = re.sub(r"#.*", "", text := text.replace("\r", "\n"))
    return bool(_MARKUP.search(text)) or ("^{" in code and "*" not in code)
