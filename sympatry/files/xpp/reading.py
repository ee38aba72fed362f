"""An .ode file as a `Model`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp

from sympatry.files.translation import admitting_its_values
from sympatry.files.xpp.declarations import NAME, NUMBER, Declaration, declarations, unsupported
from sympatry.files.xpp.formulas import BUILT_IN, Formula, Scope
from sympatry.files.xpp.lines import lines
from sympatry.files.xpp.signs import signed_variables
from sympatry.symbolic.errors import Place, SympatryError, suggest, warn
from sympatry.symbolic.language.delays import Delayed
from sympatry.symbolic.language.words import FUNCTIONS, RESERVED, TIME
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parser import from_statements
from sympatry.symbolic.named import unused

_GLOBAL = re.compile(r"([-+]?[01]) ?(?:\{([^{}]*)\}|([^{}]*?)) ?\{([^{}]*)\}")
_QUANTITIES = ("rate", "step", "parameter", "number", "derived", "fixed")
# What a global may set to steer the program, and not the model.
_SWITCHES = ("out_put", "no_interp")


def read_xpp(text: str, name: str) -> Model:
    translation = _Translation(list(declarations(lines(text, name))), name)
    model = from_statements(list(translation.statements()), name)
    translation.check_time(model)
    signed = signed_variables(model)
    # Beside variables of either sign, such as voltages, a zero is no bound: it is a current, say.
    if signed:
        signed += [p for p in model.parameters if model.values.get(p) == 0]
    return admitting_its_values(model, signed)


def _warn(cause: str, remedy: str, place: Place) -> None:
    warn(str(SympatryError(cause, remedy, place)))


class _Translation:
    """One file on its way to statements. A name keeps the case of its declaration."""

    def __init__(self, declared: list[Declaration], name: str) -> None:
        self.declared = declared
        self.scope = Scope()
        self.taken = {"t", "pi", *(one.name for one in declared)}
        self.lines: dict[str, Declaration] = {}  # by name, in lower case
        for one in self._of_kind(*_QUANTITIES, "function"):
            self._declare(one)
        for kinds in (("rate", "step"), ("parameter",), ("fixed",)):
            fellows = [self.scope.names[one.name.lower()] for one in self._of_kind(*kinds)]
            self.scope.fellows |= dict.fromkeys(fellows, fellows)
        if not self.scope.variables:
            raise SympatryError("there is no equation", "Add one, as x'=r*x.", Place(name))

        self.options = {one.name[:4]: one for one in self._of_kind("option")}
        method = self.options["meth"].formula if "meth" in self.options else ""
        self.discrete = method.startswith(("d", "0")) or bool(self._of_kind("step"))
        # Of several initial values, XPPAUT takes the last.
        self.starts = {one.name.lower(): one for one in self._of_kind("init", "start")}

    def _of_kind(self, *kinds: str) -> list[Declaration]:
        return [one for one in self.declared if one.kind in kinds]

    def _declare(self, one: Declaration) -> None:
        key = one.name.lower()
        if key in self.lines:
            first = self.lines[key]
            cause = f"{one.name} is already declared, as {first.name} on line {first.place.line}"
            raise SympatryError(cause, "Rename one: XPPAUT ignores case.", one.place)
        if key in BUILT_IN:
            cause = f"XPPAUT keeps the name {one.name} for itself"
            raise SympatryError(cause, f"Call it {one.name}_.", one.place)
        self.lines[key] = one
        name = self._free(one.name, one.place)
        (self.scope.functions if one.kind == "function" else self.scope.names)[key] = name
        if one.kind in ("rate", "step"):
            self.scope.variables.append(name)
        if one.kind == "number":
            self.scope.numbers[name] = f"({one.formula})"

    def _free(self, name: str, place: Place) -> str:
        if name not in RESERVED and name not in FUNCTIONS and name not in ("piecewise", "pow"):
            return name
        new = self._new(name)
        _warn(f"'{name}' is a reserved name, so it is called {new} here", "", place)
        return new

    def _new(self, name: str) -> str:
        self.taken.add(name := unused(name, self.taken, RESERVED))
        return name

    def _formula(self, text: str, place: Place, local: Mapping[str, str] | None = None) -> str:
        return Formula(text, place, self.scope, local).translated()

    def statements(self) -> Iterator[Place]:
        for one in self.declared:
            for text in self._statements_of(one):
                yield replace(one.place, text=text)
        for key, one in self.lines.items():
            if one.kind in ("rate", "step") and key not in self.starts:
                yield replace(one.place, text=f"{self.scope.names[key]} = 0")
        if "pi" in self.scope.used:
            yield replace(self.declared[0].place, text="pi = acos(-1)")
        self._warn_of_order()

    def _statements_of(self, one: Declaration) -> list[str]:
        name = self.scope.names.get(one.name.lower())
        match one.kind:
            case "rate" | "step":
                left = f"{name}(t+1)" if self.discrete else f"{name}'"
                return [f"{left} = {self._formula(one.formula, one.place)}"]
            case "parameter" | "number" | "derived" | "fixed":
                return [f"{name} = {self._formula(one.formula, one.place)}"]
            case "init" | "start" if one is self.starts[one.name.lower()]:
                return [self._initial_value(one)]
            case "function":
                return [self._function(one)]
            case "aux":
                return self._output(one)
            case "global":
                return self._triggers(one)
        return []

    def _initial_value(self, one: Declaration) -> str:
        name = self.scope.names.get(one.name.lower())
        if name not in self.scope.variables:
            cause = f"{one.name} has an initial value, but no equation"
            raise SympatryError(cause, suggest(one.name, self.scope.variables), one.place)
        if NUMBER.fullmatch(one.formula):
            return f"{name} = {one.formula}"
        if re.search(r"\bt\b", one.formula, re.I):
            cause = f"a history of {name} that changes with t is not supported"
            raise SympatryError(cause, f"Give a constant: {name}(0)=1.", one.place)
        start = NUMBER.match(one.formula)
        cause = (
            f"{name} starts at {one.formula}, though XPPAUT itself takes {start[0] if start else 0}"
        )
        _warn(cause, "Write a number to have the same course in both.", one.place)
        return f"{name} = {self._formula(one.formula, one.place)}"

    def _function(self, one: Declaration) -> str:
        """Its arguments get new names, since they hide others whatever their case."""
        local = {name.lower(): self._new(f"{name}_") for name in one.arguments}
        if len(local) < len(one.arguments):
            raise SympatryError("two arguments have one name", "Rename one.", one.place)
        numbered = {f"arg{k}": name for k, name in enumerate(local.values(), start=1)}
        body = self._formula(one.formula, one.place, numbered | local)
        self.taken -= set(local.values())
        return f"{self.scope.functions[one.name.lower()]}({', '.join(local.values())}) = {body}"

    def _output(self, one: Declaration) -> list[str]:
        """An auxiliary quantity may have the name of another, as in aux flux=flux."""
        formula = self._formula(one.formula, one.place)
        key = one.name.lower()
        if formula == self.scope.names.get(key):
            return [] if formula in (*self.scope.variables, "t") else [f"output {formula}"]
        is_taken = key in self.lines or key in BUILT_IN
        name = self._new(f"{one.name}_aux") if is_taken else self._free(one.name, one.place)
        self.lines.setdefault(key, one)
        return [f"{name} = {formula}", f"output {name}"]

    def _triggers(self, one: Declaration) -> list[str]:
        """global 1 x-1 {x=0} acts when x - 1 rises through zero, and -1 when it falls."""
        parts = _GLOBAL.fullmatch(one.formula)
        if not parts:
            remedy = "Write global 1 x-1 {x=0;y=y+1}."
            raise SympatryError("a global needs a sign, a formula and changes", remedy, one.place)
        sign = int(parts[1])
        level = self._formula(parts[2] or parts[3] or "", one.place)
        if not (changes := self._changes(parts[4], one.place)):
            return []
        if sign:
            return [f"when {level} {'>=' if sign > 0 else '<='} 0: {changes}"]
        # With the sign 0 it acts where the formula is exactly zero, which only time is sure to be.
        moment = re.fullmatch(r"t(?: - ([\w.]+))?", level)
        if not moment or moment[1] in self.scope.variables:
            cause = "a global with the sign 0 is supported only for t, or t minus a constant"
            raise SympatryError(cause, "Give it the sign 1 or -1.", one.place)
        return [f"when t >= {moment[1] or 0}: {changes}, even at start"]

    def _changes(self, text: str, place: Place) -> str:
        """XPPAUT sets the variables in turn, so each formula sees those before it."""
        changes: dict[str, str] = {}
        new_values: dict[str, str] = {}
        for change in filter(str.strip, text.split(";")):
            target, _, formula = change.partition("=")
            key = target.strip().lower()
            if key in _SWITCHES:
                continue
            if key == "arret":
                raise unsupported("a global that ends the run ('arret')", place)
            kind = self.lines[key].kind if key in self.lines else None
            if kind not in ("rate", "step", "parameter"):
                cause = f"'{target.strip()}' is no variable or parameter"
                raise SympatryError(cause, "Write the changes as {x=0;y=y+1}.", place)
            name = self.scope.names[key]
            changes[name] = self._formula(formula, place, new_values)
            if len(changes[name]) > 100 * len(text):
                raise SympatryError("these changes grow too long", "Set each name once.", place)
            if kind != "parameter":
                new_values[key] = f"({changes[name]})"
        return ", ".join(f"{name} = {formula}" for name, formula in changes.items())

    def _warn_of_order(self) -> None:
        later = {one.name.lower() for one in self._of_kind("fixed")}
        for one in self._of_kind("fixed"):
            for name in sorted(later & set(re.findall(NAME, one.formula.lower()))):
                cause = f"{name} is defined after this line, so XPPAUT uses an earlier value of it"
                _warn(cause, "Its present value is used here. Move its line up.", one.place)
            later.remove(one.name.lower())

    def check_time(self, model: Model) -> None:
        """Our time starts at 0, and before that a variable has its initial value."""
        formulas = sp.Tuple(*model._formulas())
        start = self.options.get("t0")
        if start and start.formula.strip("0.+-") and formulas.has(TIME):
            cause = "a start at another time than 0 ('t0') is not supported in a model with t"
            remedy = f"Remove it, and write (t+{start.formula}) for t."
            raise SympatryError(cause, remedy, start.place)
        delayed = {part.quantity.name for part in formulas.atoms(Delayed)}
        for key, one in self.starts.items():
            name = self.scope.names[key]
            if name in delayed and one.kind == "init" and float(one.formula) != 0:
                cause = f"before t = 0, {name} has its initial value here, but is 0 in XPPAUT"
                _warn(cause, f"With a line {name}(0)={one.formula} the two agree.", one.place)
