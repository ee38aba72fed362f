"""Bauer and Frey (2018): Fig. 2, and Figs. S2 to S6.

Groups have N = 6, and adjust their fitness at the rate omega.
"""

from __future__ import annotations

from typing import Any

import numpy as np

import sympatry as sy
from sympatry.papers.models import BAUER_FITNESS, BAUER_VALUES, bauer
from sympatry.papers.reproducing import Study, rows_of
from sympatry.plots.style import colour

_COSTS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7]
_HOPS = [0.1, 0.3, 1, 3, 10, 30, 100]
_GROUP = 6  # N
_ALPHA = 0.25  # the power of the share of slow growers in the benefit
_BESIDE = {"frameon": False, "loc": "upper left", "bbox_to_anchor": (1, 1)}  # a legend's place


def _lattice(study: Study, name: str, until: float, **options: Any) -> Any:
    """Runs on a square lattice, with the paper's settings unless the options have others."""
    usual = {"each": _GROUP, "hop": 50, "adjust": 5, "values": BAUER_VALUES, "points": 2}
    side = study.sized(12, 30)
    settings: dict[str, Any] = study.batch(name) | usual | options
    return sy.individuals(BAUER_FITNESS, f"lattice:n={side**2}", until, **settings)


def _critical_costs(n: int, alpha: Any) -> tuple[Any, Any]:
    """The costs c- and c+, for groups of n."""
    return 1 - ((n - 1) / n) ** alpha, (1 / n) ** alpha


def _settled(model: sy.Model, grid: dict[str, Any]) -> dict[str, Any]:
    """The final share of each type in the well-mixed model, over a grid."""
    # Without its last type the model has no total to restore, so the sweep can be compiled.
    *kept, last = model.variables
    ode = {state: model.ode[state].subs(last, 1 - sum(kept)) for state in kept}
    values = {symbol: value for symbol, value in model.values.items() if symbol != last}
    # The types are declared real, since rounding in the last one hides tiny shares.
    ends = sy.sweep(sy.Model(ode, values=values, real=kept), grid, 1000, rtol=1e-6)
    types = {state.name: ends[state.name].values for state in kept}
    return types | {last.name: 1 - sum(types.values())}


def _slow(types: dict[str, Any]) -> Any:
    return sum(share for name, share in types.items() if name.startswith("x"))


def fig2a(study: Study) -> None:
    """Also Fig. S4, which shows the same runs."""
    until = study.sized(300, 25_000, 7500)
    long = study.sized(290, 7500, 7490)  # a longer mean time to extinction counts as coexistence
    grid = {"hop": study.sized(_HOPS[::2], _HOPS), "c": study.sized(_COSTS[::2], _COSTS)}
    times = {}
    shares = {}
    rows = []
    for omega in (5, 20):
        count = study.sized(2, 20, 2 if omega == 5 else 1)
        runs = _lattice(study, f"fig2a-{omega}", until, runs=count, vary=grid, adjust=omega)
        times[omega] = runs["run-stop-time"].fillna(until).mean("run").values
        shares[omega] = runs["x"].isel(time=-1).mean("run").values
        for i, j in np.ndindex(times[omega].shape):
            point = {"omega": omega, "mu": grid["hop"][i], "c": grid["c"][j]}
            rows.append(point | {"time": times[omega][i, j], "slow": shares[omega][i, j]})

    hops = np.log10(grid["hop"])
    for name, values, label, colours in (
        ("fig2a", times[5], f"mean time to extinction, up to {until}", "cividis"),
        ("figS4", shares[5], "share of slow growers at the end", "RdBu"),
    ):
        axes = study.panels(1, 1, 6.4, 4.2)
        panel = axes[0, 0]
        mesh = panel.pcolormesh(hops, grid["c"], values.T, cmap=colours)
        panel.figure.colorbar(mesh, label=label)
        for omega, dashes in ((5, "solid"), (20, "dashed")):
            if times[omega].min() < long < times[omega].max():
                coexists = 1.0 * (long < times[omega].T)
                panel.contour(hops, grid["c"], coexists, [0.5], colors="black", linestyles=dashes)
            panel.plot([], [], color="black", linestyle=dashes, label=f"coexistence, ω = {omega}")
        look = {"color": "white", "markeredgecolor": "black", "label": "well mixed"}
        panel.plot([hops[-1] + 0.2] * 2, _critical_costs(_GROUP, _ALPHA), "<", **look)
        panel.set_xticks(hops, map(str, grid["hop"]))
        panel.set(xlabel="rate of hopping μ", ylabel="cost $c$", ylim=(0, None))
        panel.figure.legend(frameon=False, loc="outside lower center", ncols=3)
        study.save(name, axes, rows)


