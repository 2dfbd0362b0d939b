"""The steps that set the published methods apart."""

import itertools

import numpy as np
import pytest
from reference import Rules, routes_of

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import case, rough_plans, with_splits
from gpu_cvrp.model.packing.pack import pack
from gpu_cvrp.model.records.problem import specialised
from gpu_cvrp.search.sequential.balas import optimal_order
from gpu_cvrp.search.sequential.descent import descend, perturb
from gpu_cvrp.search.sequential.tours import new_tours, to_row, to_slots
from gpu_cvrp.search.settings import settle


def started(instance, method, **options):
    given = {"method": method, "seed": 1, "population": None, "time_limit": None, "generations": 10}
    search = settle(instance, given, options).open(instance, "cpu", 1)
    search.warm_up()
    search.begin(None)
    return search


@pytest.mark.parametrize("name", ["plain", "ties", "asymmetric", "every rule"])
@pytest.mark.parametrize("size", range(1, 8))
def test_implicit_enumeration_equals_brute_force(name, size):
    instance = case(name)
    rules, rng = Rules(instance), np.random.default_rng(size)
    for _ in range(3):
        route = (rng.permutation(rules.n)[:size] + 1).tolist()
        order, proven = optimal_order(pack(instance), route, 10**6)
        assert proven and sorted(order) == sorted(route)
        assert rules.distance(order) == min(map(rules.distance, itertools.permutations(route)))


def test_implicit_enumeration_stops_at_its_budget_with_no_worse_an_order():
    instance, route = case("plain"), list(range(1, 26))
    order, proven = optimal_order(pack(instance), route, 3000)
    assert not proven and sorted(order) == route
    assert Rules(instance).distance(order) <= Rules(instance).distance(route)


def exchanges(a, b):
    for i, j in itertools.product(range(len(a) + 1), range(len(b) + 1)):
        for k, m in [*itertools.product(range(3), repeat=2), (len(a), len(b))]:
            yield a[:i] + b[j : j + m] + a[i + k :], b[:j] + a[i : i + k] + b[j + m :]


@pytest.mark.parametrize("name", ["plain", "tight fleet", "loads and stops", "route length", "asymmetric"])
def test_the_descent_leaves_none_of_the_six_moves(name):
    instance = case(name)
    ev, rules, p = gc.Evaluator(instance, "cpu"), Rules(instance), specialised(pack(instance).problem)
    start = ev.repair(rough_plans(rules.n, 2, np.random.default_rng(1)))[1]
    tours = new_tours(p, to_slots(p, start))
    changed = np.ones(tours.slots, np.bool_)
    perturb(p, tours, changed, 5, 3)
    assert not np.array_equal(to_row(p, tours.stops), start)
    while not (reached := descend(p, tours, changed))[0]:
        pass
    routes = routes_of(to_row(p, tours.stops))
    assert rules.feasible(routes) and reached[1:] == (0, rules.cost(routes) * pack(instance).scale)
    for pair in itertools.combinations(routes, 2):
        assert min(rules.cost(new) for new in exchanges(*pair) if all(map(rules.fits, new))) == rules.cost(
            pair
        )


def test_chu_beasley_admits_a_copy_only_in_place_of_the_best():
    search = started(case("plain"), "chu-beasley")
    before = search.keys
    search.admit(search.plans[before.argmin()][None])
    assert np.array_equal(search.keys, before)
    for _ in range(10):
        before = search.keys
        search.step()
        assert set(np.flatnonzero(search.keys != before)) <= {before.argmax(), before.argmin()}
    assert search.population == 60 and search.keys.min() < search.keys.mean()


def test_the_roulette_favours_cheap_plans_in_inverse_proportion():
    search = started(case("plain"), "ga-ls")
    search.keys = np.repeat([1000, 3000], 100)
    picks = np.concatenate([search.roulette(np.random.default_rng(seed)) for seed in range(100)])
    assert (picks < 100).mean() == pytest.approx(0.75, abs=0.01)


def test_the_tabu_list_keeps_a_customer_from_going_back():
    search, moves = started(case("plain"), "tabu-alns", tenure=20), []
    for clock in range(400):
        before, record = (
            {c: r for r, route in enumerate(search.stops.tolist()) for c in route},
            search.best.key,
        )
        search.search(1)
        after = {c: r for r, route in enumerate(search.stops.tolist()) for c in route}
        moves += [
            (c, clock, before[c], after[c], search.best.key < record)
            for c in after
            if c and after[c] != before[c]
        ]
    assert len(moves) >= 400
    for one, following in itertools.pairwise(sorted(moves)):
        goes_back = one[0] == following[0] and one[2] == following[3]
        assert not goes_back or following[1] - one[1] > 10 or following[4]


@pytest.mark.parametrize("fitness", [1, 2])
def test_route_pool_keeps_the_minimum_fleet_and_sorts_by_its_fitness(fitness):
    instance = with_splits(case("plain"), 5)
    search, fleet = started(instance, "route-pool", fitness=fitness), np.ceil(instance.demands.sum() / 45)
    assert len(search.plans) == 172
    search.step()
    assert len(search.plans) == 100 and {len(routes_of(row)) for row in search.plans} == {fleet}
    pool, rules = search.pool(search.plans), Rules(instance)
    routes = [routes_of(pool.visits[start : start + 41])[0] for start in pool.start]
    lengths = np.array([rules.distance([visit & 0xFFFF for visit in route]) for route in routes])
    loads = np.array([sum(visit >> 16 for visit in route) for route in routes])
    assert len(routes) > 100 and (np.diff(lengths if fitness == 1 else -loads / lengths) >= 0).all()


def test_without_a_budget_a_method_stops_where_its_paper_does(square):
    assert gc.solve(with_splits(square), method="route-pool", backend="cpu").generations == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "route-pool"}, "--split-deliveries"),
        ({"method": "tabu-alns", "population": 5}, "moves one plan"),
        ({"method": "tabu-alns", "first_neighbour": 12}, "last_neighbour must be"),
        ({"method": "chu-beasley", "tour_share": 0.9}, "add up to at most 1"),
    ],
)
def test_bad_options(square, options, message):
    with pytest.raises(gc.InputError, match=message):
        gc.solve(square, backend="cpu", **options)
