"""Random models and values. Small fractions make equalities between parameters likely."""

from fractions import Fraction

from hypothesis import strategies as st

small = st.builds(Fraction, st.integers(1, 4), st.integers(1, 3))
wide = st.builds(lambda n, k: Fraction(n, 16) * Fraction(2) ** k, st.integers(16, 31), st.integers(-6, 5))


def values_for(names):
    return st.sampled_from([small, wide, small | wide]).flatmap(
        lambda numbers: st.fixed_dictionaries(dict.fromkeys(names, numbers))
    )


@st.composite
def community(draw, most=4, saturating=False):
    """The text of a Lotka-Volterra model, in which a few coefficients are symbols and some links saturate."""
    names = "xyzw"[: draw(st.integers(1 if saturating else 2, most))]
    symbols = list("abc"[: draw(st.integers(1, 3))])
    coefficient = st.sampled_from([*symbols, "1", "1", "2", "3", "1/2"])
    sign = st.sampled_from("+--")
    terms = {x: [f"{draw(st.sampled_from('++-'))} {draw(coefficient)}"] for x in names}
    links = 2 if len(names) < 4 else 1
    for x in names:
        for y in names:
            if saturating and links and x <= y and draw(st.booleans()):
                links -= 1
                rate = f"{draw(coefficient)}/({draw(coefficient)} + {x})"
                terms[x].append(f"- {y}*{rate}" if x != y else f"- {rate}")
                terms[y].append(f"+ {x}*{rate}" if x != y else f"- {x}")
            elif draw(st.integers(0, 2)):
                terms[x].append(f"{'-' if x == y else draw(sign)} {draw(coefficient)}*{y}")
    return "\n".join(f"{x}' = {x}*({' '.join(parts)})" for x, parts in terms.items())


RANGES = {"positive": "", "closed": "assume {} >= 0", "real": "real {}"}
NAMES = ["(a - b)/c", "a/c", "(a^2 - 1)/(a - 1)", "b/(a - c)", "a*b + c", "(a + b)/(b*c)"]
COEFFICIENTS = [
    *["a", "b", "c", "1", "2", "(a - b)", "(b - 1)", "a*c"] * 2,
    *["K", "c^(2*n)", "a^(n - 1)", "b^n", "sqrt(a - 1)", "1/(b - 1)", "abs(c)"],
]
SHAPES = [
    "x' = {}*x - {}*x^2",
    "x' = {} - {}*x",
    "x' = x*({} + {} - x)",
    "x' = {} + {}*x - {}*x^2",
    "x' = x*({} - x/({} + x))",
    "x' = x*({} - {}*x - y)\ny' = y*({}*x - {})",
    "x' = {} - x - {}*x*y\ny' = x*y - {}*y",
    "x' = {0}*y - {1}*x*y\ny' = {1}*x*y - {0}*y",
    "x' = {0}*y - {1}*x\ny' = {2}*({1}*x - {0}*y)",
    "x' = {0}*y - {1}*x*y\ny' = {1}*x*y - {0}*y\nassume x + y = {2}",
]


@st.composite
def delicate_model(draw):
    """A small model with what algebra stumbles on: names with poles, closed and real ranges, powers and totals."""
    coefficients = [draw(st.sampled_from(COEFFICIENTS)) for _ in range(4)]
    lines = [draw(st.sampled_from(SHAPES)).format(*coefficients), f"K = {draw(st.sampled_from(NAMES))}"]
    for name in "abc":
        if any(name in line.replace("abs", "").replace("assume", "") for line in lines):
            lines.append(draw(st.sampled_from(list(RANGES.values()))).format(name))
    return "\n".join(filter(None, lines))
