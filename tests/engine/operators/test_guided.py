"""The operators for a guided search, against plain Python."""

import dataclasses
import math
import runpy
from functools import cache, partial
from itertools import pairwise, product, starmap
from pathlib import Path

import numpy as np
import pytest
from reference import Rules, draw, insertions
from reference_guided import Ant, edge_sums
from reference_rich import RichRules, typed_routes

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import CASES, batches, case, rough_batch_plans, rough_plans
from gpu_cvrp.diagnostics.day_cases import day_case
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE, with_rules, with_vehicles
from gpu_cvrp.evaluator import scopes
from gpu_cvrp.evaluator.edges import checked_neighbours


def mixed(seed, n=14):
    rng = np.random.default_rng(seed)
    first = ("windows", "types", "prizes", "depots")[seed % 4]
    return with_rules(n, {first, *(rule for rule in EVERY_RULE if rng.random() < 0.4)}, rng)


PLAIN = [name for name in CASES if name not in ("no matrix", "unrounded", "long routes")]
INSTANCES = {
    **{name: partial(case, name, 2) for name in PLAIN},
    **{seed: partial(mixed, seed) for seed in range(24)},
}


@pytest.mark.parametrize("name", INSTANCES)
def test_sample_step_by_step(name):
    instance = INSTANCES[name]()
    ant, ops, nodes = Ant(instance), gc.Evaluator(instance, "cpu")._operators, len(instance.demands)
    weights = np.random.default_rng(0).choice(np.float32([0, 0, 1, 2, 5, 900]), (nodes, nodes))
    for greedy in (0, 1):
        plans, complete = ops.call(ops.sampler, weights, ops._near[:0, :0], greedy, 5, rows=3 - 2 * greedy)
        for at, row in enumerate(plans):
            routes = ant.walk(weights.tolist(), draw(5, at), greedy)
            assert typed_routes(row) == routes
            assert complete[at] == (sum(len(stops) for _, stops in routes) == instance.num_customers)


@pytest.mark.parametrize("name", list(INSTANCES)[::2])
def test_sample_over_the_neighbours(name):
    instance = INSTANCES[name]()
    ant, ops = Ant(instance), gc.Evaluator(instance, "cpu")._operators
    near = ops._near[:, :3].copy()  # so few that they often run out
    weights = np.random.default_rng(0).choice(np.float32([0, 0, 1, 5]), near.shape)
    for greedy in (0, 1):
        plan = ops.call(ops.sampler, weights, near, greedy, 5, rows=1)[0][0]
        tables = weights.tolist(), near.tolist(), cache(lambda a, b: float(instance.distance(a, b)))
        assert typed_routes(plan) == ant.walk_nearby(*tables, draw(5, 0), greedy)


def test_weights_in_the_shape_of_the_neighbours():
    instance = gc.Instance(coords=np.arange(10).reshape(5, 2) ** 2, demands=[0, 1, 1, 1, 1], capacity=4)
    ev = gc.Evaluator(instance, "cpu")
    assert ev.neighbours.tolist() == [[0, 0, 0], [2, 3, 4], [1, 3, 4], [2, 4, 1], [3, 2, 1]]
    assert gc.to_routes(ev.sample(np.tile([1, 2, 3], (5, 1)), 1, greedy=True)[0]) == [[1, 4, 2, 3]]


@pytest.mark.parametrize("depots", [1, 2])
def test_the_distribution_of_samples(depots):
    rng, count, nodes = np.random.default_rng(depots), 200_000, 5
    instance = gc.Instance(
        coords=rng.random((nodes, 2)),
        demands=[0, 2 - depots, 2, 1, 3],
        depots=depots,
        fleet=[gc.VehicleType(4, depot=depot) for depot in range(depots)],
    )
    weights = 0.3 + rng.random((nodes, nodes))
    rows, seen = np.unique(gc.Evaluator(instance, "cpu").sample(weights, count), axis=0, return_counts=True)
    found = {tuple(typed_routes(row)): own for row, own in zip(rows, seen, strict=True)}
    expected = {plan: count * chance for plan, chance in Ant(instance).odds(weights)}
    assert found.keys() == expected.keys()
    chi_squared = sum((found[plan] - own) ** 2 / own for plan, own in expected.items())
    assert abs(chi_squared - len(expected)) < 4 * math.sqrt(2 * len(expected))


