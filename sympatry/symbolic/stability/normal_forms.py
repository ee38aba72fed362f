"""The coefficients that give the direction of a bifurcation, as exact functions of the equilibrium."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import determinant, submatrix
from sympatry.symbolic.algebra.ratios import Ratio, evaluated
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.structure.jacobians import Rows, on_face
from sympatry.symbolic.structure.system import System

Vector = Sequence[Ratio]


class Taylor:
    """The derivatives of some rates in their own variables, on the face of an equilibrium."""

    def __init__(self, system: System, rates: Mapping[int, Ratio], support: Sequence[int]) -> None:
        self.system = system
        self.variables = list(rates)
        self.support = support
        self.zero = Ratio(system.ring.constant(0))
        self._known: dict[tuple[int, ...], list[Ratio]] = {(): list(rates.values())}

    def _partials(self, places: tuple[int, ...]) -> list[Ratio]:
        if places not in self._known:
            x = self.variables[places[-1]]
            self._known[places] = [value.derivative(x) for value in self._partials(places[:-1])]
        return self._known[places]

    def partials(self, *places: int) -> list[Ratio]:
        """Of each rate, in the variables at these places."""
        values = self._partials(tuple(sorted(places)))
        return [on_face(self.system, value, self.support) for value in values]

    def along(self, *directions: Vector) -> list[Ratio]:
        """The derivative of the rates of this order, applied to these vectors."""
        total = [self.zero] * len(self.variables)
        for places in product(range(len(self.variables)), repeat=len(directions)):
            partials = self.partials(*places)
            if not all(value.is_zero() for value in partials):
                scale = self.zero + 1
                for direction, place in zip(directions, places, strict=True):
                    scale *= direction[place]
                total = [old + scale * value for old, value in zip(total, partials, strict=True)]
        return total

    @cached_property
    def jacobian(self) -> Rows:
        columns = map(self.partials, range(len(self.variables)))
        return [list(row) for row in zip(*columns, strict=True)]


class Branching:
    """Where a zero eigenvalue lets a branch leave the boundary (Castillo-Chavez and Song 2004).

    The right and left eigenvectors w and v have a 1 at the place `pivot`. They have a value where
    `minor` is not zero, and then the eigenvalue is simple.
    """

    def __init__(self, taylor: Taylor, pivot: int) -> None:
        self.taylor = taylor
        self.pivot = pivot
        self._others = [i for i in range(len(taylor.variables)) if i != pivot]

    @cached_property
    def minor(self) -> Ratio:
        rows = submatrix(self.taylor.jacobian, self._others)
        return determinant(rows) if rows else self.taylor.zero + 1

    @cached_property
    def invaders(self) -> Ratio:
        """The determinant of the block of those that are absent, which is zero at any threshold."""
        taylor = self.taylor
        absent = [i for i, x in enumerate(taylor.variables) if x not in taylor.support]
        return determinant(submatrix(taylor.jacobian, absent))

    def _solution(self, matrix: Rows, constant: Vector) -> list[Ratio]:
        """Of matrix·h + constant = 0 but for the pivot's equation, with h zero there (Cramer's rule)."""
        vector = [self.taylor.zero] * len(matrix)
        for i in self._others:
            rows = [
                [constant[row] if j == i else matrix[row][j] for j in self._others]
                for row in self._others
            ]
            vector[i] = divided(-determinant(rows), self.minor).because("the minor is not zero")
        return vector

    def _eigenvector(self, matrix: Rows) -> list[Ratio]:
        vector = self._solution(matrix, [row[self.pivot] for row in matrix])
        vector[self.pivot] += 1
        return vector

    @cached_property
    def right(self) -> list[Ratio]:
        return self._eigenvector(self.taylor.jacobian)

    @cached_property
    def excess(self) -> Ratio:
        """The pivot's own equation, which is zero at the threshold."""
        return _dot(self.taylor.jacobian[self.pivot], self.right)

    @cached_property
    def left(self) -> list[Ratio]:
        return self._eigenvector([list(row) for row in zip(*self.taylor.jacobian, strict=True)])

    @cached_property
    def overlap(self) -> Ratio:
        return _dot(self.left, self.right)

    @cached_property
    def bend(self) -> Ratio:
        """The coefficient a = Σ v·w·w·∂²f. The branch is backward if it is positive."""
        return _dot(self.left, self.taylor.along(self.right, self.right))

    def terms_of_bend(self) -> Iterator[tuple[Ratio, ...]]:
        """The four factors of each term of that sum, but for those that are zero."""
        for i, j in product(range(len(self.right)), repeat=2):
            for weight, slope in zip(self.left, self.taylor.partials(i, j), strict=True):
                term = (weight, slope, self.right[i], self.right[j])
                if not any(factor.is_zero() for factor in term):
                    yield term

    @cached_property
    def cubic(self) -> Ratio:
        """The next coefficient, where `bend` is zero. The centre manifold then curves by h."""
        taylor = self.taylor
        w = self.right
        second = taylor.along(w, w)
        h = self._solution(taylor.jacobian, second)
        return _dot(self.left, taylor.along(w, w, w)) + _dot(self.left, taylor.along(w, h)) * 3


def _dot(left: Vector, right: Vector) -> Ratio:
    return sum((a * b for a, b in zip(left, right, strict=True)), left[0] * 0)


