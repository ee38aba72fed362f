"""The model: one immutable description, of which every analysis is a function."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.language.lines import plain
from sympatry.symbolic.language.printer import write, write_number
from sympatry.symbolic.language.values import Values, exact, is_defined, merged, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.parts import Event, Total, Trigger
from sympatry.symbolic.models.totals import find_totals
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
        `(variable, rate)` pairs.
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
    triggers: tuple[Trigger, ...]
    definitions: Mapping[sp.Symbol, sp.Expr]
    values: Mapping[sp.Symbol, sp.Expr]
    assumptions: tuple[sp.Basic, ...]
    real: tuple[sp.Symbol, ...]
    size: sp.Expr | None
    outputs: tuple[sp.Symbol, ...]
    claims: tuple[str, ...]
    _dynamics: tuple[Event | tuple[sp.Symbol, sp.Expr], ...]
    _listed: tuple[sp.Symbol, ...] | None
    _places: Mapping[Any, Place]

    def __init__(
        self,
        dynamics: Mapping[sp.Symbol, Any] | Iterable[Event | tuple[sp.Symbol, Any]],
        *,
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
        self.__dict__.update(
            name=name,
            _dynamics=checks.dynamics(dynamics),
            triggers=_several(triggers),
            definitions=Named(
                (checks.symbol(key), exact(value, f"the definition of {key}"))
                for key, value in (definitions or {}).items()
            ),
            values=Named(),
            assumptions=(),
            real=tuple(dict.fromkeys(map(checks.symbol, _several(real)))),
            _listed=None if parameters is None else tuple(dict.fromkeys(map(checks.symbol, parameters))),
            size=None if size is None else exact(size, "the size"),
            outputs=tuple(dict.fromkeys(map(checks.symbol, _several(outputs)))),
            claims=_several(claims),
            _places=dict(_places or {}),
        )
        own = {symbol.name: symbol for symbol in self._symbols()}
        conditions = (checks.assumption(item, own) for item in _several(assumptions))
        self.__dict__["assumptions"] = tuple(
            dict.fromkeys(p for c in conditions for p in sp.ordered(sp.And.make_args(c)))
        )
        self.__dict__["values"] = self._read(values or {}, new_names=True)
        checks.structure(self)
        checks.values(self, self.values)

    # What the model is made of

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """The events, in the order in which they were given."""
        return tuple(part for part in self._dynamics if isinstance(part, Event))

    @cached_property
    def equations(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The differential equations as they were written; `ode` has them all, written out."""
        return Named(part for part in self._dynamics if not isinstance(part, Event))

    @cached_property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The state variables, in the order in which they first appear."""
        found = ((*p.reactants, *p.products) if isinstance(p, Event) else (p[0],) for p in self._dynamics)
        return tuple(dict.fromkeys(variable for group in found for variable in group))

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """Every symbol that is not a variable, a named quantity or time, and then the unfixed totals."""
        totals = [total.value for total in self.totals if not total.fixed]
        written = self._symbols() - {*self.variables, *self.definitions, *totals}
        return (*by_name(symbol for symbol in written if symbol.name != TIME.name), *totals)

    @cached_property
    def ode(self) -> Mapping[sp.Symbol, sp.Expr]:
        """Each variable's rate of change, with the named quantities written out."""
        terms: dict[sp.Symbol, list[sp.Expr]] = {x: [] for x in self.variables}
        for event in self.events:
            for x, amount in event.change.items():
                terms[x].append(amount * event.rate)
        return Named((x, self.written_out(self.equations.get(x, sp.Add(*terms[x])))) for x in self.variables)

    @cached_property
    def stoichiometry(self) -> sp.ImmutableMatrix:
        """The change that each event (a column) makes to each variable (a row)."""
        changes = [event.change for event in self.events]
        return sp.ImmutableMatrix(len(self.variables), len(changes), lambda i, j: changes[j].get(self.variables[i], 0))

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
        return expression.xreplace(self._written_out)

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
            A new model, which lacks those parameters.

        Examples
        --------
        >>> sy.parse("x' = r*x*(1 - x/K)").substitute(K=1).ode["x"]
        r*x*(1 - x)
        """
        given = self._read(merged(values, named), expressions=True)
        if variables := [s.name for s in given if s in self.variables]:
            raise SympatryError(
                f"{variables[0]} is a variable, so it cannot be replaced",
                "For an initial value, use with_values.",
                Place(self.name),
            )
        checks.replacement(self, given)
        fixed = [sp.Eq(t.expression, t.value) for t in self.totals if not t.fixed and t.value in given]
        rule = dict(given)
        for name, value in self._written_out.items():  # a named quantity may have become a number
            if (number := replaced(value, given)).is_number:
                rule[name] = number
        places = dict(self._places)

        def new(part: Any) -> Any:
            result = self._replace_in(part, rule)
            if part in places:
                places[result] = places[part]
            return result

        return self._changed(
            _dynamics=tuple(map(new, self._dynamics)),
            triggers=tuple(map(new, self.triggers)),
            definitions=Named(new(item) for item in self.definitions.items() if item[0] not in rule),
            values=Named(new(item) for item in self.values.items() if item[0] not in rule),
            assumptions=tuple(c for c in map(new, (*self.assumptions, *fixed)) if c != sp.true),
            real=tuple(s for s in self.real if s not in rule),
            _listed=self._listed and tuple(s for s in self._listed if s not in rule),
            size=None if self.size is None else new(self.size),
            outputs=tuple(s for s in self.outputs if s not in rule),
            claims=tuple(_replace_in_text(claim, rule) for claim in self.claims),
            _places=places,
        )

    # Python's protocols

    def __str__(self) -> str:
        """The model in the model language; `parse` reads it back as an equal model."""
        lines = [str(p) if isinstance(p, Event) else f"{p[0].name}' = {write(p[1])}" for p in self._dynamics]
        lines += map(str, self.triggers)
        lines += [f"{name.name} = {write(value)}" for name, value in self.definitions.items()]
        for word, symbols in (("parameters", self._listed), ("real", self.real), ("output", self.outputs)):
            lines += [f"{word} {', '.join(symbol.name for symbol in symbols)}"] if symbols else []
        lines += [] if self.size is None else [f"size {write(self.size)}"]
        lines += [f"assume {write(condition)}" for condition in self.assumptions]
        lines += [f"{name.name} = {write_number(value)}" for name, value in self.values.items()]
        return "\n".join(lines + [f"claim {claim}" for claim in self.claims]) + "\n"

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

    def _place(self, *keys: Any) -> Place:
        """Where the first of these parts stands in the model's text, for messages."""
        return next((self._places[key] for key in keys if key in self._places), Place(self.name))

    def _key(self) -> tuple[Any, ...]:
        sets = frozenset(self.assumptions), frozenset(self.real)
        return self._dynamics, self.triggers, self.definitions, self.values, *sets, self.size, self.outputs, self.claims

    @cached_property
    def _written_out(self) -> dict[sp.Symbol, sp.Expr]:
        return checks.resolved(self, self.definitions)

    @property
    def _names(self) -> dict[str, sp.Symbol]:
        return {symbol.name: symbol for symbol in (*self.variables, *self.parameters, *self.definitions)}

    def _formulas(self) -> list[sp.Basic]:
        formulas = [event.rate for event in self.events]
        formulas += [*self.equations.values(), *self.definitions.values(), *self.assumptions]
        for trigger in self.triggers:
            formulas += [trigger.condition, *trigger.changes, *trigger.changes.values()]
        return [*formulas, *self.values.values(), *([] if self.size is None else [self.size])]

    def _symbols(self) -> set[sp.Symbol]:
        used = (formula.free_symbols for formula in self._formulas())
        return {*self.variables, *self.definitions, *self.values, *(self._listed or ())}.union(*used)

    def _changed(self, **fields: Any) -> Model:
        model = object.__new__(Model)
        cached = {name for name, member in vars(Model).items() if isinstance(member, cached_property)}
        stale = set() if fields.keys() == {"values"} else cached
        model.__dict__.update({k: v for k, v in self.__dict__.items() if k not in stale}, **fields)
        return model

    def _is_outdated_total(self, symbol: sp.Symbol, given: Values) -> bool:
        return any(t.value == symbol and not t.fixed and given.keys() & t.weights.keys() for t in self.totals)

    def _read(self, values: Values, *, new_names: bool = False, expressions: bool = False) -> Named:
        """Values as exact expressions, under the model's own symbols."""
        symbols = {symbol.name: symbol for symbol in self._symbols()} if new_names else self._names
        result = {}
        for key, value in values.items():
            name = plain(key).strip() if isinstance(key, str) else checks.symbol(key).name
            if name not in symbols and not new_names:
                choices = (s.name for s in (*self.parameters, *self.variables))
                raise SympatryError(f"nothing is called '{name}'", suggest(name, choices), Place(self.name))
            symbol = symbols.get(name, sp.Symbol(name) if isinstance(key, str) else key)
            if symbol in self.definitions:
                parts = ", ".join(s.name for s in by_name(self._written_out[symbol].free_symbols))
                raise SympatryError(
                    f"{name} is a named quantity, so it takes no value of its own",
                    f"Give values to what it is made of: {parts}.",
                    self._place(("value", symbol)),
                )
            number = exact(value, f"the value of {name}", lambda text: symbols.get(text, sp.Symbol(text)))
            unknown = not new_names and any(s.name not in symbols for s in number.free_symbols)
            if not number.is_number and not expressions and (unknown or symbol not in self.variables):
                raise SympatryError(
                    f"the value of {name} is {write(number)}, which is not a number",
                    "Give a number, such as 0.5, 1/3 or 2e-4.",
                    Place(self.name),
                )
            result[symbol] = number
        return Named(result)

    def _replace_in(self, part: Any, rule: Values) -> Any:
        if isinstance(part, Event):
            return Event(part.reactants, part.products, self._defined(part.rate, rule, part), part.layer)
        if isinstance(part, Trigger):
            changes = {s: self._defined(value, rule, part) for s, value in part.changes.items()}
            return Trigger(self._defined(part.condition, rule, part), changes)
        if isinstance(part, tuple):
            return part[0], self._defined(part[1], rule, ("equation", part[0]), ("value", part[0]))
        return self._defined(part, rule, part)

    def _defined(self, formula: sp.Basic, rule: Values, *keys: Any) -> Any:
        result = replaced(formula, rule)
        if not is_defined(result):
            raise checks.undefined(self.written_out(formula), rule, self._place(*keys))
        return result


def _replace_in_text(text: str, rule: Values) -> str:
    values = {symbol.name: f"({write(value)})" for symbol, value in rule.items()}
    return re.sub(r"(?<![\w.])[^\W\d]\w*", lambda name: values.get(name[0], name[0]), text)


def _several(items: Any) -> tuple[Any, ...]:
    return (items,) if isinstance(items, str | sp.Basic | Trigger | bool) else tuple(items)
