"""An SBML file as a `Model`."""

from __future__ import annotations

import math
from collections import ChainMap, defaultdict
from pathlib import Path
from typing import Any, TypeAlias

import sympy as sp

from sympatry.files.decoding import read_xml
from sympatry.files.sbml import NAMESPACE, library
from sympatry.files.sbml.delays import Delays
from sympatry.files.sbml.documents import MAX_BYTES, read_document
from sympatry.files.sbml.events import EventTranslation, SbmlEvent
from sympatry.files.sbml.mathematics import RATE_OF, Formulas
from sympatry.files.sbml.rates import RatesOfChange
from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.language.delays import Delayed
from sympatry.symbolic.language.values import exact, replaced
from sympatry.symbolic.language.words import FUNCTIONS, RESERVED, TIME
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parser import parse
from sympatry.symbolic.models.parts import Event, Trigger
from sympatry.symbolic.named import unused

BySymbol: TypeAlias = dict[sp.Symbol, sp.Expr]

_MOST_LISTED = 8  # names in a warning


def read_sbml(path: Path) -> Model:
    library()  # before a large file is read in vain
    return read_sbml_text(read_xml(path, MAX_BYTES), str(path))


def read_sbml_text(text: str, name: str) -> Model:
    document = read_document(text, name)  # it owns everything that is read from it
    model = _Translation(document.getModel(), name).model()
    if statements := _statements(document.getModel()):
        return parse(f"{model}{statements}", name=name)
    return model


def _statements(source: Any) -> str:
    """The lines of the model language that were kept in an annotation."""
    annotation = source.getAnnotation()
    count = annotation.getNumChildren() if annotation else 0
    nodes = [annotation.getChild(k) for k in range(count)]
    ours = [node for node in nodes if node.getURI() == NAMESPACE]
    return "\n".join(node.getChild(0).getCharacters() for node in ours)