def test_a_plan_that_runs_out_of_vehicles_is_repaired(square):
    ev, homeward = gc.Evaluator(square.replace(vehicles=2), "cpu"), np.tile([50, 1, 1, 1, 1], (5, 1))
    assert ev.evaluate(plans := ev.sample(homeward, 20)).feasible.all()
    assert np.array_equal(ev.sample(homeward, 7), plans[:7])
    assert not np.array_equal(ev.sample(homeward, 20, generation=1), plans)


@pytest.mark.parametrize("name", ["plain", *range(8)])
def test_edge_sums(name):
    instance, rng = INSTANCES[name](), np.random.default_rng(0)
    plans, values = rough_plans(instance.num_customers, 9, rng), rng.normal(size=9)
    plans = with_vehicles(plans, instance, rng) if instance.fleet else plans
    expected = edge_sums(instance, plans, values, len(instance.demands))
    assert np.array_equal(gc.Evaluator(instance, "cpu").edge_sums(plans, values), expected)


def test_edge_sums_pass_through_reloads():
    instance = gc.Instance(coords=np.eye(3, 2), demands=[0, 1, 1], fleet=[gc.VehicleType(1, reloads=1)])
    sums = gc.Evaluator(instance, "cpu").edge_sums([[1, 32767, 2]], [2])
    assert sums.tolist() == [[0, 2, 2], [2, 0, 0], [2, 0, 0]]


@pytest.mark.parametrize("name", INSTANCES)
def test_route_scores(name):
    instance, rng = INSTANCES[name](), np.random.default_rng(0)
    plans = rough_plans(instance.num_customers, 4, rng)
    plans = with_vehicles(plans, instance, rng) if instance.fleet else plans
    scores, rules = gc.Evaluator(instance, "cpu").route_scores(plans), instance.fleet and RichRules(instance)
    for at, row in enumerate(plans):
        routes = typed_routes(row)
        assert scores.stops[at].tolist() == [len(stops) for _, stops in routes] + [0] * (
            len(scores.stops[at]) - len(routes)
        )
        for route, (kind, stops) in enumerate(routes):
            if rules:
                trip = rules.trip(kind, stops)
                expected = math.inf if trip.gaps else rules.route_cost(kind, stops), trip.lateness
            else:
                expected = Rules(instance).distance(list(stops)), 0
            assert (scores.cost[at, route], scores.lateness[at, route]) == pytest.approx(expected, abs=1e-3)
            assert np.allclose(scores.load[at, route], instance.demands[list(stops)].sum(axis=0))


@pytest.mark.parametrize("name", ["plain", "loads and stops", "ties"])
def test_reinsert(name):
    instance, rng = case(name), np.random.default_rng(0)
    ev, rules = gc.Evaluator(instance, "cpu"), Rules(instance)
    plans, removed = ev.nearest_neighbour(6), rng.integers(0, rules.n + 1, (6, 12))
    for row, own, found in zip(plans, removed.tolist(), ev.reinsert(plans, removed), strict=True):
        routes = [[stop for stop in route if stop not in own] for route in gc.to_routes(row)]
        for customer in filter(None, dict.fromkeys(own)):
            routes = [route for route in routes if route]
            routes += [[]] * (len(routes) < rules.fleet)
            _, route, at = min(insertions(rules, routes, customer, range(len(routes))))
            routes[route].insert(at, customer)
        assert gc.to_routes(found) == [route for route in routes if route]


