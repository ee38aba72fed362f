import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import sympatry as sy

KINDS = ["regular", "random", "exponential", "scale-free"]


def layer(recipe, seed=1):
    return sy.landscape(recipe, seed=seed).layers[0]


@given(st.sampled_from(KINDS), st.integers(6, 30), st.integers(2, 9), st.integers(0, 100))
def test_a_recipe_gives_a_simple_graph_with_its_links(kind, half, k, seed):
    found = layer(f"{kind}:n={2 * half},k={k}", seed)
    assert (found.links, found.isolated, found.weighted, found.matrix.diagonal().sum()) == (
        half * k,
        0,
        False,
        0,
    )
    assert (found.matrix != found.matrix.T).nnz == 0
    assert kind != "regular" or (found.degrees == k).all()


@pytest.mark.parametrize(
    ("recipe", "variance"),
    [
        ("exponential:n=1024,k=4", 5.86),
        ("scale-free:n=1024,k=4", 27.4),
        ("exponential:n=1000,k=6", 11.4),
        ("scale-free:n=1000,k=6", 48),
        ("scale-free:n=5000,k=10", 157.8),
    ],
)
def test_growth_has_the_published_variances(recipe, variance):
    assert np.mean([layer(recipe, seed).degrees.var() for seed in range(20)]) == pytest.approx(
        variance, rel=0.07
    )


def test_stated_degrees_are_met():
    assert sorted(layer("two-point:n=200,k1=3,k2=40,p=0.9").degrees) == [3] * 180 + [40] * 20
    assert layer("two-point:n=1000,k=10,ratio=0.1,p=0.9").degrees.std() == pytest.approx(
        0.3 * 0.9 * 10 / 0.19, rel=0.01
    )
    degrees = layer("gaussian:n=5000,k=10,sd=2").degrees
    assert (degrees.mean(), degrees.std()) == pytest.approx((10, 2), abs=0.1)
    assert nx.is_isomorphic(
        nx.Graph(layer("lattice:n=25").matrix), nx.grid_2d_graph(5, 5, periodic=True)
    )


def test_layers_are_matched_as_asked():
    def covariance(match):
        layers = ["scale-free:n=1000,k=6", "exponential:n=1000,k=6"]
        return np.mean(
            [
                sy.landscape(layers, match=match, seed=seed).moments.covariance[0, 1]
                for seed in range(10)
            ]
        )

    assert abs(covariance("labels")) < 1
    assert covariance("opposite") == pytest.approx(-8.25, abs=0.7)
    assert covariance("degree") > 18
    assert covariance("shared") == pytest.approx(48, rel=0.1)


def test_layers_are_matched_by_label_and_have_their_moments():
    first, second = nx.path_graph("abcd"), nx.Graph([("d", "a"), ("b", "a"), ("c", "a")])
    found = pickle.loads(pickle.dumps(sy.landscape([first, second])))
    assert (found.labels, found.layers[1].degrees.tolist()) == (list("abcd"), [3, 1, 1, 1])
    assert np.allclose(found.moments.covariance, [[0.25, -0.25], [-0.25, 0.75]])
    assert np.allclose(found.moments.shared, [[1.5, 0.5], [0.5, 1.5]])


def test_gaps_are_reported():
    matrix = sparse.block_diag(
        [sparse.coo_array([[0, 1], [1, 0]])] * 2 + [sparse.coo_array((1, 1))]
    )
    with pytest.warns(sy.SympatryWarning, match="has 1 isolated patch and falls into 2 parts"):
        sy.compete(matrix, 0.1, 0.1, 1, predict=False)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("scalefree:n=10,k=2", "Did you mean scale-free"),
        ("random:n=10", "Write random:n=…,k=…"),
        ("lattice:n=1000", "such as 961"),
        ("regular:n=5,k=3", r"n\*k even"),
        ("random:n=10,k=10", "below n"),
        ("random:n=1e12,k=4", "within 100,000,000 links"),
        ([[0, -1], [1, 0]], "negative"),
        (np.ones((2, 3)), "2 by 3"),
        (3.5, "not a graph"),
    ],
)
def test_a_bad_landscape_is_explained(given, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.landscape(given)
