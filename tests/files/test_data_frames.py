"""A data frame takes the way of a file, and is matched by label."""

import io
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy as sp
import xarray as xr
from conftest import ROOT, example
from sympy import Rational as F
from test_untidy_tables import AS_RING, AS_SITES, AS_WEIGHTED, SITES, WEIGHTED, links

import sympatry as sy

RATES = np.array([[0, 1, 1], [1, 0, 1], [4, 2, 0]])
# By the matrix-tree theorem, the trees that lead to the three patches weigh 10, 8 and 3.
STATIONARY = (F(10, 21), F(8, 21), F(1, 7))


def frame(text, **options):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), **options)


def shares(network):
    found = sy.balance(network)
    by_name = dict(zip(found.names, found.stationary, strict=True))
    return tuple(by_name[name] for name in sorted(by_name))


def test_rows_in_another_order_are_matched_by_label():
    rates = frame(",1,2,3|3,4,2,0|1,0,1,1|2,1,0,1", index_col=0)
    assert sy.balance(rates).stationary == STATIONARY


@pytest.mark.parametrize(
    ("index", "columns"),
    [
        ("abc", "abc"),
        ([1, 2, 3], "123"),
        ([1.0, 2.0, 3.0], [1, 2, 3]),
        ([0, 1, 2], [0, 1, 2]),
        ([0, 1, 2], "012"),
        ("ABC", "abc"),
        ([1, 2, 3], ["X1", "X2", "X3"]),
        ("xyz", "xyz"),
        (["Far", "Sink", "Source"], ["Far", "Sink", "Source"]),
    ],
)
@pytest.mark.parametrize("diagonal", [0, 7, np.nan])
def test_a_matrix_may_be_shuffled_both_ways(index, columns, diagonal):
    values = RATES.astype(float)
    np.fill_diagonal(values, diagonal)
    rates = pd.DataFrame(values, list(index), list(columns))
    for rows, others in (([0, 1, 2], [0, 1, 2]), ([2, 0, 1], [0, 1, 2]), ([0, 1, 2], [1, 2, 0])):
        shuffled = rates.iloc[rows, others]
        assert shares(shuffled) == STATIONARY
        found = sy.landscape(shuffled)
        order = np.argsort(found.labels)
        assert np.array_equal(found.layers[0].matrix.toarray()[np.ix_(order, order)], RATES)


@pytest.mark.parametrize("columns", ["abc", [1, 2, 3]])
def test_rows_without_labels_go_by_their_numbers(columns):
    rates = pd.DataFrame(RATES, columns=list(columns))
    assert shares(rates) == shares(rates.iloc[[2, 0, 1]]) == STATIONARY
    assert shares(pd.DataFrame(RATES).iloc[[2, 0, 1]]) == STATIONARY
    assert shares(pd.DataFrame(RATES + 90 * np.eye(3), columns=list(columns))) == STATIONARY


def test_an_array_of_xarray_is_matched_by_label():
    rates = xr.DataArray(RATES, coords={"from": list("abc"), "to": list("abc")})
    shuffled = rates.isel({"from": [2, 0, 1]})
    for given in (rates, shuffled, shuffled.T, shuffled.rename({"from": "y", "to": "x"})):
        assert shares(given) == STATIONARY
        assert links(sy.landscape(given)) == (3, "a>b a>c b>a b>c c>a:4 c>b:2")
    assert links(sy.landscape(xr.Dataset({"near": shuffled}))) == links(sy.landscape(rates))
    # Without coordinates it is an array like any other.
    assert sy.balance(xr.DataArray(RATES)).names == ["1", "2", "3"]
    with pytest.raises(sy.SympatryError, match="the row 'd' has no column"):
        sy.balance(rates.assign_coords({"from": list("abd")}))


@pytest.mark.parametrize("options", [{}, {"radius": 0.3}, {"weighted": False}])
@pytest.mark.parametrize("corner", ["from", "to"])
@pytest.mark.parametrize("is_symmetric", [True, False])
def test_a_large_matrix_gives_what_its_file_gives(tmp_path, options, corner, is_symmetric):
    rng = np.random.default_rng(1)
    entries = rng.random((100, 100)) * (rng.random((100, 100)) < 0.2)
    labels = [f"p{k}" for k in range(100)]
    given = pd.DataFrame(entries + is_symmetric * entries.T, labels, labels)
    given = given.iloc[rng.permutation(100)].rename_axis(corner)
    given.to_csv(tmp_path / "t.csv")
    assert links(sy.landscape(given, **options)) == links(
        sy.landscape(tmp_path / "t.csv", **options)
    )


def test_a_large_matrix_loses_its_totals():
    given = pd.DataFrame(np.ones((100, 100)))
    given["Total"] = 100
    given.loc["Total"] = 100
    assert sy.landscape(given).patches == 100


def test_three_columns_are_three_links():
    """In a cycle, z is inversely as the rate out."""
    rates = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 1], "rate": [0.5, 2, 3]})
    assert shares(rates) == (F(12, 17), F(3, 17), F(2, 17))


