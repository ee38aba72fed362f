"""Read the text of a model."""

from __future__ import annotations

from typing import Any

import sympy as sp
from lark import Token, Tree

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.expressions import Reader
from sympatry.symbolic.language.lines import statements
from sympatry.symbolic.language.syntax import FORMS, parse_tree
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event, Trigger
from sympatry.symbolic.models.typos import warn_of_typos

MAX_CHARACTERS = 5_000_000


def parse(text: str, *, name: str = "model") -> Model:
    """Read a model from text in the model language.

    The text is parsed, and never evaluated as Python. A name that looks like a slip of the pen
    gives a `SympatryWarning`, unless the text has a `parameters` line.

    Parameters
    ----------
    text
        One statement on a line: equations, events, triggers, named quantities, values and
        assumptions.
    name
        The model's name, which is what error messages call the text.

    Returns
    -------
    Model
        The model that the text describes.

    Examples
    --------
    >>> model = sy.parse("x' = r*x*(1 - x/K)")
    >>> model.variables, model.parameters
    ((x,), (K, r))
    """
    if not isinstance(text, str):
        raise SympatryError(f"parse takes text, not {type(text).__name__}", "For a file, use load(path).")
    if len(text) > MAX_CHARACTERS:
        raise SympatryError(
            f"the text is longer than {MAX_CHARACTERS:,} characters", "Is this a model file?", Place(name)
        )
    lines = [(place, parse_tree(place, "statement")) for place in statements(text, name)]
    draft = _Draft(frozenset(variable for _, tree in lines for variable in _variables(tree)))
    for place, tree in lines:
        draft.read(place, tree)
    model = draft.model(name)
    if draft.closed is None:
        warn_of_typos(model)
    return model


def _variables(tree: Any) -> list[str]:
    if tree.data == "equation":
        return [str(tree.children[0])]
    if tree.data == "derivative":
        return [tree.children[0][1:]]
    return [str(species.children[-1]) for species in tree.find_data("species")]


