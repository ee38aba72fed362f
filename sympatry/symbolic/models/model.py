"""The model: one immutable description, of which every analysis is a function."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.language import delays
from sympatry.symbolic.language.lines import plain
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, exact, merged
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks, lags
from sympatry.symbolic.models.equalities import Equalities
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.parts import Event, Total, Trigger
from sympatry.symbolic.models.substitution import substituted
from sympatry.symbolic.models.totals import find_totals
from sympatry.symbolic.models.writing import as_text
from sympatry.symbolic.named import Named, by_name
from sympatry.symbolic.presentation import markdown
from sympatry.symbolic.presentation.report import Layout, Report


class Model(Report):
    """A population model, held as SymPy expressions.

    A model is immutable, and its mappings can be indexed by symbol or by name. `str` gives it in
    the model language, and `to_text` its ODE, Jacobian and stoichiometry. The arguments are the
    statements of that language.

    Parameters
    ----------
    dynamics
        A dict from each variable to its rate of change, or a list of `Event`s and
        `(variable, rate)` pairs, or a list such as `[sympy.Eq(x(t).diff(t), rate)]`. A delay is
        written `sympy.Function("x")(t - tau)`.
    discrete
        Whether it is a map. Each formula is then the variable's next value.
    diffusion
        The coefficient of diffusion of each variable that diffuses.
    triggers
        Jumps that happen when a condition turns true.
    definitions
        Named quantities, such as R0, each with its formula.
    values
        The default values of parameters, and the initial values of variables.
    assumptions
        Restrictions on parameters or on the state, as SymPy or as text such as `"m >= 0"`.
    real
        The symbols that may be negative. Otherwise variables are non-negative and parameters
        positive, unless an assumption has a bound at or below zero.
    parameters
        If given, the whole list of parameters, so that any other name is an error.
    size
        The system size N, if the variables are densities: an event then moves them by 1/N, at N
        times its rate.
    outputs
        Named quantities or parameters that are given over time beside the variables.
    claims
        Claims about the model, which `verify` checks if it is given no others.
    name
        What messages call the model.

    Attributes
    ----------
    name
        What messages call the model; for one that was loaded, its path.
    discrete
        Whether it is a map.
    diffusion
        The coefficient of each variable that diffuses.
    triggers
        The jumps that happen when a condition turns true.
    definitions
        Each named quantity's formula.
    values
        The default and initial values, as exact expressions.
    assumptions
        The restrictions, as SymPy conditions.
    real
        The symbols that were declared to have either sign.
    size
        The system size, or None if the variables are counts.
    outputs
        The symbols that are given over time beside the variables.
    claims
        The text of each claim.

    Examples
    --------
    >>> import sympy as sp
    >>> x, r, K = sp.symbols("x r K")
    >>> sy.Model({x: r*x*(1 - x/K)}) == sy.parse("x' = r*x*(1 - x/K)")
    True
    """

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.models import layout

        return layout

    name: str
    discrete: bool = False
    diffusion: Mapping[sp.Symbol, sp.Expr] = Named()
    triggers: tuple[Trigger, ...]
    definitions: Mapping[sp.Symbol, sp.Expr]
    values: Mapping[sp.Symbol, sp.Expr]
    assumptions: tuple[sp.Basic, ...]
    real: tuple[sp.Symbol, ...]
    size: sp.Expr | None
    outputs: tuple[sp.Symbol, ...]
    claims: tuple[str, ...]
    _dynamics: tuple[Event | tuple[sp.Symbol, sp.Expr], ...]  # events and equations, as given
    _listed: tuple[sp.Symbol, ...] | None  # the whole list of parameters, if one was given
    _places: Mapping[Any, Place]  # where each symbol and each part stands in the model's text
    _comments: tuple[tuple[int, str], ...] = ()  # those of that text, each after its line's number

    def __init__(
        self,
        dynamics: Mapping[sp.Symbol, Any] | Iterable[Event | tuple[sp.Symbol, Any] | sp.Eq],
        *,
        discrete: bool = False,
        diffusion: Values | None = None,
        triggers: Iterable[Trigger] = (),
        definitions: Values | None = None,
        values: Values | None = None,
        assumptions: Iterable[sp.Basic | str] = (),
        real: Iterable[sp.Symbol] = (),
        parameters: Iterable[sp.Symbol] | None = None,
        size: Any = None,
        outputs: Iterable[sp.Symbol] = (),
        claims: Iterable[str] = (),
        name: str = "model",
        _places: Mapping[Any, Place] | None = None,
    ) -> None:
        given = Equalities(dynamics)
        definitions = {**given.definitions, **given.plain(definitions or {})}
        values = {**given.values, **given.plain(values or {})}
        # A model is immutable, so its fields are set through `__dict__`.
        self.__dict__.update(
            name=name,
            _dynamics=checks.dynamics(given.dynamics),
            discrete=bool(discrete) or given.discrete,
            diffusion=_exact_formulas(given.plain(diffusion or {}), "the diffusion"),
            triggers=_as_tuple(triggers),
            definitions=_exact_formulas(definitions, "the definition"),
            values=Named(),
            assumptions=(),
            real=_distinct_symbols(given.plain(_as_tuple(real))),
            _listed=None if parameters is None else _distinct_symbols(parameters),
            size=None if size is None else exact(size, "the size"),
            outputs=_distinct_symbols(given.plain(_as_tuple(outputs))),
            claims=_as_tuple(claims),
            _places=dict(_places or {}),
        )
        self._become(lags.with_calls_read(self))
        # Assumptions and values may be text, whose names must become the symbols met so far.
        self.__dict__["assumptions"] = self._read_assumptions(given.plain(_as_tuple(assumptions)))
        self.__dict__["values"] = self._read(values, new_names=True)
        if self.discrete:
            self._become(lags.of_first_order(self))
        checks.structure(self)
        checks.values(self, self.values)

    # What the model is made of

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """The events, in the order in which they were given."""
        return tuple(part for part in self._dynamics if isinstance(part, Event))

    @cached_property
    def equations(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The right side of each equation, as it was written; `ode` has all rates, written out."""
        return Named(part for part in self._dynamics if not isinstance(part, Event))

    @cached_property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The state variables, in the order in which they first appear."""
        found: list[sp.Symbol] = []
        for part in self._dynamics:
            if isinstance(part, Event):
                found += [*part.reactants, *part.products]
            else:
                variable, _ = part
                found.append(variable)
        return tuple(dict.fromkeys(found))

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """Every symbol but the variables, named quantities and time, then the unfixed totals."""
        totals = [total.value for total in self.totals if not total.fixed]
        others = self._symbols() - {*self.variables, *self.definitions, *totals}
        written = by_name(symbol for symbol in others if symbol.name != TIME.name)
        return (*written, *totals)

    @cached_property
    def ode(self) -> Mapping[sp.Symbol, sp.Expr]:
        """Each variable's rate of change, with the named quantities written out.

        For a map or a delay equation this is an error, so that neither is taken for an ODE.
        """
        self._require_ode("this analysis")
        return self._right_sides

    @cached_property
    def delays(self) -> tuple[sp.Expr, ...]:
        """The distinct delays of a delay equation, with the named quantities written out."""
        parts = sp.Tuple(*self._right_sides.values()).atoms(delays.Delayed)
        return tuple(sp.ordered({part.lag for part in parts}))

    @cached_property
    def _right_sides(self) -> Mapping[sp.Symbol, sp.Expr]:
        """Each variable's rate of change, or its next value in a map, written out."""
        terms: dict[sp.Symbol, list[sp.Expr]] = {x: [] for x in self.variables}
        for event in self.events:
            for x, amount in event.change.items():
                terms[x].append(amount * event.rate)
        # A variable has an equation or is changed by events, and never both.
        rates = {}
        for x in self.variables:
            rate = self.equations.get(x, sp.Add(*terms[x]))
            rates[x] = self.written_out(rate)
        return Named(rates)

    @cached_property
    def stoichiometry(self) -> sp.ImmutableMatrix:
        """The change that each event (a column) makes to each variable (a row)."""
        changes = [event.change for event in self.events]

        def entry(row: int, column: int) -> sp.Expr:
            return changes[column].get(self.variables[row], 0)

        return sp.ImmutableMatrix(len(self.variables), len(changes), entry)

    @cached_property
    def totals(self) -> tuple[Total, ...]:
        """The conserved totals, and those that an assumption fixes."""
        return find_totals(self)

    def written_out(self, expression: sp.Basic) -> Any:
        """Replace each named quantity in a formula by its definition.

        Parameters
        ----------
        expression
            A SymPy expression or condition in the model's symbols.

        Returns
        -------
        sympy.Basic
            The same, without named quantities.
        """
        full = expression.xreplace(self._written_out)
        return delays.on_variables(full, self.variables) if self._mentions_delays else full

    # New models from this one

    def with_values(self, values: Values | None = None, /, **named: Any) -> Model:
        """Give the same model with other default and initial values.

        Parameters
        ----------
        values
            Values by name or by symbol. A float is read as its shortest decimal, and text such as
            `"1/3"` exactly. An initial value may be a formula in the parameters.
        **named
            More values, as keywords.

        Returns
        -------
        Model
            A new model, in which the parameters are still symbols.

        Examples
        --------
        >>> sy.parse("x' = r*x*(1 - x/K)").with_values(r=0.1).values["r"]
        1/10
        """
        given = self._read(merged(values, named))
        kept = {s: v for s, v in self.values.items() if not self._is_outdated_total(s, given)}
        model = self._changed(values=Named({**kept, **given}))
        checks.values(model, given)
        return model

    def substitute(self, values: Values | None = None, /, **named: Any) -> Model:
        """Replace parameters for good, by numbers or by formulas in the others.

        Parameters
        ----------
        values
            What each parameter becomes, by name or by symbol.
        **named
            More of them, as keywords.

        Returns
        -------
        Model
            A new model, which lacks those parameters. It assumes that each formula has a value.

        Examples
        --------
        >>> sy.parse("x' = r*x*(1 - x/K)").substitute(K=1).ode["x"]
        r*x*(1 - x)
        """
        return substituted(self, self._read(merged(values, named), expressions=True))

    # Python's protocols

    def __str__(self) -> str:
        """The model in the model language; `parse` reads it back as an equal model."""
        return as_text(self)

    def __repr__(self) -> str:
        return str(self).rstrip()

    def _repr_markdown_(self) -> str:
        from sympatry.symbolic.models.layout import in_a_notebook

        return markdown.written(in_a_notebook(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Model is immutable; with_values and substitute give a new one")

    # Private

    @property
    def _kind(self) -> Kind:
        if self.discrete:
            return Kind.MAP
        return Kind.DELAY if self._mentions_delays and self.delays else Kind.FLOW

    @cached_property
    def _mentions_delays(self) -> bool:
        return any(formula.has(delays.Delayed) for formula in self._formulas())

    @cached_property
    def _changes(self) -> Mapping[sp.Symbol, sp.Expr]:
        """By how much each variable changes in a unit of time."""
        return Named((x, self._kind.change(x, side)) for x, side in self._right_sides.items())

    @cached_property
    def _drift(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The same at a state that has lasted. Whatever the kind, its zeros are the equilibria."""
        if self._kind is not Kind.DELAY:
            return self._changes
        return Named((x, delays.undelayed(change)) for x, change in self._changes.items())

    def _require_ode(self, what: str, reason: str = "") -> None:
        """Raise if this is a map or a delay equation. `what` needs an ODE, for this `reason`."""
        if self._kind is Kind.FLOW:
            return
        cause = f"{what} needs ordinary differential equations, but this is {self._kind.value}"
        remedy = "It can be given to table, verify, equilibria, integrate, sweep and scan."
        if self._kind is Kind.DELAY:
            remedy += " A chain of stages can stand in for a delay."
        raise SympatryError(f"{cause}: {reason}" if reason else cause, remedy, Place(self.name))

    def _become(self, other: Model) -> None:
        """Take on the fields of another model, while this one is still being built."""
        fields = dict(other.__dict__)
        self.__dict__.clear()
        self.__dict__.update(fields)

    def _place(self, *keys: Any) -> Place:
        """Where the first of these parts stands in the model's text, for messages."""
        for key in keys:
            if key in self._places:
                return self._places[key]
        return Place(self.name)

    def _key(self) -> tuple[Any, ...]:
        """What makes two models equal. Their names and the order of their assumptions do not."""
        dynamics = (self._dynamics, self.triggers, self.definitions, self.values)
        ranges = (frozenset(self.assumptions), frozenset(self.real))
        kind = (self.discrete, self.diffusion)
        return (*dynamics, *kind, *ranges, self.size, self.outputs, self.claims)

    @cached_property
    def _written_out(self) -> dict[sp.Symbol, sp.Expr]:
        """Each named quantity, as a formula that mentions no other."""
        return checks.resolved(self, self.definitions)

    @property
    def _derived(self) -> list[sp.Symbol]:
        """The parameters whose default is a formula, which is worked out once at the start."""
        formulas = [symbol for symbol, value in self.values.items() if not value.is_number]
        return [symbol for symbol in formulas if symbol not in self.variables]

    @property
    def _names(self) -> dict[str, sp.Symbol]:
        """The variables, parameters and named quantities, by name."""
        symbols = (*self.variables, *self.parameters, *self.definitions)
        return {symbol.name: symbol for symbol in symbols}

    def _formulas(self) -> list[sp.Basic]:
        """Every expression and condition that the model states."""
        formulas = [event.rate for event in self.events]
        formulas += [*self.equations.values(), *self.definitions.values(), *self.assumptions]
        for trigger in self.triggers:
            formulas += [trigger.condition, *trigger.changes, *trigger.changes.values()]
        formulas += [*self.values.values(), *self.diffusion.values()]
        if self.size is not None:
            formulas.append(self.size)
        return formulas

    def _symbols(self) -> set[sp.Symbol]:
        """Every symbol that the model states. Unlike `_names`, this does not look for totals."""
        symbols = {*self.variables, *self.definitions, *self.values, *(self._listed or ())}
        for formula in self._formulas():
            symbols |= formula.free_symbols
        return symbols

    def _changed(self, **fields: Any) -> Model:
        """A copy with other fields, which are not checked."""
        state = {**self.__dict__, **fields}
        # What is cached may be dear to find again, and other values leave it valid.
        if fields.keys() != {"values"}:
            for name, member in vars(Model).items():
                if isinstance(member, cached_property) and name not in fields:
                    state.pop(name, None)
        model = object.__new__(Model)
        model.__dict__.update(state)
        return model

    def _is_outdated_total(self, symbol: sp.Symbol, given: Values) -> bool:
        """Whether `symbol` is a total of variables of which one is given a new initial value."""
        for total in self.totals:
            if total.value == symbol and not total.fixed and given.keys() & total.weights.keys():
                return True
        return False

    def _read_assumptions(self, given: Iterable[sp.Basic | str]) -> tuple[sp.Basic, ...]:
        """The distinct conditions, with each `and` taken apart."""
        symbols = {symbol.name: symbol for symbol in self._symbols()}
        parts: list[sp.Basic] = []
        for item in given:
            condition = checks.assumption(item, symbols)
            parts += sp.ordered(sp.And.make_args(condition))
        return tuple(dict.fromkeys(parts))

    def _read(self, values: Values, *, new_names: bool = False, expressions: bool = False) -> Named:
        """Values as exact expressions, under the model's own symbols.

        With `new_names`, a name that the model lacks is a new parameter. With `expressions`, any
        value may be a formula; without, only an initial value may.
        """
        symbols = {symbol.name: symbol for symbol in self._symbols()} if new_names else self._names
        place = Place(self.name)

        def symbol_called(name: str) -> sp.Symbol:
            return symbols.get(name, sp.Symbol(name))

        result = {}
        for key, given in values.items():
            if isinstance(key, str):
                name = plain(key).strip()
                symbol = symbol_called(name)
            else:
                name = checks.symbol(key).name
                symbol = symbols.get(name, key)
            if name not in symbols and not new_names:
                choices = [s.name for s in (*self.parameters, *self.variables)]
                raise SympatryError(f"nothing is called '{name}'", suggest(name, choices), place)
            if symbol in self.definitions:
                parts = ", ".join(s.name for s in by_name(self._written_out[symbol].free_symbols))
                raise SympatryError(
                    f"{name} is a named quantity, so it takes no value of its own",
                    f"Give values to what it is made of: {parts}.",
                    self._place(("value", symbol)),
                )

            value = exact(given, f"the value of {name}", symbol_called)
            if not value.is_number and not expressions:
                has_known_names = new_names or all(s.name in symbols for s in value.free_symbols)
                is_derived = new_names and isinstance(given, sp.Expr)
                if not (symbol in self.variables or is_derived) or not has_known_names:
                    cause = f"the value of {name} is {write(value)}, which is not a number"
                    raise SympatryError(cause, "Give a number, such as 0.5, 1/3 or 2e-4.", place)
            result[symbol] = value
        return Named(result)


def _as_tuple(items: Any) -> tuple[Any, ...]:
    """One item may be given in place of a list of them."""
    if isinstance(items, str | sp.Basic | Trigger | bool):
        return (items,)
    return tuple(items)


def _distinct_symbols(items: Iterable[Any]) -> tuple[sp.Symbol, ...]:
    return tuple(dict.fromkeys(map(checks.symbol, items)))


def _exact_formulas(formulas: Values, what: str) -> Named:
    result = {}
    for key, formula in formulas.items():
        name = checks.symbol(key)
        result[name] = exact(formula, f"{what} of {name}")
    return Named(result)