@pytest.mark.parametrize("seed", range(8))
def test_reinsert_keeps_the_rules_and_the_order(seed):
    rng = np.random.default_rng(seed)
    instance = with_rules(14, {"windows", ("depots", "pickups", "prizes")[seed % 3]}, rng)
    instance = instance.replace(fleet=[dataclasses.replace(one, count=None) for one in instance.fleet])
    ev, rules = gc.Evaluator(instance, "cpu"), RichRules(instance)
    removed = rng.permutation([stop for route in gc.to_routes(ev.nearest_neighbour(1)[0]) for stop in route])[
        :9
    ]
    removed = np.array(
        sorted(removed, key=lambda node: rules.prizes[node] < math.inf)
    )  # the required go first
    # Each prefix of the order builds on the one before, from an empty plan.
    plans = ev.reinsert(np.zeros((10, 1), int), np.tril(np.tile(removed, (10, 1)), -1))
    for node, (before, after) in zip(removed.tolist(), pairwise(map(typed_routes, plans)), strict=True):
        assert all(rules.trip(*route).is_sound for route in after)
        rest = [(kind, tuple(stop for stop in stops if stop != node)) for kind, stops in after]
        assert [route for route in rest if route[1]] == before != after
        added = sum(starmap(rules.route_cost, after)) - sum(starmap(rules.route_cost, before))
        assert added <= rules.cheapest_place(before, node) + 1e-3


@pytest.mark.parametrize("seed", range(16))
def test_the_split_of_a_rich_instance_is_the_cheapest(seed):
    rng = np.random.default_rng(seed)
    rules = {"windows", *(rule for rule in EVERY_RULE if rng.random() < 0.4)} - {"no_road", "durations"}
    instance = with_rules(9, rules, rng)
    ev, rules = gc.Evaluator(instance, "cpu"), RichRules(instance)
    tour = tuple(stop for route in gc.to_routes(ev.nearest_neighbour(1)[0]) for stop in route)

    @cache
    def cheapest(rest):
        starts = product(range(len(rules.fleet)), range(1, len(rest) + 1))
        sound = ((kind, k) for kind, k in starts if rules.trip(kind, rest[:k]).is_sound)
        costs = (rules.route_cost(kind, rest[:k]) + cheapest(rest[k:]) for kind, k in sound)
        return min(costs, default=math.inf if rest else 0)

    plans, complete = ev._operators.call("rich_split", np.int16([tour]))
    routes = typed_routes(plans[0])
    assert sum((stops for _, stops in routes), ()) == tour and complete[0] == (
        not rules.excess_routes(routes)
    )
    assert sum(starmap(rules.route_cost, routes)) == pytest.approx(cheapest(tour), abs=1e-3)
    assert not ev.evaluate(ev.split([tour])).excess_routes[0]


def test_a_customer_that_no_route_can_take_is_left_out_of_a_split(square):
    instance = square.replace(time_windows=[[0, 99], [0, 99], [0, 1], [0, 99], [0, 99]])
    assert sorted(gc.to_routes(gc.Evaluator(instance, "cpu").split([[1, 3, 2, 4]])[0])) == [[1, 3], [4]]


@pytest.mark.parametrize("instance", [case("plain"), mixed(3)], ids=["plain", "rich"])
def test_ruin_recreate_takes_the_callers_neighbours_first(instance):
    ev, nodes = gc.Evaluator(instance, "cpu"), len(instance.demands)
    plans, given = ev.nearest_neighbour(4), np.random.default_rng(0).integers(0, nodes, (nodes, 6))
    usual = ev.ruin_recreate(plans, 30)
    assert np.array_equal(ev.ruin_recreate(plans, 30, neighbours=ev.neighbours[:, :5]), usual)
    assert not np.array_equal(guided := ev.ruin_recreate(plans, 30, neighbours=given), usual)
    assert ev.evaluate(guided).feasible.all() and np.array_equal(ev.ruin_recreate(plans, 30), usual)
    table = ev._operators.with_neighbours(checked_neighbours(given, instance, ev._backend))._near
    for node in instance._customers:
        wanted = dict.fromkeys([*given[node], *ev.neighbours[node]])
        others = [own for own in wanted if own != node and own >= instance.depots]
        assert [*filter(None, table[node])] == others[: table.shape[1]]


