"""Sympatry: write a population model once, and get its equilibria and their conditions, proved."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each name is loaded when it is first used, so that a command pays only for what it needs.
_HOMES = {
    "files.loading": ("load",),
    "symbolic.analyses": ("equilibria", "table"),
    "symbolic.budget": ("Interrupted",),
    "symbolic.errors": ("NotRationalError", "SympatryError", "SympatryWarning"),
    "symbolic.language.parser": ("parse",),
    "symbolic.linearisation": ("eigenvalues", "jacobian"),
    "symbolic.model": ("Model",),
    "symbolic.parts": ("Event", "Trigger"),
    "symbolic.results": ("Equilibria", "Equilibrium", "Row", "Table"),
    "symbolic.verdicts": ("Comparison", "UndecidedError", "Verdict", "Verdicts"),
    "symbolic.verification": ("verify",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)

if TYPE_CHECKING:
    from sympatry.files.loading import load as load
    from sympatry.symbolic.analyses import equilibria as equilibria
    from sympatry.symbolic.analyses import table as table
    from sympatry.symbolic.budget import Interrupted as Interrupted
    from sympatry.symbolic.errors import NotRationalError as NotRationalError
    from sympatry.symbolic.errors import SympatryError as SympatryError
    from sympatry.symbolic.errors import SympatryWarning as SympatryWarning
    from sympatry.symbolic.language.parser import parse as parse
    from sympatry.symbolic.linearisation import eigenvalues as eigenvalues
    from sympatry.symbolic.linearisation import jacobian as jacobian
    from sympatry.symbolic.model import Model as Model
    from sympatry.symbolic.parts import Event as Event
    from sympatry.symbolic.parts import Trigger as Trigger
    from sympatry.symbolic.results import Equilibria as Equilibria
    from sympatry.symbolic.results import Equilibrium as Equilibrium
    from sympatry.symbolic.results import Row as Row
    from sympatry.symbolic.results import Table as Table
else:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
