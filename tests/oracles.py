"""Routes to the equilibria that share no algebra with the code under test."""

import itertools
from collections import Counter
from functools import cache, partial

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
        return (all if isinstance(condition, sp.And) else any)(
            holds(part, known) for part in condition.args
        )
    if not condition.is_Relational:
        return bool(condition)
    left, right = (number(side, known) for side in condition.args)
    if mpmath.isnan(left - right) or mpmath.im(left - right):
        return False
    sign = (
        0
        if abs(left - right) <= TINY * (1 + abs(left))
        else int(mpmath.sign(mpmath.re(left - right)))
    )
    return sign in HOLDS[condition.rel_op]


def with_names(where, known):
    known = dict(known)
    for name, text in where.items():
        if {s.name for s in read(text).free_symbols} <= known.keys():
            known[name] = number(read(text), known)
    return known


def newton(residual, slopes, start):
    """A zero of some equations, which may outnumber the unknowns; or None. Floats find it, and mpmath refines it."""
    x = np.array(start, dtype=float)
    with np.errstate(all="ignore"):
        for _ in range(60):
            matrix = np.array(slopes(*x), dtype=float)
            values = np.array(residual(*x), dtype=float)
            if not np.isfinite(matrix).all() or not np.isfinite(values).all():
                return None
            step = np.linalg.lstsq(matrix, values, rcond=None)[0]
            x = x - step
            if np.abs(step).max() < 1e-9 * np.abs(x).min() and x.min() > 0:
                break
        else:
            return None
    x = mpmath.matrix(x.tolist())
    for _ in range(8):
        try:
            x -= mpmath.lu_solve(mpmath.matrix(slopes(*x)), mpmath.matrix(residual(*x)))
        except (ZeroDivisionError, ValueError):
            return None
    return list(x) if mpmath.norm(residual(*x)) < TINY**2 else None


def solutions(row, where, known, guesses):
    """The positive solutions of a row's equations that Newton's method finds, from `guesses` and at random."""
    unknowns = [sp.Symbol(x) for x in row["support"] if row["point"][x] == x]
    equations = sp.Matrix(
        [sp.Add(eq.lhs, -eq.rhs) for eq in (read(text, "condition") for text in row["equations"])]
    )
    for name, text in reversed(where.items()):
        equations = equations.xreplace({} if name in known else {sp.Symbol(name): read(text)})
    slopes = equations.jacobian(unknowns).tolist()
    names = [x.name for x in unknowns]
    given = [sp.Symbol(name) for name in known]
    functions = [
        sp.lambdify([*given, *unknowns], part, "mpmath") for part in (list(equations), slopes)
    ]
    residual, slopes = (partial(function, *known.values()) for function in functions)
    starts = [[guess[x] for x in names] for guess in guesses if all(guess[x] for x in names)]
    starts += list(np.exp(np.random.default_rng(0).uniform(-4, 2, (4, len(names)))))
    found = {}
    for solution in filter(None, (newton(residual, slopes, start) for start in starts)):
        found[tuple(mpmath.nstr(x, 22) for x in solution)] = dict(zip(names, solution, strict=True))
    return [{**known, **solution} for solution in found.values()]


def members(row, where, known, guesses=()):
    """The coordinates that a row of the JSON gives, by nothing but what it prints."""
    found = list(candidates(row, where, known, guesses))
    if count := row["count"]:
        # If there must be one, the condition says where, and the support says which.
        found = [
            (point, scope) for point, scope in found if all(point[x] > TINY for x in row["support"])
        ]
        assert len(found) <= count["most"]
        if count["least"] and holds(read(row["exists"]["condition"], "condition"), known):
            assert len(found) >= count["least"]
    return found


