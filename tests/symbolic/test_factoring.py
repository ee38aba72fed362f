"""The short cut in factoring, against FLINT's own factors."""

import math
import random

import sympy as sp
from flint import fmpq

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra.factoring import factored, irreducible_factors


def test_the_factors_are_those_of_flint():
    generators = pl.ring(5).gens()
    draw = random.Random(0)

    def term():
        coefficient = fmpq(draw.choice([-6, -2, -1, 1, 1, 4]), draw.choice([1, 1, 3]))
        return (
            math.prod(draw.choices(generators, k=draw.randint(0, 2)), start=generators[0] ** 0)
            * coefficient
        )

    several = 0
    for _ in range(400):
        sums = [sum(term() for _ in range(draw.randint(1, 4))) for _ in range(draw.randint(1, 4))]
        poly = math.prod(part ** draw.choice([1, 1, 1, 2]) for part in sums)
        if poly.is_constant():
            continue
        unit, powers = irreducible_factors(poly)
        expected_unit, expected = poly.factor()
        assert unit == expected_unit
        assert sorted((str(p), k) for p, k in powers) == sorted((str(p), k) for p, k in expected)
        assert (
            pl.size(poly) == sum(max(1, 5 - m.count(0)) for m in poly.monoms()) or len(poly) > 200
        )
        several += sum(len(part) > 1 for part, _ in powers) > 1
    assert several > 100


def test_a_formula_is_factored_as_sympy_does_it():
    names = sp.symbols("x beta mu N1")
    draw = random.Random(0)

    def total():
        numbers = draw.choices([-2, -1, 1, 3, sp.Rational(1, 2)], k=draw.randint(1, 3))
        return sum(c * math.prod(draw.choices(names, k=draw.randint(0, 2))) for c in numbers)

    for _ in range(60):
        value = sp.expand(total() * total()) / (total() + 7) - draw.randint(0, 1)
        assert factored(sp.S(value)) == sp.factor(value)