class _Translation:
    """One file on its way to a model.

    Reacting species become amounts; or concentrations under `size`, if all are given so in one
    fixed compartment. `symbols` has the model's symbol for each id, and `meanings` what that id
    stands for in a formula, such as an amount over its compartment.
    """

    def __init__(self, source: Any, name: str) -> None:
        self.source = source
        self.name = name
        functions = {one.getId(): one for one in source.getListOfFunctionDefinitions()}
        self.formulas = Formulas(functions, name)
        self.species = {s.getId(): s for s in source.getListOfSpecies()}
        self.reactions = list(source.getListOfReactions())
        self.rules = {rule.getVariable(): rule for rule in source.getListOfRules()}
        self.initial = {one.getSymbol(): one for one in source.getListOfInitialAssignments()}
        self.jumping = set[str]()
        for event in source.getListOfEvents():
            self.jumping |= {one.getVariable() for one in event.getListOfEventAssignments()}

        self.places: dict[Any, Place] = {}
        self.values: BySymbol = {}
        self.definitions: BySymbol = {}
        self.added: list[sp.Symbol] = []  # parameters that are no quantity of the file

        references = []
        for reaction in self.reactions:
            references += [*reaction.getListOfReactants(), *reaction.getListOfProducts()]
        self._choose_names(references)
        self._choose_units(references)
        self._fix_stoichiometries()

    def model(self) -> Model:
        laws = {self.symbols[reaction.getId()]: self._law(reaction) for reaction in self.reactions}
        equations = self._read_rules()
        self._read_starts()
        variables = {*(self.symbols[id_] for id_ in self.reacting), *equations}

        slopes = self._rates_of_change(laws, equations)
        for formulas in (laws, equations, self.definitions, self.values):
            formulas.update({key: slopes.written_out(value) for key, value in formulas.items()})
        self._read_delays(laws, equations, variables)
        events = self._read_events(slopes)
        self._name_laws(laws, equations, events)
        dynamics = [*self._reaction_dynamics(laws), *equations.items()]
        if not dynamics:
            remedy = "Give it a reaction or a rate rule."
            raise SympatryError("nothing in it changes", remedy, Place(self.name))

        changing = {TIME, *variables, *(self.symbols[id_] for id_ in self.jumping)}
        start = self._sort_starts(changing)
        triggers = self._triggers(events, {s: v for s, v in start.items() if s not in changing})
        self._warn_of_amounts(start, changing)

        named = [*(self.symbols[one.getId()] for one in self.quantities), *self.added]
        parameters = [s for s in named if s not in variables and s not in self.definitions]
        signed = [x for x in equations if x not in map(self.symbols.get, self.species)]
        return Model(
            dynamics,
            triggers=triggers,
            definitions=self.definitions,
            values=self.values,
            assumptions=[p >= 0 for p in parameters if start.get(p) == 0],
            real=[*signed, *(s for s in self.values if start.get(s, s).is_negative)],
            parameters=parameters,
            size=self.size,
            outputs=self._outputs(variables, start),
            name=self.name,
            _places=self.places,
        )

    def _place(self, *keys: Any) -> Place:
        return next((self.places[key] for key in keys if key in self.places), Place(self.name))

    def _line_of(self, owner: Any) -> Place:
        return Place(self.name, owner.getLine() or None)

    # Names

    def _choose_names(self, references: list[Any]) -> None:
        self.quantities = list(self.source.getListOfCompartments())
        self.quantities += [*self.species.values(), *self.source.getListOfParameters()]
        self.quantities += [reference for reference in references if reference.isSetId()]
        ids = [one.getId() for one in (*self.quantities, *self.reactions)]
        self.taken = set(ids)
        if len(self.taken) < len(ids) or len(self.rules) < self.source.getNumRules():
            cause = "a name or a rule is given twice"
            raise SympatryError(cause, "Remove one of the two.", Place(self.name))
        self._require_declared(references)

        # A variable with the name of a function would read as a call.
        reserved = RESERVED | (FUNCTIONS.keys() & {*self.species, *self.rules})
        self.symbols = {id_: self._new(id_) if id_ in reserved else sp.Symbol(id_) for id_ in ids}
        for id_, symbol in self.symbols.items():
            if symbol.name != id_:
                warn(f"'{id_}' is a reserved name, so it is called {symbol} here.")

    def _require_declared(self, references: list[Any]) -> None:
        wanted = [*self.rules, *self.initial, *self.jumping]
        for owner in (self.source, *self.species.values()):
            if owner.isSetConversionFactor():
                wanted.append(owner.getConversionFactor())
        wanted += [species.getCompartment() for species in self.species.values()]
        unknown = [id_ for id_ in wanted if id_ not in self.taken]
        unknown += [r.getSpecies() for r in references if r.getSpecies() not in self.species]
        if unknown:
            cause = f"nothing is called '{unknown[0]}'"
            raise SympatryError(cause, "Declare it in the file.", Place(self.name))

    def _new(self, name: str) -> sp.Symbol:
        self.taken.add(name := unused(name, self.taken, RESERVED))
        return sp.Symbol(name)

    def _new_parameter(self, name: str, value: sp.Expr | None = sp.S.Zero) -> sp.Symbol:
        symbol = self._new(name)
        self.added.append(symbol)
        if value is not None:
            self.values[symbol] = value
        return symbol

    def _is_computed(self, id_: str) -> bool:
        return id_ in self.rules or id_ in self.initial or id_ in self.jumping

    # Amounts and concentrations

    def _choose_units(self, references: list[Any]) -> None:
        """`scales` has the compartment of each concentration that is held as an amount."""
        self.reacting = {}
        for species in (self.species[reference.getSpecies()] for reference in references):
            if not species.getBoundaryCondition() and not species.getConstant():
                self.reacting[species.getId()] = species
        dense = {id_: s for id_, s in self.reacting.items() if self._is_dense(s)}
        given_so = [s for s in dense.values() if not s.isSetInitialAmount()]
        homes = {species.getCompartment() for species in self.reacting.values()}
        is_fixed = len(homes) == 1 and not homes & {*self.rules, *self.jumping}
        self.size = None
        self.scales = {id_: self._volume(species) for id_, species in dense.items()}
        if is_fixed and len(given_so) == len(self.reacting):
            self.size = self.symbols[homes.pop()]
            self.scales = {}
        self.meanings = {id_: s / self.scales.get(id_, 1) for id_, s in self.symbols.items()}

    def _volume(self, species: Any) -> sp.Symbol:
        return self.symbols[species.getCompartment()]

    def _is_dense(self, species: Any) -> bool:
        """Whether its name stands for its concentration."""
        home = self.source.getCompartment(species.getCompartment())
        has_volume = home is not None and home.getSpatialDimensionsAsDouble() != 0
        return has_volume and not species.getHasOnlySubstanceUnits()

    def _is_diluted(self, species: Any) -> bool:
        home = species.getCompartment()
        return self._is_dense(species) and (home in self.rules or home in self.jumping)

    def _warn_of_amounts(self, start: BySymbol, changing: set[sp.Symbol]) -> None:
        """An amount is its concentration only in a compartment whose size stays 1."""
        written = checks.resolved(self, self.definitions)
        amounts = []
        for id_, volume in self.scales.items():
            if start.get(volume) != 1 or written.get(volume, volume).free_symbols & changing:
                amounts.append(id_)
        if amounts:
            listed = ", ".join(amounts[:_MOST_LISTED])
            rest = "A species in no reaction keeps the unit of its name."
            warn(f"{listed} are amounts here. {rest}")

    # Reactions

    def _fix_stoichiometries(self) -> None:
        """A plain one is a number in its event, so its id must not be a parameter to be set."""
        for one in list(self.quantities):
            if one.getElementName() != "speciesReference" or self._is_computed(one.getId()):
                continue
            if one.isSetStoichiometryMath() or (count := _value(one.getStoichiometry())) is None:
                continue
            self.meanings[one.getId()] = count
            self.quantities = [other for other in self.quantities if other is not one]

    def _law(self, reaction: Any) -> sp.Expr:
        law = reaction.getKineticLaw()
        is_level_3 = self.source.getLevel() > 2
        own = {}
        for local in law.getListOfLocalParameters() if is_level_3 else law.getListOfParameters():
            id_ = local.getId()
            name = f"{reaction.getId()}_{id_}" if id_ in self.taken else id_
            value = _value(local.getValue()) if local.isSetValue() else None
            own[id_] = self._new_parameter(name, value)
        return self.formulas.number(law, ChainMap(own, self.meanings))

    def _name_laws(self, laws: BySymbol, equations: BySymbol, events: list[SbmlEvent]) -> None:
        """A reaction's id in a formula stands for its law. A constant one becomes a parameter."""
        formulas = [*laws.values(), *equations.values()]
        formulas += [*self.definitions.values(), *self.values.values()]
        for event in events:
            formulas += [event.condition, *event.assigned.values()]
        for reaction in self.reactions:
            for side in self._sides(reaction):
                formulas += side.values()
        used = sp.Tuple(*formulas).free_symbols
        for symbol in [symbol for symbol in laws if symbol in used]:
            if laws[symbol].is_number:
                self.added.append(symbol)
                self.values[symbol] = laws[symbol]
                laws[symbol] = symbol
            else:
                self.definitions[symbol] = laws[symbol]

    def _reaction_dynamics(self, laws: BySymbol) -> list[Any]:
        """Events; or equations, if a stoichiometry is no plain number."""
        rates = [self._per_size(law) for law in laws.values()]
        sides = [self._sides(reaction) for reaction in self.reactions]
        counts = [n for left, right in sides for n in (*left.values(), *right.values())]
        if all(n.is_Rational and n > 0 for n in counts):
            events = []
            for reaction, (left, right), rate in zip(self.reactions, sides, rates, strict=True):
                if left or right:
                    events.append(Event(left, right, rate))
                    self.places[events[-1]] = self._line_of(reaction)
            return events

        terms: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)
        for (left, right), rate in zip(sides, rates, strict=True):
            for x, count in left.items():
                terms[x].append(-count * rate)
            for x, count in right.items():
                terms[x].append(count * rate)
        return [(x, sp.Add(*parts)) for x, parts in terms.items()]

    def _per_size(self, law: sp.Expr) -> sp.Expr:
        if self.size is None:
            return law
        # The compartment is usually a factor of every term, and then cancels.
        return (sp.factor_terms(law) if law.is_Add else law) / self.size

    def _sides(self, reaction: Any) -> tuple[BySymbol, BySymbol]:
        return self._side(reaction.getListOfReactants()), self._side(reaction.getListOfProducts())

    def _side(self, references: Any) -> BySymbol:
        counts: BySymbol = {}
        for reference in references:
            species = self.reacting.get(reference.getSpecies())
            if species is None:
                continue
            count = self._stoichiometry(reference)
            if factor := species.getConversionFactor() or self.source.getConversionFactor():
                count *= self.symbols[factor]
            x = self.symbols[species.getId()]
            counts[x] = counts.get(x, 0) + count
        return counts

    def _stoichiometry(self, reference: Any) -> sp.Expr:
        if reference.isSetStoichiometryMath():
            count = self.formulas.number(reference.getStoichiometryMath(), self.meanings)
        elif self._is_computed(reference.getId()):
            count = self.symbols[reference.getId()]
        elif (count := _value(reference.getStoichiometry())) is None:
            cause = f"the stoichiometry of {reference.getSpecies()} is not given"
            raise SympatryError(cause, "Give it.", self._line_of(reference))
        return count / reference.getDenominator()  # libSBML moves a fraction of level 2 here

    # Rules

    def _read_rules(self) -> BySymbol:
        """Assignment rules go into the definitions. Rate rules are returned."""
        equations = {}
        for id_, rule in self.rules.items():
            symbol = self.symbols[id_]
            formula = self.formulas.number(rule, self.meanings)
            if rule.isRate():
                equations[symbol] = formula
                self.places["equation", symbol] = self._line_of(rule)
            else:
                self.definitions[symbol] = formula
                self.places["value", symbol] = self._line_of(rule)
        return equations

    def _rates_of_change(self, laws: BySymbol, equations: BySymbol) -> RatesOfChange:
        dynamics = [*self._reaction_dynamics(laws), *equations.items()]
        # A formula does not depend on the value of what it takes the rate of, so that is hidden.
        named = self.definitions | laws
        calls = {call: sp.Dummy() for call in sp.Tuple(*named.values()).atoms(RATE_OF)}
        written = checks.resolved(self, {s: f.xreplace(calls) for s, f in named.items()})
        restored = {dummy: call for call, dummy in calls.items()}
        written = {symbol: formula.xreplace(restored) for symbol, formula in written.items()}
        return RatesOfChange(dynamics, written, Place(self.name))

    def _read_delays(self, laws: BySymbol, equations: BySymbol, variables: set[sp.Symbol]) -> None:
        groups = laws, equations, self.definitions
        if not any(formula.has(Delayed) for group in groups for formula in group.values()):
            return
        named = checks.resolved(self, self.definitions | laws)
        jumping = [self.symbols[id_] for id_ in self.jumping]
        delays = Delays(variables, named, self.values, jumping, Place(self.name))
        for group in groups:
            group.update({key: delays.on_variables(formula) for key, formula in group.items()})

    def _outputs(self, variables: set[sp.Symbol], start: BySymbol) -> list[sp.Symbol]:
        """The species that are no variables, unless they follow the past or a parameter that jumps."""
        jumping = {self.symbols[id_] for id_ in self.jumping} - variables
        written = checks.resolved(self, self.definitions)
        others = [self.symbols[id_] for id_ in self.species if self.symbols[id_] not in variables]
        valued = [s for s in others if start.get(s, s).is_number]
        valued = [s for s in valued if not written.get(s, s).has(Delayed)]
        return [s for s in valued if not written.get(s, s).free_symbols & jumping]

    # The start

    def _read_starts(self) -> None:
        for one in self.quantities:
            symbol = self.symbols[one.getId()]
            if symbol not in self.definitions and (value := self._start(one)) is not None:
                self.values[symbol] = value

    def _start(self, one: Any) -> sp.Expr | None:
        id_, kind = one.getId(), one.getElementName()
        is_still = id_ not in self.reacting and id_ not in self.rules
        if kind == "species" and is_still and self._is_diluted(one):
            what = "a concentration that only its compartment changes"
            remedy = "Give it an assignment rule: its amount over the compartment."
            cause = f"'{id_}' is {what}, which is not supported"
            raise SympatryError(cause, remedy, self._line_of(one))
        if id_ in self.initial:
            return self.formulas.number(self.initial[id_], self.meanings) * self.scales.get(id_, 1)
        if kind == "species":
            return self._start_of_species(one)
        if kind == "compartment":
            return _value(one.getSize()) if one.isSetSize() else sp.S.One
        if kind == "speciesReference":
            return _value(one.getStoichiometry())
        return _value(one.getValue()) if one.isSetValue() else None

    def _start_of_species(self, species: Any) -> sp.Expr | None:
        is_held_as_amount = not self._is_dense(species) or species.getId() in self.scales
        if species.isSetInitialAmount():
            value = _value(species.getInitialAmount())
            unit = 1 if is_held_as_amount else 1 / self._volume(species)
        elif species.isSetInitialConcentration():
            value = _value(species.getInitialConcentration())
            unit = self._volume(species) if is_held_as_amount else 1
        else:
            return None
        return None if value is None else value * unit

    def _sort_starts(self, changing: set[sp.Symbol]) -> BySymbol:
        """Sort initial assignments into initial values and named quantities.

        None is worked out here, so that each follows the values that are set later. What
        everything comes to at the file's own values is returned.
        """
        at_zero = {TIME: sp.S.Zero}
        formulas = {s: replaced(f, at_zero) for s, f in (self.definitions | self.values).items()}
        start = checks.resolved(self, formulas)
        written = checks.resolved(self, self.definitions)
        species = {self.symbols[id_] for id_ in self.species}
        for symbol, formula in list(self.values.items()):
            full = formula.xreplace(written)
            is_constant = symbol not in changing and not full.free_symbols & changing
            if full.has(TIME):
                self.values[symbol] = replaced(full, at_zero)
            elif is_constant and symbol not in species and not formula.is_number:
                self.definitions[symbol] = self.values.pop(symbol)
        for symbol, formula in list(self.definitions.items()):
            if formula.is_number:
                self.values[symbol] = self.definitions.pop(symbol)
        return start

    # Events

    def _read_events(self, slopes: RatesOfChange) -> list[SbmlEvent]:
        events = []
        for k, event in enumerate(self.source.getListOfEvents(), start=1):
            trigger = event.getTrigger()
            condition = self.formulas.condition(trigger, self.meanings)
            assigned = {}
            for assignment in event.getListOfEventAssignments():
                value = self.formulas.number(assignment, self.meanings)
                assigned[self.symbols[assignment.getVariable()]] = slopes.written_out(value)
            found = SbmlEvent(
                name=event.getId() or f"event{k}",
                place=self._line_of(event),
                condition=slopes.written_out(condition),
                assigned=assigned,
                fires_at_start=not trigger.getInitialValue(),
                is_persistent=trigger.getPersistent(),
                uses_values_from_trigger_time=event.getUseValuesFromTriggerTime(),
            )
            events.append(found)
        return [event for event in events if event.assigned]

    def _triggers(self, events: list[SbmlEvent], start: BySymbol) -> list[Trigger]:
        """`start` has the initial value of all that neither a rate nor an event changes."""
        if not events:
            return []
        rules = checks.resolved(self, self.definitions)
        scales = {self.symbols[id_]: volume for id_, volume in self.scales.items()}
        volumes = {}
        for id_, rule in self.rules.items():
            if rule.isRate() and id_ in self.species and self._is_diluted(self.species[id_]):
                volumes[self.symbols[id_]] = self._volume(self.species[id_]).xreplace(rules)
        translation = EventTranslation(rules, scales, volumes, self._new_parameter)
        translation.warn_of_open_order(events, start)
        placed = translation.triggers(events)
        self.places.update(placed)
        return [trigger for trigger, _ in placed]


def _value(number: float) -> sp.Expr | None:
    return exact(number, "a value") if math.isfinite(number) else None