@dataclass(frozen=True)
class _Complex:
    """real + λ·imaginary, where λ = iω is the critical eigenvalue and `square` is ω²."""

    real: Ratio
    imaginary: Ratio
    square: Ratio

    def __add__(self, other: _Complex) -> _Complex:
        return _Complex(self.real + other.real, self.imaginary + other.imaginary, self.square)

    def __mul__(self, other: _Complex | Ratio | int) -> _Complex:
        if not isinstance(other, _Complex):
            return _Complex(self.real * other, self.imaginary * other, self.square)
        real = self.real * other.real - self.square * self.imaginary * other.imaginary
        return _Complex(
            real, self.real * other.imaginary + self.imaginary * other.real, self.square
        )

    @property
    def conjugate(self) -> _Complex:
        return _Complex(self.real, -self.imaginary, self.square)


class Hopf:
    """The first Lyapunov coefficient, without eigenvalues (Kuznetsov 2004, §5.4).

    Eigenvectors and inverses all come from the adjugate of z − J, which is a polynomial in z
    (Faddeev and LeVerrier). The formulas mean something only at a Hopf point.
    """

    def __init__(self, taylor: Taylor) -> None:
        self.taylor = taylor
        jacobian = taylor.jacobian
        self.places = range(len(jacobian))
        if len(jacobian) == 2:
            # The trace is zero, and to use that keeps the formulas short.
            jacobian = [jacobian[0], [jacobian[1][0], -jacobian[0][0]]]
        zero = taylor.zero
        self._coefficients = [zero + 1]
        self._adjugates = [[[zero + int(i == j) for j in self.places] for i in self.places]]
        for order in range(1, len(jacobian) + 1):
            columns = list(zip(*self._adjugates[-1], strict=True))
            further = [[_dot(row, column) for column in columns] for row in jacobian]
            trace = sum((further[i][i] for i in self.places), zero)
            self._coefficients.append(divided(-trace, zero + order).because("it is a number"))
            for i in self.places:
                further[i][i] += self._coefficients[-1]
            self._adjugates.append(further)
        self._adjugates.pop()

    @cached_property
    def squared_frequency(self) -> Ratio:
        """a_n·H_(n−3)/H_(n−2), in the Hurwitz minors."""
        system = self.taylor.system
        values = dict(zip(system.placeholders, self._coefficients[1:], strict=False))
        a = [system.ring.gen(index) for index in values]

        def minor(order: int) -> Ratio:
            return evaluated(hurwitz.minor(a, order), values) if order > 0 else self.taylor.zero + 1

        top = self._coefficients[-1] * minor(len(a) - 3)
        return divided(top, minor(len(a) - 2)).because("that minor is positive at a Hopf point")

    def _polynomial(self, coefficients: Vector, multiple: int) -> _Complex:
        """At this multiple of λ, by Horner's rule."""
        zero = self.taylor.zero
        z = _Complex(zero, zero + multiple, self.squared_frequency)
        value = z * 0
        for coefficient in coefficients:
            value = value * z + _Complex(coefficient, zero, self.squared_frequency)
        return value

    def _adjugate(self, multiple: int) -> list[list[_Complex]]:
        entries = [
            [[part[i][j] for part in self._adjugates] for j in self.places] for i in self.places
        ]
        return [[self._polynomial(entry, multiple) for entry in row] for row in entries]

    def _resolvent(self, multiple: int, vector: list[_Complex]) -> list[_Complex]:
        """(multiple·λ − J)⁻¹ applied to the vector."""
        value = self._polynomial(self._coefficients, multiple)
        reason = "0 and 2·λ are no eigenvalues at a Hopf point"
        scale = divided(self.taylor.zero + 1, (value * value.conjugate).real).because(reason)
        return [_applied(row, vector) * value.conjugate * scale for row in self._adjugate(multiple)]

    def _derivative(self, *directions: list[_Complex]) -> list[_Complex]:
        total = [entry * 0 for entry in directions[0]]
        for places in product(self.places, repeat=len(directions)):
            partials = self.taylor.partials(*places)
            if not all(value.is_zero() for value in partials):
                scale = directions[0][places[0]]
                for direction, place in zip(directions[1:], places[1:], strict=True):
                    scale *= direction[place]
                total = [old + scale * value for old, value in zip(total, partials, strict=True)]
        return total

    def lyapunov(self, entries: Sequence[tuple[int, int]]) -> Ratio:
        """A positive multiple of the coefficient, unless all these entries of the adjugate are zero.

        The adjugate at λ is the projection on the eigenvector, times the slope of the characteristic
        polynomial. So each of its columns is an eigenvector, or zero.
        """
        adjugate = self._adjugate(1)
        degree = len(self.places)
        slopes = [value * (degree - k) for k, value in enumerate(self._coefficients[:-1])]
        slope = self._polynomial(slopes, 1)
        total = self.taylor.zero
        for k in dict.fromkeys(k for _, k in entries):
            q = [row[k] for row in adjugate]
            conjugate = [entry.conjugate for entry in q]
            mean = self._resolvent(0, self._derivative(q, conjugate))
            harmonic = self._resolvent(2, self._derivative(q, q))
            parts = (
                self._derivative(q, q, conjugate),
                self._derivative(q, mean),
                self._derivative(conjugate, harmonic),
            )
            cubic = [
                direct + by_mean * 2 + by_harmonic
                for direct, by_mean, by_harmonic in zip(*parts, strict=True)
            ]
            for i in (i for i, column in entries if column == k):
                total += (_applied(adjugate[i], cubic) * (slope * q[i]).conjugate).real
        return total

    def entry_parts(self, i: int, k: int) -> tuple[Ratio, Ratio]:
        """That entry of the adjugate at λ is zero only if both of these are."""
        entry = self._adjugate(1)[i][k]
        return entry.real, entry.imaginary


def _applied(row: Sequence[_Complex], vector: Sequence[_Complex]) -> _Complex:
    return sum((a * b for a, b in zip(row, vector, strict=True)), row[0] * 0)
