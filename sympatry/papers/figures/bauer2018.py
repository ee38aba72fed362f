"""Bauer and Frey (2018): Fig. 2, and Figs. S2 to S6. Groups have N = 6, and adjust at the rate omega."""

from __future__ import annotations

from typing import Any

import numpy as np

import sympatry as sy
from sympatry.papers.models import BAUER_FITNESS, BAUER_VALUES, bauer
from sympatry.papers.reproducing import Study, rows_of
from sympatry.plots.style import colour

_COSTS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7]
_HOPS = [0.1, 0.3, 1, 3, 10, 30, 100]


def _lattice(study: Study, name: str, until: float, runs: int, vary: dict[str, Any], **options: Any) -> Any:
    settings: dict[str, Any] = {"each": 6, "hop": 50, "adjust": 5, "values": BAUER_VALUES, "points": 2} | options
    side = study.sized(12, 30)
    return sy.individuals(
        BAUER_FITNESS, f"lattice:n={side**2}", until, runs=runs, vary=vary, **study.batch(name) | settings
    )


def _ends(n: int, alpha: Any) -> tuple[Any, Any]:
    """c- and c+."""
    return 1 - ((n - 1) / n) ** alpha, (1 / n) ** alpha


def _settled(model: sy.Model, grid: dict[str, Any]) -> dict[str, Any]:
    """Without its last type the model has no total to restore, so the sweep can use its compiled kernel."""
    *kept, last = model.variables
    ode = {state: model.ode[state].subs(last, 1 - sum(kept)) for state in kept}
    values = {symbol: value for symbol, value in model.values.items() if symbol != last}
    ends = sy.sweep(sy.Model(ode, values=values, real=kept), grid, 1000, rtol=1e-6)  # real: rounding hides tiny shares
    types = {state.name: ends[state.name].values for state in kept}
    return types | {last.name: 1 - sum(types.values())}


def _slow(types: dict[str, Any]) -> Any:
    return sum(share for name, share in types.items() if name.startswith("x"))


def fig2a(study: Study) -> None:
    """Also Fig. S4, which shows the same runs."""
    until, long = study.sized(300, 25_000, 7500), study.sized(290, 7500, 7490)
    grid = {"hop": study.sized(_HOPS[::2], _HOPS), "c": study.sized(_COSTS[::2], _COSTS)}
    found = {
        w: _lattice(study, f"fig2a-{w}", until, study.sized(2, 20, 2 if w == 5 else 1), grid, adjust=w) for w in (5, 20)
    }
    times = {w: runs["run-stop-time"].fillna(until).mean("run").values for w, runs in found.items()}
    shares = {w: runs["x"].isel(time=-1).mean("run").values for w, runs in found.items()}
    rows = [
        {"omega": w, "mu": hop, "c": c, "time": times[w][i, j], "slow": shares[w][i, j]}
        for w in found
        for i, hop in enumerate(grid["hop"])
        for j, c in enumerate(grid["c"])
    ]
    for name, values, label, colours in (
        ("fig2a", times[5], f"mean time to extinction, up to {until}", "cividis"),
        ("figS4", shares[5], "share of slow growers at the end", "RdBu"),
    ):
        axes, hops = study.panels(1, 1, 6.4, 4.2), np.log10(grid["hop"])
        panel = axes[0, 0]
        panel.figure.colorbar(panel.pcolormesh(hops, grid["c"], values.T, cmap=colours), label=label)
        for w, dashes in ((5, "solid"), (20, "dashed")):
            if times[w].min() < long < times[w].max():
                panel.contour(hops, grid["c"], 1.0 * (long < times[w].T), [0.5], colors="black", linestyles=dashes)
            panel.plot([], [], color="black", linestyle=dashes, label=f"coexistence, ω = {w}")
        panel.plot(
            [hops[-1] + 0.2] * 2, _ends(6, 0.25), "<", color="white", markeredgecolor="black", label="well mixed"
        )
        panel.set_xticks(hops, map(str, grid["hop"]))
        panel.set(xlabel="rate of hopping μ", ylabel="cost $c$", ylim=(0, None))
        panel.figure.legend(frameon=False, loc="outside lower center", ncols=3)
        study.save(name, axes, rows)


def fig2c(study: Study) -> None:
    axes, rows, slow = study.panels(1, 3, sharey=True), [], np.arange(7)
    for panel, c, title in zip(axes.flat, (0, *_ends(6, 0.25)), ("$c = 0$", "$c = c^-$", "$c = c^+$"), strict=True):
        for k, (name, counts, cost) in enumerate((("slow", slow[1:], c), ("fast", slow[:-1], 0))):
            fitness = 1 + (counts / 6) ** 0.25 - cost
            panel.plot(counts, fitness, "ox"[k], color=colour(k), label=name)
            rows += rows_of({"slow-in-group": counts, "fitness": fitness}, c=c, species=name)
        panel.set(xlabel="slow growers in the group", title=title)
    axes[0, 0].set_ylabel("fitness")
    axes[0, 0].legend(frameon=False, loc="lower right")
    study.save("fig2c", axes, rows)


def fig2d(study: Study) -> None:
    """From equal shares with adjusted fitness; so for alpha > 1 the colour's edge is the paper's grey line."""
    side = study.sized(25, 81)
    axes, powers, costs = study.panels(1, 1, 6.2, 4.2), np.geomspace(0.1, 10, side), np.linspace(0.005, 0.995, side)
    shares, panel = _slow(_settled(bauer(), {"alpha": powers, "c": costs})), axes[0, 0]
    panel.figure.colorbar(
        panel.pcolormesh(powers, costs, shares.T, cmap="RdBu", vmin=0, vmax=1), label="share of slow growers"
    )
    for part, dashes in ((np.geomspace(0.1, 1, 50), "-"), (np.geomspace(1, 10, 50), "--")):
        panel.plot(part, np.transpose(_ends(6, part)), dashes, color="black")
    panel.set(xscale="log", xlabel="α", ylabel="cost $c$", xlim=(0.1, 10), ylim=(0, 1))
    study.save(
        "fig2d",
        axes,
        (row for a, s in zip(powers, shares, strict=True) for row in rows_of({"c": costs, "slow": s}, alpha=a)),
    )


