"""A family: one equilibrium, or one continuum, as the parameters vary, and the condition for it to exist."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import ctx, fmpq, fmpq_poly

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.matrices import eliminate
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, coefficients, degree, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import real_roots
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.cells import Cell, cells
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.points import DIGITS, Point
from sympatry.symbolic.logic.region import PATIENT, QUICK, Region
from sympatry.symbolic.logic.shortening import cost_of, learn, length, shorten
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.jacobians import plain_jacobian, without_totals
from sympatry.symbolic.structure.system import System

OWN_COORDINATES = 25  # what a condition in the coordinates costs, over one in the parameters
_NAMED = 8  # what a discriminant costs, since it has a name
_MOST_ROWS = 4  # for the roots of one polynomial
_SAMPLES = 24
_LONGEST_CANDIDATE = 60


@dataclass(frozen=True, eq=False)
class Family:
    """`base` is the region of parameters, and `rooted` adds the roots. Both lack the solved coordinates.

    `exists` holds exactly where the family has a member, once the roots are put in. It implies that the roots
    are real, or else it holds their `select`.
    """

    system: System
    branch: Branch
    cells: tuple[Cell, ...]
    base: Region
    rooted: Region
    exists: Formula

    @cached_property
    def region(self) -> Region:
        """Where the family exists."""
        region = self.rooted.given(self.exists)
        region.draw_samples(_SAMPLES)
        return region

    @cached_property
    def own_region(self) -> Region:
        """The same with every coordinate. Its core has the model's own equations, which are short."""
        system, branch = self.system, self.branch
        absent = dict.fromkeys((x for x in system.variables if x not in branch.support), 0)
        vanishing = [
            next(
                (Sign(part, sg.ZERO) for part in factors(equation.subs(absent)) if branch.vanishes(part.poly)), fm.TRUE
            )
            for equation in system.equations
        ]
        zero = Ratio(system.ring.constant(0))
        inside = fm.composed(faces.face(system, branch.support), dict.fromkeys(absent, zero), self.base.evident)
        present = {x: value for x, value in branch.point.items() if x not in absent}
        core = fm.all_of([self.base.core, inside, *vanishing, *(cell.select for cell in self.cells)])
        rest = [self.base.background, self.exists, replace(branch, point=present, condition=fm.TRUE).equations]
        samples = extended(self.region.samples, branch.point)
        return Region(system.prover, system.constants, core, fm.all_of(rest), samples)


def families(system: System, branch: Branch, merging: bool = False) -> list[Family]:
    """The families of a branch, less those that are proved never to exist.

    With `merging`, the many roots of a long polynomial form one family, which then has several members.
    """
    base = system.region
    if branch.special:
        base = base.given(fm.all_of(Sign(part, sg.ZERO) for part in branch.special))
        base.draw_samples(_SAMPLES)
    branch = _in_lowest_terms(system, branch, base)
    wanted = fm.composed(faces.face(system, branch.support) & branch.condition, branch.point, base.evident)
    wanted = fm.given(_signed(system, branch, wanted, base) & branch.defined, base.evident)
    if wanted == fm.FALSE:
        return []
    roots = {index for index, _ in branch.levels}
    plain = fm.all_of(part for part in fm.conjuncts(wanted) if roots and not fm.mentioned(part) & roots)
    start = base.given(plain)
    start.draw_samples(0 if plain == fm.TRUE else _SAMPLES)
    wanted = fm.given(wanted, start.evident)
    found = []
    for chosen, regions in _choices(system, branch, wanted, (), [start], merging):
        exists = wanted
        for depth, cell in reversed(list(enumerate(chosen))):
            exists = without_root(exists, regions[depth + 1], chosen[: depth + 1])
            exists &= cell.select if cell.present is None else cell.present
            exists &= fm.sign_is(coefficients(cell.polynomial, cell.index)[-1], sg.NON_ZERO, start.evident)
        exists = _tidied(exists & plain, base.given(fm.TRUE, base.samples + start.samples), chosen)
        if exists != fm.FALSE:
            found.append(Family(system, branch, chosen, base, regions[-1], exists))
    return found


def _mentions(formula: Formula, chosen: Sequence[Cell]) -> bool:
    return any(cell.index in fm.mentioned(formula) for cell in chosen)


