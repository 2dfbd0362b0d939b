"""The default solver with time, fleets, depots and prizes."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from reference_rich import RichRules

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE, RICH_CASES, rich_case, with_rules
from gpu_cvrp.evaluator import rich_solvable

pytestmark = pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")
LINE = {"coords": [[0, 0], [10, 0], [20, 0]], "demands": [0, 1, 1]}


def facts(instance, result):
    return RichRules(instance).evaluate(
        list(zip(result.vehicle_types, map(tuple, result.routes), strict=True))
    )


@pytest.mark.parametrize("block", range(10))
def test_the_optimum_of_tiny_instances(block):
    solvable = 0
    for seed in range(20 * block, 20 * block + 20):
        rng = np.random.default_rng(seed)
        instance = with_rules(
            int(rng.integers(3, 8)), {rule for rule in EVERY_RULE if rng.random() < 0.45} | {"types"}, rng
        )
        best = RichRules(instance).optimum()
        try:
            result = gc.solve(instance, generations=12, population=4, backend="cpu")
        except gc.InfeasibleError:
            assert best == math.inf, seed
            continue
        assert result.feasible == facts(instance, result)["feasible"] == (best < math.inf), seed
        assert not result.feasible or result.cost == pytest.approx(best), seed
        solvable += result.feasible
    assert solvable > 8


@pytest.mark.parametrize("sizes", [{}, {"parts": 3}, {"team": 4}, {"parts": 2, "team": 20}])
@pytest.mark.parametrize("name", RICH_CASES)
def test_teams_and_parts_on_any_number_of_threads(name, sizes):
    instance = rich_case(name)
    one, two = (
        gc.solve(instance, generations=8, population=3, backend="cpu", threads=count, **sizes)
        for count in (1, 2)
    )
    assert (one.routes, one.vehicle_types) == (two.routes, two.vehicle_types)
    assert (
        one.feasible
        and facts(instance, one)["feasible"]
        and facts(instance, one)["cost"] == pytest.approx(one.cost)
    )
    assert one.history[-1].cost == pytest.approx(one.cost)


@pytest.mark.parametrize("seed", range(3))
def test_a_fleet_with_no_vehicle_to_spare(seed):
    rng, n = np.random.default_rng(seed), 400
    serves = [[stop for stop in range(1, n + 1) if stop % 4 == k or rng.random() < 0.3] for k in range(4)]
    free = gc.Instance(
        coords=np.r_[[[0, 0]], rng.uniform(-50, 50, (n, 2))],
        demands=np.r_[0, np.ones(n)],
        service_time=15,
        time_windows=np.r_[[[0, 1000]], rng.uniform(100, 500, (n, 1)) + np.array([0, 120])],
        fleet=[gc.VehicleType(n, max_duration=300, fixed_cost=100, serves=own) for own in serves],
    )
    used = gc.solve(free, generations=10, population=1, backend="cpu").vehicle_types
    tight = free.replace(fleet=[replace(one, count=used.count(k)) for k, one in enumerate(free.fleet)])
    assert facts(tight, gc.solve(tight, generations=20, population=1, backend="cpu"))["feasible"]


def test_the_fleet_of_a_best_known_plan_serves_nearly_everyone(data):
    """Prices that rise too quickly leave about 40 of the 600 out."""
    path = data / "SiteDependent" / "PR13A.vrp"
    free = gc.read_instance(path, "none")
    used = gc.read_solution(path.with_suffix(".sol"), free).vehicle_types
    tight = free.replace(fleet=[replace(one, count=used.count(k)) for k, one in enumerate(free.fleet)])
    assert sum(map(len, gc.solve(tight, generations=20, population=1, backend="cpu").routes)) >= 588


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    instance, settings = rich_case("every rich rule"), {"generations": 10, "population": 3, "parts": 2}
    gc.solve(
        instance, checkpoint=tmp_path / "run", callback=lambda progress: progress.generation == 4, **settings
    )
    resumed, whole = gc.solve(instance, resume=tmp_path / "run"), gc.solve(instance, **settings)
    assert (resumed.routes, resumed.vehicle_types) == (whole.routes, whole.vehicle_types)
    with pytest.raises(gc.InputError, match="other data or rules"):
        gc.solve(instance.replace(prizes=None), resume=tmp_path / "run")


def test_an_initial_plan_keeps_its_vehicles():
    instance = rich_case("mixed fleet")
    good = gc.solve(instance, generations=15)
    again = gc.solve(instance, initial=good, generations=0)
    assert (again.cost, sorted(again.vehicle_types)) == (good.cost, sorted(good.vehicle_types))


def test_islands():
    distributed, instance = pytest.importorskip("distributed"), rich_case("every rich rule")
    with distributed.Client(
        n_workers=2, threads_per_worker=1, processes=False, dashboard_address=None
    ) as client:
        result = gc.solve(instance, generations=12, population=2, client=client, backend="cpu")
    assert result.feasible and facts(instance, result)["cost"] == pytest.approx(result.cost)


def test_a_batch_of_rich_and_plain_instances(square):
    instances = [rich_case("windows"), square, *map(rich_case, ["prizes", "every rich rule"])]
    batch = gc.Batch.of(instances)
    results, ev = gc.solve(batch, generations=6, population=2), gc.Evaluator(batch)
    assert results.feasible.all() and results.costs[1] == 50
    scores = ev.evaluate(results.plans)
    assert scores.feasible.all() and scores.cost == pytest.approx(results.costs)
    for at in (0, 2, 3):
        assert facts(instances[at], results[at])["cost"] == pytest.approx(results.costs[at])
        alone, rough = gc.Evaluator(instances[at]), results.plans[:, ::-1].copy()
        expected = alone.two_opt(alone.repair(rough[at : at + 1]))[0]
        assert ev.two_opt(ev.repair(rough))[at, : len(expected)].tolist() == expected.tolist()


def test_the_timetable_leaves_as_late_as_saves_waiting():
    instance = gc.Instance(
        **LINE, capacity=2, time_windows=[[0, 500], [100, 110], [200, 300]], service_time=5, speed=0.5
    )
    result = gc.solve(instance, generations=2)
    assert (result.routes, result.cost) == ([[1, 2]], 40)
    assert result.timetable == [[(0, 90, 0, 90), (1, 110, 0, 115), (2, 135, 65, 205), (0, 245, 0, 245)]]
    assert gc.Solution.from_routes(instance, [[2, 1]]).violations == [
        "route 1 is late: it reaches customer 1 at 225, 115 after the window closes at 110"
    ]


def test_a_prize_is_the_price_of_leaving_out():
    served, left = (
        gc.solve(gc.Instance(**LINE, capacity=2, prizes=[0, np.inf, prize]), generations=2)
        for prize in (21, 19)
    )
    assert (served.cost, served.unserved, left.cost, left.distance, left.unserved) == (40, [], 39, 20, [2])
    nobody = gc.solve(gc.Instance(**LINE, capacity=2, prizes=1), generations=2)
    assert (nobody.routes, nobody.cost, nobody.feasible) == ([], 2, True)


@pytest.mark.parametrize(
    ("vehicle", "windows", "reason"),
    [
        ({}, [0, 15], "gets there at 20 at the earliest, and its window closes at 15"),
        ({"shift": (0, 35)}, [0, 99], "ends at 40 at the earliest, and must be over by 35"),
        ({"max_duration": 30}, [0, 99], "takes 40, over the longest duration of 30"),
        ({"max_length": 30}, [0, 99], "has length 40, over the route length limit of 30"),
        ({"serves": [1]}, [0, 99], "no vehicle is allowed to serve it"),
    ],
)
def test_a_customer_out_of_reach_is_named(vehicle, windows, reason):
    instance = gc.Instance(
        **LINE, fleet=[gc.VehicleType(2, **vehicle)], time_windows=[[0, 99], [0, 99], windows]
    )
    with pytest.raises(gc.InfeasibleError, match=f"customer 2 cannot be served: .*{re.escape(reason)}"):
        gc.solve(instance)


@pytest.mark.parametrize("n", [3, 12, 40])
def test_a_ring_of_one_way_roads(n):
    roads, ring = np.full((n + 1, n + 1), np.inf), [0, *np.random.default_rng(n).permutation(n) + 1]
    roads[ring, np.roll(ring, -1)] = 1
    instance = gc.Instance(
        distances=roads, demands=np.r_[0, np.ones(n)], fleet=[gc.VehicleType(n, fixed_cost=1)]
    )
    assert gc.solve(instance, generations=1, backend="cpu").routes == [ring[1:]]


def test_a_stop_out_of_reach_costs_no_search_from_every_depot(monkeypatch):
    searches, least_sums = [], rich_solvable.least_sums
    monkeypatch.setattr(
        rich_solvable, "least_sums", lambda *given: searches.append(given[0]) or least_sums(*given)
    )
    for n, most in ((300, 2), (5000, 0)):
        windows = np.tile([360.0, 1300], (n, 1))
        windows[-1] = 0, 1
        coords, demands = np.random.default_rng(0).uniform(0, 50, (n, 2)), np.arange(n) >= 50
        instance = gc.Instance(
            coords=coords, demands=demands * 1, depots=50, capacity=20, time_windows=windows
        )
        with pytest.raises(gc.InfeasibleError, match=rf"customer {n - 1} cannot be served: .* closes at 1$"):
            gc.solve(instance)
        assert len(searches) <= most
        searches.clear()
