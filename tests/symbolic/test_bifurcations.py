"""Bifurcations in symbols, against published conditions and against formulas for special forms."""

import numpy as np
import pytest
import sympy as sp
from conftest import ROOT
from hypothesis import assume, given, seed, settings
from hypothesis import strategies as st

import sympatry as sy
from sympatry.symbolic.facts.bifurcations import LYAPUNOV
from sympatry.symbolic.facts.facts import facts_of
from sympatry.symbolic.structure.posing import pose

pytestmark = pytest.mark.filterwarnings("ignore:.*is taken as a new parameter")

VACCINATION = """
S = 1 - I - V
I' = beta*(S + sigma*V)*I - (mu + gamma)*I
V' = phi*S - sigma*beta*V*I - (mu + theta)*V
assume sigma < 1
R = beta*(mu + theta + sigma*phi)/((mu + gamma)*(mu + theta + phi))
"""
# Kribs-Zaleta and Velasco-Hernández (2000).
IS_BACKWARD = "(mu + theta + sigma*phi)^2 < (mu + gamma)*sigma*(1 - sigma)*phi"


def published(name):
    return sy.load(ROOT / "tests" / "published" / f"{name}.model")


def test_an_imperfect_vaccine_turns_the_bifurcation_backward():
    model = sy.parse(VACCINATION)
    assert sy.verify(model, f"backward {{I, V}} iff R = 1 and {IS_BACKWARD}")
    assert not sy.verify(
        model, f"R = 1 and {IS_BACKWARD.replace('<', '<=')} implies backward {{I, V}}"
    )

    table = sy.table(model, bifurcations=True).to_dict()
    branch, fold = table["borders"]
    assert (branch["kind"], branch["condition"], fold["kind"]) == ("transcritical", "R = 1", "fold")
    condition = branch["direction"].removeprefix("backward if ")
    assert sy.verify(model, f"{condition} iff {IS_BACKWARD}")


def test_reinfection_turns_it_backward_in_tuberculosis():
    # Feng, Castillo-Chavez and Capurro (2000).
    claim = "R0 = 1 implies (backward {S, E, I, T} iff p > k*(mu + k + r)/(mu*(mu + r)))"
    assert sy.verify(published("tb"), claim)


@pytest.mark.parametrize(
    "name",
    [
        "seir",
        "groups",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in "cholera covid dengue logistic_t ross seirs stages stdinc svir twopatch virus".split()
        ),
    ],
)
def test_a_model_whose_endemic_state_is_unique_branches_forward(name):
    borders = sy.table(published(name), bifurcations=True, timeout=300).borders
    assert [one.direction for one in borders if one.kind == "transcritical"] == ["forward"]


@pytest.mark.parametrize(
    ("rates", "claim"),
    [
        ("x' = x*(r - 1 + x); y' = x^2 - y", "not backward {x, y}"),
        ("x' = x*(r - 1 + x^2)", "not backward {x}"),
        ("x' = x*(r - 1 + x^4)", "not backward {x}"),
        ("x' = x*(r - 1 - x^4)", "r = 1 implies backward {x}"),
        ("x' = x*(r - 1 + y); y' = y*(r - 1 + x)", "not backward {x, y}"),
        ("x' = x*((r - 1)^2 + x)", "r = 1 implies backward {x}"),
        ("x' = 1 - x; y' = y*(r - 1 + y); assume x + y <= 1", "r = 1 implies backward {x, y}"),
    ],
)
def test_a_degenerate_threshold_gives_no_false_direction(rates, claim):
    model = sy.parse(rates.replace("; ", "\n"))
    assert sy.verify(model, claim).verdict != "proved"


@pytest.mark.parametrize(
    ("rates", "directions"),
    [
        ("x' = x*(r - 1 + x^2)", ["backward"]),
        ("x' = x*(r - 1 - x^2)", ["forward"]),
        ("x' = x*(r - 1 + x^4)", ["undecided"]),
        ("x' = x*(r - 1 + x); y' = x^2 - y", ["undecided"]),
        ("x' = x*((r - 1)^2 + x)", []),
        ("x' = r - 1 - (x - 1)^3", []),
    ],
)
def test_the_borders_of_degenerate_models(rates, directions):
    table = sy.table(sy.parse(rates.replace("; ", "\n")), bifurcations=True)
    assert [border.direction for border in table.borders] == directions


