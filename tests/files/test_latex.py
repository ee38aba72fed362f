"""LaTeX gives the model that a reader of the page sees, or else a question."""

import re
from pathlib import Path

import pytest
from conftest import EXAMPLES
from same import assert_same_equations

import sympatry as sy

PAPERS = sorted((Path(__file__).parent / "latex").glob("*.tex"))


@pytest.mark.parametrize("path", PAPERS, ids=lambda path: path.stem)
def test_systems_as_papers_set_them(path):
    model = sy.load(path)
    assert_same_equations(model, path.with_suffix(".model").read_text())
    assert sy.parse(path.read_text()) == model
    assert sy.parse(f"{model}parameters {', '.join(map(str, model.parameters))}") == model


OWN = [
    "N(t+1) = N*exp(r*(1 - N))",
    "x' = r*x*(1 - x(t - tau)^2/K)",
    "u' = a - u*v\nv' = u*v - v\ndiffusion u = 1, v = D_v",
    "prey' = min(prey, Km)*piecewise(1, t < 2, abs(a - 1)) - sqrt(prey)*log(prey)^2 - K^n/prey^n",
]


@pytest.mark.parametrize("source", [*sorted(EXAMPLES.glob("*.model")), *OWN], ids=str)
def test_our_own_latex_is_read_back(source):
    model = sy.load(source) if isinstance(source, Path) else sy.parse(source)
    back = sy.parse(model.to_latex())
    assert_same_equations(back, model)
    assert back.definitions.keys() == model.definitions.keys()
    assert set(back.assumptions) == set(model.assumptions) or not back.assumptions
    assert all(model.values[name] == value for name, value in back.values.items())


@pytest.mark.parametrize(
    "right_side, meant",
    [
        (r"a(b + c) - \beta xy/N", "a*(b + c) - beta*x*y/N"),
        (r"x/(1 + x)y - a/b \cdot c", "x*y/(1 + x) - a*c/b"),
        (r"-dx + \frac{d}{d + x} - \frac{dx}{K}", "-d*x + d/(d + x) - d*x/K"),
        (r"ex - e^{-x} + e^2 + \mathrm{e}^2", "e*x - exp(-x) + e^2 + exp(2)"),
        (r"xe^{rt} - e^2", "x*exp(r*t) - exp(2)"),
        (r"x^* - x^{*2} + {y^*}^2 + \bar{x}_1 + S^0", "x_star - x_star^2 + y_star^2 + x1_bar + S0"),
        (r"\frac{K^n}{K^n + x^n} + y^{-1}", "K^n/(K^n + x^n) + 1/y"),
        (r"at - \mathit{size}", "a*t - size_"),
        (r"\epsilon - \varepsilon + \varphi", "epsilon - varepsilon + phi"),
        (r"\frac12 x^{1/2} - \sqrt[3]{x} + |x - 1|", "sqrt(x)/2 - x^(1/3) + abs(x - 1)"),
        (r"\sin^2(x) + \cos\omega t + \log_{10} x", "sin(x)^2 + cos(omega*t) + log10(x)"),
        (r"ax \times \\ \times (1 - x) - \\ - bx \quad \dots (2)", "a*x*(1 - x) - b*x"),
        (r"x\left(1 - x \right. \\ \left. - y\right)", "x*(1 - x - y)"),
        (r"-\{a + b\}x + [c - x]x - -x", "-(a + b)*x + (c - x)*x + x"),
        (r"1.5e-3 x + 2\times10^{-3}", "0.0015*x + 0.002"),
        (r"f(x, y) = x - y", "x - y"),
        (r"σ(y − x)", "sigma*(y - x)"),
        (
            r"\begin{cases} x & \text{if } x < 1, \\ 1 & \text{else} \end{cases}",
            "piecewise(x, x < 1, 1)",
        ),
    ],
)
def test_a_formula(right_side, meant):
    model = sy.parse(rf"\dot x = {right_side} \\ \dot y = 1")
    assert_same_equations(model, f"x' = {meant}\ny' = 1")


