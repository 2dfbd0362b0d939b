"""What only a real device would otherwise show: watchdogs, and too few GPUs."""

import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from host.strict_cupy import installed

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import case, with_splits
from gpu_cvrp.diagnostics.rich_cases import rich_case
from gpu_cvrp.engine import operators
from gpu_cvrp.engine.backends import cuda
from gpu_cvrp.engine.table import STEP_EFFORT

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="the host runner needs g++")


@pytest.mark.parametrize("name", ["plain", "tight fleet"])
def test_many_steps_on_one_row_take_several_launches(name, monkeypatch):
    monkeypatch.setattr(operators, "ROW_EFFORT", 4 * STEP_EFFORT)
    run = {"population": 1, "generations": 1, "steps": 40}
    for instance, kernel in ((case(name), "ruin_recreate"), (with_splits(case(name), 3), "split_recreate")):
        with installed() as cupy:
            found = gc.solve(instance, backend="cuda", **run)
        assert sum(launch.name == kernel for launch in cupy.launches) >= 10
        assert found.routes == gc.solve(instance, backend="cpu", **run).routes


def test_a_launch_takes_fewer_of_the_slower_rich_steps(monkeypatch):
    monkeypatch.setattr(operators, "ROW_EFFORT", 32 * STEP_EFFORT)
    instance, run = rich_case("prizes"), {"population": 1, "generations": 1, "steps": 40}
    with installed() as cupy:
        found = gc.solve(instance, backend="cuda", **run)
    # A rich step counts as three plain ones, so a launch takes 10 in place of 32.
    assert sum(launch.name == "rich_recreate" for launch in cupy.launches) == 4
    assert found.routes == gc.solve(instance, backend="cpu", **run).routes


def test_a_search_in_slices_keeps_the_best_of_all(monkeypatch):
    monkeypatch.setattr(operators, "ROW_EFFORT", 20 * STEP_EFFORT)
    ev = gc.Evaluator(case("plain"), "cpu")
    start = ev.ruin_recreate(ev.savings(8), 2000)
    annealed = ev._operators.anneal(start, 200, 1.0, 1)
    assert (ev.costs(annealed.best) <= ev.costs(start)).all()
    assert (ev.costs(annealed.current) > ev.costs(start)).all()
    assert annealed.costs.T.tolist() == [ev.costs(rows).tolist() for rows in annealed[:2]]


def test_two_opt_on_a_long_route_takes_several_launches(monkeypatch):
    monkeypatch.setattr(cuda, "LAUNCH_MOVES", 50_000)
    instance = case("long routes")
    rows = np.random.default_rng(0).permuted(np.tile(np.arange(141), (2, 1)), axis=1)
    with installed() as cupy:
        improved = gc.Evaluator(instance, "cuda").two_opt(rows).get()
    assert sum(launch.name == "two_opt" for launch in cupy.launches) > 3
    assert np.array_equal(improved, gc.Evaluator(instance, "cpu").two_opt(rows))


def test_more_workers_than_gpus(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_cuda", SimpleNamespace())
    with installed():
        error = cli("solve", "example", "--workers", 3, status=2).stderr
    assert "each of 3 workers needs a GPU of its own, but this machine has 1" in error