def test_the_cubic_term_gives_the_direction_where_a_is_zero():
    assert sy.verify(sy.parse("x' = x*(r - 1 + x^2)"), "backward {x} iff r = 1")
    assert sy.verify(sy.parse("x' = x*(r - 1 - x^2)"), "not backward {x}")


def test_enrichment_gives_a_supercritical_hopf_point():
    model = sy.load(ROOT / "examples" / "rosenzweig.model")
    verdict = sy.verify(model, "supercritical {x, y} iff K*a*h*(e - h*m) = e + h*m")
    assert verdict and "Liu 1994" in str(verdict.proof) and "Lyapunov" in str(verdict.proof)
    assert sy.verify(model, "not subcritical {x, y} and not hopf {x}")
    text = str(sy.table(model, bifurcations=True))
    assert "Hopf where" in text and "supercritical" in text and sy.table(model).borders is None


def test_the_hopf_point_of_lorenz_is_subcritical():
    model = sy.parse("x' = s*(y - x)\ny' = x*(r - z) - y\nz' = x*y - b*z\nreal x, y")
    assert sy.verify(model, "hopf {x, y, z} iff s > b + 1 and r = s*(s + b + 3)/(s - b - 1)")
    assert sy.verify(model, "subcritical {x, y, z}", values=dict(s=10, b="8/3", r="470/19"))


def test_the_hopf_points_of_one_parameter_have_each_its_own_criticality():
    """The origin has them at k = (3 ± √5)/2, and k − 1 is the cubic coefficient of the normal form."""
    text = """
    g = k^2 - 3*k + 1 + (k - 1)*(x^2 + y^2)
    x' = g*x - y
    y' = g*y + x
    u' = x^2 - u
    v' = u - 2*v
    real x, y, u, v
    """
    model = sy.parse(text)
    assert sy.verify(model, "supercritical {} iff k^2 - 3*k + 1 = 0 and k < 1")
    assert sy.verify(model, "subcritical {} iff k^2 - 3*k + 1 = 0 and k > 1")
    assert sy.verify(model, "not subcritical {}").verdict == "refuted"
    assert sy.verify(model, "not supercritical {}").verdict == "refuted"


@pytest.mark.parametrize("share", ["0.9", pytest.param("0.95", marks=pytest.mark.slow)])
def test_masuda_and_konnos_window_opens_gently_and_closes_abruptly(share):
    model = sy.load("masuda2006-may-leonard-classes").substitute(alpha="2/3", beta=2, k2=1)
    everyone = f"{{{', '.join(map(str, model.variables))}}}"
    lower = f"k1 < 0.1 and hopf {everyone} implies supercritical {everyone}"
    upper = f"0.1 < k1 and k1 < 1 and hopf {everyone} implies subcritical {everyone}"
    for claim in (lower, upper):
        verdict = sy.verify(model, claim, values={"p": share}, timeout=300)
        assert verdict.verdict == "proved" and "vacuously" not in str(verdict)


def test_a_centre_is_a_hopf_point_of_neither_kind():
    model = sy.parse("x' = x*(a - y)\ny' = y*(x - 1)")
    claim = "hopf {x, y} and not supercritical {x, y} and not subcritical {x, y}"
    assert sy.verify(model, claim) and sy.verify(model, claim, values={"a": 2})