def candidates(row, where, known, guesses):
    starts = solutions(row, where, known, guesses) if row["equations"] else [known]
    if root := row["root"]:
        x = sp.Symbol(root["variable"])
        terms = [number(c, known) for c in sp.Poly(read(root["polynomial"]), x).all_coeffs()]
        terms = list(itertools.dropwhile(lambda c: c == 0, terms))
        found = mpmath.polyroots(terms, maxsteps=2000, extraprec=1000) if len(terms) > 1 else []
        real = {
            mpmath.nstr(z.real, 22): z.real for z in map(mpmath.mpc, found) if abs(z.imag) < TINY
        }
        starts = [{**known, x.name: value} for value in real.values()]
        starts = [
            s for s in starts if holds(read(root["select"], "condition"), with_names(where, s))
        ]
        assert len(starts) <= 1 or root["each"], "`select` must name one root"
    for start in starts:
        start = with_names(where, start)
        point = {x: number(read(text), start) for x, text in row["point"].items()}
        # A root that is no coordinate is the force of infection.
        roots = {root["variable"]: start[root["variable"]] for root in row["roots"][:1]}
        scope = with_names(where, {**known, **roots, **point})
        if holds(read(row["exists"]["condition"], "condition"), scope):
            yield point, scope


def read_table(data, values, guesses=()):
    """What a reader of the JSON finds at these values: (coordinates, stability, saddle) for each equilibrium.

    The second result says whether a special case that was not worked out applies. `guesses` are points from which
    to solve the equations of a row that has them.
    """
    with mpmath.workdps(DIGITS):
        known = with_names(
            data["where"], {name: number(sp.Rational(v), {}) for name, v in values.items()}
        )
        special = [
            entry
            for entry in data["special"]
            if holds(read(entry["condition"], "condition"), known)
        ]
        found = []
        for row in data["rows"] + [row for entry in special for row in entry["rows"] or ()]:
            for point, scope in () if row["free"] else members(row, data["where"], known, guesses):
                stable, unstable, saddle = (
                    holds(read(row[kind]["condition"], "condition"), scope)
                    for kind in ("stable", "unstable", "saddle")
                )
                assert not (stable and unstable)
                kind = "stable" if stable else "unstable" if unstable else "marginal"
                found.append((tuple(map(float, point.values())), kind, saddle))
        return sorted(found, key=key), any(entry["rows"] is None for entry in special)


def key(entry):
    return [float(f"{x:.9g}") for x in entry[0]]


def summary(equilibria):
    return sorted(
        ((tuple(map(float, e.point.values())), e.stability, e.saddle) for e in equilibria), key=key
    )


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
        np.testing.assert_allclose(
            np.poly(np.array(exact) / scale), np.poly(matrix / scale), atol=1e-9
        )
        right = max(z.real for z in np.linalg.eigvals(matrix))
        if abs(right) > 1e-4 * scale and not model.totals:
            assert equilibrium.stability == ("unstable" if right > 0 else "stable")
    if equilibria.continua or model.totals:
        return
    draw = np.random.default_rng(0)
    for _ in range(15):
        x = np.exp(draw.uniform(-3, 3, len(model.variables))) * (
            draw.random(len(model.variables)) < 0.8
        )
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
                    at = dict(
                        zip([*model.variables, *model.parameters], [*x, *parameters], strict=True)
                    )
                    if x.min() >= 0 and all(
                        model.written_out(c).xreplace(at) for c in model.assumptions
                    ):
                        assert any(
                            np.allclose(x, point, rtol=1e-6, atol=1e-8) for point in points
                        ), x
                    break


def points_of(equilibria):
    return [{x.name: float(value) for x, value in e.point.items()} for e in equilibria]


def check_table(table, values):
    """The printed table, `Table.at`, `equilibria` and NumPy agree at these values."""
    equilibria = sy.equilibria(table.model.with_values(values))
    assert equilibria.complete and equilibria.certified
    check_against_numpy(
        table.model, {**{p.name: v for p, v in table.values.items()}, **values}, equilibria
    )
    printed, unexplored = read_table(table.to_dict(), values, points_of(equilibria))
    evaluated = table.at(values)
    assert_same(summary(evaluated), printed)
    assert evaluated.complete != unexplored
    if not equilibria.continua and not unexplored:
        assert_same(printed, summary(equilibria))
    elif not unexplored:
        assert {row.support for row in evaluated.continua} == {
            row.support for row in equilibria.continua
        }
    return equilibria


# The other formulas of a table


def is_close(left, right):
    return abs(left - right) <= TINY * (1 + abs(right))


