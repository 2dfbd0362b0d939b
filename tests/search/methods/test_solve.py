import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference import Rules

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import CASES, case
from gpu_cvrp.search.methods import methods_for
from gpu_cvrp.search.methods.base import Budget

QUICK = {
    "ruin-recreate": {"generations": 25, "population": 4},
    "cluster-rank": {"generations": 2, "population": 64},
    "ga-ls": {"generations": 25, "population": 40},
    "chu-beasley": {"generations": 10, "population": 10},
    "tabu-alns": {"generations": 2},
}
METHODS = methods_for(split_deliveries=False)


def solve(instance, method="ruin-recreate", **options):
    return gc.solve(instance, method=method, backend="cpu", **{**QUICK[method], **options})


def optimum(rules):
    """By dynamic programming over sets of customers and numbers of routes."""
    customers = range(1, rules.n + 1)
    tours = {}
    for order in itertools.chain(*(itertools.permutations(customers, k) for k in range(1, 5))):
        if rules.fits(order):
            tours[frozenset(order)] = min(rules.distance(order), tours.get(frozenset(order), np.inf))
    best = {frozenset(): 0}
    for _ in range(min(rules.n, rules.fleet)):
        for served, cost in list(best.items()):
            for cluster, length in tours.items():
                if served.isdisjoint(cluster):
                    best[served | cluster] = min(cost + length, best.get(served | cluster, np.inf))
    return best[frozenset(customers)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", [name for name in CASES if name != "no matrix"])
def test_every_rule_holds_and_the_cost_is_true(name, method):
    instance = case(name)
    result, rules = solve(instance, method), Rules(instance)
    assert result.feasible and rules.feasible(result.routes)
    assert result.cost == pytest.approx(rules.cost(result.routes), rel=1e-12)


@pytest.mark.parametrize("method", ["ruin-recreate", "cluster-rank"])
@pytest.mark.parametrize("seed", range(6))
def test_small_instances_are_solved_to_optimality(seed, method):
    rng = np.random.default_rng(seed)
    demands = np.r_[0, rng.integers(1, 8, 9)]
    instance = gc.Instance(
        distances=rng.integers(1, 60, (10, 10)),
        demands=demands,
        capacity=demands.sum() // 3 + 2,
        max_stops=4,
        **({"vehicles": 3} if seed % 2 else {"max_length": 110, "service_time": 3}),
    )
    assert solve(instance, method).cost == optimum(Rules(instance))


@pytest.mark.parametrize("population", [1, 2, 5])
def test_a_plan_cut_into_parts_keeps_a_tight_fleet(population):
    instance = gc.read_instance("mixed-500")
    fleet = int(np.ceil(instance.demands.sum() / instance.capacity))
    result = solve(instance.replace(vehicles=fleet), population=population, generations=30)
    assert result.feasible and len(result.routes) == fleet


def test_without_a_matrix():
    result = solve(case("no matrix"), population=1, generations=6)
    assert result.feasible and result.cost < result.history[0].cost


@pytest.mark.parametrize("method", METHODS)
def test_seeded_runs_repeat_in_any_thread(method):
    instance = gc.read_instance("random-100")

    def run(seed):
        return solve(instance, method, seed=seed, generations=1).routes

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run, [1, 2, 1, 2]))
    assert together == [run(1), run(2)] * 2
    assert together[0] != together[1]


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_is_never_lost(method):
    instance = gc.read_instance("random-100")
    good = solve(instance, generations=60)
    assert solve(instance, method, generations=0).cost > good.cost
    for budget in ({"generations": 1}, {"generations": None, "time_limit": 0}):
        assert solve(instance, method, initial=good, **budget).cost <= good.cost
    assert solve(instance, method, initial=[[1, 2, 2], list(range(3, 60))]).feasible


@pytest.mark.parametrize("method", METHODS)
def test_the_rule_in_the_way_is_named(method):
    instance = gc.Instance(coords=np.eye(5, 2), demands=[0, 6, 6, 6, 1], capacity=10, vehicles=2)
    result = solve(instance, method)
    assert not result.feasible
    assert "over the capacity of 10" in result.violations[0]


@pytest.mark.parametrize("method", METHODS)
def test_the_time_limit_ends_the_run(method, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(Budget, "elapsed", lambda budget: next(ticks) / 200)
    result = solve(case("plain"), method, time_limit=1, generations=None)
    assert result.feasible and result.generations > 0
    assert 1 <= result.seconds < 1.15


def test_a_callback_can_stop_the_run(square):
    result = solve(square, generations=1000, callback=lambda progress: progress.generation == 3)
    assert (result.generations, result.cost) == (3, 50)


def test_an_interrupt_carries_the_best_plan(square):
    def interrupt(progress):
        raise KeyboardInterrupt

    with pytest.raises(gc.Interrupted) as caught:
        solve(square, callback=interrupt)
    assert caught.value.result.feasible


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "method must be one of"),
        ({"tempreature": 1}, "no option 'tempreature'"),
        ({"end_temperature": 7}, "from 0 to 1"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"population": 0}, "population"),
        ({"initial": [[9]]}, "route 1 holds 9"),
        ({"backend": "tpu"}, "backend must be"),
    ],
)
def test_bad_options(square, options, message):
    with pytest.raises(gc.InputError, match=message):
        gc.solve(square, **options)