def test_the_lyapunov_coefficient_has_the_sign_of_guckenheimer_and_holmes():
    """A rotation with random higher terms and a stable direction, in sheared coordinates."""
    u, v, w = old = sp.symbols("u v w")
    new = sp.symbols("x y z")
    terms = [u**2, u * v, v**2, u**3, u * v**2, u**2 * v, v**3]
    numbers = st.lists(st.integers(-2, 2), min_size=17, max_size=17)
    signs = []

    @seed(18)
    @settings(max_examples=10, deadline=None, database=None)
    @given(numbers, st.booleans())
    def run(c, is_planar):
        f = sum(a * term for a, term in zip(c[:7], terms, strict=True))
        g = sum(a * term for a, term in zip(c[7:14], terms, strict=True))
        # Guckenheimer and Holmes (1983), equation 3.4.11.
        cubic = f.diff(u, 3) + f.diff(u, v, v) + g.diff(u, u, v) + g.diff(v, 3)
        mixed = f.diff(u, v) * (f.diff(u, 2) + f.diff(v, 2)) - f.diff(u, 2) * g.diff(u, 2)
        mixed += f.diff(v, 2) * g.diff(v, 2) - g.diff(u, v) * (g.diff(u, 2) + g.diff(v, 2))
        expected = (cubic + mixed).subs({u: 0, v: 0})
        assume(expected != 0)

        size = 2 if is_planar else 3
        shear = sp.Matrix([[1, c[14], c[15]], [0, 1, 0], [0, c[16], 1]])[:size, :size]
        rates = shear * sp.Matrix([f - v, g + u, u * v - w][:size])
        back = dict(zip(old, shear.inv() * sp.Matrix(new[:size]), strict=False))
        lines = [
            f"{name}' = {sp.expand(rate.xreplace(back))}"
            for name, rate in zip(new, rates, strict=False)
        ]
        facts = facts_of(
            pose(sy.parse("\n".join([*lines, f"real {', '.join(map(str, new[:size]))}"])), {})
        )
        (in_symbols,) = facts.equilibria(())
        (in_balls,) = facts.points(())
        operator = ">" if expected > 0 else "<"
        assert facts.system.region.excludes(~in_symbols.compared(LYAPUNOV, operator))
        assert in_balls.compared(LYAPUNOV, operator)
        signs.append(operator)

    run()
    assert set(signs) == {"<", ">"}


def test_the_direction_is_the_side_on_which_continuation_finds_the_branch():
    """An SIRS model with a crowding effect on transmission, and saturating treatment."""
    directions = set()

    @seed(18)
    @settings(max_examples=6, deadline=None, database=None)
    @given(st.integers(0, 9), st.integers(0, 4), st.integers(1, 3))
    def run(crowding, saturation, waning):
        model = sy.parse(f"""
        treated = I/(1 + {saturation}*I)
        I' = beta*(1 + {crowding}/2*I)*(1 - I - R)*I - I - treated
        R' = I + treated - {waning}*R
        """)
        (border, *_) = sy.table(model, bifurcations=True).borders
        branches = sy.scan(model, {"beta": (1.9, 2.1)}, cycles=False).branches
        beta, infected = np.hstack([[b.parameters["beta"], b.states["I"]] for b in branches])
        is_off = (infected > 1e-6) & (abs(beta - 2) > 1e-9)
        nearest = beta[is_off][infected[is_off].argmin()]
        assume(border.direction in ("forward", "backward"))
        assert border.direction == ("backward" if nearest < 2 else "forward")
        directions.add(border.direction)

    run()
    assert directions == {"forward", "backward"}


def test_the_criticality_is_that_which_continuation_finds():
    """A rotation with random higher terms, which has its Hopf point at a = 1."""
    terms = ["x^2", "x*y", "y^2", "x^3"]
    found = set()

    @seed(18)
    @settings(max_examples=5, deadline=None, database=None)
    @given(st.lists(st.integers(-2, 2), min_size=8, max_size=8))
    def run(numbers):
        f, g = (" + ".join(map("({})*{}".format, c, terms)) for c in (numbers[:4], numbers[4:]))
        model = sy.parse(f"x' = (a - 1)*x - y + {f}\ny' = x + {g}\nreal x, y")
        points = sy.scan(model, {"a": (0.9, 1.2)}, cycles=False).bifurcations
        (origin,) = (p for p in points if max(map(abs, p.point.values())) < 1e-9)
        for kind in ("supercritical", "subcritical"):
            is_of_the_kind = origin.criticality == kind
            claim = f"{kind} {{}} iff a = 1" if is_of_the_kind else f"not {kind} {{}}"
            assert sy.verify(model, claim).verdict == "proved"
        found.add(origin.criticality)

    run()
    assert found >= {"supercritical", "subcritical"}


