"""An .ode file means here what it means to XPPAUT."""

import re
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from same import assert_same_equations, quietly
from xppaut import assert_same_step, course, needs_xppaut

import sympatry as sy

FILES = sorted((Path(__file__).parent / "xpp").glob("*.ode"))
# With a = 2, b = 3 and c = 5. The values are those that XPPAUT 6.11 gives.
FORMULAS = {
    "-a^2": -4,
    "2^3^2": 64,
    "2**a**b": 64,
    "a/b*c": sp.Rational(10, 3),
    "A*B": 6,
    "a+b>c": 2,
    "a*b>c": 0,
    "a<b*c": 5,
    "-a<b": -1,
    "c>b>a": 0,
    "a^2>b": 1,
    "a<b&b<c": 1,
    "1|1&0": 1,
    "1+1&1": 2,
    "1|0+3": 4,
    "not(a)+1": 1,
    "not(a)<b": 0,
    "heav(0)": 1,
    "sign(0)": 0,
    "mod(-1,3)": 2,
    "flr(-1.5)": -2,
    "log(exp(a))": 2,
    "2*if(a)then(3)else(2)^2": 18,
    "sum(1,3)of(i'^2)+1": 15,
    "shift(a,2)": 5,
    "cos(PI)": -1,
}
ALL_FORMULAS = "par a=2,b=3,c=5\n" + "".join(f"x{k}'={f}\n" for k, f in enumerate(FORMULAS))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_files_as_users_write_them(path):
    model = quietly(sy.load, path)
    assert_same_equations(model, path.with_suffix(".model").read_text())
    assert quietly(sy.parse, path.read_text()) == model
    assert quietly(sy.parse, str(model)) == model


@needs_xppaut
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_program_has_the_same_rates(path, tmp_path):
    assert_same_step(quietly(sy.load, path), path.read_text(), tmp_path)


def test_operators_rank_as_in_the_program():
    with pytest.warns(sy.SympatryWarning, match="compares before it adds|a\\^b\\^c"):
        model = sy.parse(ALL_FORMULAS)
    assert [rate.subs(dict(model.values)) for rate in model.ode.values()] == [*FORMULAS.values()]


@needs_xppaut
def test_the_program_gives_those_values(tmp_path):
    assert_same_step(quietly(sy.parse, ALL_FORMULAS), ALL_FORMULAS, tmp_path)


@needs_xppaut
@pytest.mark.slow
@pytest.mark.parametrize("name", ["harvest", "mackey", "lockdown", "ricker", "patches"])
def test_the_program_has_the_same_course(name, tmp_path):
    path = FILES[0].with_stem(name)
    model = sy.load(path)
    step = "dt=1,nout=1" if model.discrete else "meth=rk4,dt=0.001,nout=1000"
    rows = course(path.read_text(), tmp_path, f"{step},total=30")
    ours = sy.integrate(model, until=30, points=31)
    for column, symbol in enumerate((*model.variables, *model.outputs), start=1):
        # XPPAUT does not locate the moment at which `if` switches.
        kept = np.arange(31) != 20
        np.testing.assert_allclose(ours[symbol.name][kept], rows[kept, column], 2e-3, 1e-6)


def test_a_global_sets_variables_in_turn():
    model = sy.parse("x'=1\ny'=0\npar a=1\nglobal -1 {1-x} {a=3;x=2*x;y=x+a}")
    assert str(model.triggers[0]) == "when 1 - x <= 0: a = 3, x = 2*x, y = a + 2*x"


@pytest.mark.parametrize(
    "text, real",
    [
        ("x'=s*(y-x)\ny'=r*x-y-x*z\nz'=x*y-z\npar s=10,r=28\ninit x=1,y=1,z=1", "x y z"),
        ("s'=w*(1-s-i)-b*s*i\ni'=b*s*i-i\npar b=2,w=.1\ninit s=.9,i=.1", ""),
        ("x'=x*(1-x)\ninit x=-1", "x"),
        ("x'=x*(a-x)+m\npar a=-1,m=0", "a"),
        ("x'=-delay(x,1)\nx(0)=1\ndone", "x"),
        ("x(t+1)=r*x*(1-x)\npar r=3.9\ninit x=.1", ""),
        ("x'=1\nglobal 1 x-1 {x=-1}\ndone", "x"),
    ],
)
def test_only_what_can_be_negative_is_real(text, real):
    assert [symbol.name for symbol in sy.parse(text).real] == real.split()


def test_a_table_covers_a_zero_and_a_negative_value():
    model = sy.parse("v'=i-a*v\npar i=0,a=2\ninit v=-1")
    for current in (0, -4):
        (found,) = sy.equilibria(model.with_values(i=current))
        assert found.point["v"] == sp.Rational(current, 2)


@pytest.mark.parametrize(
    "line, words",
    [
        ("wiener w", "Wiener"),
        ("markov z 2", "Markov"),
        ("table h h.tab", "table"),
        ("0=y-x", "algebraic"),
        ("y(t)=int{exp(-t)#x}", "Volterra"),
        ("y'=ran(1)", "random number 'ran'"),
        ("#include other.ode", "#include"),
        ("par a=1/70", "!a=1/70"),
        ("par a=0,5", "decimal point"),
        ("par X=1", "ignores case"),
        ("y'=gama", "par gama=1"),
        ("y'=2x", "operator is missing"),
        ("x(0)=sin(t)", "history"),
        ("init y=1", "no equation"),
        ("global 0 x-1 {x=0}", "sign 0"),
        ("@ t0=5", "t0"),
        ("y[1..999999]'=1", "more than 5000"),
        ("y'=sum(1,999999999)of(1)", "terms"),
        ("y'=" + "(" * 100_000, "nested"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_expressed_is_refused_by_name(line, words):
    with pytest.raises(sy.SympatryError, match=re.escape(words)) as caught:
        sy.parse(f"x'=t\n{line}\ndone")
    assert caught.value.place.line == 2


@pytest.mark.parametrize(
    "text, words",
    [
        ("x'=-delay(x,1)\ninit x=1", "is 0 in XPPAUT"),
        ("x'=a\nx(0)=1/2\npar a=1", "XPPAUT itself takes 1"),
        ("x'=u\nu=v\nv=x\ndone", "earlier value"),
    ],
)
def test_a_difference_from_the_program_gets_a_warning(text, words):
    with pytest.warns(sy.SympatryWarning, match=words):
        sy.parse(text)
