"""Curves in two parameters, against closed forms and against points recomputed at 30 digits."""

import numpy as np
import pytest
from conftest import ROOT

import sympatry as sy

BAZYKIN = "x' = x - x*y/(1 + a*x) - x^2/100\ny' = -y + x*y/(1 + a*x) - d*y^2"
EXTENDED_LORENZ = """
X' = -Y^2 - Z^2 - X/4 + F/4 - 0.987*U^2
Y' = X*Y - X*Z - Y + 1/4
Z' = X*Y + X*Z - Z
U' = -1.04*U + 0.987*U*X + T
real X, Y, Z, U, T
"""


def agree(found, expected):
    points = [(point.kind, *point.parameters.values()) for point in found.bifurcations]
    assert len(points) == len(expected)
    for kind, *place in expected:
        assert any(name == kind and at == pytest.approx(place, abs=1e-9) for name, *at in points)


def test_bazykins_model_has_its_five_points():
    found = sy.scan(sy.parse(BAZYKIN), {"a": (0.01, 1), "d": (0.0001, 3)}, points=11)
    agree(
        found,
        [
            ("bogdanov-takens", 0.45362432778, 0.17512759295),
            ("bogdanov-takens", 0.86070445931, 0.006058794394),
            ("cusp", 0.90123269194, 0.0035684193613),
            ("cusp", 0.088767308061, 2.8023612103),
            ("bautin", 0.95662319804, 0.00095044824775),
        ],
    )
    assert "Bogdanov-Takens at a = 0.4536243278" in str(found)
    assert sorted(curve["kind"] for curve in found.to_dict()["curves"]) == [
        "branch",
        "fold",
        "hopf",
        "hopf",
    ]


@pytest.mark.slow
def test_the_extended_lorenz_model_has_its_points_on_both_sides():
    found = sy.scan(sy.parse(EXTENDED_LORENZ), {"F": (1, 3), "T": (-0.06, 0.06)}, points=5)
    half = [
        ("bogdanov-takens", 1.4467167011, 0.020940169683),
        ("bautin", 2.3763600882, 0.050197432008),
        ("double-hopf", 2.533221107, 0.026273942983),
        ("fold-hopf", 1.2834192961, 0.00012654083412),
    ]
    # At T = 0 the model is symmetric in U, and has a pitchfork where X = 1.04/0.987. T unfolds it.
    x = 1.04 / 0.987
    pitchfork = ("cusp", x + 1 / (4 * (1 - 2 * x + 2 * x**2)), 0)
    agree(found, [*half, *((kind, f, -t) for kind, f, t in half), pitchfork])


def test_the_curves_of_rosenzweig_and_macarthur_are_the_known_ones():
    model = sy.load(ROOT / "examples" / "rosenzweig.model")
    found = sy.scan(model, {"K": (0.1, 5), "m": (0.05, 0.45)}, points=11)
    curves = {curve.kind: curve for curve in found.curves}
    assert len(found.curves) == 2 and not found.bifurcations
    # With a = h = 1 and e = 1/2, the prey rest at m/(e - m).
    for kind, border in {"branch": lambda prey: prey, "hopf": lambda prey: 2 * prey + 1}.items():
        capacity, mortality = curves[kind].parameters.values()
        assert capacity == pytest.approx(border(mortality / (0.5 - mortality)), rel=1e-8)
        assert np.isclose(capacity.max(), 5) and np.isclose(mortality.min(), 0.05)


def test_bautins_normal_form_has_its_point_with_no_quadratic_terms():
    text = "s = x^2 + y^2\ng = a + b*s - s^2\nx' = g*x - y\ny' = g*y + x\nreal x, y, a, b"
    found = sy.scan(sy.parse(text), {"a": (-0.53, 0.41), "b": (-0.71, 0.57)}, points=3)
    agree(found, [("bautin", 0, 0)])
