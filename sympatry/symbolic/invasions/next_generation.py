"""The next-generation matrix F·V⁻¹ of a group, with the hypotheses of van den Driessche and Watmough (2002).

If F is not negative and V is a regular M-matrix, the group grows exactly if the spectral radius
exceeds 1.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.invasions.groups import Group, Rates, tidied
from sympatry.symbolic.invasions.signs import Signs
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.language.values import as_positive, is_defined


@dataclass(frozen=True)
class Split:
    """F, V and the radius. `notes` say what they assume that the model does not."""

    new: sp.ImmutableMatrix
    transitions: sp.ImmutableMatrix
    number: sp.Expr | None
    notes: tuple[str, ...]


def next_generation(group: Group, signs: Signs, new: Rates | None = None) -> Split | None:
    """The split by the rates of `new` infections, or else by the first convention that meets the hypotheses."""
    if not group.has_own_rate:
        return None
    for births in [new] if new else (_births(group, strict) for strict in (True, False)):
        gains = group.matrix(births)
        losses = (gains - group.matrix()).applyfunc(sp.factor)
        if not is_defined(losses) or gains.is_zero_matrix:
            continue
        # With no positive entry off its diagonal, V is a regular M-matrix if its leading minors are
        # positive.
        minors = (sp.factor(losses[:k, :k].det()) for k in range(1, losses.rows + 1))
        if not all(signs.of(group.row, minor, ">") == "always" for minor in minors):
            continue
        flows = [-losses[i, j] for i in range(losses.rows) for j in range(losses.rows) if i != j]
        # The theorem is one of positive systems: no survival and no delayed term is negative.
        flows += group.delayed_slopes()
        if group.table.model.discrete:
            flows += [tidied(1 - loss) for loss in losses.diagonal()]
        answers = {entry: signs.of(group.row, entry, ">=") for entry in [*gains, *flows]}
        if "never" in answers.values():
            continue
        doubtful = [
            f"{write(tidied(entry))} >= 0"
            for entry, answer in answers.items()
            if answer != "always"
        ]
        note = (
            f"The reproduction number of {write_support(group.absent)} at {write_support(group.row.support)} "
            f"holds only where {' and '.join(doubtful)}."
        )
        return Split(
            gains,
            losses,
            _radius(gains * losses.inv(), signs.positive),
            (note,) if doubtful else (),
        )
    return None


def _births(group: Group, strict: bool) -> dict[sp.Symbol, sp.Expr]:
    """The positive terms that are no mere flow from one infected variable to another.

    With `strict`, any term that is linear in the infected alone counts as such a flow. Without, it
    must also be subtracted from another.
    """
    infected = set(group.variables)
    uninfected = set(group.rates) - infected

    def is_birth(term: sp.Expr, x: sp.Symbol) -> bool:
        is_loss = term.could_extract_minus_sign() if term.is_Add else term.as_coeff_Mul()[0] < 0
        if is_loss:
            return False
        if strict:
            is_nonlinear = any(term.diff(y).free_symbols & infected for y in infected)
            return is_nonlinear or bool(term.free_symbols & uninfected)
        losses_of_others = sp.expand(-sp.Add(*(group.rates[y] for y in group.variables if y != x)))
        return term not in sp.Add.make_args(losses_of_others)

    births = {}
    for x in group.absent:
        births[x] = sp.Add(*(term for term in _terms(group, x) if is_birth(term, x)))
    return births


def _terms(group: Group, x: sp.Symbol) -> list[sp.Expr]:
    """The terms of x′ as they were written, with the brackets opened that hold gains beside losses."""
    terms = _without_common_factors(group.rates[x], group)
    terms = [part for term in terms for part in _without_rate_per_head(term, x, group)]
    return [part for term in terms for part in _without_net_rate(term, x, group)]


def _without_common_factors(rate: sp.Expr, group: Group) -> list[sp.Expr]:
    """Open e·(b·S·I − g·I), in which each part is a flow of the infected."""
    found = []
    for term in sp.Add.make_args(rate):
        bracket = _only_bracket(term, group.rates)
        is_of_flows = bracket is not None and all(
            part.has(*group.variables) for part in bracket.args
        )
        if is_of_flows and not sp.numer(term / bracket).has(*group.rates):
            found += _without_common_factors(sp.Add(*_opened(term, bracket), evaluate=False), group)
        else:
            found.append(term)
    return found


def _without_rate_per_head(term: sp.Expr, x: sp.Symbol, group: Group) -> list[sp.Expr]:
    """Open x·(a − b·y)."""
    bracket = _only_bracket(term, group.rates)
    return _opened(term, bracket) if bracket is not None and x in sp.Mul.make_args(term) else [term]


def _without_net_rate(term: sp.Expr, x: sp.Symbol, group: Group) -> list[sp.Expr]:
    """Open (r − m)·x, which is births less deaths. In (1 − p)·r·x the bracket is a share of the births."""
    rate = term / x
    bracket = _only_bracket(term, rate.free_symbols)
    if bracket is None or rate.has(*group.rates):
        return [term]
    is_share = bracket.as_coeff_Add()[0] > 0
    return [term] if is_share else _opened(term, bracket)


def _only_bracket(term: sp.Expr, symbols: Iterable[sp.Symbol]) -> sp.Expr | None:
    """The factor that is a sum with some of these symbols, if there is just one."""
    sums = [factor for factor in sp.Mul.make_args(term) if factor.is_Add and factor.has(*symbols)]
    return sums[0] if len(sums) == 1 else None


def _opened(term: sp.Expr, bracket: sp.Expr) -> list[sp.Expr]:
    return [part * (term / bracket) for part in bracket.args]


def _radius(generation: sp.ImmutableMatrix, positive: set[sp.Symbol]) -> sp.Expr | None:
    """The matrix is not negative, so its radius is its largest real eigenvalue (Perron and Frobenius)."""
    z = sp.Dummy()
    characteristic = sp.numer(sp.together(generation.applyfunc(sp.factor).charpoly(z).as_expr(z)))
    roots = []
    parts = [part for part, _ in sp.factor_list(characteristic)[1] if part.has(z) and part != z]
    for part in parts:
        lead, *rest = sp.Poly(part, z).all_coeffs()
        a = [sp.factor(coefficient / lead) for coefficient in rest]
        if not any(a[:-1]):
            # z^n + a = 0, as for an infection that passes through n hosts in turn.
            if a[-1] != 0 and not as_positive(a[-1], positive).is_positive:
                roots.append((-a[-1]) ** sp.Rational(1, len(a)))
        elif len(a) == 2:
            discriminant = a[0] ** 2 - 4 * a[1]
            if as_positive(sp.factor(discriminant), positive).is_negative:
                continue
            # Only a block of three or more can have complex eigenvalues. Their real part is below
            # the radius.
            if len(parts) > 1 and max(map(len, generation.strongly_connected_components())) > 2:
                discriminant = sp.Max(discriminant, 0)
            roots.append((sp.sqrt(discriminant) - a[0]) / 2)
        else:
            return None
    return sp.Max(*map(tidied, roots), evaluate=len(roots) < 2) if roots else sp.S.Zero