def test_the_shapes_that_pandas_gives_to_links():
    matrix = pd.DataFrame(RATES, list("abc"), list("abc")).rename_axis(index="from", columns="to")
    series = matrix.stack().rename("rate")
    long = series.reset_index()
    for given in (
        series,
        series.to_frame(),
        long[["rate", "to", "from"]].sample(frac=1, random_state=0),
        long[long.rate > 0],
        long.set_index("from"),
        long.astype({"from": "category", "rate": "Int64"}),
        matrix.rename_axis(index=None, columns=None).stack().reset_index(),
        matrix.T,
        matrix.reset_index(),
        matrix.astype("float32") / 10,
        long.pivot(index="to", columns="from"),
        long.pivot_table("rate", "from", "to", aggfunc="sum", margins=True),
    ):
        assert shares(given) == STATIONARY


def test_entries_may_be_exact_or_symbols():
    k = sp.Symbol("k_{12}", positive=True)
    assert shares(pd.DataFrame([[0, Fraction(1, 3)], ["2/3", 0]])) == (F(2, 3), F(1, 3))
    first, second = shares(pd.DataFrame([[0, k], [1, 0]], list("ab"), list("ab")))
    assert sp.cancel(second / first).name == k.name


def test_coordinates():
    found = sy.landscape(pd.DataFrame({"x": [0, 1, 2, 3], "y": [0, 1, 0, 1]}), radius=2)
    assert links(found) == (4, "1-2 1-3 2-3 2-4 3-4")
    joined = pd.concat([frame("x,y|0,0|1,1"), frame("x,y|2,0|3,1")])
    assert links(sy.landscape(joined, radius=2)) == links(found)
    sites = frame(f"site,x,y|{SITES}|E,,")
    for given in (sites, sites.set_index("site"), sites.iloc[[4, 2, 0, 3, 1]]):
        found = sy.landscape(given, radius=4.5)
        assert links(found) == AS_SITES
        assert "1 site without coordinates on row" in found.notes[0]


@pytest.mark.parametrize(
    "name", ["title-comma", "metadata-rows", "total-row", "repeated-header", "second-table"]
)
@pytest.mark.parametrize("options", [{}, {"header": None}, {"skip_blank_lines": False}])
def test_an_untidy_file_may_come_by_way_of_pandas(name, options):
    given = pd.read_csv(ROOT / "tests" / "faults" / "tables" / f"{name}.csv", **options)
    assert links(sy.landscape(given)) == AS_RING


def test_a_layer_is_named_by_its_place_or_its_key():
    given = frame(f"from,to,weight|{WEIGHTED}")
    assert links(sy.landscape(given)) == AS_WEIGHTED
    assert [layer.name for layer in sy.landscape([given, given]).layers] == ["1", "2"]
    assert [layer.name for layer in sy.landscape({"air": given}).layers] == ["air"]


def test_every_analysis_takes_the_same_way():
    rates = frame(",1,2,3|3,4,2,0|1,0,1,1|2,1,0,1", index_col=0)
    model = sy.parse("x' = -x")
    assert sy.metapopulation(model, {"x": rates}) == sy.metapopulation(model, RATES)
    assert sy.leading_eigenvalues(model, rates, {"x": 0}) == pytest.approx(
        sy.leading_eigenvalues(model, RATES, {"x": 0})
    )
    sis = example("sis")
    assert sy.mean_field(sis, rates).ode == sy.mean_field(sis, RATES).ode


def test_a_missing_value_is_named_by_its_row():
    rates = frame("from,to,rate|a,b,1|b,a,|b,c,|c,b,2").set_axis([10, 20, 30, 40])
    with pytest.raises(sy.SympatryError, match=r"(?s)row 20: a rate is missing.*row 30.*fillna"):
        sy.balance(rates)
    assert sy.balance(rates.fillna(0)).detailed_balance is False


def test_a_gap_in_a_matrix_is_no_link_and_is_reported():
    rates = frame(",a,b,c|a,,1,|b,1,,1|c,,1,", index_col=0)
    with pytest.warns(sy.SympatryWarning, match="missing values on rows a and c"):
        assert shares(rates) == (F(1, 3),) * 3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.DataFrame(RATES, list("abd"), list("abc")), "the row 'd' has no column"),
        (pd.DataFrame(RATES, list("pqr"), list("abc")), "the row 'p' has no column"),
        (pd.DataFrame(RATES, [2, 3, 4], [1, 2, 3]), "the row '4' has no column"),
        (pd.DataFrame(RATES, list("aab"), list("abc")), "two rows"),
        (pd.DataFrame(RATES[:2], list("ab"), list("abc")), "the column 'c' has no row"),
        (pd.DataFrame(), "no rows"),
    ],
)
def test_labels_that_do_not_match_are_refused(given, message):
    for analysis in (sy.balance, sy.landscape):
        with pytest.raises(sy.SympatryError, match=message):
            analysis(given)


@pytest.mark.parametrize("read", [sy.balance, sy.landscape])
def test_the_number_under_a_mask_is_not_read(read):
    masked = np.ma.masked_equal(RATES, 4)
    with pytest.raises(sy.SympatryError, match=r"masked[\s\S]*filled\(0\)"):
        read(masked)
    assert str(read(masked.filled(0))) == str(read(np.where(RATES == 4, 0, RATES)))


def test_a_total_that_may_be_a_patch_is_not_left_out_in_silence():
    with pytest.warns(UserWarning, match="'Total Creek' is left out as a total"):
        assert sy.landscape(frame("from,to|A,B|B,C|C,A|C,Total Creek")).patches == 3
