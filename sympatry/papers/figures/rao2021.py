"""Rao, Muyinda and De Baets (2021): Figs. 5 and 6."""

from __future__ import annotations

import sympatry as sy
from sympatry.papers.reproducing import Study, rows_of
from sympatry.plots.style import DASHES, colour

# The share of each species (a row) in each patch (a column), at the start.
_SHARES = ((0.2, 0.15, 0.2), (0.05, 0.1, 0.15), (0.05, 0.05, 0.05))
_START = {f"x{i + 1}_{j + 1}": _SHARES[i][j] for j in range(3) for i in range(3)}


def _example(study: Study, name: str, model: str, until: float) -> None:
    course = sy.integrate(sy.load(model), until, points=6001, values=_START)
    axes = study.panels(1, 2, 5, 3.8)
    plane, over_time = axes.flat
    width = 0.6 if name == "fig5" else 1.2
    for j in (1, 2, 3):
        look = {"color": colour(j - 1), "linewidth": width, "label": f"patch {j}"}
        if j != 2:
            plane.plot(course[f"x1_{j}"], course[f"x2_{j}"], **look)
        dashes = DASHES[j - 1] if name == "fig6" else "-"
        over_time.plot(course["time"], course[f"x1_{j}"], dashes, **look)
    plane.set(xlabel="species 1", ylabel="species 2")
    over_time.set(xlabel="time", ylabel="species 1", xlim=(0, until))
    over_time.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    columns = {str(x): course[x] for x in course.data_vars}
    study.save(name, axes, rows_of({"time": course["time"], **columns}))


def fig5(study: Study) -> None:
    _example(study, "fig5", "rao2021", 2500)


def fig6(study: Study) -> None:
    _example(study, "fig6", "rao2021-homogeneous", 200)


FIGURES = (fig5, fig6)
