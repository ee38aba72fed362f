"""Read the text of a model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy as sp
from lark import Token, Tree

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.delays import lag_of
from sympatry.symbolic.language.lines import comments, statements
from sympatry.symbolic.language.moments import RateReader
from sympatry.symbolic.language.syntax import FORMS
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.notations import reduced, variables_of
from sympatry.symbolic.models.parts import Event, StartingTrigger, Trigger
from sympatry.symbolic.models.typos import warn_of_typos

# Far more than any model takes, so a longer text is some other file, given by mistake.
MAX_CHARACTERS = 5_000_000


def parse(text: str, *, name: str = "model") -> Model:
    """Read a model from text in the model language."""
    require_text(text, name)
    model = from_statements(statements(text, name), name)
    model.__dict__["_comments"] = tuple(comments(text).items())
    if model._listed is None:
        warn_of_typos(model)
    return model


def require_text(text: object, name: str) -> None:
    if not isinstance(text, str):
        cause = f"parse takes text, not {type(text).__name__}"
        raise SympatryError(cause, "For a file, use load(path).")
    if len(text) > MAX_CHARACTERS:
        cause = f"the text is longer than {MAX_CHARACTERS:,} characters"
        raise SympatryError(cause, "Is this a model file?", Place(name))


def from_statements(places: Iterable[Place], name: str) -> Model:
    """The model of these statements. A reader of another format gives each the line of its source."""
    lines = reduced(places)
    # The variables are found first: `x = a` is an initial value if x is one, and else a definition.
    variables = variables_of(lines)
    quantities = [str(tree.children[0]) for _, tree in lines if _is_named_quantity(tree)]
    builder = _ModelBuilder(frozenset(variables), frozenset(quantities))
    for place, tree in lines:
        builder.read(place, tree)
    return builder.model(name)


def _is_named_quantity(tree: Any) -> bool:
    """A formula without names is a value instead."""
    return tree.data == "definition" and any(tree.children[1].find_data("name"))


def _symbol(name: str) -> sp.Symbol:
    """A token is a subclass of str that carries its position, and must not end up in a symbol."""
    return sp.Symbol(str(name))


def _is_name(value: object) -> bool:
    return isinstance(value, Token) and value.type == "NAME"


class _ModelBuilder:
    """The statements read so far.

    For each kind of statement in grammar.lark, the method of that name takes the tree's children.
    """

    def __init__(self, variables: frozenset[str], quantities: frozenset[str]) -> None:
        self.variables = variables
        self.quantities = quantities
        self.discrete: bool | None = None  # until the first equation or event tells
        self.diffusion: dict[sp.Symbol, sp.Expr] = {}
        self.dynamics: list[Event | tuple[sp.Symbol, sp.Expr]] = []
        self.triggers: list[Trigger] = []
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self.assumptions: list[sp.Basic] = []
        self.real: list[sp.Symbol] = []
        self.parameters: list[sp.Symbol] | None = None
        self.size: sp.Expr | None = None
        self.outputs: list[sp.Symbol] = []
        self.claims: list[str] = []
        # Where each symbol and each part first stands, for messages.
        self.places: dict[Any, Place] = {}

    def read(self, place: Place, tree: Tree) -> None:
        """Take in one statement."""
        self.place = place
        self.reader = RateReader(place, self.variables, self.quantities)
        if tree.data != "claim":
            for token in tree.scan_values(_is_name):
                self.places.setdefault(_symbol(token), place.at(token.start_pos))
        getattr(self, f"_{tree.data}")(*tree.children)

    def model(self, name: str) -> Model:
        pi = _symbol("pi")
        if self._means_the_constant(pi):
            self.values.setdefault(pi, sp.pi)
        return Model(
            self.dynamics,
            discrete=bool(self.discrete),
            diffusion=self.diffusion,
            triggers=self.triggers,
            definitions=self.definitions,
            values=self.values,
            assumptions=self.assumptions,
            real=self.real,
            parameters=self.parameters,
            size=self.size,
            outputs=self.outputs,
            claims=self.claims,
            name=name,
            _places=self.places,
        )

    def _means_the_constant(self, pi: sp.Symbol) -> bool:
        """`pi` is a name like any other, but in a circular function it can mean only one thing."""
        if pi in self.definitions or pi.name in self.variables:
            return False
        formulas = [part.rate if isinstance(part, Event) else part[1] for part in self.dynamics]
        formulas += self.definitions.values()
        formulas += [trigger.condition for trigger in self.triggers]
        calls = sp.Tuple(*formulas).atoms(sp.sin, sp.cos, sp.tan)
        return any(call.has(pi) for call in calls)

    def _require_first(self, key: Any, cause: str, remedy: str) -> None:
        """Note that this line states `key`, and raise if an earlier line did."""
        if key in self.places:
            raise SympatryError(f"{cause}, on line {self.places[key].line}", remedy, self.place)
        self.places[key] = self.place

    def _require_one_kind_of_time(self, discrete: bool) -> None:
        if self.discrete not in (None, discrete):
            cause = "this model mixes discrete and continuous time"
            remedy = "Write every equation as x(t+1) = …, or none."
            raise SympatryError(cause, remedy, self.place)
        self.discrete = discrete

    def _function(self, formula: Tree) -> None:
        """Its calls are written out already. It is read so that an error in it names its line."""
        if formula.data not in ("comparison", "conjunction", "disjunction", "negation"):
            self.reader.expression(formula)

    def _next_value(self, name: Token, moment: Tree, *rest: Tree) -> None:
        *more, formula = rest
        if more or lag_of(self.reader.expression(moment)) != -1:
            remedy = f"Write {name}(t+1) = … for a map, or {name}' = … for a rate of change."
            raise self.reader.error(moment, "only the next value can stand on the left", remedy)
        self._equation(name, formula, discrete=True)

    def _next_index(self, name: Token, bracket: Token, moment: Tree, formula: Tree) -> None:
        if moment.data == "number":
            remedy = "Number names as y1, y2, and write y1' = … for a rate of change."
            raise self.reader.error(moment, "a name cannot have an index", remedy)
        self._next_value(name, moment, formula)

    def _equation(self, name: str, formula: Tree, discrete: bool = False) -> None:
        self._require_one_kind_of_time(discrete)
        variable = _symbol(name)
        cause = f"{name} already has an equation"
        self._require_first(("equation", variable), cause, "Add the two up, or remove one.")
        self.dynamics.append((variable, self.reader.expression(formula)))

    def _derivative(self, top: Token, bottom: Token, formula: Tree) -> None:
        name = top[1:]
        if bottom != "dt" or not top.startswith("d") or not name.isidentifier():
            cause = f"'{top}/{bottom}' is not a derivative"
            raise self.reader.error(top, cause, "Write dx/dt = … or x' = ….")
        self._equation(name, formula)

    def _definition(self, name: Token, formula: Tree) -> None:
        """An initial value, the default of a parameter, or a named quantity."""
        symbol = _symbol(name)
        value = self.reader.expression(formula)
        cause = f"{name} is already given"
        self._require_first(("value", symbol), cause, "Remove one of the two lines.")
        if name in self.variables or value.is_number:
            self.values[symbol] = value
        else:
            self.definitions[symbol] = value

    def _starting_value(self, name: Token, formula: Tree, word: Token) -> None:
        """A default that is worked out once, from the other values."""
        if word != "start":
            raise self.reader.error(word, f"'at {word}' means nothing", "Write 'at start'.")
        self._definition(name, formula)
        if (symbol := _symbol(name)) in self.definitions:
            self.values[symbol] = self.definitions.pop(symbol)

    def _event(self, left: Tree, right: Tree, rate: Tree, layer: Tree | None) -> None:
        self._require_one_kind_of_time(discrete=False)
        reactants = self._side(left)
        products = self._side(right)
        if not reactants and not products:
            remedy = "Name what it adds or removes."
            raise SympatryError("this event changes nothing", remedy, self.place)
        layer_name = None if layer is None else str(layer.children[0])
        event = Event(reactants, products, self.reader.expression(rate), layer_name)
        self.dynamics.append(event)
        self.places.setdefault(event, self.place)

    def _reversible(self, left: Tree, right: Tree, forth: Tree, back: Tree, layer: Any) -> None:
        self._event(left, right, forth, layer)
        self._event(right, left, back, layer)

    def _side(self, side: Any) -> dict[sp.Symbol, sp.Expr]:
        """How many of each variable stand on one side of an event. A lone 0 means none."""
        if side.data == "nothing":
            if side.children[0] != "0":
                cause = "a number stands without a name"
                raise self.reader.error(side, cause, "Write 2 X, or leave it empty.")
            return {}
        counts: dict[sp.Symbol, sp.Expr] = {}
        for species in side.children:
            number, name = species.children
            count = 1 if number is None else self.reader.expression(Tree("number", [number]))
            if count == 0:
                raise self.reader.error(number, f"the count of {name} is zero", "Leave it out.")
            symbol = _symbol(name)
            counts[symbol] = counts.get(symbol, 0) + count
        return counts

    def _assume(self, *formulas: Any) -> None:
        """Bare names share the bound that follows them, as in `assume a, b > 1`."""
        names: list[Tree] = []
        for formula in formulas:
            if formula.data == "name" and formula is not formulas[-1]:
                names.append(formula)
                continue
            # Its children are then the left side, the relation and the right side.
            is_one_comparison = formula.data == "comparison" and len(formula.children) == 3
            if names and not is_one_comparison:
                cause = "a list of names needs one bound"
                raise self.reader.error(formula, cause, "Write assume a, b > 1.")
            for name in names:
                self._add_assumption(Tree("comparison", [name, *formula.children[1:]]))
            self._add_assumption(formula)
            names = []

    def _add_assumption(self, tree: Tree) -> None:
        """Each part of an `and` is an assumption of its own."""
        parts = sp.And.make_args(self.reader.condition(tree))
        for condition in sp.ordered(parts):
            if condition == sp.false:
                cause = "this assumption never holds"
                raise self.reader.error(tree, cause, "Mend it or remove it.")
            if condition != sp.true:
                self.assumptions.append(condition)
            self.places.setdefault(condition, self.place)

    def _real(self, *names: Token) -> None:
        self.real += map(_symbol, names)

    def _parameters(self, *names: Token) -> None:
        if self.parameters is None:
            self.parameters = []
        self.parameters += map(_symbol, names)

    def _listing(self, word: Token, *names: Token) -> None:
        """`output` is no keyword, so that it can be a name too."""
        if word != "output":
            raise self.reader.error(word, "this line is not a statement", FORMS)
        self.outputs += map(_symbol, names)

    def _coefficients(self, word: Token, *entries: Any) -> None:
        """Nor is `diffusion` a keyword."""
        if word != "diffusion":
            raise self.reader.error(word, "this line is not a statement", FORMS)
        for entry in entries:
            name, formula = entry.children
            cause = f"the diffusion of {name} is already given"
            self._require_first(("diffusion", _symbol(name)), cause, "Remove one of the two.")
            self.diffusion[_symbol(name)] = self.reader.expression(formula)

    def _size(self, formula: Tree) -> None:
        self._require_first("size", "the size is already given", "Remove one of the two lines.")
        self.size = self.reader.expression(formula)

    def _starting_trigger(self, condition: Tree, *rest: Any) -> None:
        *changes, first, last = rest
        if (first, last) != ("even", "start"):
            cause = f"'{first} at {last}' means nothing"
            raise self.reader.error(first, cause, "Write 'even at start'.")
        self._trigger(condition, *changes, kind=StartingTrigger)

    def _trigger(self, condition: Tree, *changes: Any, kind: type[Trigger] = Trigger) -> None:
        assigned = {}
        for change in changes:
            name, formula = change.children
            symbol = _symbol(name)
            if symbol in assigned:
                raise self.reader.error(name, f"{name} is set twice", "Remove one of the two.")
            assigned[symbol] = self.reader.expression(formula)
        trigger = kind(self.reader.condition(condition), assigned)
        self.triggers.append(trigger)
        self.places.setdefault(trigger, self.place)

    def _claim(self, formula: Tree) -> None:
        """A claim is kept as text, and read only when it is to be verified."""
        text = self.place.text.removeprefix("claim").strip()
        self.claims.append(text)
        self.places.setdefault(("claim", text), self.place)
