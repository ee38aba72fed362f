"""Zhang et al. (2021): Figs. 1 to 5, and the region of Eq. 5."""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np

import sympatry as sy
from sympatry.papers.models import ZHANG_NETWORKS
from sympatry.papers.reproducing import Study, rows_of
from sympatry.plots.style import colour

_POOL = 20
_RATIOS = {
    "e/c": ("e", [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6]),
    "c/e": ("c", [0.2, 0.3, 0.4, 0.6, 1, 1.5, 2, 3, 5, 8]),
}
_NAMES = ("superior", "inferior")


def _compete(study: Study, name: tuple[Any, ...], layers: Any, **options: Any) -> sy.Competition:
    steps = study.sized(3000, 10_000)
    paper: dict[str, Any] = {
        "order": "sequential",
        "fresh": True,
        "predict": False,
        "runs": study.sized(4, 100),
        "incidence": False,
    }
    return sy.compete(
        layers, 0.05, 0.05, steps, window=steps // 10, **study.batch(*name) | paper | options
    )


def _network(kind: str, patches: int = 1024) -> str:
    return f"{kind}:n={patches},k=4"


def _courses(found: sy.Competition, axes: Any, title: str) -> list[dict[str, Any]]:
    run = found.runs.isel(run=0)
    for s, x in enumerate(found.species):
        axes.plot(run["time"], run[x], color=colour(s), linewidth=0.8, label=_NAMES[s])
    axes.set(xlabel="step", ylabel="occupancy", ylim=(0, 1), xlim=(0, run["time"][-1]))
    axes.set_title(title, fontsize="small")
    return rows_of({"step": run["time"], "superior": run["x1"], "inferior": run["x2"]}, panel=title)


def _bare(axes: Any, title: str) -> None:
    if axes.get_legend():
        axes.get_legend().remove()
    axes.set_title(title, fontsize="small")


def fig1(study: Study) -> None:
    axes, rows = study.panels(4, 4), []
    for column, kind in zip(axes.T, ZHANG_NETWORKS, strict=True):
        _bare(sy.plot(sy.landscape(_network(kind, 256), seed=1), column[0], kind="network"), kind)
        degrees, counts = np.unique(
            sy.landscape(_network(kind), seed=1).layers[0].degrees, return_counts=True
        )
        column[1].bar(degrees, counts, color="0.4")
        column[1].set(
            xlabel="degree",
            ylabel="patches",
            yscale="log",
            xlim=(0, max(degrees.max() + 1, 12)),
            ylim=(0.7, 1500),
        )
        rows += rows_of({"degree": degrees, "patches": counts}, panel=f"{kind}, degrees")
        for panel, match, title in zip(
            column[2:], ("shared", "labels"), ("shared", "unshared"), strict=True
        ):
            found = _compete(
                study, ("fig1", kind, title), _network(kind), species=2, match=match, runs=1
            )
            rows += _courses(found, panel, f"{kind}, {title}")
    axes[2, 0].legend(frameon=False, loc="center right")
    study.save("fig1", axes, rows)


def _over_ratio(
    study: Study, figure: str, kind: str, ratio: str, species: int
) -> tuple[Any, sy.Competition]:
    name, values = _RATIOS[ratio]
    values = study.sized(values[::2], values)
    vary = {name: [round(0.05 * value, 10) for value in values]}
    return values, _compete(
        study, (figure, kind, name), _network(kind), species=species, vary=vary, points=2
    )


def fig2(study: Study) -> None:
    axes, rows = study.panels(2, 4, sharey=True), []
    for panel, (ratio, kind) in zip(
        axes.flat, ((r, k) for r in _RATIOS for k in ZHANG_NETWORKS), strict=True
    ):
        values, found = _over_ratio(study, "fig2", kind, ratio, 2)
        together = (found.runs["richness"][..., -1] == 2).mean("run").values
        panel.fill_between(
            values, 0, 1, together > 0.5, color="0.9", step="mid", label="coexistence"
        )
        for s, name in enumerate(_NAMES):
            panel.errorbar(
                values, found.mean[:, s], found.sd[:, s], color=colour(s), marker=".", label=name
            )
            rows += rows_of(
                {
                    "value": values,
                    "mean": found.mean[:, s],
                    "sd": found.sd[:, s],
                    "coexisting": together,
                },
                network=kind,
                ratio=ratio,
                species=name,
            )
        panel.set(xlabel=ratio, ylim=(0, 1), title=kind)
    for panel in axes[:, 0]:
        panel.set_ylabel("occupancy")
    axes[0, 0].legend(frameon=False)
    study.save("fig2", axes, rows)


