"""Numbers that are easy to get wrong."""

import math

import numpy as np
import pytest

import gpu_cvrp as gc


def line(*xs, **rules):
    rules = {"demands": [0] + [1] * len(xs), "capacity": 100, **rules}
    return gc.Instance(coords=[[x, 0] for x in (0, *xs)], **rules)


def scores(instance, *row):
    return gc.Evaluator(instance, "cpu").evaluate([row])


def test_halves_round_up():
    assert scores(line(2.5, rounding="nearest"), 1).cost[0] == 6


@pytest.mark.parametrize("rounding", ["nearest", "none"])
def test_points_far_from_the_origin(rounding):
    instance = gc.Instance(coords=[[1e9, 1e9], [1e9 + 1, 1e9]], demands=[0, 1], capacity=1, rounding=rounding)
    assert scores(instance, 1).cost[0] == 2


def test_edges_past_32_bits_are_costed_from_the_original_numbers():
    instance = line(1e12 + 1, 2e12 + 3, rounding="nearest")
    assert gc.solve(instance, generations=1, backend="cpu").cost == 4 * 10**12 + 6
    assert scores(instance, 1, 2).cost[0] == pytest.approx(4e12)


def test_rounding_in_the_unit_square_warns():
    with pytest.warns(gc.CvrpWarning, match="--rounding none"):
        line(0.2, 0.7, rounding="nearest")


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_decimal_demands_are_exact(dtype):
    assert scores(line(1, 2, demands=np.array([0, 0.1, 0.2], dtype), capacity=0.3), 1, 2).feasible[0]
    over = scores(line(1, 2, demands=np.array([0, 0.1, 0.200001], dtype), capacity=0.3), 1, 2)
    assert (over.feasible[0], over.excess_load[0]) == (
        False,
        pytest.approx(1e-6, abs=float(np.finfo(dtype).eps) + 1e-12),
    )


def test_sixths_fill_a_vehicle_and_large_loads_keep_their_last_unit():
    assert scores(line(*range(1, 7), demands=[0] + [1 / 6] * 6, capacity=1), *range(1, 7)).feasible[0]
    assert not scores(line(1, 2, demands=[0, 5e10, 5e10 + 1], capacity=1e11), 1, 2).feasible[0]


def test_a_route_exactly_at_its_limit_fits():
    assert scores(line(1, 2, 3, max_length=6.3, service_time=0.1), 1, 2, 3).feasible[0]
    assert scores(line(1, 2, 3, max_length=6.29, service_time=0.1), 1, 2, 3).excess_length[
        0
    ] == pytest.approx(0.1)


@pytest.mark.parametrize("method", ["ruin-recreate", "cluster-rank"])
@pytest.mark.parametrize(
    ("instance", "cost"),
    [
        (line(), 0),
        (line(7), 14),
        (line(0, 0, 0), 0),
        (line(4, 4, 4, capacity=2), 16),
        (line(1, 2, 3, demands=[0] * 4, capacity=0), 6),
        (line(1, 2, 3, capacity=math.inf), 6),
    ],
)
def test_degenerate_instances(instance, cost, method):
    result = gc.solve(instance, method=method, generations=2, population=4, backend="cpu")
    assert (result.cost, result.feasible) == (cost, True)


@pytest.mark.parametrize("no_road", [math.inf, 1e30, 1e12, 2**31 - 1, 999_999])
def test_a_missing_road_costs_the_others_no_precision(no_road):
    distances = [[0, 1.001, no_road], [no_road, 0, 2.002], [3.003, no_road, 0]]
    instance = gc.Instance(distances=distances, demands=[0, 1, 1], capacity=2)
    assert scores(instance, 1, 2).cost[0] == 6.006
    backwards = scores(instance, 2, 1)
    assert (backwards.cost[0], backwards.feasible[0], backwards.missing_roads[0]) == (math.inf, False, 3)
    assert gc.solve(instance, generations=2, backend="cpu").routes == [[1, 2]]


def test_long_roads_are_still_roads():
    distances = [[0, 50_000, 3e6], [50_000, 0, 3e6], [3e6, 3e6, 0]]
    assert scores(gc.Instance(distances=distances, demands=[0, 1, 1], capacity=2), 1, 2).cost[0] == 6_050_000


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"demands": [0, 1, -2]}, r"demands\[2\] is negative"),
        ({"demands": [0, 1, math.nan]}, r"demands\[2\] is not a number"),
        ({"demands": [1, 1, 1]}, "row 0 is the depot"),
        ({"demands": [0, 1]}, r"coords must have shape \(2, 2\)"),
        ({"capacity": [1, 2]}, "1 load dimension"),
        ({"vehicles": 0}, "vehicles must be a whole number"),
        ({"rounding": "up"}, "rounding must be"),
        ({"ids": "aab"}, "3 different names"),
    ],
)
def test_bad_arguments(rules, message):
    with pytest.raises(gc.InputError, match=message):
        line(1, 2, **rules)


def test_an_instance_cannot_change_under_its_evaluator(square):
    with pytest.raises(AttributeError, match="replace"):
        square.capacity = 5
    with pytest.raises(ValueError, match="read-only"):
        square.demands[1] = 5


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"capacity": 5.5}, r"customer 3 \(id 4\) demands 6, more than the capacity of 5.5"),
        ({"vehicles": 1}, "total demand is 18, but 1 vehicle of capacity 10 can carry only 10"),
        ({"vehicles": 3, "max_stops": 1}, "3 vehicles with at most 1 stop cannot serve 4"),
        ({"max_length": 21, "service_time": 1.5}, r"customer 3 \(id 4\) has length 21.5 .* limit of 21"),
    ],
)
def test_instances_without_a_solution_are_refused(square, rules, message):
    with pytest.raises(gc.InfeasibleError, match=message):
        gc.solve(square.replace(**rules), time_limit=1000)


def test_a_far_customer_may_be_near_by_way_of_others():
    distances = [[0, 1, 50, 1], [1, 0, 1, 9], [50, 1, 0, 1], [1, 9, 1, 0]]
    instance = gc.Instance(distances=distances, demands=[0, 1, 1, 1], capacity=3, max_length=4)
    assert gc.solve(instance, generations=3, backend="cpu").cost == 4
    cut_off = np.where(np.arange(4) == 2, np.inf, distances)
    with pytest.raises(gc.InfeasibleError, match="no roads lead from the depot to customer 2"):
        gc.solve(instance.replace(distances=cut_off))