@pytest.mark.parametrize(
    "text, meant",
    [
        (r"\frac{1}{N}\frac{dN}{dt} = r", "N' = r*N"),
        (r"\dot x &= ax \\ &- bx^2 & \dot y &= x", "x' = a*x - b*x^2; y' = x"),
        (r"\dot x &= ax \\ &- bx^2 = F(x) \\ -\dot y &= x \\ -1 < a", "x' = a*x - b*x^2; y' = -x"),
        (r"x_{t+1} = x_t + \Delta t\,x_t", "x(t+1) = x + Delta_t*x"),
        (r"\dot N = -N_\tau, \quad N_\tau = N(t - \tau)", "N' = -N(t - tau)"),
        (r"\dot x = m - hx, \quad m = 3 h^{-1}", "x' = 3/h - h*x"),
        (r"\frac{d\ln N}{dt} = r", "N' = r*N"),
        (r"$$\dot x = a$$ $$- bx$$ \[\times x\] $$-\dot y = x$$", "x' = a - b*x^2; y' = -x"),
        (r"$\dot x = a +$ \\ $bx$ $y$", "x' = a + b*x"),
        (r"\begin{equation}\dot x = a\end{equation} \[ + bx \]", "x' = a + b*x"),
        (r"u_t = Du_{xx} + u, \quad u_x(0, t) = u_x(L, t) = 0", "u' = u; diffusion u = D"),
        (r"u_t - d\Delta u = uv \\ v_t = -v", "u' = u*v; v' = -v; diffusion u = d"),
        (
            r"\partial_t u - \nabla^2 u = -u \\ \frac{\partial u}{\partial n} = 0",
            "u' = -u; diffusion u = 1",
        ),
        (r"\partial_t u(x, t) = u(x, t) - u(x, t - 1)^2", "u' = u - u(t - 1)^2"),
        (r"N_t = N_{t-1} + \Delta t\,N_{t-1}", "N(t+1) = N + Delta_t*N"),
        (r"\frac{dx}{d\tau} = t x(\tau - 1)", "x' = t_*x(t - 1)"),
        ("dS/dt = -\\beta S I\ndI/dt = \\beta SI", "S' = -beta*S*I; I' = beta*S*I"),
        (r"x_n = r x_{n-1}(1 - x_{n-2}), \quad n = 1, 2, \dots", "x(t+1) = r*x*(1 - x(t-1))"),
        ("N(t+1) = N(t)e^{r(1 - N(t))}", "N(t+1) = N*exp(r*(1 - N))"),
        (
            r"\dot S^H = -\beta^H S^H S^V, \dot S^V = (S^V)^2",
            "S_H' = -beta_H*S_H*S_V; S_V' = S_V^2",
        ),
        (r"\frac{d[ES]}{dt} = k_1[E][S] - k_{-1}[ES]", "ES' = k1*E*S - k_minus1*ES"),
        (r"\dot E = -E S, \dot S = ES, \dot{ES} = E S", "E' = -E*S; S' = ES; ES' = E*S"),
        (r"\frac{dPrey}{dt} = a Prey", "Prey' = a*Prey"),
        (r"\dot x_i = a_{ij}x_j, \quad i,j = 1,2, \ i \ne j", "x1' = a12*x2; x2' = a21*x1"),
        (r"\newcommand{\dd}{\mathrm{d}} $$\frac{\dd y}{\dd t} = y$$", "y' = y"),
        (r"\beta(t) = \cos t \\ \begin{align} \dot x &= \beta(t) \end{align}", "x' = cos(t)"),
        (
            r"$$\dot S = 1 - S, \dot I = -I$$ Adding gives $$\dot N = 1 - N$$ where $N = S + I$.",
            "S' = 1 - S; I' = -I",
        ),
    ],
)
def test_a_system(text, meant):
    assert_same_equations(sy.parse(text), meant)


def test_what_the_text_gives_and_what_it_only_supposes():
    text = r"""$$\dot S = \mu - \mu S - \beta SI, \quad \dot I = \beta SI - \mu I + m + cI,$$
    where $S + I = 1$, $\mu \in (0, 1)$, $m = 0$, $c = -1$ and $S(0) = 0.9$. If $\beta = \mu$, then $I = 0$."""
    with pytest.warns(sy.SympatryWarning) as caught:
        model = sy.parse(text)
    messages = " ".join(str(one.message) for one in caught)
    assert "not taken as the definition of beta" in messages
    assert "left out: the dynamics do not keep this total" in messages
    rest = "assume mu < 1, m >= 0; real c; m = 0; c = -1; S = 0.9"
    assert model == sy.parse(f"S' = mu - mu*S - beta*S*I; I' = beta*S*I - mu*I + m + c*I; {rest}")


