"""`solve` on a batch."""

import itertools
import math

import numpy as np
import pytest
import reference

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import batches, case, with_splits
from gpu_cvrp.search.batches import batch_parts


def drawn(count, n, **changes):
    rng = np.random.default_rng(n)
    return gc.Batch(
        **{
            "coords": rng.random((count, n + 1, 2)),
            "demands": rng.integers(1, 9, (count, n)),
            "capacity": 16,
            **changes,
        }
    )


def optimum(instance):
    rules, best = reference.Rules(instance), math.inf
    for order in itertools.permutations(range(1, instance.num_customers + 1)):
        for gaps in itertools.product((0, 1), repeat=len(order) - 1):
            routes = reference.routes_of(
                [x for stop, gap in zip(order, (*gaps, 0), strict=True) for x in (stop, 0)[: 1 + gap]]
            )
            if rules.feasible(routes):
                best = min(best, gc.Solution.from_routes(instance, routes).cost)
    return best


def test_tiny_instances_get_their_optima():
    batch = drawn(5, 4, max_stops=[2, 3, 4, 2, 3])
    results = gc.solve(batch, generations=10, backend="cpu")
    assert results.costs == pytest.approx([optimum(instance) for instance in batch])
    assert results.costs.tolist() == [result.cost for result in results]
    assert gc.Evaluator(batch, "cpu").costs(results.plans) == pytest.approx(results.costs)


def test_a_batch_is_solved_as_well_as_its_instances_alone():
    batch = batches()["batch with every rule"]
    results = gc.solve(batch, generations=40, population=4, backend="cpu")
    alone = [gc.solve(instance, generations=40, population=4, backend="cpu") for instance in batch]
    assert results.feasible.tolist() == [result.feasible for result in results] == [True] * len(batch)
    assert np.mean(results.costs / [result.cost for result in alone]) < 1.02


def test_waves_and_threads_change_nothing(monkeypatch):
    batch, run = (
        drawn(7, 25, vehicles=[99, 8, 99, 9, 8, 99, 99]),
        {"generations": 40, "population": 3, "steps": 300},
    )
    whole = gc.solve(batch, backend="cpu", threads=1, **run)
    monkeypatch.setattr(batch_parts, "WAVE_INSTANCES", 1)
    assert np.array_equal(gc.solve(batch, backend="cpu", threads=2, **run).plans, whole.plans)
    assert not np.array_equal(gc.solve(batch, backend="cpu", seed=1, **run).plans, whole.plans)


def test_an_instance_without_a_solution_costs_the_others_nothing():
    plain, empty = case("plain"), gc.Instance(coords=[[0, 0]], demands=[0], capacity=1)
    hopeless = [
        plain.replace(capacity=5),
        plain.replace(vehicles=1),
        gc.read_instance("random-1000").replace(vehicles=2),
    ]
    results = gc.solve(
        gc.Batch.of([*hopeless, plain, empty, with_splits(plain, 5)]), generations=3, backend="cpu"
    )
    assert results.feasible.tolist() == [False] * 3 + [True] * 3
    assert results.costs[:3].tolist() == [math.inf] * 3 and results.costs[3:].tolist() == [
        r.cost for r in results[3:]
    ]
    assert (
        "more than the capacity of 5" in results[0].violations[0] and "1 vehicle " in results[1].violations[0]
    )
    assert results[5].quantities and results[0].routes == []


def test_another_method_takes_the_instances_in_turn():
    batch, run = drawn(2, 12), {"method": "ga-ls", "generations": 2, "population": 6, "backend": "cpu"}
    assert [result.routes for result in gc.solve(batch, **run)] == [
        gc.solve(one, **run).routes for one in batch
    ]


@pytest.mark.parametrize("by_interrupt", [False, True])
def test_a_stop_keeps_every_plan(by_interrupt, monkeypatch):
    def callback(progress):
        seen.append(progress)
        if by_interrupt and progress.generation == 8:
            raise KeyboardInterrupt
        return progress.generation == 8

    monkeypatch.setattr(batch_parts, "WAVE_INSTANCES", 1)
    batch, seen = gc.Batch.of([*drawn(4, 30), gc.read_instance("random-1000")]), []
    try:
        results = gc.solve(batch, generations=5, backend="cpu", threads=1, callback=callback)
    except gc.Interrupted as interrupt:
        results, by_interrupt = interrupt.result, not by_interrupt
    assert not by_interrupt and len(seen) == 8 and seen[-1].cost < seen[0].cost
    assert all(result.feasible for result in results)
    assert [result.generations for result in results] == [5, 2, 0, 0, 0]


