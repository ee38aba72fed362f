import csv
import json

import networkx as nx
import pytest
import xarray as xr
from conftest import EXAMPLES, example

import sympatry as sy

GROWTH = "β' = -β\nhalf = β/2\noutput half\nβ = 1"


@pytest.mark.parametrize(
    "make",
    [
        lambda: sy.gillespie(example("gene"), 1, runs=3),
        lambda: sy.integrate(sy.parse(GROWTH), 1),
        lambda: sy.sweep(example("rosenzweig"), {"K": [1, 2]}, 1),
        lambda: sy.compete(nx.path_graph(["NA", "007"]), 0.1, 0.1, 5, predict=False).runs,
    ],
)
def test_netcdf_holds_the_whole_dataset(make, tmp_path):
    sy.save(result := make(), tmp_path / "r.nc")
    assert xr.load_dataset(tmp_path / "r.nc").identical(result)


def test_csv_and_json_record_how_they_were_made(command, tmp_path):
    for name in ("r.csv", "r.json"):
        done = command(
            "gillespie",
            EXAMPLES / "gene.model",
            "--until",
            1,
            "--seed",
            7,
            "--set",
            "k=1/3",
            "--out",
            name,
        )
        assert (done.returncode, done.stdout) == (0, "")
    assert (tmp_path / "r.csv").read_text().startswith("run,time,M,P\n")
    for record in (json.loads((tmp_path / name).read_text()) for name in ("r.csv.json", "r.json")):
        assert (record["seed"], record["values"]["k"], record["sympatry"]) == (
            7,
            "1/3",
            sy.__version__,
        )
        assert sy.parse(record["model"]) == example("gene").with_values(k="1/3")


def test_an_output_follows_the_variables():
    course = sy.integrate(sy.parse(GROWTH), 1)
    assert (course["half"] == course["β"] / 2).all()
    assert sy.parse(str(sy.parse(GROWTH))) == sy.parse(GROWTH)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(data, file):
        file.write("time")
        raise OSError(28, "No space left on device")

    (tmp_path / "r.csv").write_text("old")
    monkeypatch.setattr("sympatry.files.writing.write_csv", fail)
    with pytest.raises(sy.SympatryError, match="no space left"):
        sy.save(sy.integrate(sy.parse(GROWTH), 1), tmp_path / "r.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.csv", "old")]


def test_a_result_that_cannot_be_saved_is_printed(command):
    done = command("show", EXAMPLES / "sir.model", "--out", "m.nc")
    assert (
        done.returncode,
        "Jacobian" in done.stdout,
        "cannot be saved as '.nc'" in done.stderr,
    ) == (2, True, True)


def test_labels_stay_text(tmp_path):
    graph = nx.path_graph(["=1+1", "-x"])
    sy.save(sy.landscape({r"50% $\input{a}_": graph}), tmp_path / "l.tex")
    assert r"\input" not in (tmp_path / "l.tex").read_text()
    assert sy.landscape(graph).to_csv().splitlines()[1].startswith("'=1+1,'-x,1")
    sy.save(sy.integrate_patches(sy.parse(GROWTH), graph, 1), tmp_path / "c.csv")
    with (tmp_path / "c.csv").open(encoding="utf-8") as file:
        assert {row["patch"] for row in csv.DictReader(file)} == {"'=1+1", "'-x"}
