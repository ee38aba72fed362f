"""An SBML file as a `Model`."""

from __future__ import annotations

import math
from collections import ChainMap, defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import sympy as sp

from sympatry.files.sbml import NAMESPACE
from sympatry.files.sbml.documents import read_document
from sympatry.files.sbml.mathematics import RATE_OF, Formulas
from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.language.values import exact, replaced
from sympatry.symbolic.language.words import FUNCTIONS, RESERVED, TIME
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parser import parse
from sympatry.symbolic.models.parts import Event, Trigger
from sympatry.symbolic.named import unused


def read_sbml(path: Path) -> Model:
    document = read_document(path)  # it owns everything that is read from it
    model = _Translation(document.getModel(), str(path)).model()
    if statements := _statements(document.getModel()):
        return parse(f"{model}{statements}", name=str(path))
    return model


def _statements(source: Any) -> str:
    annotation = source.getAnnotation()
    nodes = (annotation.getChild(k) for k in range(annotation.getNumChildren() if annotation else 0))
    return "\n".join(node.getChild(0).getCharacters() for node in nodes if node.getURI() == NAMESPACE)


class _Translation:
    """Reacting species are amounts; or concentrations under `size`, if all are given so in one fixed compartment."""

    def __init__(self, source: Any, name: str) -> None:
        self.source, self.name = source, name
        self.formulas = Formulas({f.getId(): f for f in source.getListOfFunctionDefinitions()}, name)
        self.species = {s.getId(): s for s in source.getListOfSpecies()}
        self.reactions = list(source.getListOfReactions())
        references = [r for one in self.reactions for r in (*one.getListOfReactants(), *one.getListOfProducts())]
        self.quantities = [*source.getListOfCompartments(), *self.species.values(), *source.getListOfParameters()]
        self.quantities += [r for r in references if r.isSetId()]
        self.rules = {rule.getVariable(): rule for rule in source.getListOfRules()}
        self.initial = {one.getSymbol(): one for one in source.getListOfInitialAssignments()}
        self.jumping = {
            a.getVariable() for event in source.getListOfEvents() for a in event.getListOfEventAssignments()
        }
        ids = [one.getId() for one in (*self.quantities, *self.reactions)]
        self.taken, self.places, self.values = set(ids), dict[Any, Place](), dict[sp.Symbol, sp.Expr]()
        reserved = RESERVED | (FUNCTIONS.keys() & {*self.species, *self.rules})  # a variable cannot be called
        self.symbols = {id_: self._new(id_) if id_ in reserved else sp.Symbol(id_) for id_ in ids}
        self.locals: list[sp.Symbol] = []
        self._check_names(ids, references)
        used = (self.species[r.getSpecies()] for r in references)
        self.reacting = {s.getId(): s for s in used if not s.getBoundaryCondition() and not s.getConstant()}
        homes = {s.getCompartment() for s in self.reacting.values()}
        are_dense = all(self._is_dense(s) and not s.isSetInitialAmount() for s in self.reacting.values())
        is_fixed = len(homes) == 1 and not homes & {*self.rules, *self.jumping}
        self.size = self.symbols[homes.pop()] if are_dense and is_fixed else None
        self.scales = {
            id_: self._volume(s) for id_, s in self.reacting.items() if self._is_dense(s) and self.size is None
        }
        self.meanings = {id_: symbol / self.scales.get(id_, 1) for id_, symbol in self.symbols.items()}

    def model(self) -> Model:
        laws = {reaction.getId(): self._law(reaction) for reaction in self.reactions}
        dynamics, definitions = self._reaction_dynamics(laws), dict[sp.Symbol, sp.Expr]()
        for id_, rule in self.rules.items():
            symbol, formula = self.symbols[id_], self.formulas.number(rule, self.meanings)
            self.places["equation" if rule.isRate() else "value", symbol] = self._line_of(rule)
            dynamics += [(symbol, formula)] if rule.isRate() else []
            definitions |= {} if rule.isRate() else {symbol: formula}
        if not dynamics:
            raise SympatryError("nothing in it changes", "Give it a reaction or a rate rule.", Place(self.name))
        variables = {self.symbols[id_] for id_ in (*self.reacting, *(i for i, r in self.rules.items() if r.isRate()))}
        for one in self.quantities:
            if self.symbols[one.getId()] not in definitions and (value := self._start(one)) is not None:
                self.values[self.symbols[one.getId()]] = value
        slope = partial(_rate_of, dynamics, definitions, self)
        definitions = {symbol: formula.replace(RATE_OF, slope) for symbol, formula in definitions.items()}
        volumes = self._changing_volumes(definitions)
        triggers = [(event, self._trigger(event, slope, volumes)) for event in self.source.getListOfEvents()]
        mentioned = sp.Tuple(
            *laws.values(),
            *definitions.values(),
            *self.values.values(),
            *(p[1] for p in dynamics if isinstance(p, tuple)),
        )
        mentioned += sp.Tuple(*(part for _, t in triggers for part in (t.condition, *t.changes.values())))
        used = mentioned.free_symbols
        definitions |= {self.symbols[id_]: law for id_, law in laws.items() if self.symbols[id_] in used}
        start = self._settle(definitions, variables)
        armed = self._armed(triggers, start)
        self._tell_units()
        parameters = [
            s
            for s in (*(self.symbols[q.getId()] for q in self.quantities), *self.locals)
            if s not in variables and s not in definitions
        ]
        signed = [self.symbols[i] for i, r in self.rules.items() if r.isRate() and i not in self.species]
        moving = {self.symbols[id_] for id_ in self.jumping} - variables
        shown = (self.symbols[id_] for id_ in self.species if self.symbols[id_] not in variables)
        written = checks.resolved(self, definitions)
        return Model(
            dynamics,
            triggers=armed,
            definitions=definitions,
            values=self.values,
            assumptions=[p >= 0 for p in parameters if self.values.get(p) == 0],
            real=[*signed, *(s for s in self.values if start.get(s, s).is_negative)],
            parameters=parameters,
            size=self.size,
            outputs=[s for s in shown if start.get(s, s).is_number and not written.get(s, s).free_symbols & moving],
            name=self.name,
            _places=self.places,
        )

    def _place(self, *keys: Any) -> Place:
        return next((self.places[key] for key in keys if key in self.places), Place(self.name))

    def _line_of(self, owner: Any) -> Place:
        return Place(self.name, owner.getLine() or None)

    def _check_names(self, ids: list[str], references: list[Any]) -> None:
        if len(set(ids)) < len(ids) or len(self.rules) < self.source.getNumRules():
            raise SympatryError("a name or a rule is given twice", "Remove one of the two.", Place(self.name))
        factors = [
            one.getConversionFactor() for one in (self.source, *self.species.values()) if one.isSetConversionFactor()
        ]
        wanted = [
            *self.rules,
            *self.initial,
            *self.jumping,
            *factors,
            *(s.getCompartment() for s in self.species.values()),
        ]
        unknown = [id_ for id_ in wanted if id_ not in self.symbols]
        for id_ in (*unknown, *(r.getSpecies() for r in references if r.getSpecies() not in self.species)):
            raise SympatryError(f"nothing is called '{id_}'", "Declare it in the file.", Place(self.name))
        for id_ in (id_ for id_ in ids if self.symbols[id_].name != id_):
            warn(f"'{id_}' is a reserved name, so it is called {self.symbols[id_]} here.")

    def _new(self, name: str) -> sp.Symbol:
        self.taken.add(name := unused(name, self.taken, RESERVED))
        return sp.Symbol(name)

    def _volume(self, species: Any) -> sp.Symbol:
        return self.symbols[species.getCompartment()]

    def _is_dense(self, species: Any) -> bool:
        """Whether its name stands for its concentration."""
        home = self.source.getCompartment(species.getCompartment())
        return not species.getHasOnlySubstanceUnits() and home is not None and home.getSpatialDimensionsAsDouble() != 0

    def _is_diluted(self, species: Any) -> bool:
        return self._is_dense(species) and (
            species.getCompartment() in self.rules or species.getCompartment() in self.jumping
        )

    def _law(self, reaction: Any) -> sp.Expr:
        law, own = reaction.getKineticLaw(), {}
        for local in law.getListOfLocalParameters() if self.source.getLevel() > 2 else law.getListOfParameters():
            id_ = local.getId()
            own[id_] = self._new(f"{reaction.getId()}_{id_}" if id_ in self.taken else id_)
            self.locals.append(own[id_])
            self.values |= (
                {own[id_]: value} if local.isSetValue() and (value := _value(local.getValue())) is not None else {}
            )
        return self.formulas.number(law, ChainMap(own, self.meanings))

    def _reaction_dynamics(self, laws: dict[str, sp.Expr]) -> list[Any]:
        """Events; or equations, if a stoichiometry is no plain number."""
        sides: list[Any] = [
            (r, *map(self._side, (r.getListOfReactants(), r.getListOfProducts()))) for r in self.reactions
        ]
        rates = {
            id_: law if self.size is None else sp.factor_terms(law) / self.size if law.is_Add else law / self.size
            for id_, law in laws.items()
        }
        if all(n.is_Rational and n > 0 for _, *both in sides for side in both for n in side.values()):
            events = [(r, Event(left, right, rates[r.getId()])) for r, left, right in sides if left or right]
            self.places |= {event: self._line_of(reaction) for reaction, event in events}
            return [event for _, event in events]
        terms: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)
        for reaction, *both in sides:
            for sign, side in zip((-1, 1), both, strict=True):
                for x, count in side.items():
                    terms[x].append(sign * count * rates[reaction.getId()])
        return [(x, sp.Add(*parts)) for x, parts in terms.items()]

    def _side(self, references: Any) -> dict[sp.Symbol, sp.Expr]:
        counts: dict[sp.Symbol, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for reference in (r for r in references if r.getSpecies() in self.reacting):
            id_, species = reference.getId(), self.species[reference.getSpecies()]
            if reference.isSetStoichiometryMath():
                count = self.formulas.number(reference.getStoichiometryMath(), self.meanings)
            elif id_ in self.rules or id_ in self.initial or id_ in self.jumping:
                count = self.symbols[id_]
            elif (count := _value(reference.getStoichiometry())) is None:
                raise SympatryError(
                    f"the stoichiometry of {species.getId()} is not given", "Give it.", self._line_of(reference)
                )
            count /= reference.getDenominator()  # libSBML moves a plain fraction of level 2 here
            factor = species.getConversionFactor() or self.source.getConversionFactor()
            counts[self.symbols[species.getId()]] += count * (self.symbols[factor] if factor else 1)
        return dict(counts)

    def _start(self, one: Any) -> sp.Expr | None:
        id_, kind = one.getId(), one.getElementName()
        if kind == "species" and id_ not in self.reacting and id_ not in self.rules and self._is_diluted(one):
            cause = f"'{id_}' is a concentration that only its compartment changes, which is not supported"
            raise SympatryError(
                cause, "Give it an assignment rule: its amount over the compartment.", self._line_of(one)
            )
        if id_ in self.initial:
            return self.formulas.number(self.initial[id_], self.meanings) * self.scales.get(id_, 1)
        if kind == "compartment":
            return _value(one.getSize()) if one.isSetSize() else sp.S.One
        if kind != "species":
            return (
                _value(one.getStoichiometry())
                if kind == "speciesReference"
                else _value(one.getValue())
                if one.isSetValue()
                else None
            )
        is_amount, is_given = (
            not self._is_dense(one) or id_ in self.scales,
            one.isSetInitialAmount() or one.isSetInitialConcentration(),
        )
        value = (
            _value(one.getInitialAmount() if one.isSetInitialAmount() else one.getInitialConcentration())
            if is_given
            else None
        )
        return None if value is None else value * self._volume(one) ** (is_amount - one.isSetInitialAmount())

    def _changing_volumes(self, definitions: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """For each concentration with a rate rule whose compartment may change, that compartment written out."""
        ruled = (self.species[i] for i, rule in self.rules.items() if rule.isRate() and i in self.species)
        volumes = {self.symbols[s.getId()]: self._volume(s) for s in ruled if self._is_diluted(s)}
        written = checks.resolved(self, definitions) if volumes else {}
        return {x: written.get(volume, volume) for x, volume in volumes.items()}

    def _trigger(self, event: Any, slope: Any, volumes: dict[sp.Symbol, sp.Expr]) -> Trigger:
        """Amounts are kept when a compartment jumps, and a new concentration refers to the old size."""
        new = {a.getVariable(): self.formulas.number(a, self.meanings) for a in event.getListOfEventAssignments()}
        changes = {
            self.symbols[id_]: value.replace(RATE_OF, slope) * self.scales.get(id_, 1) for id_, value in new.items()
        }
        for x, volume in volumes.items():
            if volume.has(*changes):
                changes[x] = changes.get(x, x) * volume / volume.xreplace(changes)
        return Trigger(self.formulas.condition(event.getTrigger(), self.meanings).replace(RATE_OF, slope), changes)

    def _armed(self, triggers: list[tuple[Any, Trigger]], start: dict[sp.Symbol, sp.Expr]) -> list[Trigger]:
        """A trigger here fires only when it turns true, so one that fires at the start goes into the initial values."""
        holding = {trigger: replaced(trigger.condition, start) for _, trigger in triggers}
        first = [t for event, t in triggers if not event.getTrigger().getInitialValue() and holding[t] != sp.false]
        changes = {symbol: replaced(value, start) for trigger in first for symbol, value in trigger.changes.items()}
        for event, trigger in triggers:
            self.places[trigger] = self._line_of(event)
            is_set_off = holding[trigger] == sp.false != replaced(trigger.condition, start | changes)
            if (
                is_set_off
                or (trigger in first and holding[trigger] != sp.true)
                or _depends_on_order(event, trigger, holding)
            ):
                cause = f"the event '{event.getId()}' depends on others at the same instant, which is not supported"
                raise SympatryError(cause, "Join them into one event, and give every value.", self._line_of(event))
        if changes:
            self.values = {symbol: changes.get(symbol, start[symbol]) for symbol in self.values} | changes
        return [trigger for _, trigger in triggers if trigger.changes]

    def _tell_units(self) -> None:
        amounts = [id_ for id_, volume in self.scales.items() if self.values.get(volume) != 1]
        if amounts:
            message = f"{', '.join(amounts[:8])} are amounts here. A species in no reaction keeps the unit of its name."
            warn(message)

    def _settle(self, definitions: dict[sp.Symbol, sp.Expr], variables: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        """A parameter's initial formula stays one only if nothing in it changes. Gives every value at the start."""
        start = {TIME: sp.S.Zero}
        start |= checks.resolved(self, {s: replaced(f, start) for s, f in (definitions | self.values).items()})
        changing = {TIME, *variables, *(self.symbols[id_] for id_ in self.jumping)}
        written = checks.resolved(self, definitions)
        for symbol, formula in list(self.values.items()):
            full = formula.xreplace(written)
            if symbol in variables:
                self.values[symbol] = start[symbol] if full.has(TIME) else formula
            elif symbol in changing or full.free_symbols & changing or symbol.name in self.species:
                self.values[symbol] = start[symbol]
            elif not formula.is_number:
                definitions[symbol] = self.values.pop(symbol)
        for symbol in [symbol for symbol, formula in definitions.items() if formula.is_number]:
            self.values[symbol] = definitions.pop(symbol)
        return start


def _depends_on_order(event: Any, trigger: Trigger, others: Iterable[Trigger]) -> bool:
    """Triggers that fire together all see the state before, which an event may ask not to."""
    read = [] if event.getUseValuesFromTriggerTime() else list(trigger.changes.values())
    read += [] if event.getTrigger().getPersistent() else [trigger.condition]
    moments = trigger.condition.atoms(sp.Rel)
    together = (other for other in others if other is not trigger and other.condition.atoms(sp.Rel) & moments)
    return any(sp.Tuple(*read).has(*other.changes) for other in together if other.changes)


def _rate_of(
    dynamics: list[Any], definitions: dict[sp.Symbol, sp.Expr], places: checks.Placed, quantity: sp.Expr
) -> sp.Expr:
    full = quantity.xreplace(checks.resolved(places, definitions))
    flows = [[(x, n * p.rate) for x, n in p.change.items()] if isinstance(p, Event) else [p] for p in dynamics]
    return sp.Add(full.diff(TIME), *(full.diff(x) * rate for flow in flows for x, rate in flow))


def _value(number: float) -> sp.Expr | None:
    return exact(number, "a value") if math.isfinite(number) else None
