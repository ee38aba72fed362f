import math
from itertools import product

import numpy as np
import pytest
import sympy as sp
from chains import assert_follows, generator, marginal
from scipy import linalg
from scipy.sparse import csr_array
from scipy.sparse.linalg import expm_multiply

import sympatry as sy

pytestmark = pytest.mark.filterwarnings("ignore:Layer")

BAUER = {"x": "1 + (x/(x + y))^alpha - c", "y": "1 + (x/(x + y))^alpha"}
TINY = {"x": "1/2 + x^2", "y": "3/(x + y)"}
LINKS = np.array([[0, 2], [0.5, 0]])


def exact_law(time, hop, adjust):
    """An individual is its patch, its species and its fitness; without delay, that is looked up afresh."""

    def reference(crowd, patch, species):
        x, y = (sum(one[:2] == (patch, s) for one in crowd) for s in "xy")
        return 0.5 + x**2 if species == "x" else 3 / (x + y)

    def moves(crowd):
        if crowd is None:
            starts = [
                [(k // 2, s) for k, s in enumerate(species)] for species in product("xy", repeat=4)
            ]
            return [
                (settled([(*one, reference(start, *one)) for one in start]), 1) for start in starts
            ]
        found = []
        for i, (patch, species, fitness) in enumerate(crowd):
            rest, mates = (
                [*crowd[:i], *crowd[i + 1 :]],
                [j for j, one in enumerate(crowd) if j != i and one[0] == patch],
            )
            found.append(([*rest, (1 - patch, species, fitness)], hop * LINKS[patch, 1 - patch]))
            found.append(
                (
                    [*rest, (patch, species, reference(crowd, patch, species))],
                    0 if adjust == math.inf else adjust,
                )
            )
            found += [
                ([*crowd[:j], *crowd[j + 1 :], crowd[i]], fitness / len(mates)) for j in mates
            ]
        return (
            [(settled(new), rate) for new, rate in found]
            if len({one[1] for one in crowd}) > 1
            else []
        )

    def settled(crowd):
        return tuple(
            sorted(
                (*one[:2], reference(crowd, *one[:2])) if adjust == math.inf else one
                for one in crowd
            )
        )

    states, matrix = generator(None, moves)
    chances = expm_multiply(csr_array(matrix[1:, 1:].T) * time, matrix[0, 1:] / 16)
    return marginal(
        zip(states[1:], chances, strict=True), lambda crowd: sum(one[1] == "x" for one in crowd)
    )


@pytest.mark.parametrize("adjust", [1.5, 0, math.inf])
def test_four_individuals_follow_their_exact_chain(adjust):
    runs = sy.individuals(
        TINY, LINKS, 1.2, each=2, hop=1, adjust=adjust, points=3, runs=20_000, seed=1
    )
    assert_follows(
        np.rint(4 * runs["x"].values[:, -1]).astype(int).tolist(), exact_law(1.2, 1, adjust)
    )


def test_one_patch_is_the_moran_process():
    runs = sy.individuals(
        {"x": "2", "y": "1"}, [[0]], 1000, each=3, hop=1, adjust=1, points=2, runs=8000, seed=1
    )
    rates = np.array([[-3, 2], [1, -3]])  # from 1 and from 2 of x
    times, start = linalg.solve(-rates, np.ones(2)), np.array([3, 3]) / 8
    assert runs["run-stop-time"].values.mean() == pytest.approx(
        start @ times, abs=4 * runs["run-stop-time"].values.std() / math.sqrt(8000)
    )
    assert runs["x"].values[:, -1].mean() == pytest.approx(1 / 8 + start @ [4 / 7, 6 / 7], abs=0.02)


@pytest.mark.slow
def test_bauer_has_the_reference_fractions():
    options = {"each": 6, "hop": 50, "adjust": 5, "values": {"alpha": 0.25}, "runs": 8, "seed": 1}
    runs = sy.individuals(BAUER, "lattice:n=900", 400, vary={"c": [0.2, 0.4, 0.6]}, **options)
    assert runs["x"].sel(time=slice(200, None)).mean(["run", "time"]).values == pytest.approx(
        [0.2466, 0.0756, 0], abs=0.007
    )
    cheap = sy.individuals(BAUER, "lattice:n=900", 7500, points=2, vary={"c": [0.05]}, **options)
    assert (cheap["x"][..., -1] == 1).all()


def slow_fraction(model, c):
    end = sy.integrate(model, 3000, values={"c": c}).isel(time=-1)
    return sum(end[name].item() for name in end.data_vars if name.startswith("x"))


@pytest.mark.slow
def test_the_well_mixed_model_has_the_reference_fractions():
    model = sy.well_mixed(BAUER, 6, values={"alpha": "1/4", "omega": 5})
    assert [slow_fraction(model, c) for c in (0.1, 0.4)] == pytest.approx(
        [0.46000674, 0.10129415], abs=1e-8
    )
    assert slow_fraction(model.with_values(omega=30), 0.2) == pytest.approx(0.27825913, abs=1e-8)
    instant = sy.well_mixed(BAUER, 6, adjust=math.inf, values={"alpha": "1/4"})
    assert slow_fraction(instant, 0.2) == pytest.approx(0.28148804, abs=1e-8)


def test_the_well_mixed_model_has_the_eigenvalue_of_invasion():
    model, (alpha, c) = sy.well_mixed(BAUER, 3), sp.symbols("alpha c")
    fast = {x: int(x.name == "y_1") for x in model.variables}
    assert any(sp.simplify(z - (3**-alpha - c)) == 0 for z in sy.eigenvalues(model, fast))
    assert len(sy.well_mixed({"a": "a", "b": "b", "z": "1"}, 3).variables) == 18


def test_a_negative_fitness_names_its_patch():
    with pytest.raises(
        sy.SympatryError, match=r"fitness of x is -1 at t = .*on a patch with x = 3"
    ):
        sy.individuals(
            {"x": "2 - x", "y": "1"}, "complete:n=30", 10, each=1, hop=5, adjust=math.inf, seed=1
        )


def test_the_command_simulates_or_prints_the_model(command):
    flags = (
        "individuals",
        "--fitness",
        "x=1 + x/(x + y) - c",
        "--fitness",
        "y=1",
        "--each",
        2,
        "--adjust",
        5,
        "--set",
        "c=0.1",
    )
    assert sy.parse(command(*flags).stdout) == sy.well_mixed(
        {"x": "1 + x/(x + y) - c", "y": 1}, 2, adjust=5, values={"c": 0.1}
    )
    assert command(*flags, "--graph", "lattice:n=9", "--hop", 1, "--until", 1).stdout.startswith(
        "run,time,x,y\n0,0.0,"
    )
