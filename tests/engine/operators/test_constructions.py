"""The constructions and the operators of the published methods, against plain Python."""

import math

import numpy as np
import pytest
import reference
import reference_splits
from reference import Rules, routes_of

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import CASES, case, rough_plans, with_splits
from gpu_cvrp.engine.deliveries import savings_row, splitting
from gpu_cvrp.model.packing.pack import pack

WHOLE = [name for name in CASES if name not in ("no matrix", "unrounded")]
ALL_ROADS = [name for name in WHOLE if name != "every rule"]


def prepared(name):
    instance = case(name, 2)
    return gc.Evaluator(instance, "cpu"), Rules(instance)


@pytest.mark.parametrize("name", WHOLE)
def test_nearest_neighbour(name):
    ev, rules = prepared(name)
    made = ev._operators.nearest_neighbour(4, 5)
    assert [routes_of(row) for row in made] == [reference.nearest_neighbour(rules, 5, at) for at in range(4)]


@pytest.mark.parametrize("name", [*WHOLE, "no matrix"])
def test_constructions_keep_every_rule(name):
    ev = gc.Evaluator(case(name), "cpu")
    for construct in (ev.nearest_neighbour, ev.savings):
        plans = construct(6, seed=1)
        assert ev.evaluate(plans).feasible.all()
        assert name == "one customer" or len({row.tobytes() for row in plans}) > 2
        assert np.array_equal(construct(3, seed=1), plans[:3])


def test_the_first_savings_plan_is_the_classic_one(square):
    assert gc.to_routes(gc.Evaluator(square, "cpu").savings(1)[0]) == [[1, 3], [2, 4]]


@pytest.mark.parametrize("name", [name for name in WHOLE if name != "long routes"])
def test_split_is_optimal(name):
    ev, rules = prepared(name)
    shuffled = np.random.default_rng(0).permuted(np.tile(np.arange(1, rules.n + 1), (3, 1)), axis=1)
    repaired = ev.repair(rough_plans(rules.n, 3, np.random.default_rng(0)))
    for tours in (shuffled, repaired):
        for tour, row in zip(tours, ev.split(tours), strict=True):
            assert np.array_equal(row[row != 0], tour[tour != 0])
            routes = routes_of(row)
            cost = rules.cost(routes) if rules.feasible(routes) else math.inf
            assert cost == reference.split(rules, tour[tour != 0].tolist())


def test_split_pays_for_a_fleet_that_binds():
    instance = gc.Instance(
        coords=[[0, 0], [1, 0], [9, 0], [9, 0], [1, 0]], demands=[0, 5, 5, 5, 5], capacity=10
    )
    for vehicles, routes in ((3, [[1], [2, 3], [4]]), (2, [[1, 2], [3, 4]])):
        ev = gc.Evaluator(instance.replace(vehicles=vehicles), "cpu")
        assert gc.to_routes(ev.split([[1, 2, 3, 4]])[0]) == routes
    with pytest.raises(ValueError, match="row 1 has 5 stops for 4 customers"):
        ev.split([[1, 2, 0, 3, 4], [1, 2, 3, 4, 1]])


@pytest.mark.parametrize("name", ALL_ROADS)
def test_relocate(name):
    ev, rules = prepared(name)
    rows = ev._plans(rough_plans(rules.n, 8, np.random.default_rng(0)))
    expected = [reference.relocate(rules, row, 7, at) for at, row in enumerate(rows)]
    assert ev._operators.relocate(rows, 7).tolist() == expected


@pytest.mark.parametrize("name", [name for name in ALL_ROADS if name != "long routes"])
def test_swap_routes(name):
    ev, rules = prepared(name)
    mothers, fathers = ev.repair(rough_plans(rules.n, 16, np.random.default_rng(0))), ev.savings(16)
    children, compared = ev._operators.swap_routes(mothers, fathers, 3), 0
    for at, rows in enumerate(zip(mothers, fathers, children, strict=True)):
        mother, father, child = map(routes_of, rows)
        assert sorted(c for route in child for c in route) == list(range(1, rules.n + 1))
        if expected := reference.swap_routes(rules, mother, father, 3, at):
            assert child == expected
            compared += 1
    assert compared


@pytest.mark.parametrize("times", [1, 6])
@pytest.mark.parametrize(
    "name", ["plain", "one customer", "ties", "loads and stops", "route length", "asymmetric"]
)
def test_split_recreate_step_by_step(name, times):
    instance = with_splits(case(name), times)
    limits, scale = splitting(pack(instance)), int(pack(instance).load_scales[0])
    # Whole numbers, so that distances are unscaled.
    instance = instance.replace(service_time=2, max_length=instance.max_length and 330)

    def visits(row):
        return [[(visit & 0xFFFF, (visit >> 16) // scale) for visit in route] for route in routes_of(row)]

    start = savings_row(pack(instance))
    current, best, keys = gc.Evaluator(instance, "cpu")._operators.split_recreate(start[None], 80, 0.3, 11)
    rules, units = Rules(instance), lambda amount: int(amount) * scale >> limits.load_shift
    expected = reference_splits.split_recreate(
        rules, visits(start), 80, 0.3, reference.draw(11, 0), limits.slots, limits.longest, units
    )
    assert [visits(current[0]), visits(best[0])] == expected
    assert keys[0].tolist() == [reference_splits.cost(rules, plan) for plan in expected]
