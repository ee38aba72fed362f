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
    for suffix, text in (("md", table.to_markdown()), ("tex", table.to_latex()), ("json", table.to_json())):
        study.write(f"table1.{suffix}", text)


def fig2(study: Study) -> None:
    axes, rows, steps = study.panels(4, 2, 5.2, 3.2), [], study.sized(500, 2000)
    for (left, right), (panel, (kind, match)) in zip(axes, LI_LAYERS.items(), strict=True):
        model, layers = (
            sy.load("li2021").with_values(LI_PANELS[panel]),
            [f"{kind}:n=1000,k=6", "exponential:n=1000,k=6"],
        )
        sy.plot(model, left).set_title(f"({panel}) {kind}" + ", opposite ranks" * (match == "opposite"), loc="left")
        options: dict[str, Any] = study.batch("fig2", panel) | {"start": "1/3", "match": match, "predict": False}
        run = sy.compete(layers, 0.1, 0.1, steps, runs=1, points=501, **options).runs.isel(run=0)
        field = sy.integrate(model, steps, points=501)
        for s, x in enumerate(("x1", "x2")):
            right.plot(run["time"], run[x], color=colour(s), linewidth=0.8, label=f"$x_{s + 1}$, simulated")
            right.plot(field["time"], field[x], "--", color=colour(s), label=f"$x_{s + 1}$, Eq. 10")
        right.set(xlabel="step", ylabel="occupancy", xlim=(0, steps), ylim=(0, 1))
        columns = {
            "step": run["time"],
            "x1": run["x1"],
            "x2": run["x2"],
            "x1-eq10": field["x1"],
            "x2-eq10": field["x2"],
        }
        rows += rows_of(columns, panel=panel)
    axes[0, 1].legend(frameon=False, loc="center right")
    study.save("fig2", axes, rows)


def covariance(study: Study) -> None:
    """At Fig. 2(d), given that both species survive."""
    axes, model, rows = study.panels(1, 3, 3.6, 3), sy.load("li2021"), []
    sizes, solved = study.sized([200, 400, 800, 1600], [200, 400, 800, 1600, 3200, 6400]), study.sized(400, 800)
    runs = sy.gillespie(
        model, 3000, points=16, runs=study.sized(256, 4096), vary={"N": sizes}, **study.batch("covariance")
    )
    late = [runs[x].values[..., 3:].reshape(len(sizes), -1) for x in ("x1", "x2")]
    found = {
        "Gillespie": [n * np.cov(x1[x1 * x2 > 0], x2[x1 * x2 > 0]) for n, x1, x2 in zip(sizes, *late, strict=True)],
        "master equation": [n * sy.master_equation(model, values={"N": n}).covariance for n in sizes if n <= solved],
        "linear noise (B8, corrected)": [sy.lna(model, values={"N": 10**6}).equilibria[0].covariance * 10**6]
        * len(sizes),
    }
    for k, ((method, matrices), look) in enumerate(zip(found.items(), ("o", "x-", "--"), strict=True)):
        entries = dict(zip(("var x1", "var x2", "cov"), np.array(matrices)[:, (0, 1, 0), (0, 1, 1)].T, strict=True))
        for panel, (name, values) in zip(axes.flat, entries.items(), strict=True):
            panel.plot(sizes[: len(values)], values, look, color=colour(k), label=method)
            panel.set(xscale="log", xlabel="$N$", ylabel=f"$N$ × {name}")
            panel.set_xticks(sizes, map(str, sizes))
            panel.minorticks_off()
        rows += rows_of({"N": sizes[: len(matrices)], **{f"N*{name}": v for name, v in entries.items()}}, method=method)
    axes[0, 0].legend(frameon=False, fontsize="small")
    study.save("covariance", axes, rows)


FIGURES = (table1, fig2, covariance)
