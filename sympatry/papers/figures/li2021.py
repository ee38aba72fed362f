"""Li et al. (2021): Table I, Fig. 2, and the covariance of Appendix B."""

from __future__ import annotations

from typing import Any

import numpy as np

import sympatry as sy
from sympatry.papers.models import LI_LAYERS, LI_PANELS
from sympatry.papers.reproducing import Study, rows_of
from sympatry.plots.style import colour


def table1(study: Study) -> None:
    """As derived, which needs no correction."""
    table = sy.table(sy.load("li2021"))
    study.write("table1.md", table.to_markdown())
    study.write("table1.tex", table.to_latex())
    study.write("table1.json", table.to_json())


def fig2(study: Study) -> None:
    """Each panel's phase portrait, and a run on its networks beside the mean field."""
    axes = study.panels(4, 2, 5.2, 3.2)
    steps = study.sized(500, 2000)
    rows = []
    for (left, right), (panel, (kind, match)) in zip(axes, LI_LAYERS.items(), strict=True):
        model = sy.load("li2021").with_values(LI_PANELS[panel])
        remark = ", opposite ranks" if match == "opposite" else ""
        sy.plot(model, left).set_title(f"({panel}) {kind}{remark}", loc="left")

        layers = [f"{kind}:n=1000,k=6", "exponential:n=1000,k=6"]
        options = study.batch("fig2", panel)
        options |= {"start": "1/3", "match": match, "predict": False}
        found = sy.compete(layers, c=0.1, e=0.1, steps=steps, runs=1, points=501, **options)
        run = found.runs.isel(run=0)
        field = sy.integrate(model, steps, points=501)
        for s, x in enumerate(("x1", "x2")):
            name = f"$x_{s + 1}$"
            look = {"color": colour(s)}
            right.plot(run["time"], run[x], linewidth=0.8, label=f"{name}, simulated", **look)
            right.plot(field["time"], field[x], "--", label=f"{name}, Eq. 10", **look)
        right.set(xlabel="step", ylabel="occupancy", xlim=(0, steps), ylim=(0, 1))
        simulated = {"step": run["time"], "x1": run["x1"], "x2": run["x2"]}
        predicted = {"x1-eq10": field["x1"], "x2-eq10": field["x2"]}
        rows += rows_of(simulated | predicted, panel=panel)
    axes[0, 1].legend(frameon=False, loc="center right")
    study.save("fig2", axes, rows)


def covariance(study: Study) -> None:
    """N times the covariance at Fig. 2(d), given that both species survive, by three methods."""
    model = sy.load("li2021")
    sizes = study.sized([200, 400, 800, 1600], [200, 400, 800, 1600, 3200, 6400])
    simulated = _simulated_covariances(study, model, sizes)
    # The states of the master equation grow as N², so it is solved for the smaller sizes alone.
    small = [n for n in sizes if n <= study.sized(400, 800)]
    solved = [n * sy.master_equation(model, values={"N": n}).covariance for n in small]
    # Linear noise is the same for any N, and at a large one no boundary is near enough to warn of.
    large = 10**6
    linear = large * sy.lna(model, values={"N": large}).equilibria[0].covariance
    methods = (
        ("Gillespie", "o", simulated),
        ("master equation", "x-", solved),
        ("linear noise (B8, corrected)", "--", [linear] * len(sizes)),
    )

    axes = study.panels(1, 3, 3.6, 3)
    entries = {"var x1": (0, 0), "var x2": (1, 1), "cov": (0, 1)}
    rows = []
    for k, (method, look, matrices) in enumerate(methods):
        columns = {"N": sizes[: len(matrices)]}
        for panel, (name, entry) in zip(axes.flat, entries.items(), strict=True):
            values = [matrix[entry] for matrix in matrices]
            columns[f"N*{name}"] = values
            panel.plot(columns["N"], values, look, color=colour(k), label=method)
            panel.set(xscale="log", xlabel="$N$", ylabel=f"$N$ × {name}")
            panel.set_xticks(sizes, map(str, sizes))
            panel.minorticks_off()
        rows += rows_of(columns, method=method)
    axes[0, 0].legend(frameon=False, fontsize="small")
    study.save("covariance", axes, rows)


def _simulated_covariances(study: Study, model: sy.Model, sizes: list[int]) -> list[Any]:
    options = study.batch("covariance")
    options |= {"runs": study.sized(256, 4096), "vary": {"N": sizes}}
    runs = sy.gillespie(model, 3000, points=16, **options)
    settled = runs.isel(time=slice(3, None))  # the first samples still remember the start
    matrices = []
    for k, n in enumerate(sizes):
        x1 = settled["x1"].values[k].ravel()
        x2 = settled["x2"].values[k].ravel()
        coexist = x1 * x2 > 0
        matrices.append(n * np.cov(x1[coexist], x2[coexist]))
    return matrices


FIGURES = (table1, fig2, covariance)
