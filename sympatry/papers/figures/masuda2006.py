"""Masuda and Konno (2006): Figs. 1 to 4."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp

import sympatry as sy
from sympatry.papers.reproducing import Study, rows_of
from sympatry.plots.style import colour


def _runs(study: Study, name: str, recipe: str, until: float, **options: Any) -> Any:
    model = sy.load("masuda2006" if name != "fig4" else "masuda2006-may-leonard")
    key = recipe.replace(":", "-").replace(",", "-")
    return sy.network(
        model, recipe, until, fresh=True, **study.batch(name, key, until, options["runs"]) | options
    )


def _courses(
    study: Study, name: str, kind: str, until: float, states: str, axes: Any
) -> list[dict[str, Any]]:
    run = _runs(study, name, f"{kind}:n=5000,k=10", until, runs=1, points=1501).isel(run=0)
    for i in states:
        axes.plot(
            run["time"], run[f"rho{i}"], color=colour(int(i)), linewidth=0.9, label=rf"$\rho_{i}$"
        )
    axes.set(xlabel="time", ylabel="density", title=kind, xlim=(0, until), ylim=(0, 1))
    axes.legend(frameon=False, fontsize="small", ncols=2)
    return rows_of({"time": run["time"], **{f"rho{i}": run[f"rho{i}"] for i in states}}, panel=kind)


def _fluctuations(
    study: Study, name: str, families: dict[str, list[str]], states: str, axes: Any
) -> list[dict[str, Any]]:
    """The SD over the times from 150 to 300, in the runs that keep all three species."""
    rows: list[dict[str, Any]] = []
    for k, (family, settings) in enumerate(families.items()):
        points = []
        for recipe in (
            f"{family}:n=5000,k=10{more}" for more in study.sized(settings[::2], settings)
        ):
            runs = _runs(study, name, recipe, 300, runs=study.sized(2, 20), points=601)
            is_whole = np.all([runs[f"rho{i}"][:, -1] > 0 for i in states], axis=0)
            if is_whole.any():
                spread = np.mean([runs[f"rho{i}-fluctuation"][is_whole] for i in states])
                points.append(
                    (
                        sy.landscape(recipe, seed=1).moments.variance[0] ** 0.5,
                        spread,
                        is_whole.mean(),
                    )
                )
        degree, spread, share = np.reshape(points, (-1, 3)).T
        axes.plot(degree, spread, "o^sx"[k], color=colour(k), label=family)
        rows += rows_of(
            {"degree-sd": degree, "density-sd": spread, "coexisting": share}, panel=family
        )
    axes.set(xlabel="SD of the degree", ylabel="SD of a density", xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, fontsize="small", loc="lower left")
    return rows


def _two_points(*ratios: float) -> list[str]:
    return [f",p=0.9,ratio={ratio}" for ratio in ratios]


def fig1(study: Study) -> None:
    axes = study.panels(2, 2, 4.6, 3.1)
    rows = _courses(study, "fig1", "regular", 15, "012", axes[0, 0])
    for panel, kind in zip(axes.flat[1:3], ("random", "scale-free"), strict=True):
        rows += _courses(study, "fig1", kind, 50, "0", panel)
    families = {
        "two-point": _two_points(0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.07),
        "random": [""],
        "scale-free": [""],
        "gaussian": [f",sd={sd}" for sd in (1.5, 2, 2.5, 3, 4)],
    }
    study.save("fig1", axes, rows + _fluctuations(study, "fig1", families, "012", axes[1, 1]))


def fig2(study: Study) -> None:
    axes, rows = study.panels(1, 1, 6.4, 3.8), []
    options = {
        "runs": study.sized(100, 1000),
        "summary": True,
        "values": dict.fromkeys(("rho0", "rho1", "rho2"), "1/3"),
    }
    kinds = (
        ("regular", ""),
        ("gaussian", ",sd=2"),
        ("random", ""),
        ("gaussian", ",sd=4"),
        ("scale-free", ""),
    )
    for k, (kind, more) in enumerate(kinds):
        found, title = (
            _runs(study, "fig2", f"{kind}:n=200,k=10{more}", 100, **options),
            kind + more.replace(",sd=", ", SD "),
        )
        axes[0, 0].plot(found["time"], found["run-coexisting"], color=colour(k), label=title)
        rows += rows_of(
            {"time": found["time"], "surviving": found["run-coexisting"]}, network=title
        )
    axes[0, 0].set(xlabel="time", ylabel="share of runs with all three", xlim=(0, 100))
    axes[0, 0].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    study.save("fig2", axes, rows)


def fig3(study: Study) -> None:
    """At a mean degree of 1, and as x of Eq. 9, which is 1 + alpha + beta times the eigenvalue."""
    axes, rows = study.panels(1, 1, 6.4, 3.8), []
    model = sy.load("masuda2006-may-leonard-classes").substitute(alpha="2/3", beta=2)
    point = {state: sp.Rational(2 if state.name[3] == "0" else 3, 11) for state in model.variables}
    jacobian, ratios = (
        sp.lambdify(sp.symbols("p k1 k2"), sy.jacobian(model, point)),
        np.linspace(0.002, 1, 500),
    )
    for k, p in enumerate((0.1, 0.3, 0.5, 0.7, 0.9, 0.95)):
        hubs = 1 / (p * ratios + 1 - p)
        growth = [
            11 / 3 * np.linalg.eigvals(jacobian(p, r * hub, hub)).real.max()
            for r, hub in zip(ratios, hubs, strict=True)
        ]
        axes[0, 0].plot(ratios, growth, color=colour(k), label=f"p = {p}")
        rows += rows_of({"k1/k2": ratios, "real-part": growth}, p=p)
    axes[0, 0].axhline(0, color="0.5", linewidth=0.6)
    axes[0, 0].set(
        xlabel="$k_1/k_2$", ylabel="largest real part of $x$", xlim=(0, 1), ylim=(-0.7, 1.2)
    )
    axes[0, 0].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    study.save("fig3", axes, rows)


def fig4(study: Study) -> None:
    axes = study.panels(1, 3, 4, 3.1)
    rows = [
        row
        for panel, kind in zip(axes.flat, ("regular", "random"), strict=False)
        for row in _courses(study, "fig4", kind, 12, "0123", panel)
    ]
    families = {
        "two-point": _two_points(0.2, 0.17, 0.15, 0.12, 0.1, 0.08, 0.06),
        "scale-free": [""],
    }
    study.save("fig4", axes, rows + _fluctuations(study, "fig4", families, "123", axes[0, 2]))


FIGURES = (fig1, fig2, fig3, fig4)
