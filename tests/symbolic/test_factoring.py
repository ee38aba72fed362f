"""The short cut in factoring, against FLINT's own factors."""

import math
import random

from flint import fmpq

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra.factoring import irreducible_factors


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
