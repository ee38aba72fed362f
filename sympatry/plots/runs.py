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

# The look of each kind of line, by what the legend calls it.
_Key = dict[str, dict[str, Any]]

_MOST_RUNS = 6  # that are drawn one by one, since more would hide the mean
_MOST_PREDICTED = 30  # variables, since linear noise has an equation for each pair of them
_PREDICTED_POINTS = 400  # enough for a smooth curve
_PREDICTION_SECONDS = 10  # for finding the equilibria; after that the runs are drawn alone
_FEWEST_TIMES = 8  # for a periodogram, which loses three of its frequencies


def figure(data: Any, kind: str | None) -> Figure:
    """The function that draws this kind of figure of the runs."""
    if "angular-frequency" in data.dims:
        return powers
    varied = [name for name in data.dims if name not in ("run", "time", "patch")]
    if varied:
        remedy = "Choose one value of it with .sel, or leave out --plot."
        raise SympatryError(f"the runs vary in {varied[0]}", remedy)
    kinds = {"course": _courses, "histogram": _histograms}
    kinds |= {"spectrum": _periodograms, "survival": _survival}
    kind = kind or ("course" if "time" in data.dims else "histogram")
    require_choice(kind, kinds, "figure of the kind")
    if kind in ("histogram", "spectrum") and "run" not in data.dims:
        raise SympatryError(f"a {kind} needs the runs themselves", "Leave out the summary.")
    if kind != "histogram" and "time" not in data.dims:
        raise SympatryError(f"a {kind} needs more than one time", "Give all of the times.")
    return kinds[kind]


def _courses(data: Any, axes: Any, names: list[str]) -> Any:
    times = data["time"]
    key: _Key = {}
    for k, name in enumerate(names):
        if name in data:
            key |= _draw_runs(times, np.atleast_2d(data[name].values), axes, colour(k))
        else:
            key |= _draw_summary(data, name, axes, colour(k))
        if f"{name}-links" in data:
            key["by links"] = {"linestyle": "--", "color": "black", "linewidth": 0.9}
            axes.plot(times, data[f"{name}-links"], **key["by links"])

    limits = axes.get_ylim()  # the runs set these, however far the prediction strays
    predicted = _trajectory(data, float(times[-1]))
    if predicted is not None:
        for k, name in enumerate(names):
            key |= _draw_prediction(predicted, name, axes, colour(k))
    axes.set(xlabel="time", xlim=(times[0], times[-1]), ylim=limits)
    return style.keyed(axes, names, key)


def _draw_runs(times: Any, runs: Any, axes: Any, shade: str) -> _Key:
    """A few runs, evenly spaced in the order of their means; and the mean of all."""
    ranks = np.linspace(0, len(runs) - 1, min(len(runs), _MOST_RUNS)).round().astype(int)
    shown = runs[np.argsort(runs.mean(axis=1), kind="stable")[ranks]]
    axes.plot(times, shown.T, color=shade, alpha=1 if len(runs) == 1 else 0.25, linewidth=0.6)
    # The axes hold the runs that are not drawn, too.
    axes.update_datalim([(times[0], np.nanmin(runs)), (times[0], np.nanmax(runs))])
    if len(runs) == 1:
        return {}
    axes.plot(times, runs.mean(axis=0), color=shade, linewidth=1.8)
    title = f"{len(shown)} of {len(runs):,} runs, low to high"
    return {title: {"linewidth": 0.6, "alpha": 0.5}, "mean": {"linewidth": 1.8}}


def _draw_summary(data: Any, name: str, axes: Any, shade: str) -> _Key:
    mean = data[f"{name}-mean"]
    sd = data[f"{name}-sd"]
    axes.plot(data["time"], mean, color=shade, linewidth=1.8)
    axes.plot(data["time"], np.transpose([mean - sd, mean + sd]), color=shade, linewidth=0.7)
    return {"mean": {"linewidth": 1.8}, "± 1 SD": {"linewidth": 0.7}}


def _draw_prediction(predicted: Any, name: str, axes: Any, shade: str) -> _Key:
    """The mean field, and the band of linear noise if there is one."""
    mean = predicted.get(name, predicted.get(f"{name}-mean"))
    if mean is None:
        return {}
    times = predicted["time"]
    key: _Key = {"mean field": {"linestyle": "--", "color": "black", "linewidth": 0.9}}
    axes.plot(times, mean, **key["mean field"])
    sd = predicted.get(f"{name}-sd")
    if sd is not None:
        axes.fill_between(times, mean - sd, mean + sd, color=shade, alpha=0.2, linewidth=0)
        key["linear noise, ± 1 SD"] = {"linewidth": 7, "alpha": 0.3}
    return key


