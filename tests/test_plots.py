"""Each kind of figure has what it should."""

import matplotlib
import numpy as np
import pytest
from conftest import EXAMPLES, example

import sympatry as sy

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
    model, grid = example("rosenzweig"), {"K": np.linspace(0.2, 5, 20), "m": np.linspace(0.1, 0.4, 20)}
    assert legend(sy.plot(sy.sweep(model, grid, until=500))) == ["{$x$}", "{$x$, $y$}"]
    assert set(legend(sy.plot(sy.scan(model, {"K": (0.2, 5), "m": (0.1, 0.4)}, points=21)))) == {
        "{$x$}",
        "{$x$, $y$}",
        "none",
    }


@pytest.mark.parametrize("suffix, start", [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_flag_writes_each_format(command, tmp_path, suffix, start):
    assert command("integrate", EXAMPLES / "sir.model", "--until", 50, "--plot", f"figure.{suffix}").returncode == 0
    assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)
