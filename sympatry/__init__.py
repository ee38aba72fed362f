"""Sympatry: write a population model once, and get its equilibria and their conditions, proved."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sympatry._version import __version__ as __version__

# Each name is loaded when it is first used, so that a command pays only for what it needs.
_HOMES = {
    "files.loading": ("load", "parse"),
    "files.saving": ("save",),
    "api.checking": ("check",),
    "api.landscapes": ("landscape", "mean_field"),
    "api.networks": ("balance", "metapopulation", "tournament"),
    "api.noise": ("lna", "master_equation"),
    "numeric.diagrams": ("Diagram", "RegimeMap"),
    "numeric.integration": ("IntegrationError", "integrate"),
    "numeric.landscapes.landscape": ("Landscape",),
    "numeric.scans": ("scan",),
    "numeric.sweeps": ("sweep",),
    "papers.auditing": ("Audit", "audit"),
    "papers.reproducing": ("reproduce",),
    "plots": ("plot",),
    "reports.reporting": ("report",),
    "reports.results": ("Analysis",),
    "api.space": ("compete", "individuals", "integrate_patches", "leading_eigenvalues", "network"),
    "api.steady_states": ("equilibria",),
    "stochastic.fokker_planck": ("FokkerPlanck", "fokker_planck"),
    "stochastic.results": ("Competition", "Distribution", "LinearNoise"),
    "stochastic.simulation": ("gillespie",),
    "symbolic.tables.analyses": ("table",),
    "symbolic.worker": ("Interrupted",),
    "symbolic.errors": ("NotRationalError", "SympatryError", "SympatryWarning", "UndecidedError"),
    "symbolic.claims.identities": ("compare",),
    "symbolic.invasions.invasion": ("Invasion", "invasion", "r0"),
    "symbolic.invasions.sensitivity": ("Sensitivity", "sensitivity"),
    "symbolic.tables.linearisation": ("eigenvalues", "jacobian"),
    "symbolic.models.model": ("Model",),
    "symbolic.networks.balance": ("Balance",),
    "symbolic.networks.groups": ("well_mixed",),
    "symbolic.networks.ranked": ("ranked_species",),
    "symbolic.networks.tournaments": ("Tournament",),
    "symbolic.models.parts": ("Event", "Trigger"),
    "symbolic.tables.lists": ("Equilibria", "Equilibrium"),
    "symbolic.tables.results": ("Row", "Table"),
    "symbolic.claims.verdicts": ("Comparison", "Verdict", "Verdicts"),
    "symbolic.claims.verification": ("verify",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)

if TYPE_CHECKING:
    from sympatry.api.checking import check as check
    from sympatry.api.landscapes import landscape as landscape
    from sympatry.api.landscapes import mean_field as mean_field
    from sympatry.api.networks import balance as balance
    from sympatry.api.networks import metapopulation as metapopulation
    from sympatry.api.networks import tournament as tournament
    from sympatry.api.noise import lna as lna
    from sympatry.api.noise import master_equation as master_equation
    from sympatry.api.space import compete as compete
    from sympatry.api.space import individuals as individuals
    from sympatry.api.space import integrate_patches as integrate_patches
    from sympatry.api.space import leading_eigenvalues as leading_eigenvalues
    from sympatry.api.space import network as network
    from sympatry.api.steady_states import equilibria as equilibria
    from sympatry.files.loading import load as load
    from sympatry.files.loading import parse as parse
    from sympatry.files.saving import save as save
    from sympatry.numeric.diagrams import Diagram as Diagram
    from sympatry.numeric.diagrams import RegimeMap as RegimeMap
    from sympatry.numeric.integration import IntegrationError as IntegrationError
    from sympatry.numeric.integration import integrate as integrate
    from sympatry.numeric.landscapes.landscape import Landscape as Landscape
    from sympatry.numeric.scans import scan as scan
    from sympatry.numeric.sweeps import sweep as sweep
    from sympatry.papers.auditing import Audit as Audit
    from sympatry.papers.auditing import audit as audit
    from sympatry.papers.reproducing import reproduce as reproduce
    from sympatry.plots import plot as plot
    from sympatry.reports.reporting import report as report
    from sympatry.reports.results import Analysis as Analysis
    from sympatry.stochastic.fokker_planck import FokkerPlanck as FokkerPlanck
    from sympatry.stochastic.fokker_planck import fokker_planck as fokker_planck
    from sympatry.stochastic.results import Competition as Competition
    from sympatry.stochastic.results import Distribution as Distribution
    from sympatry.stochastic.results import LinearNoise as LinearNoise
    from sympatry.stochastic.simulation import gillespie as gillespie
    from sympatry.symbolic.claims.identities import compare as compare
    from sympatry.symbolic.claims.verdicts import Comparison as Comparison
    from sympatry.symbolic.claims.verdicts import Verdict as Verdict
    from sympatry.symbolic.claims.verdicts import Verdicts as Verdicts
    from sympatry.symbolic.claims.verification import verify as verify
    from sympatry.symbolic.errors import NotRationalError as NotRationalError
    from sympatry.symbolic.errors import SympatryError as SympatryError
    from sympatry.symbolic.errors import SympatryWarning as SympatryWarning
    from sympatry.symbolic.errors import UndecidedError as UndecidedError
    from sympatry.symbolic.invasions.invasion import Invasion as Invasion
    from sympatry.symbolic.invasions.invasion import invasion as invasion
    from sympatry.symbolic.invasions.invasion import r0 as r0
    from sympatry.symbolic.invasions.sensitivity import Sensitivity as Sensitivity
    from sympatry.symbolic.invasions.sensitivity import sensitivity as sensitivity
    from sympatry.symbolic.models.model import Model as Model
    from sympatry.symbolic.models.parts import Event as Event
    from sympatry.symbolic.models.parts import Trigger as Trigger
    from sympatry.symbolic.networks.balance import Balance as Balance
    from sympatry.symbolic.networks.groups import well_mixed as well_mixed
    from sympatry.symbolic.networks.ranked import ranked_species as ranked_species
    from sympatry.symbolic.networks.tournaments import Tournament as Tournament
    from sympatry.symbolic.tables.analyses import table as table
    from sympatry.symbolic.tables.linearisation import eigenvalues as eigenvalues
    from sympatry.symbolic.tables.linearisation import jacobian as jacobian
    from sympatry.symbolic.tables.lists import Equilibria as Equilibria
    from sympatry.symbolic.tables.lists import Equilibrium as Equilibrium
    from sympatry.symbolic.tables.results import Row as Row
    from sympatry.symbolic.tables.results import Table as Table
    from sympatry.symbolic.worker import Interrupted as Interrupted
else:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