@pytest.mark.parametrize(
    "text, words",
    [
        (r"\dot x = a/bx", "a/(bc)"),
        (r"\dot x = x/K(1 - x)", "a/(bc)"),
        (r"\dot x = f(x)", "function, or a product"),
        (r"\dot x = g(x - K)", "function, or a product"),
        (r"\dot x = x/(Km + x)", r"\mathit{Km}"),
        (r"\dot x = birth - x", r"\mathit{birth}"),
        (r"\dot x = beta x", r"Write \beta"),
        (r"\dot E = 1, \dot S = 1, \dot{ES} = ES", "variable, or a product"),
        (r"\dot x = \beta^h x", "power, or a label"),
        (r"\dot x = k1 x", "may be a factor"),
        (r"\dot x = (1 - x) (2)", "label of the equation"),
        (r"\dot x = 2e-1 + x", "one number"),
        (r"\dot x = 0,5 x", "comma"),
        (r"\dot x = \ln x y", "argument of ln"),
        (r"\dot x = ax \\ (1 - x)", "belongs to no equation"),
        (r"\dot x = b\,\text{death rate}", "stands in a formula"),
        (r"\dot x = \beta(t) x", "no equation and no formula"),
        (r"x_{t+1} = r_t x_t", "no equation and no formula"),
        (r"\dot x = ax \quad \text{if } x > 1", "under a condition"),
        (r"\dot x = ax, \quad t \neq nT", "under a condition"),
        (r"\dot N = -N_\tau", "may be a delay"),
        (r"\dot N = -N_{t-\tau}", "may be a delay"),
        (r"\frac{du}{dt} = D\Delta u", "the Laplacian"),
        (r"\dot x = \ln{x}^2", "or to its argument"),
        (r"\ddot x = -x", "higher"),
        (r"\frac{dx^2}{dt} = x", "power, or a label"),
        (r"\dot x = 2\frac{1}{2} - x", "mixed number"),
        (r"\dot x = -xy \\ \dot y \le x", "differential inequality"),
        (r"\partial_t u = \Delta u + (1 - x^2)u", "the place x"),
        (r"\dot x = a, \quad a = = 2", "a formula is missing"),
        (r"u_t = u_{xx} - cu_x", "u_x may be a parameter, or a derivative in space"),
        (r"\partial_t u = u_{xx} + u_{yy}", "u_yy may be a parameter, or a derivative in space"),
        (r"u_t = \Delta u - uv \\ v_{tt} = u", "a change of v"),
        (r"\dot x = -xy \\ dy = -y\,dt + \sigma dW", "a change of y"),
        (r"\partial_t u(z, t) = \Delta u + ru, \quad r = e^{-z}", "the place z"),
        (r"\partial_t u = \frac{\partial^2 u}{\partial y^2} + u\cos(y)", "the place y"),
        (r"\partial_t u = \Delta u(x, t - 1)", "diffusion is supported only"),
        (r"u_t = \Delta u + u \\ u = 0, \quad x \in \partial\Omega", "no flux"),
        (r"\dot x + ax = b", "not the derivative of one variable"),
        (r"\dot x = \dot y", "derivative stands on the right"),
        (r"dS = -\beta S dt + \sigma dW", "stochastic"),
        (r"\dot x = \int_0^t x ds", "integral"),
        (r"\dot{\mathbf{x}} = A\mathbf{x}", "vector"),
        (r"\partial_t u = \frac{\partial u}{\partial x}", "advection"),
        (r"\dot x_i = r_i x_i, \quad i = 1, \dots, n", "known range"),
        (r"\dot x_i = x_{i-1}, \quad i = 1, 2", "x0, which has no equation"),
        (r"\renewcommand{\beta}{\beta\beta} $$\dot x = \beta$$", "never run"),
        (r"$$\dot x = \input{other}$$", "never run"),
        (r"\dot x = x \\ \dot x = 1", "already has an equation"),
        (r"$$\dot x = x$$ The second model that we study is $$\dot y = y$$", "shares no variable"),
        ("\frac{dx}{dt} = x", "raw string"),
        (r"\dot x = " + "(" * 100_000, "nested"),
        (r"\dot x = " + "{" * 100_000, "nested"),
    ],
    ids=lambda value: value[:40],
)
@pytest.mark.filterwarnings("ignore::sympatry.SympatryWarning")
def test_what_is_doubtful_or_unsupported_is_refused(text, words):
    with pytest.raises(sy.SympatryError, match=re.escape(words)):
        sy.parse(text)


@pytest.mark.parametrize(
    "value",
    [
        *("0.1$--$0.5$", "0.1 - 0.5$", "1--2$", "1$ to $2$", "1$ or 2", "1$,000"),
        *("2$ million", r"2 \text{ million}$", r"5$\%", "2$ x $10^3$"),
    ],
)
def test_a_part_of_a_value_is_not_taken_for_it(value):
    with pytest.warns(sy.SympatryWarning, match="a has a range of values, or a scale"):
        model = sy.parse(rf"$\dot x = a - bx$ with $b = 3, a = {value}.")
    assert model == sy.parse("x' = a - b*x; b = 3")


@pytest.mark.parametrize("value", ["2$ per day", "3 - 1$", "2$ to fit", r"0.2$ $\times 10$"])
def test_a_whole_value_is_taken(value):
    assert sy.parse(rf"$\dot x = a$ with $a = {value}.").values["a"] == 2


def test_the_colours_of_a_terminal_hide_no_word():
    text = (
        "$\\dot x = a - bx$, \x1b[1mwhere\x1b[0m $a < 1$. \x1b[1;31mIf\x1b[0m $b = 1$, it is slow."
    )
    assert sy.parse(text) == sy.parse("x' = a - b*x; assume a < 1")


def test_an_error_has_the_line_of_the_source():
    for fault in (r"\foo", r"\frac{1}{0}"):
        with pytest.raises(sy.SympatryError) as caught:
            sy.parse(
                f"% a comment\n\\begin{{align}}\n\\dot x &= 1 \\\\\n\\dot y &= {fault}\n\\end{{align}}"
            )
        assert caught.value.place.line == 4