def fig2c(study: Study) -> None:
    """Each species' fitness against the make-up of its group, at three costs."""
    axes = study.panels(1, 3, sharey=True)
    lower, upper = _critical_costs(_GROUP, _ALPHA)
    costs = {"$c = 0$": 0, "$c = c^-$": lower, "$c = c^+$": upper}
    slow = np.arange(_GROUP + 1)
    rows = []
    for panel, (title, c) in zip(axes.flat, costs.items(), strict=True):
        # A slow grower's group has at least one slow grower, and a fast one's has at most N − 1.
        species = ("slow", "o", slow[1:], c), ("fast", "x", slow[:-1], 0)
        for k, (name, marker, counts, cost) in enumerate(species):
            fitness = 1 + (counts / _GROUP) ** _ALPHA - cost
            panel.plot(counts, fitness, marker, color=colour(k), label=name)
            rows += rows_of({"slow-in-group": counts, "fitness": fitness}, c=c, species=name)
        panel.set(xlabel="slow growers in the group", title=title)
    axes[0, 0].set_ylabel("fitness")
    axes[0, 0].legend(frameon=False, loc="lower right")
    study.save("fig2c", axes, rows)


def fig2d(study: Study) -> None:
    """The well-mixed outcome, from equal shares with adjusted fitness.

    With that start, for alpha > 1 the edge of the colour is the paper's grey line.
    """
    side = study.sized(25, 81)
    powers = np.geomspace(0.1, 10, side)
    costs = np.linspace(0.005, 0.995, side)
    shares = _slow(_settled(bauer(), {"alpha": powers, "c": costs}))

    axes = study.panels(1, 1, 6.2, 4.2)
    panel = axes[0, 0]
    mesh = panel.pcolormesh(powers, costs, shares.T, cmap="RdBu", vmin=0, vmax=1)
    panel.figure.colorbar(mesh, label="share of slow growers")
    for part, dashes in ((np.geomspace(0.1, 1, 50), "-"), (np.geomspace(1, 10, 50), "--")):
        panel.plot(part, np.transpose(_critical_costs(_GROUP, part)), dashes, color="black")
    panel.set(xscale="log", xlabel="α", ylabel="cost $c$", xlim=(0.1, 10), ylim=(0, 1))
    rows = []
    for alpha, slow in zip(powers, shares, strict=True):
        rows += rows_of({"c": costs, "slow": slow}, alpha=alpha)
    study.save("fig2d", axes, rows)


def figS2(study: Study) -> None:
    """The well-mixed share of each type, against the cost."""
    from matplotlib import colormaps

    costs = np.linspace(0.002, 0.7, 140)
    types = _settled(bauer(), {"c": costs})
    shades = []
    for name in types:
        palette = colormaps["Blues" if name.startswith("x") else "Reds"]
        shades.append(palette(0.15 + int(name[2]) / 7.5))
    axes = study.panels(1, 1, 6.6, 4)
    panel = axes[0, 0]
    panel.stackplot(costs, *types.values(), colors=shades, labels=[f"${name}$" for name in types])
    panel.set(xlabel="cost $c$", ylabel="share of each type", xlim=(0, 0.7), ylim=(0, 1))
    panel.legend(fontsize="small", reverse=True, **_BESIDE)
    study.save("figS2", axes, rows_of({"c": costs, **types}))


