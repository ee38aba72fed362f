"""The public surface, a line for each part. `python tests/surface.py` adds the new lines to surface.txt."""

import contextlib
import csv
import inspect
import io
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import typer.main
import xarray as xr

import sympatry as sy
from sympatry.cli import app
from sympatry.files import saving
from sympatry.numeric import diagrams, predictions
from sympatry.numeric.landscapes import landscape
from sympatry.papers import auditing
from sympatry.stochastic import results as noise
from sympatry.symbolic.claims import verdicts
from sympatry.symbolic.invasions import invasion, sensitivity
from sympatry.symbolic.models import parts
from sympatry.symbolic.networks import balance, cycles
from sympatry.symbolic.presentation.report import Report
from sympatry.symbolic.tables import results

PINNED = Path(__file__).with_name("surface.txt")
COMMANDS = typer.main.get_command(app).commands
BUILT_BY_USERS = (sy.Model, sy.Event, sy.Trigger)
INSIDE_RESULTS = (
    *(
        results.Condition,
        results.CriticalDelay,
        results.Border,
        results.Threshold,
        results.Root,
        results.Special,
        parts.Total,
        verdicts.Counterexample,
        invasion.Invader,
        sensitivity.Elasticity,
    ),
    *(
        diagrams.Bifurcation,
        diagrams.Branch,
        diagrams.CycleBranch,
        diagrams.OrbitDiagram,
        noise.Fluctuations,
        predictions.Prediction,
    ),
    *(landscape.Layer, landscape.Moments, balance.Coexistence, cycles.Cycle, auditing.Statement),
)
# Below these keys, the keys are the model's own names.
BY_NAME = "values where point parameters ode exact states low high outcomes limits".split()
# With the example of each command's help, these show every kind of output.
VARIANTS = [
    "table budworm.model --free K",
    "table competition.model",
    "table dynamics/mackey_glass.model",
    "table dynamics/schnakenberg.model --free d",
    "table rosenzweig.model --free K --global --bifurcations",
    "equilibria dynamics/schnakenberg.model --eigenvectors",
    "scan dynamics/ricker.model --vary r=1:2.2",
    "show dynamics/ricker.model",
    "show dynamics/mackey_glass.model",
    "show dynamics/schnakenberg.model",
    "invasion sir.model --sensitivity",
    "scan rosenzweig.model --vary K=1:3 --vary m=0.1:0.4 --points 5",
    "gillespie sir.model --until 1 --points 2",
    "gillespie sir.model --until 1 --points 2 --extinctions",
    "gillespie sir.model --until 1 --points 2 --extinctions --summary --runs 2 --vary I=1,2",
    "lna gene.model --symbolic",
    "lna gene.model --until 10 --points 2",
    "compete --layer lattice:n=9 -c 0.2 -e 0.1 --steps 5 --no-predict --course",
    "compete --layer lattice:n=9 -c 0.2 -e 0.1 --steps 5 --no-predict --incidence",
    "network sis.model --graph lattice:n=9 --until 1 --points 2 --extinctions",
    "network sis.model --graph lattice:n=9 --until 1 --points 2 --start I=1 --predict",
    "metapopulation rosenzweig.model --migration migration.csv --until 1 --eigenvalues 1",
]


def example(name):
    return COMMANDS[name].epilog.rpartition("sympatry ")[2]


def names():
    for name in sy.__all__:
        if inspect.isclass(member := getattr(sy, name)):
            yield f"class sy.{name}" + "".join(
                f" < {b.__name__}" for b in member.__bases__ if b not in (object, Report)
            )
            yield from _members(member)
        else:
            yield from _arguments(f"sy.{name}", member)
    for kind in INSIDE_RESULTS:
        yield from _members(kind)


def _members(kind):
    if kind in BUILT_BY_USERS:
        yield from _arguments(f"sy.{kind.__name__}", kind)
    own = [base for base in kind.__mro__ if base.__module__.startswith("sympatry")]
    for name in sorted(
        {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    ):
        if not name.startswith("_"):
            yield f"{kind.__name__}.{name}"
            if inspect.isfunction(method := getattr(kind, name, None)):
                yield from _arguments(f"{kind.__name__}.{name}", method)


def _arguments(title, function):
    """One that can be given by position is pinned to it."""
    given = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.name[0] != "_"
    ]
    for position, p in enumerate(given, start=1):
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        default = "" if p.default is p.empty else f"={p.default!r}"
        yield f"{title}({f'{position}: ' * (p.kind < p.VAR_POSITIONAL)}{stars}{p.name}{default})"


def flags():
    for name, command in COMMANDS.items():
        yield f"sympatry {name}"
        arguments = (p for p in command.params if p.param_type_name == "argument")
        yield from (f"sympatry {name} {k}: {p.metavar}" for k, p in enumerate(arguments, start=1))
        for p in (p for p in command.params if p.param_type_name == "option"):
            default = " (required)" if p.required else f" = {p.default}" if p.default else ""
            yield f"sympatry {name} {' '.join([*p.opts, *p.secondary_opts])}{default}"


def run(line):
    """The exit status and the output of a command line, in this process."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        status = app(shlex.split(line), standalone_mode=False)
    return status or 0, printed.getvalue()


def outputs(line):
    """The keys of a command's JSON, the header of its CSV, and the names in its NetCDF. It writes in this folder."""
    with mock.patch.object(saving, "save", wraps=saving.save) as save:
        run(f"{line} --out result.json")
    name, result = line.split()[0], save.call_args.args[0]
    yield from dict.fromkeys(
        f"{name} json {path}" for path in _paths(json.loads(Path("result.json").read_bytes()))
    )
    if ".csv" in saving.endings(type(result)):
        sy.save(result, "result.csv")
        yield f"{name} csv {','.join(next(csv.reader(Path('result.csv').read_text('utf-8').splitlines())))}"
    if ".nc" in saving.endings(type(result)):
        run(f"{line} --out result.nc")
        with xr.open_dataset("result.nc", engine="h5netcdf") as data:
            yield from (
                f"{name} nc {key}" for key in (*data.variables, *(f"@{key}" for key in data.attrs))
            )


def _paths(value, path=""):
    if isinstance(value, dict) and path.rpartition(".")[2] not in BY_NAME:
        for key, inner in value.items():
            yield from _paths(inner, f"{path}.{key}")
    elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        for inner in value:
            yield from _paths(inner, f"{path}[]")
    else:
        yield path


def with_output():
    """The command lines that give a result."""
    plain = [
        example(name)
        for name, command in COMMANDS.items()
        if "form" in (p.name for p in command.params)
    ]
    return [re.split(" --(out|plot|format)", line)[0] for line in plain] + VARIANTS


if __name__ == "__main__":
    old = PINNED.read_text("utf-8").splitlines()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        os.chdir(shutil.copytree(PINNED.parent.parent / "examples", Path(folder, "examples")))
        lines = [*names(), *flags(), *(part for line in with_output() for part in outputs(line))]
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*old, *lines})), "utf-8")
    print(len({*lines} - {*old}), "new", file=sys.stderr)