def fig3(study: Study) -> None:
    pairs = sorted(
        permutations(ZHANG_NETWORKS, 2), key=lambda pair: (*pair, "lattice").index("lattice")
    )
    axes, rows = study.panels(4, 3), []
    for panel, pair in zip(axes.flat, pairs, strict=True):
        found = _compete(study, ("fig3", *pair), list(map(_network, pair)), runs=1)
        rows += _courses(found, panel, f"superior: {pair[0]}; inferior: {pair[1]}")
    axes[0, 0].legend(frameon=False, loc="center right")
    study.save("fig3", axes, rows)


def _richness(found: sy.Competition, values: Any, axes: Any, kind: str) -> dict[str, Any]:
    last = found.runs["richness"][..., -1]
    mean, sd = last.mean("run"), last.std("run", ddof=1)
    axes.errorbar(
        values, mean, sd, color=colour(ZHANG_NETWORKS.index(kind)), marker=".", label=kind
    )
    axes.set_ylabel(f"richness, of a pool of {_POOL}")
    return {"value": values, "mean": mean, "sd": sd}


def fig4(study: Study) -> None:
    axes, rows = study.panels(1, 2, 4.6, 3.4), []
    for panel, ratio in zip(axes.flat, _RATIOS, strict=True):
        for kind in ZHANG_NETWORKS:
            values, found = _over_ratio(study, "fig4", kind, ratio, _POOL)
            rows += rows_of(_richness(found, values, panel, kind), network=kind, ratio=ratio)
        panel.set_xlabel(ratio)
    axes[0, 0].legend(frameon=False)
    study.save("fig4", axes, rows)


def fig5(study: Study) -> None:
    axes, rows, sizes = (
        study.panels(2, 2, 4.4, 3.6),
        [],
        study.sized([64, 256, 1024], [64, 256, 576, 1024, 2304, 4096]),
    )
    for k, kind in enumerate(ZHANG_NETWORKS):
        found = _compete(
            study, ("fig5", kind), _network(kind), species=_POOL, vary={"n": sizes}, points=2
        )
        rows += rows_of(_richness(found, sizes, axes[0, 0], kind), network=kind)
        if k:
            small = _compete(
                study,
                ("fig5", kind, 256),
                _network(kind, 256),
                species=_POOL,
                runs=1,
                incidence=True,
            )
            _bare(
                sy.plot(small, axes.flat[k], kind="network"), f"{kind}, 256 patches; white is empty"
            )
    axes[0, 0].set_xlabel("patches")
    axes[0, 0].legend(frameon=False)
    study.save("fig5", axes, rows)


def advantage(study: Study) -> None:
    """Eq. 5: the neighbours that the inferior species needs, to be the likelier to take an empty patch."""
    axes, rows = study.panels(1, 1, 5.4, 3.8), []
    for k, c in enumerate((0.05, 0.1, 0.2)):
        superior = -np.log(2) / np.log(1 - c) * (1 - np.geomspace(1, 1e-5, 200))
        needed = np.log(2 - (1 - c) ** -superior) / np.log(1 - c)
        axes[0, 0].plot(superior, needed, color=colour(k), label=f"c = {c}")
        axes[0, 0].fill_between(
            superior, needed, 40, needed < 40, color=colour(k), alpha=0.12, linewidth=0
        )
        rows += rows_of({"superior": superior, "inferior": needed}, c=c)
    axes[0, 0].set(
        xlabel="superior neighbours", ylabel="inferior neighbours", xlim=(0, 15), ylim=(0, 40)
    )
    axes[0, 0].legend(frameon=False, title="inferior favoured above", loc="lower right")
    study.save("advantage", axes, rows)


FIGURES = (fig1, fig2, fig3, fig4, fig5, advantage)
