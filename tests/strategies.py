"""Random models and values. Small fractions make equalities between parameters likely."""

import re
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise

from hypothesis import strategies as st

small = st.builds(Fraction, st.integers(1, 4), st.integers(1, 3))
wide = st.builds(
    lambda n, k: Fraction(n, 16) * Fraction(2) ** k, st.integers(16, 31), st.integers(-6, 5)
)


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
    lines = [
        draw(st.sampled_from(SHAPES)).format(*coefficients),
        f"K = {draw(st.sampled_from(NAMES))}",
    ]
    for name in "abc":
        if any(name in line.replace("abs", "").replace("assume", "") for line in lines):
            lines.append(draw(st.sampled_from(list(RANGES.values()))).format(name))
    return "\n".join(filter(None, lines))


# Models with structure. Each `?` in their text is a rate, which `with_rates` makes a number or a symbol.


@st.composite
def with_rates(draw, text, symbols):
    """Each `!` is a rate of infection or of growth. One of these is always a symbol."""
    pieces = re.split(r"([?!])", text)
    slots = draw(st.permutations(range(1, len(pieces), 2)))
    first = next(k for k in slots if pieces[k] == "!")
    chosen = [first, *(k for k in slots if k != first)][:symbols]
    for k in slots:
        numbers = ["2", "3", "5", "8"] if pieces[k] == "!" else ["1", "1", "2", "(1/2)", "(1/3)"]
        pieces[k] = "abcdefgh"[chosen.index(k)] if k in chosen else draw(st.sampled_from(numbers))
    return "".join(pieces)


def of_flows(flows):
    """The equations of flows (from, to, rate), in which None is the outside. A name keeps both ends equal."""
    terms = defaultdict(list)
    for number, (source, target, _) in enumerate(flows):
        terms[source].append(f"- flow{number}")
        terms[target].append(f"+ flow{number}")
    equations = [f"{x}' = {' '.join(parts)}" for x, parts in terms.items() if x]
    return "\n".join(
        [*equations, *(f"flow{number} = {rate}" for number, (*_, rate) in enumerate(flows))]
    )


def per_head(source, target):
    return source, target, f"?*{source}"


def births_and_deaths(newborn, *others):
    return [(None, newborn, "?"), *((x, None, x) for x in (newborn, *others))]


@st.composite
def one_population(draw, kind):
    """Stages of infection, with relapse, waning immunity or a leaky vaccine."""
    stages = [f"I{k}" for k in range(1, draw(st.integers(2, 5 if kind == "stages" else 2)) + 1)]
    compartments = ["S", *stages, "R", *(["V"] if kind == "vaccination" else [])]
    infectious = [x for x in stages[:-1] if draw(st.booleans())] + stages[-1:]
    force = f"({' + '.join(f'!*{x}' for x in infectious)})"
    is_standard = draw(st.booleans())
    if is_standard:
        force += f"/({' + '.join(compartments)})"
    flows = [*births_and_deaths(*compartments), ("S", "I1", f"S*{force}")]
    flows += [per_head(x, y) for x, y in pairwise([*stages, "R"])]
    if kind == "relapse":
        flows += [per_head("R", draw(st.sampled_from(["S", *stages])))]
    if kind == "vaccination":
        flows += [
            per_head("S", "V"),
            draw(st.sampled_from([per_head("V", "S"), ("V", "I1", "?*V*I2")])),
        ]
    # Deaths from disease make the population vary, which is slow with a vaccine and standard incidence.
    if draw(st.booleans()) and not (is_standard and kind == "vaccination"):
        flows += [per_head(stages[-1], None)]
    return of_flows(flows)


@st.composite
def two_populations(draw, kind):
    """Groups infect each other, patches exchange their people, and hosts are infected by vectors alone."""
    flows = []
    is_standard = draw(st.booleans())
    for own, other in ("12", "21"):
        sources = {"groups": [own, other], "patches": [own], "vectors": [other]}[kind]
        force = f"({' + '.join(f'!*I{k}' for k in sources)})"
        # Vectors bite at a rate that the hosts share.
        hosts = "1" if kind == "vectors" else own
        force += f"/(S{hosts} + I{hosts})" if is_standard and kind != "patches" else ""
        is_latent = kind == "vectors" and draw(st.booleans())
        infected = [f"E{own}"] * is_latent + [f"I{own}"]
        flows += [
            *births_and_deaths(f"S{own}", *infected),
            (f"S{own}", infected[0], f"S{own}*{force}"),
        ]
        flows += [per_head(x, y) for x, y in pairwise([*infected, f"S{own}"])]
        if kind == "patches":
            flows += [(f"{x}{own}", f"{x}{other}", f"{x}{own}") for x in "SI"]
    return of_flows(flows)


@st.composite
def food_web(draw, most=5):
    """A plant, and consumers that each eat an earlier species. One may eat two, and some limit themselves."""
    species = [f"x{k}" for k in range(draw(st.integers(4, most)))]
    terms = {x: ["- ?", *[f"- ?*{x}"] * draw(st.booleans())] for x in species}
    terms["x0"] = ["!", "- x0"]
    links = [
        (species[draw(st.integers(max(0, k - 2), k - 1))], species[k])
        for k in range(1, len(species))
    ]
    if draw(st.booleans()) and ("x0", "x2") not in links:
        links.append(("x0", "x2"))
    for prey, predator in links:
        terms[prey].append(f"- ?*{predator}")
        terms[predator].append(f"+ !*{prey}")
    return "\n".join(f"{x}' = {x}*({' '.join(parts)})" for x, parts in terms.items())


STRUCTURES = {
    **{kind: one_population(kind) for kind in ("stages", "relapse", "vaccination")},
    **{kind: two_populations(kind) for kind in ("groups", "patches", "vectors")},
    "food web": food_web(),
}