def test_a_time_limit_reaches_every_instance():
    results = gc.solve(gc.Batch.of([*drawn(3, 10), *drawn(3, 60)]), time_limit=1, backend="cpu")
    assert all(result.generations > 0 for result in results)
    assert gc.solve(drawn(3, 10), time_limit=0, backend="cpu").feasible.all()


@pytest.mark.parametrize("method", ["ruin-recreate", "ga-ls"])
def test_a_warm_start_is_never_worse(method):
    batch, brief = gc.Batch.of([*drawn(3, 40), *drawn(2, 25)]), {"population": 2, "backend": "cpu"}
    first, brief = gc.solve(batch, generations=30, **brief), {**brief, "generations": 1, "method": method}
    assert gc.solve(batch, **brief).costs.sum() > first.costs.sum()
    for initial in (first, list(first), first.plans):
        assert (gc.solve(batch, initial=initial, **brief).costs <= first.costs + 1e-6).all()


@pytest.mark.parametrize("method", ["ruin-recreate", "ga-ls"])
def test_a_batch_resumes_with_the_plans_of_an_unbroken_run(method, tmp_path, monkeypatch):
    def killed(progress):
        if progress.generation == 20:
            raise SystemExit

    monkeypatch.setattr(batch_parts, "WAVE_INSTANCES", 2)
    batch, path, calls = drawn(12, 20), tmp_path / "run", []
    settings = {
        "generations": 6,
        "population": 4,
        "seed": 3,
        "method": method,
        "backend": "cpu",
        "threads": 1,
    }
    whole = gc.solve(batch, callback=calls.append, **settings)
    with pytest.raises(SystemExit):
        gc.solve(batch, checkpoint=path, checkpoint_interval=0, callback=killed, **settings)
    for left in (range(len(calls) - 19, len(calls) - 11), [0]):
        calls.clear()
        resumed = gc.solve(batch, resume=path, callback=calls.append, backend="cpu", threads=1)
        assert [one.routes for one in resumed] == [one.routes for one in whole] and len(calls) in left
        assert (resumed[0].generations, resumed[0].seed) == (6, 3)


def test_what_a_batchs_checkpoint_refuses(tmp_path):
    batch, path = drawn(3, 9), tmp_path / "run"
    results = gc.solve(batch, generations=2, checkpoint=path, backend="cpu")
    for other, arguments, cause in [
        (batch[:2], {}, "other numbers of instances"),
        (batch[[0, 2, 1]], {}, "instance 1 had other data"),
        (batch, {"seed": 4}, "was made with seed 0"),
        (batch, {"initial": results}, "without initial plans"),
        (batch[0], {}, "is a gpu-cvrp checkpoint of a batch"),
    ]:
        with pytest.raises(gc.InputError, match=cause):
            gc.solve(other, resume=path, backend="cpu", **arguments)


def test_a_warm_start_is_completed_and_keeps_its_depots():
    batch = drawn(3, 12, depots=2, demands=np.ones((3, 11)), capacity=4)
    results = gc.solve(batch, initial=[[-1, 2, 3, 4, 5]] * 3, time_limit=0, backend="cpu")
    assert results.feasible.all()
    assert all((1, [2, 3, 4, 5]) in zip(one.vehicle_types, one.routes, strict=True) for one in results)


@pytest.mark.parametrize(
    "arguments",
    [
        {"initial": [[1], [6]]},
        {"initial": [[1]]},
        {"now": 5},
        {"checkpoint_interval": 1},
        {"heat": 1},
        {"time_limit": -1},
    ],
)
def test_what_a_batch_refuses(arguments):
    with pytest.raises(gc.InputError):
        gc.solve(drawn(2, 5), **arguments)