def figS2(study: Study) -> None:
    from matplotlib import colormaps

    axes, costs = study.panels(1, 1, 6.6, 4), np.linspace(0.002, 0.7, 140)
    types = _settled(bauer(), {"c": costs})
    shades = [colormaps["Blues" if name[0] == "x" else "Reds"](0.15 + int(name[2]) / 7.5) for name in types]
    axes[0, 0].stackplot(costs, *types.values(), colors=shades, labels=[f"${name}$" for name in types])
    axes[0, 0].set(xlabel="cost $c$", ylabel="share of each type", xlim=(0, 0.7), ylim=(0, 1))
    axes[0, 0].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", reverse=True)
    study.save("figS2", axes, rows_of({"c": costs, **types}))


def figS3(study: Study) -> None:
    axes, rows, costs = study.panels(1, 1, 5.6, 3.8), [], np.linspace(0.002, 0.7, 140)
    for omega, dashes, name in ((5, "-", "well mixed"), (6 * 5, ":", "Eq. 2 as printed")):
        shares = _slow(_settled(bauer().with_values(omega=omega), {"c": costs}))
        axes[0, 0].plot(costs, shares, dashes, color="black", label=name)
        rows += rows_of({"c": costs, "slow": shares}, source=name)
    runs = _lattice(study, "figS3", study.sized(100, 2000, 200), study.sized(3, 20, 3), {"c": _COSTS}, hop=200)
    last = runs["x"].isel(time=-1)
    mean, error = last.mean("run"), 1.96 * last.std("run", ddof=1) / np.sqrt(last.sizes["run"])
    axes[0, 0].errorbar(_COSTS, mean, error, fmt="o", color=colour(0), label="lattice, μ = 200 (95%)")
    axes[0, 0].set(xlabel="cost $c$", ylabel="share of slow growers")
    axes[0, 0].legend(frameon=False)
    study.save("figS3", axes, rows + rows_of({"c": _COSTS, "slow": mean, "error": error}, source="lattice"))


def figS5(study: Study) -> None:
    axes, costs, until = study.panels(1, 1, 6.6, 3.8), [0.05, 0.2, 0.4, 0.5, 0.6], study.sized(300, 25_000, 7500)
    runs, mixed = (
        _lattice(study, "figS5", until, 1, {"c": costs}, points=1001)["x"].isel(run=0),
        _slow(_settled(bauer(), {"c": costs})),
    )
    for k, c in enumerate(costs):
        axes[0, 0].plot(runs["time"], runs[k], color=colour(k), linewidth=0.7, label=f"c = {c}")
        axes[0, 0].plot(0, mixed[k], ">", color=colour(k), markeredgecolor="black", clip_on=False, zorder=3)
    axes[0, 0].set(xlabel="time", ylabel="share of slow growers", xlim=(0, until))
    axes[0, 0].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), title="▸ well mixed")
    study.save("figS5", axes, rows_of({"time": runs["time"], **{f"c={c}": runs[k] for k, c in enumerate(costs)}}))


def figS6(study: Study) -> None:
    axes, rows, powers = study.panels(1, 2, 4.8, 3.6), [], np.geomspace(0.1, 10, 100)
    grid: dict[str, Any] = {
        "hop": study.sized(_HOPS[::3], _HOPS, _HOPS[::2]),
        "c": np.linspace(0.01, 0.25, study.sized(5, 25, 7)).round(3),
    }
    for k, alpha in enumerate((1, 4)):
        runs = _lattice(
            study,
            f"figS6-{alpha}",
            study.sized(100, 25_000, 300),
            study.sized(3, 20, 3),
            grid,
            values=BAUER_VALUES | {"alpha": alpha},
        )
        wins = (runs["x"].isel(time=-1) > 0.5).mean("run").values
        edges = [[grid["c"][share >= level].max(initial=0) for share in wins] for level in (0.3, 0.5, 0.7)]
        axes[0, 0].plot(grid["hop"], edges[1], ".-", color=colour(k), label=f"α = {alpha}")
        axes[0, 0].fill_between(grid["hop"], edges[0], edges[2], color=colour(k), alpha=0.2, linewidth=0)
        rows += rows_of({"mu": grid["hop"], "c": edges[1], "c-30%": edges[0], "c-70%": edges[2]}, alpha=alpha)
        n = (3, 50)[k]
        axes[0, 1].plot(powers, _ends(n, powers)[0], "--", color=colour(k), label=f"$c^-$, N = {n}")
        axes[0, 1].plot(powers, _ends(n, powers)[1], color=colour(k), label=f"$c^+$, N = {n}")
        rows += rows_of({"alpha": powers, "c-": _ends(n, powers)[0], "c+": _ends(n, powers)[1]}, N=n)
    axes[0, 0].set(xscale="log", xlabel="rate of hopping μ", ylabel="cost up to which slow growers win", ylim=(0, None))
    axes[0, 1].set(xscale="log", xlabel="α", ylabel="cost $c$")
    for panel in axes.flat:
        panel.legend(frameon=False, fontsize="small")
    study.save("figS6", axes, rows)


FIGURES = (fig2a, fig2c, fig2d, figS2, figS3, figS5, figS6)
