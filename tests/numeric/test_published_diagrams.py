"""Ten published conditions and diagrams, each against its closed form or its printed digits."""

import pytest

import sympatry as sy

pytestmark = pytest.mark.slow


def points(text, vary, **options):
    found = sy.scan(sy.parse(text), vary, **options).bifurcations
    return sorted((point.kind, *point.parameters.values()) for point in found)


def near(*expected, within):
    return [
        (kind, *(pytest.approx(value, abs=within) for value in place))
        for kind, *place in sorted(expected)
    ]


def test_the_brusselator():
    # Prigogine and Lefever (1968).
    model = sy.parse("x' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y")
    assert sy.verify(model, "supercritical {x, y} iff b = 1 + a^2")


def test_schnakenbergs_reaction():
    # Schnakenberg (1979).
    model = sy.parse("u' = a - u + u^2*v\nv' = b - u^2*v")
    assert sy.verify(model, "hopf {u, v} iff b - a = (a + b)^3")


def test_the_chlorite_iodide_reaction():
    # Lengyel, Rábai and Epstein (1990).
    model = sy.parse("x' = a - x - 4*x*y/(1 + x^2)\ny' = b*x*(1 - y/(1 + x^2))")
    assert sy.verify(model, "hopf {x, y} iff b = 3*a/5 - 25/a")
    assert sy.verify(model, "hopf {x, y} implies (subcritical {x, y} iff 2*a^4 > 675*a^2 + 3125)")


def test_saturated_treatment():
    # Zhang and Liu (2008).
    text = """
    S' = A - d*S - beta*S*I/(1 + k*I)
    I' = beta*S*I/(1 + k*I) - (d + m)*I - g*I/(1 + alpha*I)
    """
    claim = "backward {S, I} iff beta*A = d*(d + m + g) and alpha > (d + m + g)*(d*k + beta)/(d*g)"
    assert sy.verify(sy.parse(text), claim)


def test_the_cusp_of_the_spruce_budworm():
    # Ludwig, Jones and Holling (1978).
    found = points("x' = r*x*(1 - x/k) - x^2/(1 + x^2)", {"r": (0.1, 1), "k": (1, 30)}, points=5)
    assert found == near(("cusp", 3 * 3**0.5 / 8, 3 * 3**0.5), within=1e-8)


def test_the_two_hopf_points_of_fitzhugh():
    # FitzHugh (1961). The trace is zero where v² = 1 − 0.064.
    model = sy.parse("v' = v - v^3/3 - w + J\nw' = 0.08*(v + 0.7 - 0.8*w)\nreal v, w")
    found = sy.scan(model, {"J": (0.01, 2)}, cycles=False).bifurcations
    currents = [(v + 0.7) / 0.8 - v + v**3 / 3 for v in (-(0.936**0.5), 0.936**0.5)]
    assert [point.parameters["J"] for point in found] == pytest.approx(currents)
    assert [point.criticality for point in found] == ["subcritical"] * 2


def test_the_plane_of_gray_and_scott():
    # Gray and Scott (1985), in the parameters of Pearson (1993).
    text = "u' = F*(1 - u) - u*v^2\nv' = u*v^2 - (F + k)*v"
    found = points(text, {"k": (0.01, 0.08), "F": (0.002, 0.2)}, points=5)
    expected = ("bogdanov-takens", 1 / 16, 1 / 16), ("bautin", 9 / 256, 3 / 256)
    assert found == near(*expected, within=1e-8)


def test_goodwins_oscillator():
    # Griffith (1968): the loop oscillates once n·zⁿ/(1 + zⁿ) is above 8.
    text = "x' = 1/(1 + z^10) - b*x\ny' = x - b*y\nz' = y - b*z"
    found = points(text, {"b": (0.1, 1)}, cycles=False)
    assert found == near(("hopf", (5 * 4**0.1) ** (-1 / 3)), within=1e-9)


def test_the_catalytic_oscillator():
    # Bykov, Yablonskii and Kim (1978), with the digits of Dhooge, Govaerts and Kuznetsov (2003).
    text = """
    z = 1 - x - y - s
    x' = 5*z^2 - 2*x^2 - 10*x*y
    y' = q*z - 0.1*y - 10*x*y
    s' = 0.0675*(z - k*s)
    assume z > 0
    """
    assert points(text, {"q": (0.5, 2), "k": (0.1, 1.5)}, points=5) == near(
        ("bogdanov-takens", 1.161199, 0.722339),
        ("bogdanov-takens", 1.417628, 0.971397),
        ("cusp", 1.006408, 0.355991),
        ("bautin", 0.891319, 0.232487),
        ("bautin", 0.924255, 0.305879),
        within=5e-6,
    )


def test_the_atmosphere_of_lorenz():
    # Lorenz (1984), with the points of Shilnikov, Nicolis and Nicolis (1995).
    text = """
    X' = -Y^2 - Z^2 - X/4 + F/4
    Y' = X*Y - 4*X*Z - Y + G
    Z' = 4*X*Y + X*Z - Z
    real X, Y, Z
    """
    found = points(text, {"F": (0.1, 3), "G": (0.1, 2.5)}, points=5)
    # Equilibria have 4·G² = (F − X)·(17·X² − 2·X + 1), which has a triple root at the cusp.
    f = (1 + 4 * 3**0.5) / 17
    x = (17 * f + 2) / 51
    g = ((f - x) * (17 * x**2 - 2 * x + 1) / 4) ** 0.5
    expected = ("cusp", f, g), ("fold-hopf", 1.684052, 1.682969)
    assert found == near(*expected, within=5e-6)
