"""Whatever is done to a file, its reader gives a model or a clear error, and does so at once."""

import random
import re
import tracemalloc
from pathlib import Path

import pytest
from same import quietly

import sympatry as sy

HERE = Path(__file__).parent
TYPED = """dS <- mu - f(S, I)*b(t); dIdt = f(S(t - tau), I) - pow(I, 2)
f(u, v) = u*v/(1 + g(v)); g(v) = v^2; b(t) = 1 + cos(t), mu = 0.1
x'(t) = S - x(t); x(0) = 1
J1: A --> B; k*A; J2: B <--> C; J1, k*C
when t > 1: k = 2
"""
SAMPLES = {
    ".tex": [path.read_text() for path in sorted(HERE.glob("latex/*.tex"))],
    ".ode": [path.read_text() for path in sorted(HERE.glob("xpp/*.ode"))],
    ".model": [TYPED, "N(n+1) = f(N(n), N[n-1]); f(a, b) = a*exp(r - b); N(0) = 1"],
}
TOKEN = re.compile(r"\\[a-zA-Z]+|\w+|\s+|.", re.S)
MOST_BYTES = 200_000_000


def damaged(samples, generator):
    """A sample with a few tokens dropped, doubled, or replaced by those of any sample."""
    tokens = TOKEN.findall(generator.choice(samples))
    for _ in range(generator.choice([1, 1, 2, 4])):
        donor = TOKEN.findall(generator.choice(samples))
        start = generator.randrange(len(donor))
        new = donor[start : start + generator.choice([0, 1, 1, 3, 8])]
        new = generator.choice([new] * 9 + [["0"], ["9e999"], ["{}"], ["()"], ["é"]])
        position = generator.randrange(len(tokens) + 1)
        tokens[position : position + generator.choice([0, 1, 1, 3])] = new
    return "".join(tokens)


@pytest.mark.parametrize("count", [100, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("ending", SAMPLES)
def test_a_damaged_file_gives_a_model_or_an_error(ending, count, tmp_path):
    generator = random.Random(count)
    path = tmp_path / f"damaged{ending}"
    read = 0
    for _ in range(count):
        path.write_text(damaged(SAMPLES[ending], generator), encoding="utf-8")
        try:
            model = quietly(sy.load, path)
        except sy.SympatryError as error:
            assert error.place and error.remedy, path.read_text(encoding="utf-8")
        else:
            assert quietly(sy.parse, str(model)).variables == model.variables
            read += 1
    assert count / 50 < read < count


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        r"\dot x = " + r"\sum_{j=1}^{999}" * 3 + "x",
        r"\dot x = " + r"\sum_{j=1}^{9}" * 3000 + "x",
        r"\dot x = " + r"\frac{1}{" * 5000,
        r"\dot x = " + r"\sin " * 5000 + "x",
        r"\dot x = x" + "^{2}" * 5000,
        r"\dot x = " + r"\frac{d}{dt}" + r"\ln" * 5000 + " x",
        r"\dot x_{ijk} = 1, \quad i,j,k = 1,\dots,999",
        r"\dot x = " + "x + " * 200_000,
        r"$$\dot x = a$$" + "$a = 1$ " * 20_000,
        "done\n" + "x'=" + "-" * 100_000,
        "x'=" + "2^" * 5000 + "2\ndone",
        "x'=" + "sum(1,99)of(" * 9 + "1" + ")" * 9 + "\ndone",
        "x'=" + "1<" * 5000 + "1\ndone",
        "x'=" + "1&" * 50_000 + "1\ndone",
    ],
    ids=lambda text: text[:30],
)
def test_a_text_that_would_grow_is_refused_within_bounds(text):
    tracemalloc.start()
    try:
        with pytest.raises(sy.SympatryError):
            quietly(sy.parse, text)
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["latex/cholera.tex", "xpp/chain.ode"])
@pytest.mark.parametrize(
    "encoding, ending", [("utf-8-sig", "\r\n"), ("utf-16", " \r\n"), ("cp1252", "\r")]
)
def test_a_file_that_was_saved_again(name, encoding, ending, tmp_path):
    path = tmp_path / Path(name).name.upper()
    path.write_bytes((HERE / name).read_text().replace("\n", ending).encode(encoding))
    assert sy.load(path) == sy.load(HERE / name)
