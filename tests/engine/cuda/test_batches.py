"""Batches on the CUDA back end, run on the host."""

import shutil

import numpy as np
import pytest
from host.strict_cupy import DeviceArray, installed

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import batches
from gpu_cvrp.diagnostics.verify import differing_on_batch

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="the host runner needs g++")


def arrays(count, n=12):
    rng = np.random.default_rng(0)
    return {
        "coords": rng.random((count, n, 2), np.float32),
        "depot": rng.random((count, 2), np.float32),
        "demands": (rng.integers(1, 10, (count, n)) / 30).astype(np.float32),
    }


@pytest.mark.parametrize("name", batches())
def test_every_operator_and_the_solver(name):
    with installed():
        assert differing_on_batch(batches()[name], 4) == []


def test_in_global_memory_and_without_races():
    with installed(mode="trace", shared_bytes=0, lane_order="reversed") as cupy:
        assert differing_on_batch(batches()["batch with every rule"], 1) == []
    assert cupy.traced > 0


def test_a_row_with_the_wrong_instance_is_caught():
    with installed(edit=lambda code: code.replace("member_of(launch, row).first_node", "0")):
        assert "nearest_neighbour" in differing_on_batch(batches()["batch of coordinates"][:3:2], 2)


@pytest.mark.parametrize("kind", ["coords", "distances"])
def test_device_input_stays_there_and_launches_do_not_grow(kind):
    seen = []
    for count in (3, 40):
        given = arrays(count)
        if kind == "distances":
            given = {
                "distances": np.random.default_rng(0).random((count, 13, 13)),
                "demands": given["demands"],
            }
        with installed() as cupy:
            ev = gc.Evaluator(
                gc.Batch(**{key: cupy.asarray(x) for key, x in given.items()}, capacity=1), "cuda"
            )
            plans = ev.ruin_recreate(ev.two_opt(ev.repair(ev.split(ev.nearest_neighbour(2)))), 3)
            costs, scores = ev.costs(plans), ev.evaluate(plans)
            assert isinstance(costs, DeviceArray) and isinstance(scores.excess_load, DeviceArray)
            seen.append((len(cupy.launches), cupy.transfers["to_host"]))
            on_cpu = gc.Evaluator(gc.Batch(**given, capacity=1), "cpu")
            assert np.array_equal(costs.get(), on_cpu.costs(plans.get())) and scores.feasible.get().all()
    assert seen[0][0] == seen[1][0]
    assert seen[1][1] < seen[0][1] + 100


@pytest.mark.parametrize("count", [2, 20])
def test_a_batch_fills_the_device(count):
    with installed():
        results = gc.solve(gc.Batch(**arrays(count), capacity=1), backend="cuda", time_limit=1.0, steps=2)
    first = results[0]
    assert results.feasible.all() and first.backend == "cuda" and first.generations > 0
    assert count * first.population * first.sizes["parts"] * first.sizes["team"] >= 16
