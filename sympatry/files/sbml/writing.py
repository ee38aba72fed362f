"""A `Model` as SBML of level 3, version 2."""

from __future__ import annotations

import re
from pathlib import PurePath
from typing import Any
from xml.sax.saxutils import escape

import sympy as sp

from sympatry.files.sbml import NAMESPACE, library
from sympatry.files.sbml.mathematics import mathml
from sympatry.symbolic.errors import SympatryError, warn
from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import StartingTrigger
from sympatry.symbolic.named import unused


def sbml_text(model: Model) -> str:
    """Variables are species: amounts, or under `size` concentrations in a compartment of that size."""
    if model.discrete:
        model._require_ode("SBML", "it has no steps of discrete time")
    if model.diffusion:
        warn("SBML has no diffusion. It is kept in an annotation, which other programs pass over.")
    for event in (event for event in model.events if event.layer):
        raise SympatryError(
            f"SBML has no layers, and '{event}' has one",
            "Keep it as a .model file.",
            model._place(event),
        )
    sbml, names = library(), _Names(model)
    document = sbml.SBMLDocument(3, 2)
    target, ids = document.createModel(), names.ids
    target.setName(PurePath(model.name).name)
    is_own = model.size in model.parameters and not any(
        model.size in t.changes for t in model.triggers
    )
    home = model.size if is_own else names.new("compartment")
    element = _set(target.createCompartment(), Id=ids[home], Constant=True, SpatialDimensions=3)
    _start(
        target,
        element,
        home,
        model.values.get(home) if is_own else model.size or sp.S.One,
        "Size",
        ids,
    )
    for x in model.variables:
        dense = model.size is not None
        element = _set(
            target.createSpecies(),
            Id=ids[x],
            Compartment=ids[home],
            HasOnlySubstanceUnits=not dense,
            BoundaryCondition=False,
            Constant=False,
        )
        _start(
            target,
            element,
            x,
            model.values.get(x),
            "InitialConcentration" if dense else "InitialAmount",
            ids,
        )
    totals = {total.value for total in model.totals if not total.fixed} - model._symbols()
    changing = {symbol for trigger in model.triggers for symbol in trigger.changes} | {
        *model.definitions
    }
    for p in (p for p in (*model.parameters, *model.definitions) if p != home and p not in totals):
        element = _set(target.createParameter(), Id=ids[p], Constant=p not in changing)
        _start(target, element, p, model.values.get(p), "Value", ids)
    for create, formulas in (
        (target.createAssignmentRule, model.definitions),
        (target.createRateRule, model.equations),
    ):
        for symbol, formula in formulas.items():
            _set(create(), Variable=ids[symbol], Math=mathml(formula, ids))
    for k, event in enumerate(model.events, start=1):
        reaction = _set(target.createReaction(), Id=ids[names.new(f"event{k}")], Reversible=False)
        for create, side in (
            (reaction.createReactant, event.reactants),
            (reaction.createProduct, event.products),
        ):
            for x, count in side.items():
                _set(create(), Species=ids[x], Stoichiometry=float(count), Constant=True)
        for x in (
            x
            for x in model.variables
            if event.rate.has(x) and x not in (*event.reactants, *event.products)
        ):
            reaction.createModifier().setSpecies(ids[x])
        reaction.createKineticLaw().setMath(
            mathml(event.rate if model.size is None else home * event.rate, ids)
        )
    for k, trigger in enumerate(model.triggers, start=1):
        jump = _set(
            target.createEvent(), Id=ids[names.new(f"trigger{k}")], UseValuesFromTriggerTime=True
        )
        condition = _set(jump.createTrigger(), Persistent=True, Math=mathml(trigger.condition, ids))
        condition.setInitialValue(not isinstance(trigger, StartingTrigger))
        for symbol, value in trigger.changes.items():
            _set(jump.createEventAssignment(), Variable=ids[symbol], Math=mathml(value, ids))
    if lines := re.findall(
        r"(?m)^(?:assume|real|claim|output|diffusion) (?![=+]|->|<->).*", str(model)
    ):
        target.setAnnotation(
            f'<statements xmlns="{NAMESPACE}">{escape(names.renamed(chr(10).join(lines)))}</statements>'
        )
    return str(sbml.writeSBMLToString(document))


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def _start(
    target: Any,
    element: Any,
    symbol: sp.Symbol,
    value: sp.Expr | None,
    attribute: str,
    ids: dict[sp.Symbol, str],
) -> None:
    """What a float would not hold exactly goes in an initial assignment too."""
    if value is not None and value.is_number:
        _set(element, **{attribute: float(value)})
    if value is not None and not (
        value.is_Rational and sp.Rational(f"{float(value):.15g}") == value
    ):
        _set(target.createInitialAssignment(), Symbol=ids[symbol], Math=mathml(value, ids))


class _Names:
    """SBML's names are ASCII."""

    def __init__(self, model: Model) -> None:
        symbols = model._names.values()
        self.ids = {symbol: symbol.name for symbol in symbols if symbol.name.isascii()}
        self._taken = set(self.ids.values())
        for symbol in (symbol for symbol in symbols if symbol not in self.ids):
            spelt = "".join(c if c.isascii() else GREEK.get(c, f"u{ord(c):x}") for c in symbol.name)
            self.ids[symbol] = self.ids.pop(self.new(spelt))
            warn(f"SBML's names are ASCII, so {symbol} is called {self.ids[symbol]}.")

    def new(self, name: str) -> sp.Symbol:
        self._taken.add(name := unused(name, self._taken))
        self.ids[symbol := sp.Dummy(name)] = name
        return symbol

    def renamed(self, text: str) -> str:
        names = {symbol.name: id_ for symbol, id_ in self.ids.items() if not symbol.is_Dummy}
        return re.sub(r"[^\W\d]\w*", lambda word: names.get(word[0], word[0]), text)