class _Draft:
    """The statements read so far. Each `_kind` method takes the children of that kind of tree."""

    def __init__(self, variables: frozenset[str]) -> None:
        self.variables = variables
        self.dynamics: list[Event | tuple[sp.Symbol, sp.Expr]] = []
        self.triggers: list[Trigger] = []
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self.assumptions: list[sp.Basic] = []
        self.real: list[sp.Symbol] = []
        self.closed: list[sp.Symbol] | None = None
        self.size: sp.Expr | None = None
        self.outputs: list[sp.Symbol] = []
        self.claims: list[str] = []
        self.places: dict[Any, Place] = {}

    def read(self, place: Place, tree: Tree) -> None:
        self.place, self.reader = place, Reader(place, variables=self.variables)
        if tree.data != "claim":
            for token in tree.scan_values(lambda value: isinstance(value, Token) and value.type == "NAME"):
                self.places.setdefault(sp.Symbol(str(token)), place.at(token.start_pos))
        getattr(self, f"_{tree.data}")(*tree.children)

    def model(self, name: str) -> Model:
        # `pi` is a name like any other, but inside a circular function it can only mean one thing.
        pi = sp.Symbol("pi")
        formulas = [part.rate if isinstance(part, Event) else part[1] for part in self.dynamics]
        circular = sp.Tuple(
            *formulas, *self.definitions.values(), *(trigger.condition for trigger in self.triggers)
        ).atoms(sp.sin, sp.cos, sp.tan)
        if any(call.has(pi) for call in circular) and pi not in self.definitions and "pi" not in self.variables:
            self.values.setdefault(pi, sp.pi)
        return Model(
            self.dynamics,
            triggers=self.triggers,
            definitions=self.definitions,
            values=self.values,
            assumptions=self.assumptions,
            real=self.real,
            parameters=self.closed,
            size=self.size,
            outputs=self.outputs,
            claims=self.claims,
            name=name,
            _places=self.places,
        )

    def _once(self, key: Any, what: str, remedy: str) -> None:
        if key in self.places:
            raise SympatryError(f"{what}, on line {self.places[key].line}", remedy, self.place)
        self.places[key] = self.place

    def _equation(self, name: str, formula: Tree) -> None:
        variable = sp.Symbol(str(name))
        self._once(("equation", variable), f"{name} already has an equation", "Add the two up, or remove one.")
        self.dynamics.append((variable, self.reader.expression(formula)))

    def _derivative(self, top: Token, bottom: Token, formula: Tree) -> None:
        if bottom != "dt" or not top.startswith("d") or not top[1:].isidentifier():
            raise self.reader.error(top, f"'{top}/{bottom}' is not a derivative", "Write dx/dt = … or x' = ….")
        self._equation(top[1:], formula)

    def _definition(self, name: Token, formula: Tree) -> None:
        symbol, value = sp.Symbol(str(name)), self.reader.expression(formula)
        self._once(("value", symbol), f"{name} is already given", "Remove one of the two lines.")
        (self.values if name in self.variables or value.is_number else self.definitions)[symbol] = value

    def _event(self, left: Tree, right: Tree, rate: Tree, layer: Tree | None) -> None:
        on = None if layer is None else str(layer.children[0])
        before, after = self._side(left), self._side(right)
        if not before and not after:
            raise SympatryError("this event changes nothing", "Name what it adds or removes.", self.place)
        event = Event(before, after, self.reader.expression(rate), on)
        self.dynamics.append(event)
        self.places.setdefault(event, self.place)

    def _reversible(self, left: Tree, right: Tree, forward: Tree, backward: Tree, layer: Tree | None) -> None:
        self._event(left, right, forward, layer)
        self._event(right, left, backward, layer)

    def _side(self, side: Any) -> dict[sp.Symbol, sp.Expr]:
        if side.data == "nothing":
            if side.children[0] != "0":
                raise self.reader.error(side, "a number stands without a name", "Write 2 X, or leave it empty.")
            return {}
        counts: dict[sp.Symbol, sp.Expr] = {}
        for number, name in (species.children for species in side.children):
            count = 1 if number is None else self.reader.expression(Tree("number", [number]))
            if count == 0:
                raise self.reader.error(number, f"the count of {name} is zero", "Leave it out.")
            symbol = sp.Symbol(str(name))
            counts[symbol] = counts.get(symbol, 0) + count
        return counts

    def _assume(self, *formulas: Any) -> None:
        waiting: list[Tree] = []
        for formula in formulas:
            if formula.data == "name" and formula is not formulas[-1]:
                waiting.append(formula)  # as in `assume a, b > 1`
                continue
            if waiting and (formula.data != "comparison" or len(formula.children) != 3):
                raise self.reader.error(formula, "a list of names needs one bound", "Write assume a, b > 1.")
            shared = [Tree("comparison", [name, *formula.children[1:]]) for name in waiting]
            waiting = []
            for tree in [*shared, formula]:
                for condition in sp.ordered(sp.And.make_args(self.reader.condition(tree))):
                    if condition == sp.false:
                        raise self.reader.error(tree, "this assumption never holds", "Mend it or remove it.")
                    self.assumptions += [] if condition == sp.true else [condition]
                    self.places.setdefault(condition, self.place)

    def _real(self, *names: Token) -> None:
        self.real += [sp.Symbol(str(name)) for name in names]

    def _parameters(self, *names: Token) -> None:
        self.closed = [*(self.closed or []), *(sp.Symbol(str(name)) for name in names)]

    def _listing(self, word: Token, *names: Token) -> None:
        """`output` is no keyword, so that it can be a name too."""
        if word != "output":
            raise self.reader.error(word, "this line is not a statement", FORMS)
        self.outputs += [sp.Symbol(str(name)) for name in names]

    def _size(self, formula: Tree) -> None:
        self._once("size", "the size is already given", "Remove one of the two lines.")
        self.size = self.reader.expression(formula)

    def _trigger(self, condition: Tree, *changes: Any) -> None:
        assigned = {}
        for name, formula in (change.children for change in changes):
            if sp.Symbol(str(name)) in assigned:
                raise self.reader.error(name, f"{name} is set twice", "Remove one of the two.")
            assigned[sp.Symbol(str(name))] = self.reader.expression(formula)
        trigger = Trigger(self.reader.condition(condition), assigned)
        self.triggers.append(trigger)
        self.places.setdefault(trigger, self.place)

    def _claim(self, formula: Tree) -> None:
        text = self.place.text.removeprefix("claim").strip()
        self.claims.append(text)
        self.places.setdefault(("claim", text), self.place)