@pytest.mark.parametrize("name", batches())
def test_a_batch_gives_what_its_instances_do_in_any_chunks(name, monkeypatch):
    batch, rng = batches()[name], np.random.default_rng(0)
    nodes, plans = max(len(one.demands) for one in batch), rough_batch_plans(batch, 3, rng)
    weights, values = rng.random((len(batch), nodes, nodes)), rng.random((len(batch), 3))
    ev = gc.Evaluator(batch, "cpu")
    drawn, greedy, sums = (
        ev.sample(weights, 3),
        ev.sample(weights, 1, greedy=True),
        ev.edge_sums(plans, values),
    )
    near, back, scores = ev.neighbours, ev.reinsert(plans, plans[..., :4]), ev.route_scores(plans)
    for at, one in enumerate(batch):
        own = weights[at, : len(one.demands), : len(one.demands)]
        assert typed_routes(greedy[at, 0]) == typed_routes(
            gc.Evaluator(one, "cpu").sample(own, 1, greedy=True)[0]
        )
        assert np.array_equal(sums[at], edge_sums(one, plans[at], values[at], nodes))
        alone, size = gc.Evaluator(one, "cpu"), len(one.demands)
        assert np.array_equal(near[at, :size, : alone.neighbours.shape[1]], alone.neighbours)
        assert [*map(typed_routes, back[at])] == [
            *map(typed_routes, alone.reinsert(plans[at], plans[at, :, :4]))
        ]
        cost = alone.route_scores(plans[at]).cost
        assert np.array_equal(scores.cost[at, :, : cost.shape[1]], cost)
    guided = ev.ruin_recreate(plans, 9, neighbours=weights.argsort()[..., :5])
    monkeypatch.setattr(scopes, "CHUNK_BYTES", 1)
    assert np.array_equal(gc.Evaluator(batch, "cpu").sample(weights, 3), drawn)
    assert np.array_equal(
        gc.Evaluator(batch, "cpu").ruin_recreate(plans, 9, neighbours=weights.argsort()[..., :5]), guided
    )
    assert np.array_equal(gc.Evaluator(batch, "cpu").edge_sums(plans, values), sums)


def test_what_they_refuse(square):
    ev = gc.Evaluator(square, "cpu")
    for value in (-1, np.nan, np.inf, 1e39):
        with pytest.raises(gc.InputError, match=r"weights\[0, 1\] is .* but must be from 0"):
            ev.sample(np.where(np.eye(5, k=1), value, 1), 1)
    with pytest.raises(gc.InputError, match=r"weights must be numbers of shape \(5, 5\)"):
        ev.sample(np.ones((5, 4)), 1)
    with pytest.raises(gc.InputError, match=r"values must be numbers of shape \(1,\)"):
        ev.edge_sums([[1, 2]], [1, 2])
    with pytest.raises(gc.InputError, match=r"sample cannot keep these rules of .*shipments"):
        gc.Evaluator(day_case("shipments"), "cpu").sample([[1]], 1)
    with pytest.raises(gc.InputError, match="removed row 0 holds 5"):
        ev.reinsert([[1, 2]], [[5]])
    with pytest.raises(gc.InputError, match="removed needs a row for each plan"):
        ev.reinsert([[1, 2]], [[1], [2]])
    with pytest.raises(gc.InputError, match="neighbours row 0 holds 5"):
        ev.ruin_recreate([[1]], neighbours=[[5]] * 5)
    assert ev.sample(np.ones((5, 5)), 0).shape == (0, 8)
    assert not ev.edge_sums(np.zeros((0, 8), int), []).any()


def test_the_ant_colony_gains_from_its_pheromone():
    run = runpy.run_path(Path(__file__).parents[3] / "examples" / "ant_colony.py")["run"]
    assert run(backend="cpu")[-1] < 0.98 * run(evaporation=0, backend="cpu")[-1]
