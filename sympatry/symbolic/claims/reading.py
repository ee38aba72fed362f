"""Read the text of a claim against a model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import sympy as sp
from lark import Token, Tree

from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.claims.tree import BIFURCATIONS, Claim
from sympatry.symbolic.errors import NotRationalError, Place, SympatryError, suggest
from sympatry.symbolic.language import definedness
from sympatry.symbolic.language.expressions import Reader
from sympatry.symbolic.language.lines import plain
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.syntax import parse_tree
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.models.jacobians import independent_variables
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.models.settings import diffusion_parameters
from sympatry.symbolic.named import Named
from sympatry.symbolic.stability import quantities
from sympatry.symbolic.structure.faces import Support

_KINDS = {
    "equivalence": "iff",
    "implication": "implies",
    "disjunction": "or",
    "conjunction": "and",
    "negation": "not",
}
_PROPERTIES = ["exists", "stable", "unstable", "saddle", "marginal", "attracts", "persists"]
_BY_CASES = (sp.Abs, sp.sign, sp.Min, sp.Max, sp.Piecewise)
_MOST_CASES = 8


@dataclass(frozen=True)
class Need:
    """A condition under which a claim has a value: as the user would write it, and as a claim."""

    shown: sp.Basic
    condition: Claim
    is_of_state: bool


class ClaimReader(Reader):
    """Claims come out in plain symbols, with named quantities written out and `values` put in.

    `needs` collects the conditions under which the claim has a value, and `symbols` the names that
    it uses. `extra` are names that may occur besides the model's own.
    """

    def __init__(
        self, model: Model, text: str, values: Values | None = None, extra: Iterable[str] = ()
    ) -> None:
        if not isinstance(text, str):
            raise SympatryError(
                f"a claim is text, not a {type(text).__name__}", 'Write "stable {x} iff a > 1".'
            )
        known = model._place(("claim", text))
        body = " ".join(plain(text).split()).removeprefix("claim ")
        place = Place(known.source, known.line, body) if known.line else Place("claim", None, body)
        super().__init__(place, variables=frozenset(x.name for x in model.variables))
        self.model = model
        self.extra = set(extra)
        own = {s: sp.Symbol(s.name) for s in model._names.values()}
        self._names = set(model._names)
        self._states = [own[x] for x in model.variables]
        self._definitions = {
            own[name]: value.xreplace(own) for name, value in model.definitions.items()
        }
        self._written_out = {
            own[name]: model.written_out(name).xreplace(own) for name in model.definitions
        }
        self._values = {own[p]: value.xreplace(own) for p, value in (values or {}).items()}
        self._positive = {own[p] for p in positive_by_default(model) if p in model.parameters}
        self._counts: dict[sp.Symbol, Support] = {}
        self._inside: list[list[Claim]] = []  # the needs of each open "at"
        self.needs: list[Need] = []
        self.symbols: set[sp.Symbol] = set()

    def read(self) -> Claim:
        if not self.place.text:
            raise SympatryError("the claim is empty", 'Write one such as "stable {x} iff a > 1".')
        return self._claim(parse_tree(self.place, "formula"))

    def read_expression(self) -> sp.Expr:
        """The text as an expression, with its named quantities left as they are."""
        expression = self.expression(parse_tree(self.place, "formula"))
        if self._counts:
            raise SympatryError(
                "a count is no formula", "Verify a claim such as count {x} <= 2.", self.place
            )
        return expression

    def needs_of_text(self) -> list[sp.Basic]:
        """Where the text, as an expression, has a value."""
        return self._needs_as_written(parse_tree(self.place, "formula"))

    def names(self) -> list[str]:
        return [
            str(node.children[0]) for node in parse_tree(self.place, "formula").find_data("name")
        ]

    def full(self, formula: sp.Basic) -> Any:
        written = formula.xreplace(self._written_out)
        self.symbols |= written.free_symbols
        return replaced(written, self._values)

    def at(self, support: Support, text: str, body: Callable[[], Claim]) -> Claim:
        """An "at" node. `body` is called to make what it says."""
        self._inside.append([])
        part = body()
        needs = tuple(dict.fromkeys(self._inside.pop()))
        return Claim(
            "at", text, (part,), support, needs=Claim("and", text, needs) if needs else None
        )

    def from_condition(self, condition: sp.Basic, text: str) -> Claim:
        return _connected(condition, text, lambda r: self.comparison(r.lhs, r.rel_op, r.rhs, text))

    def comparison(
        self, left: sp.Expr, operator: str, right: sp.Expr, text: str, node: Any = None
    ) -> Claim:
        place = self.place.at(None if node is None else node.meta.start_pos)
        difference = self.full(left - right)
        written = (
            self._needs_as_written(node)
            if node
            else definedness.needs(sp.Tuple(left, right), self._definitions)
        )
        self._check(difference, place)
        if len(difference.atoms(*_BY_CASES)) > _MOST_CASES:
            raise SympatryError(
                f"this has more than {_MOST_CASES} uses of abs, min and the like",
                "Split it.",
                place,
            )
        comparison = self._by_cases(difference, operator, text, place)
        self.require(written, text, place)
        if comparison.counts:
            sides = (self.full(left), self.full(right))
            if sp.Tuple(*sides).free_symbols <= comparison.counts.keys():
                return replace(comparison, sides=sides)
        return comparison

    def require(self, needs: Iterable[sp.Basic], text: str, place: Place) -> None:
        """Record that the claim has a value only where these conditions hold."""
        for shown in needs:
            self._refuse_counts(shown, place)
            full = self._full_condition(shown)
            self._check(sp.nan if full == sp.false else full, place)
            if full != sp.true:
                need = Need(shown, self._guard(full, text, place), self._is_state(full))
                self.needs.append(need)
                if need.is_of_state:
                    self._inside[-1].append(need.condition)

    def _check(self, formula: sp.Basic, place: Place) -> None:
        """Raise unless the formula has a value, and holds variables only inside an "at"."""
        if not is_defined(formula):
            raise SympatryError(
                "this has no value at the values given", "Look for a division by zero.", place
            )
        if not self._inside and self._is_state(formula):
            raise SympatryError(
                "this speaks of the variables, but not of which equilibrium",
                f"Begin with one, as in at {{{self._states[0]}}}: ….",
                place,
            )

    def _refuse_counts(self, formula: sp.Basic, place: Place) -> None:
        if formula.free_symbols & self._counts.keys():
            cause = (
                "a count may be zero or infinite, so it can only be added, multiplied and compared"
            )
            raise SympatryError(cause, "Write count {x} <= 2*count {y}.", place)

    def _is_state(self, formula: sp.Basic) -> bool:
        return any(s in self._states or quantities.is_quantity(s) for s in formula.free_symbols)

    def _full_condition(self, condition: sp.Basic) -> sp.Basic:
        written = definedness.valued(condition, self._written_out)
        self.symbols |= written.free_symbols
        return definedness.given_positive(definedness.valued(written, self._values), self._positive)

    def _needs_as_written(self, node: Any) -> list[sp.Basic]:
        """From the text, since SymPy cancels a/a and sqrt(a)^2 on sight."""
        if not isinstance(node, Tree) or node.data in ("count", "number"):
            return []
        if node.data == "call" and node.children[0] == "piecewise":
            return list(definedness.in_branches(self._branches(node.children[1:])))
        is_of_jacobian = node.data == "call" and node.children[0] == "jacobian"
        found = [
            need
            for child in node.children
            if not is_of_jacobian
            for need in self._needs_as_written(child)
        ]
        if node.data == "product":
            for sign, child in pairwise(node.children):
                for divisor in self._factors(child) if sign == "/" else ():
                    found += definedness.of_power(divisor, sp.S.NegativeOne)
        elif node.data == "power":
            found += definedness.of_power(*map(self.expression, node.children))
        elif node.data in ("call", "name"):
            found += definedness.needs(self.expression(node), self._definitions)
        return [need for need in dict.fromkeys(found) if need != sp.true]

    def _branches(
        self, arguments: list[Any]
    ) -> Iterator[tuple[sp.Basic, list[sp.Basic], list[sp.Basic]]]:
        for value, condition in zip(arguments[:-1:2], arguments[1::2], strict=True):
            yield (
                self.condition(condition),
                self._needs_as_written(condition),
                self._needs_as_written(value),
            )
        yield sp.true, [], self._needs_as_written(arguments[-1])

    def _by_cases(self, difference: sp.Expr, operator: str, text: str, place: Place) -> Claim:
        for call in sp.ordered(difference.atoms(*_BY_CASES)):
            cases = [
                Claim(
                    "and",
                    text,
                    (self._guard(guard, text, place), self._by_cases(case, operator, text, place)),
                )
                for value, guard in _cases(call)
                if is_defined(case := replaced(difference, {call: value}))
            ]
            return Claim("or", text, tuple(cases))
        for part in irrational_parts(difference):
            self._refuse_counts(part, place)
            if self._is_state(part):
                raise NotRationalError(
                    f"{write(part)} is not rational in the variables",
                    "Solve for it, or square.",
                    place,
                )
        counts = Named(
            (s, self._counts[s]) for s in sp.ordered(difference.free_symbols & self._counts.keys())
        )
        if counts and difference.free_symbols - counts.keys():
            raise SympatryError(
                "a count can be compared with numbers and counts only",
                "Write count {x} <= 2.",
                place,
            )
        return Claim("compare", text, difference=difference, operator=operator, counts=counts)

    def _guard(self, guard: sp.Basic, text: str, place: Place) -> Claim:
        return _connected(
            guard, text, lambda r: self._by_cases(r.lhs - r.rhs, r.rel_op, text, place)
        )

    def _claim(self, node: Any) -> Claim:
        text = self.place.text[node.meta.start_pos : node.meta.end_pos]
        if node.data in _KINDS:
            return Claim(_KINDS[node.data], text, tuple(map(self._claim, node.children)))
        if node.data in ("true", "false"):
            return Claim("and" if node.data == "true" else "or", text)
        if node.data == "at":
            return self.at(
                self._support(node.children[0]), text, lambda: self._claim(node.children[1])
            )
        if node.data == "property":
            kind, support = str(node.children[0].children[0]), node.children[1]
            if support is None and (not self._inside or kind == "attracts"):
                raise self.error(
                    node,
                    f"'{kind}' does not say of which equilibrium",
                    f"Write {kind} {{{self._states[0]}}}.",
                )
            return Claim(kind, text, support=None if support is None else self._support(support))
        # These words are not reserved. Neither form would mean anything of a name.
        if node.data == "name" and node.children[0] == "bounded":
            return Claim("bounded", text)
        if node.data == "name" and node.children[0] == "turing" and self._inside:
            return self._turing(node.children[0], None, text)
        if node.data == "named_property":
            return self._named_property(node, text)
        if node.data != "comparison":
            raise self.error(
                node, "a claim is needed here, not a number", "Compare two things, as in R0 > 1."
            )
        sides = [self.expression(child) for child in node.children[::2]]
        signs = [str(sign) if isinstance(sign, Token) else "==" for sign in node.children[1::2]]
        parts = tuple(
            self.comparison(*triple, text, node)
            for triple in zip(sides, signs, sides[1:], strict=False)
        )
        return parts[0] if len(parts) == 1 else Claim("and", text, parts)

    def _named_property(self, node: Any, text: str) -> Claim:
        word, variables = node.children
        if word == "bounded":
            raise self.error(variables, "'bounded' speaks of all variables", "Write it alone.")
        if word == "turing":
            return self._turing(word, self._support(variables), text)
        if word == "hopf" and self.model.delays:
            return Claim("delayed hopf", text, support=self._support(variables))
        if word in BIFURCATIONS:
            if self.model._kind is not Kind.FLOW:
                cause = f"'{word}' speaks of an ODE, but this is {self.model._kind.value}"
                raise self.error(word, cause, "Say where it is stable, or use scan.")
            return Claim(str(word), text, support=self._support(variables))
        if word != "persists":
            remedy = suggest(word, [*_PROPERTIES, *BIFURCATIONS, "turing"])
            raise self.error(word, f"'{word}' is no property", remedy)
        if not variables.children:
            remedy = f"Write persists {{{self._states[0]}}}."
            raise self.error(variables, "'persists' does not say what persists", remedy)
        return Claim("persists", text, support=self._support(variables))

    def _turing(self, word: Token, support: Support | None, text: str) -> Claim:
        if not self.model.diffusion:
            remedy = f"Add a line such as diffusion {self._states[0]} = D."
            raise self.error(word, "nothing diffuses in this model", remedy)
        self.symbols |= {sp.Symbol(p.name) for p in diffusion_parameters(self.model)}
        return Claim("turing", text, support=support)

    def _support(self, node: Any) -> Support:
        return tuple(sorted({self._variable(token, self._states) for token in node.children}))

    def _variable(self, token: Any, among: list[sp.Symbol]) -> int:
        names = [x.name for x in among]
        if str(token) not in names:
            raise self.error(
                token, f"'{token}' is not one of the variables", suggest(str(token), names)
            )
        return names.index(str(token))

    def _refuse_claim(self, node: Tree) -> None:
        if node.data in ("at", "property", "named_property"):
            raise self.error(
                node,
                "a claim stands where a number is needed",
                "Join claims with and, or, implies, iff.",
            )

    def _count(self, support: Tree) -> sp.Expr:
        # A symbol for each place in the text, or SymPy would cancel counts that are infinite.
        symbol = sp.Symbol(f"count#{support.meta.start_pos}")
        self._counts[symbol] = self._support(support)
        return symbol

    def _name(self, token: Token) -> sp.Expr:
        if token == "pi" and token not in self._names:
            return sp.pi
        if token not in self._names | self.extra:
            raise self.error(
                token,
                f"nothing is called '{token}'",
                suggest(token, sorted(self._names | self.extra)),
            )
        return sp.Symbol(str(token))

    def _call(self, name: Token, *arguments: Any) -> sp.Expr:
        if name not in quantities.FUNCTIONS or name in self._names:
            return super()._call(name, *arguments)
        if self.model.delays:
            cause = f"a delay equation has no one Jacobian, so '{name}' has no meaning"
            raise self.error(name, cause, "Its table gives the characteristic equation.")
        kept = independent_variables(self.model)
        if len(arguments) != (2 if name == "jacobian" else 1):
            raise self.error(
                name,
                f"{name} has the wrong number of arguments",
                f"Write {quantities.FUNCTIONS[name]}.",
            )
        if name == "jacobian":
            tokens = [a.children[0] if a.data == "name" else name for a in arguments]
            return quantities.symbol("jacobian", *(self._variable(token, kept) for token in tokens))
        value = self.expression(arguments[0])
        if name == "characteristic":
            terms = (
                quantities.symbol("coefficient", k) * value ** (len(kept) - k)
                for k in range(1, len(kept) + 1)
            )
            return sp.Add(value ** len(kept), *terms)
        if not value.is_Integer or not 1 <= value <= len(kept):
            raise self.error(
                arguments[0],
                f"there is no {name} with this number",
                f"Choose from 1 to {len(kept)}.",
            )
        return quantities.symbol(str(name), int(value))


def _connected(condition: sp.Basic, text: str, relation: Callable[[Any], Claim]) -> Claim:
    """A SymPy condition as a claim. `relation` turns each of its comparisons into one."""
    condition = sp.to_nnf(condition, simplify=False)
    if condition.is_Relational:
        return relation(condition)
    kind = "or" if condition == sp.false or isinstance(condition, sp.Or) else "and"
    return Claim(
        kind, text, tuple(_connected(part, text, relation) for part in sp.ordered(condition.args))
    )


def _cases(call: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
    """Each value that `call` may take, and where. The conditions are disjoint, and one always holds."""
    first, *rest = call.args
    if isinstance(call, sp.Abs):
        return [(first, first >= 0), (-first, first < 0)]
    if isinstance(call, sp.sign):
        return [(sp.S.One, first > 0), (sp.S.Zero, sp.Eq(first, 0)), (sp.S.NegativeOne, first < 0)]
    if isinstance(call, sp.Piecewise):
        return [(first.expr, first.cond), (sp.Piecewise(*rest), ~first.cond)]
    others = call.func(*rest)
    wins = first <= others if isinstance(call, sp.Min) else first >= others
    return [(first, wins), (others, ~wins)]
