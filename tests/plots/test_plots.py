"""Each kind of figure has what it should."""

import matplotlib
import numpy as np
import pytest
from conftest import EXAMPLES, example

import sympatry as sy
from sympatry.plots.basins import basins

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


def legend(axes):
    axes.figure.canvas.draw()
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_time_course_on_given_axes():
    import matplotlib.pyplot as plt

    axes = plt.subplots()[1]
    odd = sy.parse("prey_é' = -prey_é\nβ_max__' = 1\nprey_é = 1\nβ_max__ = 0")
    assert sy.plot(sy.integrate(odd, until=1), axes) is axes and len(legend(axes)) == 2


def test_a_phase_portrait_has_nullclines_types_and_a_separatrix():
    axes = sy.plot(example("competition").with_values(a12=2, a21=1.5))
    assert {"separatrix", "stable", "saddle", "unstable", "${x_{1}}' = 0$"} <= set(legend(axes))


def test_a_phase_portrait_has_basins_only_if_several_states_are_stable():
    def shaded(**values):
        names = legend(sy.plot(example("competition").with_values(**values)))
        return [name for name in names if name.startswith("basin")]

    assert len(shaded(a12=1.6, a21=1.3)) == 2
    assert not shaded(a12=0.5, a21=0.5)


def test_basins_are_parted_by_the_stable_manifold():
    starts = np.array([[-1.5, -0.05, 0.05, 1.5], [1, -1, 1, -1]])
    sinks, box = np.array([[-1, 1], [0, 0]]), np.array([[-2, 2], [-2, 2]])
    reached = basins(lambda z: np.array([z[0] - z[0] ** 3, -z[1]]), starts, sinks, box)
    assert reached.tolist() == [0, 0, 1, 1]


def test_the_simplex_and_the_line():
    game = sy.tournament([[0, 1, -1], [-1, 0, 1], [1, -1, 0]]).model
    assert "marginal" in legend(sy.plot(game))
    assert "orbit, in shares" in legend(sy.plot(example("may_leonard")))
    assert legend(sy.plot(example("budworm"))) == ["stable", "unstable"]


def test_a_diagram_is_solid_where_stable():
    axes = sy.plot(sy.scan(example("budworm"), {"r": (0.1, 0.8)}))
    assert [line.get_linestyle() for line in axes.lines[:4]] == ["--", "-", "--", "-"]
    assert [text.get_text() for text in axes.texts] == ["fold", "fold"]


def test_maps_name_their_regions():
    model, grid = (
        example("rosenzweig"),
        {"K": np.linspace(0.2, 5, 20), "m": np.linspace(0.1, 0.4, 20)},
    )
    assert legend(sy.plot(sy.sweep(model, grid, until=500))) == ["{$x$}", "{$x$, $y$}"]
    assert set(legend(sy.plot(sy.scan(model, {"K": (0.2, 5), "m": (0.1, 0.4)}, points=21)))) == {
        "{$x$}",
        "{$x$, $y$}",
        "none",
        "branch",
        "Hopf",
    }


@pytest.mark.parametrize(
    "suffix, start", [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_the_flag_writes_each_format(command, tmp_path, suffix, start):
    assert (
        command(
            "integrate", EXAMPLES / "sir.model", "--until", 50, "--plot", f"figure.{suffix}"
        ).returncode
        == 0
    )
    assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)


def test_runs_are_drawn_beside_the_mean_field_and_its_band():
    axes = sy.plot(sy.gillespie(example("gene"), 5, runs=50, seed=1), variables="M")
    (field,) = (line for line in axes.lines if line.get_linestyle() == "--")
    assert np.allclose(field.get_ydata(), 20 * (1 - np.exp(-field.get_xdata())), atol=1e-6)
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        19.865 + 19.865**0.5, abs=0.01
    )


def test_a_distribution_lies_over_its_histogram():
    runs = sy.gillespie(example("gene"), 20, points=2, runs=5000, seed=1)
    axes = sy.plot(
        sy.master_equation(example("gene")),
        sy.plot(runs, kind="histogram", variables="M"),
        variables="M",
    )
    tallest = max(bar.get_height() for bar in axes.patches)
    assert [line.get_ydata().max() for line in axes.lines] == pytest.approx([tallest] * 2, rel=0.1)


def test_a_periodogram_lies_on_the_spectrum():
    runs = sy.gillespie(example("gene"), 400, points=4001, runs=64, seed=1)
    measured, predicted = (
        line.get_ydata()[:100] for line in sy.plot(runs, kind="spectrum", variables="P").lines
    )
    assert np.mean(measured / predicted) == pytest.approx(1, abs=0.06)


def test_a_competition_has_its_four_figures():
    found = sy.compete("scale-free:n=60,k=4", 0.1, 0.1, 100, species=2, seed=1)
    closures = ["by moments", "by classes", "by nodes", "by links"]
    assert legend(sy.plot(found)) == ["$x_{1}$", "$x_{2}$", *closures]
    assert sy.plot(found, kind="degrees").lines[0].get_ydata()[0] == 1
    assert np.corrcoef(*sy.plot(found, kind="incidence").lines[0].get_data())[0, 1] > 0.5
    whites = (sy.plot(found, kind="network").collections[-1].get_facecolors() == 1).all(axis=1)
    assert (whites == (found.runs["last-occupant"][0] == 0)).all()


def test_the_axes_hold_every_run_though_few_are_drawn():
    runs = sy.gillespie(example("logistic").with_values(X=1, b=1.1), 10, runs=100, seed=1)
    axes = sy.plot(runs)
    assert axes.get_ylim()[1] >= runs["X"].max() > 10 * runs["X"].median()
    assert "6 of 100 runs, low to high" in [
        text.get_text() for text in axes.get_legend().get_texts()
    ]


def test_a_result_without_a_figure_is_drawn_as_its_text():
    table = sy.table(sy.parse("x' = a - x"))
    assert [text.get_text() for text in sy.plot(table).texts] == [table.to_text()]
