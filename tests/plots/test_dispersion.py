"""The dispersion relation, against the determinant of J − k²D and the spectrum on patches."""

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import sympatry as sy
from sympatry.numeric.dispersion import Dispersion

matplotlib.use("agg")

SCHNAKENBERG = "u' = 0.1 - u + u^2*v\nv' = 0.9 - u^2*v\ndiffusion u = 1, v = d\nd = 20\n"


def relation(text, **values):
    model = sy.parse(text).with_values(values)
    return Dispersion(model, sy.equilibria(model)[-1])


@pytest.mark.parametrize("d", [8.567628, 20, 1e5])
def test_the_band_is_where_the_determinant_is_negative(d):
    (band,) = relation(SCHNAKENBERG, d=d).bands()
    assert np.square(band) == pytest.approx(np.sort(np.roots([d, 1 - 0.8 * d, 1])), rel=1e-5)


def test_no_band_below_the_threshold_and_no_end_without_diffusion():
    assert relation(SCHNAKENBERG, d=8.567627).bands() == []
    ((low, high),) = relation(SCHNAKENBERG.replace("u = 1,", "")).bands()
    assert (low**2, high) == (pytest.approx(1 / 16), np.inf)


def test_it_agrees_with_a_ring_of_patches():
    ring = np.roll(np.eye(30), 1, axis=0) + np.roll(np.eye(30), -1, axis=0)
    migration = {"u": ring, "v": 20 * ring}
    leading = sy.leading_eigenvalues(sy.parse(SCHNAKENBERG), migration, {"u": 1, "v": 0.9})
    growth = relation(SCHNAKENBERG).growth(2 * np.sin(np.pi * np.arange(30) / 30))
    assert np.real(leading[0]) == pytest.approx(growth.max())


def test_the_figure_has_each_stable_equilibrium_and_its_band():
    gray_scott = "u' = 0.04*(1 - u) - u*v^2\nv' = u*v^2 - 0.098*v\ndiffusion u = 4, v = 1"
    axes = sy.plot(sy.parse(gray_scott), kind="dispersion")
    _, bare, mixed = axes.lines
    assert np.allclose(
        bare.get_ydata(),
        np.maximum(-0.04 - 4 * bare.get_xdata() ** 2, -0.098 - bare.get_xdata() ** 2),
    )
    assert mixed.get_ydata()[0] < 0 < mixed.get_ydata().max() and len(axes.patches) == 1
    axes.figure.canvas.draw()
    plt.close("all")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("u' = 1 - u", "nothing diffuses"),
        ("u' = 1 - u\ndiffusion u = d", "d has no value"),
        ("u' = u\ndiffusion u = 1", "no equilibrium is stable"),
    ],
)
def test_what_has_no_figure(text, words):
    with pytest.raises(sy.SympatryError, match=words):
        sy.plot(sy.parse(text), kind="dispersion")


def test_the_command(command, tmp_path):
    line = "equilibria m.model --plot k.svg --plot-kind dispersion"
    assert command(*line.split(), model=SCHNAKENBERG).returncode == 0
    assert "wavenumber" in (tmp_path / "k.svg").read_text("utf-8")