@pytest.mark.parametrize(
    ("rates", "kind"),
    [
        ("x' = -x; y' = -2*y", "node"),
        ("x' = x - y; y' = x + y", "focus"),
        ("x' = x; y' = -y", "saddle"),
        ("x' = x - y; y' = x + y; z' = -z", "saddle-focus"),
        ("x' = -y; y' = x", "linear centre"),
        ("x' = -x^3; y' = -y", "degenerate"),
        ("x' = 2*abs(x) - x; real x", "degenerate"),
    ],
)
def test_an_equilibrium_is_named_by_its_eigenvalues(rates, kind):
    found = sy.equilibria(sy.parse(rates.replace("; ", "\n")))
    assert found[0].kind == found.to_dict()["equilibria"][0]["kind"] == kind


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ("x' = x^2", "unstable"),
        ("x' = -x^2", "stable"),
        ("x' = -x^2; real x", "semi-stable"),
        ("x' = -(x - 1)^2", "semi-stable"),
        ("x' = x*(1 - x - y); y' = y*(x - 1)", "stable"),
        ("x' = -x^3; y' = -y; real x, y", "stable"),
        # The centre manifold is y = x^2 + ..., so the sign comes from its curvature alone.
        ("x' = x*y; y' = x^2 - y; real x, y", "unstable"),
        ("x' = -x*y; y' = x^2 - y; real x, y", "stable"),
        ("x' = x*(1 - y); y' = y*(x - 1)", "centre"),
        ("x' = -y - x^3; y' = x; real x, y", "stable"),
        ("x' = -y + x^3; y' = x; real x, y", "unstable"),
        ("x' = -x^5; real x", None),
        ("x' = x^2; y' = -y; real x; assume x <= y", None),
        ("S' = -S*I + R; I' = S*I - I; R' = I - R; assume S + I + R = 1", "stable"),
        ("x' = -y - x^5; y' = x; real x, y", None),
    ],
)
def test_the_next_terms_decide_a_marginal_point(rates, expected):
    found = sy.equilibria(sy.parse(rates.replace("; ", "\n")))
    assert [point.nonlinear for point in found if point.stability == "marginal"] == [expected]


def test_a_hamiltonian_flow_has_a_true_centre_and_a_saddle_with_directions():
    model = sy.parse("x' = x + y\ny' = 2*x - 2*x^2 - y\nreal x, y")
    found = sy.equilibria(model, eigenvectors=True)
    saddle, centre = found
    assert (centre.stability, centre.nonlinear, saddle.nonlinear) == ("marginal", "centre", None)
    for value, vector in zip(saddle.eigenvalues, saddle.eigenvectors, strict=True):
        assert abs(value) == pytest.approx(3**0.5)
        assert vector == pytest.approx((1, complex(value) - 1))
    assert "a true centre" in str(found) and "along (1, 0.732051)" in str(found)
    assert sy.equilibria(model)[0].eigenvectors is None


def test_a_border_has_the_coefficients_that_papers_print():
    model = sy.parse("I' = beta*(1 - I)*I - gamma*I")
    (border,) = sy.table(model, bifurcations=True).to_dict()["borders"]
    assert border["parameter"] == "beta" and border["formulas"]["b"] == "1"
    assert border["formulas"]["a"] == "-2*beta"


def test_a_table_says_that_a_border_is_undecided():
    model = sy.parse("x' = x*(1 - x/K) - (1 - exp(-x))*y\ny' = y*(1 - exp(-x) - 1/2)")
    table = sy.table(model, bifurcations=True)
    assert any(border.condition is None for border in table.borders)
    assert "but a border is undecided" in str(table)
