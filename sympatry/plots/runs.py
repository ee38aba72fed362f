"""Figures of simulated runs, each beside what linear noise predicts."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from sympatry.api.noise import lna
from sympatry.numeric.integration import integrate
from sympatry.plots import style
from sympatry.plots.fluctuations import MOST_BINS, powers
from sympatry.plots.style import colour
from sympatry.symbolic.errors import SympatryError, require_choice
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parser import parse

Figure = Callable[[Any, Any, list[str]], Any]

_MOST_RUNS = 6  # that are drawn one by one
_MOST_PREDICTED = 30  # variables


def figure(data: Any, kind: str | None) -> Figure:
    if "angular-frequency" in data.dims:
        return powers
    if more := [str(name) for name in data.dims if name not in ("run", "time", "patch")]:
        raise SympatryError(f"the runs vary in {more[0]}", "Choose one value of it with .sel, or leave out --plot.")
    kinds = {"course": _courses, "histogram": _histograms, "spectrum": _periodograms, "survival": _survival}
    kind = kind or ("course" if "time" in data.dims else "histogram")
    require_choice(kind, kinds, "figure of the kind")
    if kind in ("histogram", "spectrum") and "run" not in data.dims:
        raise SympatryError(f"a {kind} needs the runs themselves", "Leave out the summary.")
    if kind != "histogram" and "time" not in data.dims:
        raise SympatryError(f"a {kind} needs more than one time", "Give all of the times.")
    return kinds[kind]


def _courses(data: Any, axes: Any, names: list[str]) -> Any:
    times, key = data["time"], dict[str, dict[str, Any]]()
    for k, name in enumerate(names):
        if name in data:
            runs = np.atleast_2d(data[name].values)
            alpha = 1 if len(runs) == 1 else 0.25
            ranks = np.linspace(0, len(runs) - 1, min(len(runs), _MOST_RUNS)).round().astype(int)
            shown = runs[np.argsort(runs.mean(axis=1), kind="stable")[ranks]]
            axes.plot(times, shown.T, color=colour(k), alpha=alpha, linewidth=0.6)
            axes.update_datalim([(times[0], extreme(runs)) for extreme in (np.nanmin, np.nanmax)])
            if len(runs) > 1:
                key[f"{len(shown)} of {len(runs):,} runs, low to high"] = {"linewidth": 0.6, "alpha": 0.5}
            mean, sd = runs.mean(axis=0), runs.std(axis=0, ddof=len(runs) > 1)
        else:
            mean, sd = data[f"{name}-mean"], data[f"{name}-sd"]
        if name not in data or len(runs) > 1:
            axes.plot(times, mean, color=colour(k), linewidth=1.8)
            key["mean"] = {"linewidth": 1.8}
        if name not in data:
            axes.plot(times, np.transpose([mean - sd, mean + sd]), color=colour(k), linewidth=0.7)
            key["± 1 SD"] = {"linewidth": 0.7}
    limits, predicted = axes.get_ylim(), _trajectory(data, float(times[-1]))
    for k, name in enumerate(names if predicted is not None else ()):
        if name not in predicted and f"{name}-mean" not in predicted:
            continue
        mean = predicted[name if name in predicted else f"{name}-mean"]
        axes.plot(predicted["time"], mean, "--", color="black", linewidth=0.9)
        key["mean field"] = {"linestyle": "--", "color": "black", "linewidth": 0.9}
        if (sd := predicted.get(f"{name}-sd")) is not None:
            axes.fill_between(predicted["time"], mean - sd, mean + sd, color=colour(k), alpha=0.2, linewidth=0)
            key["linear noise, ± 1 SD"] = {"linewidth": 7, "alpha": 0.3}
    axes.set(xlabel="time", xlim=(times[0], times[-1]), ylim=limits)
    return style.keyed(axes, names, key)


def _histograms(data: Any, axes: Any, names: list[str]) -> Any:
    last = data.isel(time=-1) if "time" in data.dims else data
    predicted = _trajectory(data, float(last["time"]))
    key: dict[str, dict[str, Any]] = {"runs": {"linewidth": 7, "alpha": 0.4}}
    for k, name in enumerate(names):
        values = last[name].values.astype(float)
        spacing = np.diff(np.unique(values)).min(initial=np.ptp(values) or 1.0)
        width = spacing * np.ceil((np.ptp(values) / spacing + 1) / min(MOST_BINS, 2 * np.sqrt(len(values))))
        edges = np.arange(values.min() - spacing / 2, values.max() + width, width)
        axes.hist(values, edges, density=True, color=colour(k), alpha=0.4)
        if (
            predicted is not None
            and f"{name}-sd" in predicted
            and (sd := float(predicted[f"{name}-sd"][-1])) > width / 4
        ):
            z = np.linspace(-4, 4, 200)
            density = np.exp(-(z**2) / 2) / (sd * np.sqrt(2 * np.pi))
            axes.plot(float(predicted[f"{name}-mean"][-1]) + sd * z, density, "--", color=colour(k), scalex=False)
            key["linear noise"] = {"linestyle": "--"}
    axes.set(xlabel=f"value at t = {float(last['time']):g}", ylabel="probability density")
    return style.keyed(axes, names, key)


def _survival(data: Any, axes: Any, names: list[str]) -> Any:
    if names[0] not in data and f"{names[0]}-surviving" not in data:
        raise SympatryError("only simulated runs have a curve of survival", "Use gillespie.")
    for k, name in enumerate(names):
        share = (np.atleast_2d(data[name].values) != 0).mean(axis=0) if name in data else data[f"{name}-surviving"]
        axes.step(data["time"], share, where="post", color=colour(k))
    axes.set(xlabel="time", ylabel="share of runs in which it is present", ylim=(-0.02, 1.02))
    axes.margins(x=0)
    return style.keyed(axes, names, {})


def _periodograms(data: Any, axes: Any, names: list[str]) -> Any:
    """Of the second half of each run, beside the spectrum of the stable equilibrium that is nearest."""
    from scipy.signal import periodogram

    late, key = data.isel(time=slice(data.sizes["time"] // 2, None)), {"runs": {"marker": ".", "linestyle": ""}}
    if late.sizes["time"] < 8:
        raise SympatryError("a spectrum needs more times", "Give several hundred points.")
    rate = 1 / float(late["time"][1] - late["time"][0])
    for k, name in enumerate(names):
        frequencies, power = periodogram(late[name].values.astype(float), rate, "hann")
        omega, power = 2 * np.pi * frequencies[2:-1], power.mean(axis=0)[2:-1] / 2
        if power.any():
            axes.loglog(omega, power, ".", color=colour(k), markersize=3, alpha=0.6)
    with suppress(SympatryError), warnings.catch_warnings(action="ignore"):
        if (model := _model(data)) is not None:
            noise = lna(model, timeout=10)
            gaps = [sum(abs(e.point[n] - float(late[n].mean())) for n in names) for e in noise.equilibria]
            powers(noise.spectrum(omega, int(np.argmin(gaps))), axes, names)
            key["linear noise"] = {}
    axes.set(xlabel="angular frequency", ylabel="power")
    axes.tick_params(which="minor", labelbottom=False)
    return style.keyed(axes, names, key)


def _trajectory(data: Any, until: float) -> Any:
    """Linear noise if the model has it, else its mean field, else None."""
    for analysis in (lna, integrate):
        with suppress(SympatryError), warnings.catch_warnings(action="ignore"):
            if (model := _model(data)) is not None:
                return analysis(model, until=until, points=400)
    return None


def _model(data: Any) -> Model | None:
    """That of well-mixed runs which were left to run, at the point of a grid that was chosen."""
    if data.attrs["analysis"] != "gillespie" or "stop" in data.attrs:
        return None
    chosen = {name.removesuffix("-start"): c.item() for name, c in data.coords.items() if name not in ("run", "time")}
    model = parse(data.attrs["model"]).with_values(chosen)
    return model if len(model.variables) <= _MOST_PREDICTED else None