def _tidied(exists: Formula, base: Region, chosen: Sequence[Cell]) -> Formula:
    """Shorten only the part that is free of the roots: it must go on saying that they are real."""
    parts = fm.conjuncts(exists)
    plain = fm.all_of(p for p in parts if not _mentions(p, chosen))
    inside = base.given(plain)
    inside.draw_samples(_SAMPLES // 2)
    short = shorten(plain, base.given(fm.TRUE, base.samples + inside.samples))
    return short & fm.all_of(p for p in parts if _mentions(p, chosen))


def _signed(system: System, branch: Branch, wanted: Formula, base: Region) -> Formula:
    """Settle first the factors that hold no coordinate, which leaves plain bounds on the roots."""
    return fm.given(wanted, lambda part: base.evident(part) if system.is_state(part) else base.signs(part))


def _choices(
    system: System, branch: Branch, wanted: Formula, chosen: tuple[Cell, ...], regions: list[Region], merging: bool
) -> Iterator[tuple[tuple[Cell, ...], list[Region]]]:
    """Each choice of a cell for every level, with the region after each."""
    if len(chosen) == len(branch.levels):
        yield chosen, regions
        return
    index, polynomial = branch.levels[len(chosen)]
    lead = fm.sign_is(coefficients(polynomial, index)[-1], sg.NON_ZERO, regions[-1].evident)
    outer = regions[-1].given(lead)
    on_curve = outer.given(fm.sign_is(polynomial, sg.ZERO), at_roots(outer.samples, index, polynomial))
    inside = on_curve.given(wanted)
    inside.draw_samples(2 * _SAMPLES)
    on_curve.draw_samples(_SAMPLES)
    samples = list(dict.fromkeys(on_curve.samples + inside.samples))
    regions[0].samples += [point for point in inside.samples[-_SAMPLES:] if point.rough is None]
    later = {i for i, _ in branch.levels[len(chosen) + 1 :]}
    bounds = fm.all_of(part for part in fm.conjuncts(wanted) if not fm.mentioned(part) & (later | {*branch.free}))
    side = _unstable_side(system, branch, polynomial.derivative(index), inside.samples)
    found = cells(index, polynomial, outer, bounds, side)
    if not merging and any(cell.pieces is not None for cell in found):
        raise TooLargeError
    seconds = PATIENT if len(found) <= _MOST_ROWS else QUICK
    found = [cell for cell in found if not outer.given(cell.condition, samples).excludes(wanted, seconds)]
    if merging and len(found) > _MOST_ROWS and len(branch.levels) == 1:
        shared = fm.all_of(p for p in fm.conjuncts(found[0].select) if all(p in fm.conjuncts(c.select) for c in found))
        found = [Cell(index, polynomial, shared, None, pieces=tuple(cell.select for cell in found))]
    for cell in found:
        region = outer.given(cell.condition, samples)
        yield from _choices(system, branch, wanted, (*chosen, cell), [*regions, region], merging)


def _unstable_side(system: System, branch: Branch, slope: Poly, samples: Sequence[Point]) -> int:
    """The sign of the slope at which det(−J) is negative. The two change sign together, at a fold."""
    jacobian = without_totals(system, plain_jacobian(system, branch.support))
    for point in extended(samples[:3], branch.point):
        matrix = [[system.ring.constant(-entry(point.values)) for entry in row] for row in jacobian]
        determinant = eliminate(matrix, upwards=False)[0](*point.values)
        if product := determinant * slope(*point.values):
            return -1 if product > 0 else 1
    return -1


def without_root(formula: Formula, region: Region, chosen: Sequence[Cell]) -> Formula:
    """A short form that is free of the last root, if one can be proved; otherwise `formula` less what is implied."""
    return free_of_root(formula, region, chosen) or shorten(formula, region, seconds=QUICK)


def free_of_root(formula: Formula, region: Region, chosen: Sequence[Cell]) -> Formula | None:
    """A factor in a root changes sign only where its resultant with the root's polynomial does."""
    cell = chosen[-1]
    if cell.pieces is not None:
        return None
    derived = coefficients(cell.polynomial, cell.index)
    for part in fm.atoms(formula):
        if 0 < len(part.poly) * len(cell.polynomial) * part.degrees.get(cell.index, 0) <= 2000:
            derived += [cell.polynomial.resultant(part.poly, cell.index), *_beside_the_root(part.poly, cell)]
    plain = [part for part in fm.atoms(formula) if cell.index not in part.degrees]
    costs = {
        part: cost_of(part) for part in plain + factors(*derived) if part in plain or part.size <= _LONGEST_CANDIDATE
    }
    costs |= {part: min(cost_of(part), _NAMED) for part in fm.atoms(cell.present or fm.TRUE)}
    limit = length(formula, {}) + OWN_COORDINATES * sum(cell.index in s.factor.degrees for s in fm.literals(formula))
    return learn(formula, region, costs, limit, 2 * QUICK)


def _beside_the_root(poly: Poly, cell: Cell) -> list[Poly]:
    """For a quadratic, `poly` is u + v·sqrt(discriminant) at the root: these are u and v."""
    rest = coefficients(pl.remainder(poly, cell.polynomial, cell.index), cell.index)
    if len(rest) != 2 or not cell.side:
        return []
    _, b, a = coefficients(cell.polynomial, cell.index)
    return [2 * a * rest[0] - b * rest[1], rest[1]]


def _in_lowest_terms(system: System, branch: Branch, base: Region) -> Branch:
    """Reduce each coordinate modulo the polynomial, where that is shorter and brings no new pole."""
    if len(branch.levels) != 1 or degree(branch.levels[0][1], branch.levels[0][0]) > 4:
        return branch
    index, polynomial = branch.levels[0]
    point, condition = dict(branch.point), branch.condition
    for x, value in branch.point.items():
        if index in value.generators and value.size * pl.size(polynomial) < 5000:
            try:
                reduced = _modulo(value, index, polynomial)
            except (TooLargeError, ZeroDivisionError):
                continue
            if reduced.size < value.size and not base.signs_of(reduced.bottom) & sg.ZERO:
                point[x] = reduced
                condition &= fm.sign_is(value.bottom, sg.NON_ZERO)
    reduced_branch = replace(branch, point=point)
    solves = not branch.special and all(map(reduced_branch.vanishes, system.equations))
    return reduced_branch if solves else replace(reduced_branch, condition=condition)


def _modulo(value: Ratio, index: int, polynomial: Poly) -> Ratio:
    """The polynomial r of least degree with r·bottom = top at the roots: a linear system for its coefficients."""
    order, root = degree(polynomial, index), polynomial.context().gen(index)
    lead = coefficients(polynomial, index)[-1]
    scale = pl.power(lead, max(degree(value.top, index), degree(value.bottom, index) + order))

    def column(poly: Poly) -> list[Poly]:
        poly = pl.times(poly, scale)
        while (excess := degree(poly, index) - order) >= 0:
            poly -= pl.times(coefficients(poly, index)[-1] / lead * root**excess, polynomial)
        return (coefficients(poly, index) + [root * 0] * order)[:order]

    columns = [*(column(value.bottom * root**k) for k in range(order)), column(value.top)]
    determinant, rows = eliminate(list(zip(*columns, strict=True)), upwards=True)
    return Ratio(pl.in_powers((row[-1] for row in rows), root), determinant)


def extended(samples: Iterable[Point], coordinates: Mapping[int, Ratio]) -> list[Point]:
    """The samples with these coordinates worked out."""
    result = []
    for point in samples:
        versions = [list(values) for values in point.versions]
        try:
            for values in versions:
                for index, value in coordinates.items():
                    values[index] = value(values)
        except ZeroDivisionError:
            continue
        result.append(Point(*versions))
    return result


def at_roots(samples: Sequence[Point], index: int, polynomial: Poly) -> list[Point]:
    """Each sample, once for each real root that the polynomial has there."""
    parts, result = coefficients(polynomial, index), []
    for point in samples[: 2 * _SAMPLES]:
        versions = []
        for values, digits in zip((point.versions * 2)[:2], DIGITS[::-1], strict=True):
            with ctx.workprec(int(3.33 * digits)):
                roots = real_roots(fmpq_poly([part(*values) for part in parts]))
                versions.append([[*values[:index], _middle(r), *values[index + 1 :]] for r in roots])
        if len(versions[0]) == len(versions[1]):
            result += [Point(fine, rough) for fine, rough in zip(*versions, strict=True)]
    return result


def _middle(ball: object) -> fmpq:
    mantissa, exponent = (+ball).mid().man_exp()  # type: ignore[operator]
    return mantissa * fmpq(2) ** int(exponent)
