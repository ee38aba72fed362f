"""Rao, Muyinda and De Baets (2021): Figs. 5 and 6."""

from __future__ import annotations

import sympatry as sy
from sympatry.papers.reproducing import Study, rows_of
from sympatry.plots.style import DASHES, colour

_START = dict(x1_1=0.2, x2_1=0.05, x3_1=0.05, x1_2=0.15, x2_2=0.1, x3_2=0.05, x1_3=0.2, x2_3=0.15, x3_3=0.05)


def _example(study: Study, name: str, model: str, until: float) -> None:
    course, axes = sy.integrate(sy.load(model), until, points=6001, values=_START), study.panels(1, 2, 5, 3.8)
    for j in (1, 2, 3):
        look = {"color": colour(j - 1), "linewidth": 0.6 if name == "fig5" else 1.2, "label": f"patch {j}"}
        if j != 2:
            axes[0, 0].plot(course[f"x1_{j}"], course[f"x2_{j}"], **look)
        axes[0, 1].plot(course["time"], course[f"x1_{j}"], DASHES[(j - 1) * (name == "fig6")], **look)
    axes[0, 0].set(xlabel="species 1", ylabel="species 2")
    axes[0, 1].set(xlabel="time", ylabel="species 1", xlim=(0, until))
    axes[0, 1].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    study.save(name, axes, rows_of({"time": course["time"], **{str(x): course[x] for x in course.data_vars}}))


def fig5(study: Study) -> None:
    _example(study, "fig5", "rao2021", 2500)


def fig6(study: Study) -> None:
    _example(study, "fig6", "rao2021-homogeneous", 200)


FIGURES = (fig5, fig6)
