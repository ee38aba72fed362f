"""The roots of λ = a + b·exp(−λτ) are a + W(bτ·exp(−aτ))/τ, on each branch of Lambert's W."""

import numpy as np
import pytest
from scipy.special import lambertw

from sympatry.symbolic.algebra.quasipolynomials import rightmost_roots


@pytest.mark.parametrize(
    ("a", "b", "tau"), [(0, -1, 1), (0, -1, 30), (-0.1, -0.4, 17), (2, -1, 0.01), (-50, 1, 2)]
)
def test_the_roots_of_one_equation_are_lamberts(a, b, tau):
    exact = np.array([a + lambertw(b * tau * np.exp(-a * tau), k) / tau for k in range(-60, 61)])
    found = rightmost_roots(np.array([[a]]), [(tau, np.array([[b]]))])
    assert np.sum(found.real > 0) == np.sum(exact.real > 0)
    assert found[0].real == pytest.approx(exact.real.max(), abs=1e-10)
    assert all(np.abs(exact - root).min() < 1e-9 for root in found)


def test_two_uncoupled_equations_have_the_roots_of_each():
    delayed = [(2.0, np.diag([-1.0, 0])), (0.7, np.diag([0, -3.0]))]
    found = rightmost_roots(np.zeros((2, 2)), delayed)
    expected = [lambertw(-2.0) / 2, lambertw(-2.1) / 0.7]
    assert found[(found.real > 0) & (found.imag > 0)] == pytest.approx(expected[::-1])
