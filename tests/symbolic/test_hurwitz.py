"""The root-location criteria on polynomials that are built from known roots."""

import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from sympatry.symbolic.algebra.polynomials import ring
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.stability import hurwitz

z = sp.Symbol("z")


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(0, 2)), min_size=1, max_size=3))
def test_criteria_place_the_roots(roots):
    polynomial = sp.Poly(sp.prod((z - re) ** 2 + im**2 if im else z - re for re, im in roots), z)
    a = [ring(1).constant(int(c)) for c in polynomial.all_coeffs()[1:]]
    criteria = (hurwitz.all_left, hurwitz.some_left, hurwitz.some_right)
    assert [criterion(a, fm.sign_is) == fm.TRUE for criterion in criteria] == [
        all(re < 0 for re, _ in roots),
        any(re < 0 for re, _ in roots),
        any(re > 0 for re, _ in roots),
    ]
