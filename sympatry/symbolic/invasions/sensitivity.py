"""`sensitivity`: how strongly a threshold or a named quantity answers to each parameter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from sympatry.symbolic.errors import NotRationalError, Place, SympatryError, suggest
from sympatry.symbolic.invasions import elasticities, elasticity_signs
from sympatry.symbolic.invasions.elasticities import Elasticities, Where, written_out
from sympatry.symbolic.invasions.elasticity_signs import SignName
from sympatry.symbolic.invasions.thresholds import named_quantities, thresholds
from sympatry.symbolic.language.lines import plain
from sympatry.symbolic.language.values import Values, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.presentation.report import Layout, Report
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.tables import analyses, naming
from sympatry.symbolic.worker import (
    DEFAULT_TIMEOUT,
    Budget,
    Deadline,
    Interrupted,
    OutOfTimeError,
    Progress,
    reporter,
)

_THRESHOLD_SHARE = 0.5  # of the user's time; the rest is for the signs
_SHARES = 4  # one formula or sign may take this fraction of the time left, since few are hard
_DIGITS = 20


@dataclass(frozen=True)
class Elasticity:
    """The relative change of a quantity Q with that of a parameter p, which is (p/Q)·∂Q/∂p.

    Attributes
    ----------
    quantity
        The name of Q.
    parameter
        The parameter p.
    formula
        The elasticity, which may mention the names in the result's `where`.
    sign
        What is proved for all allowed parameters at which it has a value: `"positive"`,
        `"negative"`, `"zero"`, `"non-negative"`, `"non-positive"`, or that it `"changes"`.
        Otherwise it is `"undecided"`.
    value
        Its value at the model's values; None if one is lacking, or if it has no value there.
    """

    quantity: sp.Symbol
    parameter: sp.Symbol
    formula: sp.Expr
    sign: SignName
    value: float | None


@dataclass(frozen=True, repr=False)
class Sensitivity(Report):
    """The elasticities of one quantity or of several. Iterating over it gives them.

    `found["beta"]` is the elasticity in beta, and with several quantities `found["R0", "beta"]`.

    Attributes
    ----------
    quantities
        The value of each quantity, or None where it has none.
    elasticities
        An entry for each quantity and each parameter in its formula.
    where
        The formula of each quantity and of each other name, after those of the names that it uses.
    values
        The values of the parameters that were used.
    assuming
        The conditions under which the signs hold.
    notes
        What is missing, and what the time limit changed.
    """

    quantities: Mapping[sp.Symbol, float | None]
    elasticities: tuple[Elasticity, ...]
    where: Mapping[sp.Symbol, sp.Expr]
    values: Mapping[sp.Symbol, sp.Expr]
    assuming: tuple[sp.Basic, ...]
    notes: tuple[str, ...] = ()

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.invasions import sensitivity_layout

        return sensitivity_layout

    @property
    def complete(self) -> bool:
        """Whether every sign is decided, and there is nothing to note."""
        return not self.notes and all(one.sign != "undecided" for one in self)

    def __iter__(self) -> Iterator[Elasticity]:
        return iter(self.elasticities)

    def __getitem__(self, key: str | sp.Symbol | tuple[str | sp.Symbol, ...]) -> Elasticity:
        *quantity, parameter = map(str, key if isinstance(key, tuple) else [key])
        of_quantity = [one for one in self if quantity in ([], [one.quantity.name])]
        found = [one for one in of_quantity if one.parameter.name == parameter]
        if len(found) != 1:
            keys = ", ".join(f'["{one.quantity}", "{one.parameter}"]' for one in found or self)
            raise SympatryError(f"{len(found)} elasticities are in {key}", f"Choose from {keys}.")
        return found[0]


def sensitivity(
    model: Model,
    quantity: str | sp.Symbol | Iterable[str | sp.Symbol] | None = None,
    *,
    values: Values | None = None,
    free: settings.Free | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Sensitivity:
    """Derive the elasticity of a threshold in each parameter, with its proved sign and its value.

    The elasticity of Q in p is (p/Q)·∂Q/∂p, or the normalised forward sensitivity index: if p
    grows by 1%, Q grows by about that many percent.

    Parameters
    ----------
    model
        Any model for a named quantity; for a threshold, one whose rates are rational.
    quantity
        One of the model's named quantities, a threshold as `table` names it, or a list of them. By
        default, every reproduction and invasion number that has a formula in the parameters.
    values
        Numbers at which to evaluate the elasticities, in place of the model's own: those parameters
        stay symbols. A formula in the other parameters replaces its parameter.
    free
        Keep only these parameters as symbols, and take the rest at their values.
    timeout
        The seconds that the work may take, or None for no limit. After that, signs are undecided.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Sensitivity
        An `Elasticity` for each quantity and each parameter in its formula.

    Examples
    --------
    >>> for one in sy.sensitivity(sy.load("examples/sir.model"), "R0"):
    ...     print(one.parameter, one.formula, one.sign, round(one.value, 3))
    beta 1 positive 1.0
    gamma -gamma/(gamma + mu) negative -0.909
    mu -mu/(gamma + mu) negative -0.091
    """
    model, fixed = settings.defaults_and_fixed(model, values, free)
    deadline = Deadline(timeout)
    progress = reporter(progress)
    asked = _asked(quantity)
    where: Where = {n: replaced(model.definitions[n], fixed) for n in model._written_out}
    names = list(where)
    notes: tuple[str, ...] = ()
    if not asked or not set(asked) <= {name.name for name in where}:
        seconds = None if timeout is None else _THRESHOLD_SHARE * timeout
        try:
            table = analyses.derived_table(model, fixed, seconds, None, boundary_only=True)
        except Interrupted:
            raise KeyboardInterrupt from None  # a part of a table is of no use here
        found = thresholds(table, seconds and seconds / _SHARES)
        where = {**named_quantities(table), **found.where}
        names = list(dict.fromkeys([*found.meanings, *names]))
        notes = tuple(f"Thresholds may be missing, with the {part}." for part in table.missing)
        asked = asked or [name.name for name in found.meanings]
    chosen = _chosen(asked, names, model, notes)
    result = sensitivity_of(model, fixed, chosen, where, deadline, progress)
    return replace(result, notes=notes + result.notes)


def _asked(quantity: object) -> list[str]:
    if quantity is None:
        return []
    items = quantity.split(",") if isinstance(quantity, str) else quantity
    items = items if isinstance(items, Iterable) else [items]
    return list(dict.fromkeys(plain(str(item)).strip() for item in items))


def _chosen(
    asked: list[str], names: list[sp.Symbol], model: Model, notes: tuple[str, ...]
) -> list[sp.Symbol]:
    known = {name.name: name for name in names}
    define = "Define it in the model, with a line such as R0 = beta/gamma, and ask for it by name."
    if not asked:
        cause = "no threshold with a formula in the parameters was found"
        remedy = f"Ask for a named quantity: {', '.join(known)}." if known else define
        raise SympatryError(cause, " ".join([*notes, remedy]), Place(model.name))
    for name in asked:
        if name not in known:
            cause = f"'{name}' is neither a threshold nor a named quantity"
            remedy = suggest(name, known) if known else define
            raise SympatryError(cause, " ".join([*notes, remedy]), Place(model.name))
        if model.written_out(known[name]).has(*model.variables, TIME):
            cause = f"{name} changes with the state or with time, so it has no elasticity"
            remedy = "Ask for a quantity that holds parameters alone."
            raise SympatryError(cause, remedy, model._place(("value", known[name]), known[name]))
    return [known[name] for name in asked]


def sensitivity_of(
    model: Model,
    fixed: Values,
    quantities: list[sp.Symbol],
    where: Where,
    deadline: Deadline,
    progress: Progress,
) -> Sensitivity:
    """The elasticities of `quantities`, which `where` defines with the `fixed` values put in."""
    reserved = {name.name for name in where}
    where = naming.needed(quantities, where)
    full = {name: written_out(name, where) for name in quantities}
    used = frozenset(sp.Tuple(*full.values()).free_symbols)
    numbers = {p: value for p, value in checks.numbers(model).items() if p in used}
    problem = _parameter_problem(model, fixed, used)

    entries = []
    for name in quantities:
        for parameter in filter(full[name].has, model.parameters):
            formula = Elasticities(parameter, where, shorten=False).of(name)
            entries.append(Elasticity(name, parameter, formula, "undecided", None))

    def result(notes: tuple[str, ...]) -> Sensitivity:
        values = {**fixed, **numbers}
        taken = {*model._names, *reserved}
        formulas, repeats = elasticities.with_repeats_named([e.formula for e in entries], taken)
        valued = [_valued(one, where, numbers) for one in entries]
        return Sensitivity(
            quantities=Named((name, _value(full[name], numbers)) for name in quantities),
            elasticities=tuple(
                replace(e, formula=f) for e, f in zip(valued, formulas, strict=True)
            ),
            where=Named({**where, **naming.needed(formulas, repeats)}),
            values=Named((p, values[p]) for p in model.parameters if p in values),
            assuming=_assuming(problem, used),
            notes=notes,
        )

    try:
        is_finished = _settle(entries, problem, where, deadline, progress)
    except KeyboardInterrupt:
        raise Interrupted(result(("The work was interrupted.",))) from None
    cut = "The time limit cut the work short: a formula may have a shorter form, or a sign a proof."
    return result(() if is_finished else (cut,))


def _settle(
    entries: list[Elasticity],
    problem: Problem,
    where: Where,
    deadline: Deadline,
    progress: Progress,
) -> bool:
    """Shorten each formula and prove its sign, in place. Tell whether there was time for all."""
    plain_problem, restore = analyses.with_plain_symbols(problem)
    to_plain = {own: symbol for symbol, own in restore.items()}
    finished = 0
    for position, one in enumerate(entries):
        share = 1 / min(_SHARES, len(entries) - position)
        with suppress(OutOfTimeError):
            budget = Budget(deadline.share(share))
            request = (one.quantity, one.parameter, where, budget.remaining)
            (formula,) = budget.run(elasticities.short_formula, *request)
            entries[position] = replace(one, formula=formula)
            question = naming.mapped((one.quantity, one.parameter, formula, where), to_plain)
            task = elasticity_signs.proved_sign
            (sign,) = budget.run(task, plain_problem, *question, budget.remaining)
            entries[position] = replace(one, formula=formula, sign=sign)
            finished += 1
        progress(position + 1, len(entries))
    return finished == len(entries)


def _parameter_problem(model: Model, fixed: Values, used: frozenset[sp.Symbol]) -> Problem:
    """Only the ranges of the parameters matter here, so rates that are out of reach are dropped."""
    with suppress(NotRationalError):
        return pose(model, fixed, used)
    assumptions = [c for c in model.assumptions if not model.written_out(c).has(*model.variables)]
    bare = model._changed(
        _dynamics=tuple((x, -x) for x in model.variables),
        discrete=False,
        triggers=(),
        assumptions=tuple(assumptions),
        _listed=model.parameters,
    )
    return pose(bare, fixed, used)


def _assuming(problem: Problem, used: frozenset[sp.Symbol]) -> tuple[sp.Basic, ...]:
    """The conditions on the parameters, without the ranges of those that have no bearing."""
    conditions = analyses.assuming(problem, analyses.all_provisos(problem))
    conditions = tuple(c for c in conditions if not problem.is_state(c))
    tied = used.union(*(c.free_symbols for c in conditions if len(c.free_symbols) > 1))
    return tuple(c for c in conditions if c.free_symbols & {*tied, *problem.names})


def _valued(one: Elasticity, where: Where, numbers: Values) -> Elasticity:
    # The formula may have cancelled a zero of the quantity, at which there is no relative change.
    if _value(written_out(one.quantity, where), numbers) in (None, 0):
        return one
    return replace(one, value=_value(written_out(one.formula, where), numbers))


def _value(formula: sp.Expr, numbers: Values) -> float | None:
    if not formula.free_symbols <= numbers.keys():
        return None
    value = formula.xreplace(numbers).evalf(_DIGITS)
    return float(value) if value.is_Number and abs(float(value)) < float("inf") else None