@cache
def jacobian_of(model):
    return (
        sp.Matrix([model.written_out(rate) for rate in model.ode.values()])
        .jacobian(model.variables)
        .tolist()
    )


def matrix_at(rows, known):
    return mpmath.matrix([[number(entry, known) for entry in row] for row in rows])


def check_chain(row, where, known, point):
    """Each coordinate as it is printed, from the parameters and the coordinates before it."""
    solved = {x.name for x in row._chain}
    scope = {**known, **{x: value for x, value in point.items() if x not in solved}}
    # The force of infection, by its definition, must give the coordinates back.
    for force, definition in row._force.items():
        scope[force.name] = number(definition, {**known, **point})
        assert is_close(scope[force.name], known.get(force.name, scope[force.name]))
    for x, formula in row._chain.items():
        scope[x.name] = number(formula, with_names(where, scope))
        assert is_close(scope[x.name], point[x.name]), (x, formula)
    assert all(holds(equation, with_names(where, scope)) for equation in row._equations)


def check_rank(row, scope):
    """The printed equations and the chain together fix every coordinate, so that none of them repeats another."""
    zeros = [x - formula for x, formula in row._chain.items()] + [
        eq.lhs - eq.rhs for eq in row._equations
    ]
    slopes = sp.Matrix([row.written_out(zero) for zero in zeros]).jacobian(row.support)
    assert min(mpmath.svd_r(matrix_at(slopes.tolist(), scope), compute_uv=False)) > TINY
    assert len(zeros) >= len(row.support)


def check_spectrum(row, scope, jacobian, totals):
    """The row's polynomial, Jacobian and eigenvalues give det(z - J), apart from a zero for each total."""
    for z in (mpmath.mpf(3) / 7, mpmath.mpc(-1, 2)):
        expected = mpmath.det(z * mpmath.eye(jacobian.rows) - jacobian) / z**totals
        assert is_close(number(row.characteristic_polynomial, {**scope, "lambda": z}), expected)
        printed = matrix_at(row.jacobian.tolist(), scope)
        assert is_close(mpmath.det(z * mpmath.eye(printed.rows) - printed), expected)
        if row.eigenvalues is not None:
            assert is_close(
                mpmath.fprod(z - number(value, scope) for value in row.eigenvalues), expected
            )


def check_threshold(value, block):
    """It is on the same side of 1 as the growth rate of the invader's block is of 0."""
    growth = np.linalg.eigvals(np.array(block, dtype=float)).real.max()
    if is_close(value, 1):
        assert abs(growth) < 1e-9
    else:
        assert growth * (value - 1) > 0, (growth, value)


def check_formulas(table, values, equilibria):
    """Check the chains, spectra and thresholds at these values, and count what was checked."""
    data = table.to_dict()
    where = data["where"]
    met = Counter()
    with mpmath.workdps(DIGITS):
        given = {**{p.name: v for p, v in table.values.items()}, **values}
        known = with_names(where, {name: number(sp.Rational(v), {}) for name, v in given.items()})
        for row, printed in zip(table.rows, data["rows"], strict=True):
            for point, scope in (
                () if row.free else members(printed, where, known, points_of(equilibria))
            ):
                met["equilibria"] += 1
                met["solutions of equations"] += bool(row.equations)
                met["unique solutions"] += row.count == (1, 1)
                check_chain(row, where, known, point)
                met["chains"] += any(formula.has(*row._chain) for formula in row._chain.values())
                jacobian = matrix_at(jacobian_of(table.model), scope)
                if row.equations and abs(mpmath.det(jacobian)) > TINY:
                    check_rank(row, scope)
                if row.characteristic_polynomial is not None:
                    check_spectrum(row, scope, jacobian, len(table.totals))
                    met["polynomials"] += 1
                # A threshold does not say which of two residents with one support it is for.
                is_alone = sum(other.support == row.support for other in table.rows) == 1
                for name, threshold in table.thresholds.items():
                    if is_alone and threshold.resident == row.support:
                        invader = list(map(table.variables.index, threshold.invader))
                        check_threshold(
                            known[name.name], [[jacobian[i, j] for j in invader] for i in invader]
                        )
                        met["thresholds"] += 1
                        met["thresholds at 1"] += is_close(known[name.name], 1)
    return met
