import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context

import numpy as np
import pytest
from conftest import ROOT, example

import sympatry as sy

pytestmark = pytest.mark.filterwarnings("ignore:Layer")

CYCLE = sy.parse(
    "R + S -> 2 S; a*R*S\nS + P -> 2 P; S*P\nP + R -> 2 R; P*R\na = 1\nR = 1\nS = 1\nP = 1"
)
GRAPH, FRESH = "scale-free:n=60,k=4", {"fresh": True, "runs": 5, "seed": 3}
BATCHES = {
    "gillespie": lambda **o: sy.gillespie(
        example("gene"), 2, runs=100, seed=3, vary={"k": [5, 9]}, summary=True, **o
    ),
    "network": lambda **o: sy.network(
        CYCLE, GRAPH, 2, vary={"a": [1, 2], "k": [2, 4]}, **FRESH, **o
    ),
    "compete": lambda **o: (
        sy.compete(GRAPH, 0.2, 0.1, 50, species=2, vary={"c": [0.1, 0.3]}, **FRESH, **o).runs
    ),
    "individuals": lambda **o: sy.individuals(
        {"x": "x", "y": "c"}, GRAPH, 2, each=3, hop=1, adjust=1, vary={"c": [1, 2]}, **FRESH, **o
    ),
    "sweep": lambda **o: sy.sweep(example("rosenzweig"), {"K": np.linspace(1, 3, 5000)}, 5, **o),
}


class RefusingExecutor:
    def submit(self, *_):
        raise AssertionError("the work was done again")


@pytest.mark.parametrize("name", BATCHES)
def test_the_numbers_do_not_depend_on_who_does_the_work(name, tmp_path):
    first = BATCHES[name](jobs=1)
    assert first.identical(BATCHES[name](jobs=3, checkpoint=tmp_path))
    assert first.identical(BATCHES[name](executor=RefusingExecutor(), checkpoint=tmp_path))


@pytest.mark.slow
def test_every_batch_runs_in_other_processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        for batch in BATCHES.values():
            assert batch().identical(batch(executor=executor))


def test_each_fresh_run_has_its_own_landscape():
    def distinct(fresh):
        return len(
            np.unique(
                sy.compete(GRAPH, 0.1, 0.1, 1, fresh=fresh, runs=5, predict=False).runs[
                    "x1-degree"
                ],
                axis=0,
            )
        )

    assert (distinct(False), distinct(True)) == (1, 5)


def test_a_checkpoint_from_other_inputs_is_refused(tmp_path):
    def run(**options):
        return sy.gillespie(
            **{"model": example("gene"), "until": 1, "runs": 100, "checkpoint": tmp_path, **options}
        )

    first = run()
    assert first.identical(run())
    for other, message in (
        ({"values": {"k": 21}}, "k was 20, and is now 21"),
        ({"seed": 5}, "seed was"),
        ({"until": 2}, "until was"),
    ):
        with pytest.raises(sy.SympatryError, match=message):
            run(**other)
    (tmp_path / "piece-00000001.npz").write_bytes(
        (tmp_path / "piece-00000001.npz").read_bytes()[:100]
    )
    assert first.identical(run())
    (tmp_path / "checkpoint.json").write_text(json.dumps({"format": 2, "inputs": {}}))
    with pytest.raises(sy.SympatryError, match="from a later Sympatry"):
        run()
    with pytest.raises(sy.SympatryError, match="not a checkpoint"):
        run(checkpoint=ROOT / "examples")


LONG = (
    "compete",
    "--layer",
    "scale-free:n=1024,k=4",
    "--species",
    2,
    "-c",
    0.05,
    "-e",
    0.05,
    "--fresh",
    "--seed",
    1,
)
LONG += ("--steps", 40_000, "--runs", 48, "--no-predict", "--format", "json")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def started(stack, *arguments, **options):
    child = stack.enter_context(
        subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **options)
    )
    stack.callback(child.kill)
    return child


def pieces(folder):
    return len(list(folder.glob("piece-*")))


@pytest.mark.slow
def test_a_killed_run_goes_on_to_the_same_result(command, tmp_path):
    folder = tmp_path / "kept"
    with ExitStack() as stack:
        child = started(
            stack, "sympatry", *LONG, "--checkpoint", folder, "--jobs", 1, stdout=subprocess.DEVNULL
        )
        wait_for(lambda: pieces(folder) >= 5)
        child.kill()
    dates = {path: path.stat().st_mtime_ns for path in folder.glob("piece-*")}
    assert len(dates) < 48
    assert json.loads(command(*LONG, "--checkpoint", folder).stdout) == json.loads(
        command(*LONG).stdout
    )
    assert dates == {path: path.stat().st_mtime_ns for path in dates}


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_result(command, tmp_path):
    folder, card = tmp_path / "kept", tmp_path / "scheduler.json"
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        started(
            stack,
            "distributed.cli.dask_scheduler",
            *loopback,
            "--port",
            0,
            "--scheduler-file",
            card,
            **quiet,
        )
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        worker = (
            "distributed.cli.dask_worker",
            address,
            *loopback,
            "--nthreads",
            1,
            "--no-nanny",
            "--local-directory",
            tmp_path,
        )
        workers = [started(stack, *worker, **quiet) for _ in range(2)]
        client = started(
            stack,
            "sympatry",
            *LONG,
            "--scheduler",
            address,
            "--checkpoint",
            folder,
            stdout=subprocess.PIPE,
        )
        wait_for(lambda: pieces(folder) >= 10 or client.poll() is not None)
        os.kill(workers[0].pid, signal.SIGKILL)
        assert pieces(folder) < 48
        assert json.loads(client.communicate(timeout=200)[0]) == json.loads(command(*LONG).stdout)
