"""Whether two models have the same equations, however each writes them."""

import warnings

import sympy as sp

import sympatry as sy


def quietly(read, source):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sy.SympatryWarning)
        return read(source)


def assert_same_equations(model, expected):
    if isinstance(expected, str):
        expected = quietly(sy.parse, expected)
    assert model.variables == expected.variables
    assert (model.discrete, dict(model.diffusion)) == (expected.discrete, dict(expected.diffusion))
    for x, rate in model._right_sides.items():
        difference = rate - expected._right_sides[x]
        assert sp.expand(difference) == 0 or sp.simplify(difference) == 0, f"{x}: {rate}"