def _histograms(data: Any, axes: Any, names: list[str]) -> Any:
    last = data.isel(time=-1) if "time" in data.dims else data
    predicted = _trajectory(data, float(last["time"]))
    key: _Key = {"runs": {"linewidth": 7, "alpha": 0.4}}
    for k, name in enumerate(names):
        values = last[name].values.astype(float)
        edges, width = _bins(values)
        axes.hist(values, edges, density=True, color=colour(k), alpha=0.4)
        if predicted is None or f"{name}-sd" not in predicted:
            continue
        mean = float(predicted[f"{name}-mean"][-1])
        sd = float(predicted[f"{name}-sd"][-1])
        if sd > width / 4:  # a narrower normal density would be a spike that dwarfs the bars
            z = np.linspace(-4, 4, 200)
            density = np.exp(-(z**2) / 2) / (sd * np.sqrt(2 * np.pi))
            axes.plot(mean + sd * z, density, "--", color=colour(k), scalex=False)
            key["linear noise"] = {"linestyle": "--"}
    axes.set(xlabel=f"value at t = {float(last['time']):g}", ylabel="probability density")
    return style.keyed(axes, names, key)


def _bins(values: Any) -> tuple[Any, float]:
    """The edges and the width of bins that each hold the same number of possible values."""
    spacing = np.diff(np.unique(values)).min(initial=np.ptp(values) or 1.0)
    possible = np.ptp(values) / spacing + 1
    bins = min(MOST_BINS, 2 * np.sqrt(len(values)))
    width = spacing * np.ceil(possible / bins)
    return np.arange(values.min() - spacing / 2, values.max() + width, width), width


def _survival(data: Any, axes: Any, names: list[str]) -> Any:
    if names[0] not in data and f"{names[0]}-surviving" not in data:
        raise SympatryError("only simulated runs have a curve of survival", "Use gillespie.")
    for k, name in enumerate(names):
        if name in data:
            is_present = np.atleast_2d(data[name].values) != 0
            share = is_present.mean(axis=0)
        else:
            share = data[f"{name}-surviving"]
        axes.step(data["time"], share, where="post", color=colour(k))
    axes.set(xlabel="time", ylabel="share of runs in which it is present", ylim=(-0.02, 1.02))
    axes.margins(x=0)
    return style.keyed(axes, names, {})


def _periodograms(data: Any, axes: Any, names: list[str]) -> Any:
    """Of the second half of each run, beside the spectrum of the nearest stable equilibrium."""
    from scipy.signal import periodogram

    late = data.isel(time=slice(data.sizes["time"] // 2, None))
    if late.sizes["time"] < _FEWEST_TIMES:
        raise SympatryError("a spectrum needs more times", "Give several hundred points.")
    sampling_rate = 1 / float(late["time"][1] - late["time"][0])
    # Removing the mean under a Hann window biases the first two frequencies, and the last may be
    # the Nyquist frequency, which is scaled otherwise.
    kept = slice(2, -1)
    for k, name in enumerate(names):
        frequencies, one_sided = periodogram(late[name].values.astype(float), sampling_rate, "hann")
        omega = 2 * np.pi * frequencies[kept]
        power = one_sided.mean(axis=0)[kept] / 2
        if power.any():
            axes.loglog(omega, power, ".", color=colour(k), markersize=3, alpha=0.6)

    key: _Key = {"runs": {"marker": ".", "linestyle": ""}}
    with suppress(SympatryError), warnings.catch_warnings(action="ignore"):
        model = _model(data)
        if model is not None:
            noise = lna(model, timeout=_PREDICTION_SECONDS)
            means = {name: float(late[name].mean()) for name in names}
            distances = []
            for about in noise.equilibria:
                distances.append(sum(abs(about.point[name] - means[name]) for name in names))
            powers(noise.spectrum(omega, int(np.argmin(distances))), axes, names)
            key["linear noise"] = {}
    axes.set(xlabel="angular frequency", ylabel="power")
    axes.tick_params(which="minor", labelbottom=False)
    return style.keyed(axes, names, key)


def _trajectory(data: Any, until: float) -> Any:
    """Linear noise if the model has it, else its mean field, else None."""
    for analysis in (lna, integrate):
        with suppress(SympatryError), warnings.catch_warnings(action="ignore"):
            model = _model(data)
            if model is not None:
                return analysis(model, until=until, points=_PREDICTED_POINTS)
    return None


def _model(data: Any) -> Model | None:
    """The model of well-mixed runs that were left to run, at the chosen point of a grid."""
    if data.attrs["analysis"] != "gillespie" or "stop" in data.attrs:
        return None
    chosen = {}
    for name, coordinate in data.coords.items():
        if name not in ("run", "time"):
            chosen[name.removesuffix("-start")] = coordinate.item()
    model = parse(data.attrs["model"]).with_values(chosen)
    return model if len(model.variables) <= _MOST_PREDICTED else None