def figS3(study: Study) -> None:
    """The well-mixed model beside a lattice with fast hopping."""
    axes = study.panels(1, 1, 5.6, 3.8)
    panel = axes[0, 0]
    costs = np.linspace(0.002, 0.7, 140)
    rows = []
    for omega, dashes, name in ((5, "-", "well mixed"), (_GROUP * 5, ":", "Eq. 2 as printed")):
        shares = _slow(_settled(bauer().with_values(omega=omega), {"c": costs}))
        panel.plot(costs, shares, dashes, color="black", label=name)
        rows += rows_of({"c": costs, "slow": shares}, source=name)

    until = study.sized(100, 2000, 200)
    runs = _lattice(study, "figS3", until, runs=study.sized(3, 20, 3), vary={"c": _COSTS}, hop=200)
    last = runs["x"].isel(time=-1)
    mean = last.mean("run")
    error = 1.96 * last.std("run", ddof=1) / np.sqrt(last.sizes["run"])
    panel.errorbar(_COSTS, mean, error, fmt="o", color=colour(0), label="lattice, μ = 200 (95%)")
    rows += rows_of({"c": _COSTS, "slow": mean, "error": error}, source="lattice")
    panel.set(xlabel="cost $c$", ylabel="share of slow growers")
    panel.legend(frameon=False)
    study.save("figS3", axes, rows)


def figS5(study: Study) -> None:
    """A run on the lattice at each of several costs, beside the well-mixed share."""
    costs = [0.05, 0.2, 0.4, 0.5, 0.6]
    until = study.sized(300, 25_000, 7500)
    runs = _lattice(study, "figS5", until, runs=1, vary={"c": costs}, points=1001)
    courses = runs["x"].isel(run=0)
    mixed = _slow(_settled(bauer(), {"c": costs}))

    axes = study.panels(1, 1, 6.6, 3.8)
    panel = axes[0, 0]
    columns = {"time": courses["time"]}
    on_axis = {"markeredgecolor": "black", "clip_on": False, "zorder": 3}
    for k, c in enumerate(costs):
        panel.plot(courses["time"], courses[k], color=colour(k), linewidth=0.7, label=f"c = {c}")
        panel.plot(0, mixed[k], ">", color=colour(k), **on_axis)
        columns[f"c={c}"] = courses[k]
    panel.set(xlabel="time", ylabel="share of slow growers", xlim=(0, until))
    panel.legend(title="▸ well mixed", **_BESIDE)
    study.save("figS5", axes, rows_of(columns))


def figS6(study: Study) -> None:
    """The cost up to which slow growers win on the lattice, and c- and c+ for other group sizes."""
    axes = study.panels(1, 2, 4.8, 3.6)
    left, right = axes.flat
    hops = study.sized(_HOPS[::3], _HOPS, _HOPS[::2])
    costs = np.linspace(0.01, 0.25, study.sized(5, 25, 7)).round(3)
    until = study.sized(100, 25_000, 300)
    options = {"runs": study.sized(3, 20, 3), "vary": {"hop": hops, "c": costs}}
    powers = np.geomspace(0.1, 10, 100)
    rows = []
    for k, (alpha, n) in enumerate(((1, 3), (4, 50))):
        values = BAUER_VALUES | {"alpha": alpha}
        runs = _lattice(study, f"figS6-{alpha}", until, values=values, **options)
        wins = (runs["x"].isel(time=-1) > 0.5).mean("run").values
        edges = {}
        for name, level in (("c", 0.5), ("c-30%", 0.3), ("c-70%", 0.7)):
            edges[name] = [costs[share >= level].max(initial=0) for share in wins]
        left.plot(hops, edges["c"], ".-", color=colour(k), label=f"α = {alpha}")
        band = edges["c-30%"], edges["c-70%"]
        left.fill_between(hops, *band, color=colour(k), alpha=0.2, linewidth=0)
        rows += rows_of({"mu": hops, **edges}, alpha=alpha)

        lower, upper = _critical_costs(n, powers)
        right.plot(powers, lower, "--", color=colour(k), label=f"$c^-$, N = {n}")
        right.plot(powers, upper, color=colour(k), label=f"$c^+$, N = {n}")
        rows += rows_of({"alpha": powers, "c-": lower, "c+": upper}, N=n)
    left.set(xscale="log", ylim=(0, None))
    left.set(xlabel="rate of hopping μ", ylabel="cost up to which slow growers win")
    right.set(xscale="log", xlabel="α", ylabel="cost $c$")
    for panel in axes.flat:
        panel.legend(frameon=False, fontsize="small")
    study.save("figS6", axes, rows)


FIGURES = (fig2a, fig2c, fig2d, figS2, figS3, figS5, figS6)
