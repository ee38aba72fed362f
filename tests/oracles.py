"""Routes to the equilibria that share no algebra with the code under test."""

import itertools
from functools import cache

import mpmath
import numpy as np
import sympy as sp

import sympatry as sy
from sympatry.symbolic.errors import Place
from sympatry.symbolic.language.expressions import Reader
from sympatry.symbolic.language.syntax import parse_tree

DIGITS = 80
TINY = mpmath.mpf(10) ** -25
HOLDS = {">": (1,), ">=": (0, 1), "<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1)}


@cache
def read(text, kind="expression"):
    place = Place("test", None, text)
    return getattr(Reader(place), kind)(parse_tree(place, "formula"))


def number(expression, known):
    """Evaluate with mpmath; a division by zero gives nan."""
    if expression.is_Symbol:
        return known[expression.name]
    if expression.is_Rational:
        return mpmath.mpf(expression.p) / expression.q
    parts = [number(part, known) for part in expression.args]
    if expression.is_Add:
        total = mpmath.fsum(parts)
        return mpmath.mpf(0) if abs(total) < TINY**2 * max(map(abs, parts)) else total
    if expression.is_Mul:
        return mpmath.fprod(parts)
    if expression.is_Pow:
        return mpmath.nan if parts[0] == 0 and parts[1] < 0 else parts[0] ** parts[1]
    return getattr(mpmath, type(expression).__name__)(*parts)


def holds(condition, known):
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(holds(part, known) for part in condition.args)
    if not condition.is_Relational:
        return bool(condition)
    left, right = (number(side, known) for side in condition.args)
    if mpmath.isnan(left - right) or mpmath.im(left - right):
        return False
    sign = 0 if abs(left - right) <= TINY * (1 + abs(left)) else int(mpmath.sign(mpmath.re(left - right)))
    return sign in HOLDS[condition.rel_op]


def with_names(where, known):
    known = dict(known)
    for name, text in where.items():
        if {s.name for s in read(text).free_symbols} <= known.keys():
            known[name] = number(read(text), known)
    return known


def members(row, where, known):
    """The coordinates that a row of the JSON gives, by nothing but what it prints."""
    starts = [known]
    if root := row["root"]:
        x = sp.Symbol(root["variable"])
        terms = [number(c, known) for c in sp.Poly(read(root["polynomial"]), x).all_coeffs()]
        terms = list(itertools.dropwhile(lambda c: c == 0, terms))
        found = mpmath.polyroots(terms, maxsteps=2000, extraprec=1000) if len(terms) > 1 else []
        real = {mpmath.nstr(z.real, 22): z.real for z in map(mpmath.mpc, found) if abs(z.imag) < TINY}
        starts = [{**known, x.name: value} for value in real.values()]
        starts = [s for s in starts if holds(read(root["select"], "condition"), with_names(where, s))]
        assert len(starts) <= 1 or root["each"], "`select` must name one root"
    for start in starts:
        point = {x: number(read(text), start) for x, text in row["point"].items()}
        scope = with_names(where, {**known, **point})
        if holds(read(row["exists"]["condition"], "condition"), scope):
            yield point, scope


def read_table(data, values):
    """What a reader of the JSON finds at these values: (coordinates, stability, saddle) for each equilibrium.

    The second result says whether a special case that was not worked out applies.
    """
    with mpmath.workdps(DIGITS):
        known = with_names(data["where"], {name: number(sp.Rational(v), {}) for name, v in values.items()})
        special = [entry for entry in data["special"] if holds(read(entry["condition"], "condition"), known)]
        found = []
        for row in data["rows"] + [row for entry in special for row in entry["rows"] or ()]:
            for point, scope in () if row["free"] else members(row, data["where"], known):
                stable, unstable, saddle = (
                    holds(read(row[kind]["condition"], "condition"), scope) for kind in ("stable", "unstable", "saddle")
                )
                assert not (stable and unstable)
                kind = "stable" if stable else "unstable" if unstable else "marginal"
                found.append((tuple(map(float, point.values())), kind, saddle))
        return sorted(found, key=key), any(entry["rows"] is None for entry in special)


def key(entry):
    return [float(f"{x:.9g}") for x in entry[0]]


def summary(equilibria):
    return sorted(((tuple(map(float, e.point.values())), e.stability, e.saddle) for e in equilibria), key=key)


def assert_same(found, expected):
    assert [entry[1:] for entry in found] == [entry[1:] for entry in expected], (found, expected)
    for left, right in zip(found, expected, strict=True):
        np.testing.assert_allclose(left[0], right[0], rtol=1e-9, atol=1e-20)


@cache
def compiled(model):
    symbols = [*model.variables, *model.parameters]
    rates = sp.Matrix(list(model.ode.values()))
    return sp.lambdify(symbols, list(rates)), sp.lambdify(symbols, rates.jacobian(model.variables))


def check_against_numpy(model, values, equilibria):
    """Each equilibrium is one, has NumPy's eigenvalues, and Newton's method finds no other."""
    parameters = [float(sp.Rational(values.get(p.name, 1))) for p in model.parameters]
    rates, jacobian = compiled(model)
    points = [np.array([float(x) for x in e.point.values()]) for e in equilibria]
    for point, equilibrium in zip(points, equilibria, strict=True):
        matrix = np.array(jacobian(*point, *parameters), dtype=float)
        scale = 1 + np.abs(matrix).max()
        assert np.abs(rates(*point, *parameters)).max() < 1e-9 * scale * (1 + np.abs(point).max())
        exact = [complex(z) for z in equilibrium.eigenvalues] + [0] * len(model.totals)
        np.testing.assert_allclose(np.poly(np.array(exact) / scale), np.poly(matrix / scale), atol=1e-9)
        right = max(z.real for z in np.linalg.eigvals(matrix))
        if abs(right) > 1e-4 * scale and not model.totals:
            assert equilibrium.stability == ("unstable" if right > 0 else "stable")
    if equilibria.continua or model.totals:
        return
    draw = np.random.default_rng(0)
    for _ in range(15):
        x = np.exp(draw.uniform(-3, 3, len(model.variables))) * (draw.random(len(model.variables)) < 0.8)
        with np.errstate(all="ignore"):
            for _ in range(30):
                matrix = np.array(jacobian(*x, *parameters), dtype=float)
                if not np.isfinite(matrix).all() or np.linalg.cond(matrix) > 1e6:
                    break
                step = np.linalg.solve(matrix, rates(*x, *parameters))
                x = x - step
                if np.abs(step).max() < 1e-11:
                    x[np.abs(x) < 1e-12] = 0
                    if not np.isfinite(rates(*x, *parameters)).all():
                        break
                    at = dict(zip([*model.variables, *model.parameters], [*x, *parameters], strict=True))
                    if x.min() >= 0 and all(model.written_out(c).xreplace(at) for c in model.assumptions):
                        assert any(np.allclose(x, point, rtol=1e-6, atol=1e-8) for point in points), x
                    break


def check_table(table, values):
    """The printed table, `Table.at`, `equilibria` and NumPy agree at these values."""
    equilibria = sy.equilibria(table.model.with_values(values))
    assert equilibria.complete and equilibria.certified
    check_against_numpy(table.model, {**{p.name: v for p, v in table.values.items()}, **values}, equilibria)
    printed, unexplored = read_table(table.to_dict(), values)
    evaluated = table.at(values)
    assert_same(summary(evaluated), printed)
    assert evaluated.complete != unexplored
    if not equilibria.continua and not unexplored:
        assert_same(printed, summary(equilibria))
    elif not unexplored:
        assert {row.support for row in evaluated.continua} == {row.support for row in equilibria.continua}
    return equilibria
