"""Batches whose rules come as arrays, under our names and those of neural routing code."""

import pickle

import numpy as np
import pytest

import gpu_cvrp as gc
from gpu_cvrp.model.packing.fingerprints import fingerprints

pytestmark = pytest.mark.filterwarnings("error::gpu_cvrp.CvrpWarning")
INF = np.inf
LINE = np.array([[[0, 0], [3, 0], [7, 0]]], float)  # a depot and two customers
BOTH_WAYS = [[1, 2], [2, 1]]


def line(count=1, **rules):
    return {"coords": LINE.repeat(count, 0), "demands": np.tile([2, 0], (count, 1)), "capacity": 4, **rules}


def scored(batch, plans=BOTH_WAYS):
    scores = gc.Evaluator(batch, "cpu").evaluate([plans] * len(batch))
    return np.where(scores.feasible, scores.cost, INF).tolist()


@pytest.mark.parametrize(
    ("rules", "costs"),
    [
        ({"returns": [True, False]}, [[14, 14], [7, 11]]),
        ({"returns": False, "max_length": [INF, 10]}, [[7, 11], [7, INF]]),
        ({"time_windows": [[[0, INF]] * 2, [[0, 5], [0, 9]]]}, [[14, 14], [14, INF]]),
        ({"time_windows": [[0, 20], [0, 6], [0, 9]], "speed": [1, 2]}, [[14, INF], [14, 14]]),
        ({"time_windows": [[0, INF], [0, 9]], "service_time": [2, 3]}, [[14, 14], [INF, 14]]),
        ({"time_windows": [[0, INF]] * 2, "service_time": 5, "max_length": [14, 13]}, [[14, 14], [INF, INF]]),
        ({"pickups": [[0, 2], [0, 3]]}, [[14, 14], [14, INF]]),
        ({"pickups": [[0, 1]] * 2, "deliveries_first": [False, True]}, [[14, 14], [14, INF]]),
    ],
)
def test_rules_differ_from_instance_to_instance(rules, costs):
    assert scored(gc.Batch(**line(2, **rules))) == scored(gc.Batch.from_arrays(line(2, **rules))) == costs


def test_rules_that_are_off_cost_nothing():
    off = {"depots": 1, "pickups": [[0, 0]], "time_windows": [[0, INF]] * 3, "speed": 1, "returns": [True]}
    assert not gc.Batch(**line(**off, deliveries_first=True))._has_rich
    assert not gc.Batch(**line(depots=[1], speed=1, returns=[True]))._block.form.depots
    mixed = gc.Batch(**line(2, returns=[True, False], time_windows=[[0, INF]] * 3))
    assert [one._rules.stated for one in mixed] == [[], ["open routes"]]


@pytest.mark.parametrize(
    "arrays",
    [
        {"coords": LINE, "depots": 2},
        {"locs": LINE, "num_depots": [[2]]},
        {"locs": LINE[:, 2:], "depots": LINE[:, :2]},
    ],
)
def test_several_depots(arrays):
    batch = gc.Batch.from_arrays({**arrays, "demands": [[1]], "capacity": 1})
    assert scored(batch, gc.Evaluator(batch, "cpu").from_actions([[[2, 0], [1, 2]]])[0]) == [[14, 8]]


def test_two_whole_numbers_count_the_depots_of_two_instances():
    batch = gc.Batch.from_arrays(line(2, depots=[1, 2], demands=[[0, 1, 1], [0, 0, 1]]))
    assert batch.num_customers.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"time_windows": [[[0, 9]] * 2, [[0, 9], [5, 4]]]}, r"instance 1: time_windows\[2\] ends at 4"),
        ({"time_windows": [[[0, 9, 1]] * 3] * 2}, r"time_windows must have shape \(2, 3, 2\)"),
        ({"pickups": [[1] * 4] * 2}, r"pickups must have shape \(2, 3\)"),
        ({"pickups": [[0, 1], [0, np.nan]]}, r"instance 1: pickups\[2\] is not a number"),
        ({"speed": [1, 0]}, "instance 1: speed must be above 0"),
        ({"returns": [False] * 3}, "returns must have shape"),
        ({"depots": 1.5}, "depots must be whole numbers"),
        ({"depot": [0, 0], "depots": 2}, "depot holds 1 point"),
        ({"backhaul_class": [1, 3]}, "backhaul_class must be 1"),
        ({"open_route": True, "returns": True}, "two arrays for the returns"),
    ],
)
def test_bad_rules_are_named(rules, cause):
    with pytest.raises(gc.InputError, match=cause):
        gc.Batch.from_arrays(line(2, **rules))


def test_what_is_assumed_or_unused_draws_a_warning():
    with pytest.warns(gc.CvrpWarning, match="no backhaul_class"):
        assert scored(gc.Batch.from_arrays(line(demand_backhaul=[[0, 1]]))) == [[14, INF]]
    with pytest.warns(gc.CvrpWarning, match="'durations' is not used"):
        gc.Batch.from_arrays(line(durations=np.ones((1, 3, 3)), action_mask=[[True] * 3]))


@pytest.mark.parametrize("more", [{}, {"vehicle_capacity": [[1.0]]}])
def test_rl4co_keeps_the_capacity_beside_shares_of_it(more):
    arrays = {
        "depot": LINE[:, 0],
        "locs": LINE[:, 1:],
        "demand": np.float32([[30, 21]]) / 50,
        "capacity": [50],
    }
    assert scored(gc.Batch.from_arrays(arrays | more), [[1, 2, 0], [1, 0, 2]]) == [[INF, 20]]


def test_rl4co_calls_service_times_durations():
    arrays = line(time_windows=[[[0, 99], [0, 99], [0, 9]]], durations=[[0, 3, 0]])
    assert scored(gc.Batch.from_arrays(arrays)) == [[INF, 14]]


@pytest.mark.parametrize("capacity", [30, 40, 50, 70, 150])
def test_widened_float32_shares_fill_a_vehicle_and_no_more(capacity):
    rng = np.random.default_rng(capacity)
    whole = rng.multinomial(capacity - 8, [1 / 8] * 8, 32) + 1
    whole[::2, 0] += 1
    shares, plan = (np.float32(whole) / np.float32(capacity)).astype(np.float64), [*range(1, 9)]
    shares[-1] = 0.125  # which was never a float32, and must not change what the others are taken for
    coords, fits = rng.random((32, 9, 2)), [False, True] * 16
    batch = gc.Batch(coords=coords, demands=shares.tolist(), capacity=1)
    assert gc.Evaluator(batch, "cpu").evaluate([plan] * 32).feasible.tolist() == fits
    alone = (
        gc.Instance(coords=xy, demands=[0, *own], capacity=1) for xy, own in zip(coords, shares, strict=True)
    )
    assert [gc.Solution.from_routes(one, [plan]).feasible for one in alone] == fits


def test_files_stored_for_widened_shares_still_match():
    shares = (np.float32([0, 8, 7, 9, 4, 2]) / 30).tolist()
    instance = gc.Instance(coords=[(k, k * k % 7) for k in range(6)], demands=shares, capacity=1)
    assert "f779fb343d63e0662743b85ff7830c3cb14ae6f82c0e355783eab97cb6637f83" in fingerprints(instance)


@pytest.mark.parametrize(
    ("depots", "plans", "actions"),
    [
        (1, [[0, 3, 0, 0, 4, 2], [2, 3, 4, 0, 0, 0]], [[3, 0, 4, 2, 0], [2, 3, 4, 0, 0]]),
        (3, [[3, -2, 4, 0, 0], [-1, -2, 4, 3, -1]], [[0, 3, 2, 4, 0], [2, 4, 3, 0, 0]]),
    ],
)
def test_actions(depots, plans, actions):
    instance = gc.Instance(
        coords=np.arange(10).reshape(5, 2) ** 2, demands=[0, 0, 0, 1, 1], capacity=2, depots=depots
    )
    ev, many = gc.Evaluator(instance, "cpu"), gc.Evaluator(gc.Batch.of([instance] * 2), "cpu")
    assert ev.to_actions(plans).dtype == np.int64
    assert ev.to_actions(plans).tolist() == many.to_actions(plans).tolist() == actions
    assert ev.costs(ev.from_actions(actions)).tolist() == ev.costs(plans).tolist()
    assert many.to_actions(many.from_actions([actions] * 2)).tolist() == [actions] * 2


def test_actions_cannot_tell_vehicles_of_one_depot_apart():
    instance = gc.Instance(coords=LINE[0], demands=[0, 1, 1], fleet=[gc.VehicleType(1), gc.VehicleType(2)])
    with pytest.raises(gc.InputError, match="actions name only depots"):
        gc.Evaluator(instance, "cpu").to_actions([[1, -1, 2]])


@pytest.mark.parametrize("rules", [{}, {"returns": False}])
def test_positions_masks_and_pickles(rules):
    batch = gc.Batch(**line(3, capacity=[1, 4, 5], **rules))
    assert [one.capacity for one in batch[[2, -3, 2]]] == [5, 1, 5]
    assert [one.name for one in batch[np.array([False, True, True])]] == ["instance-1", "instance-2"]
    assert batch[np.int64(1)].capacity == 4
    for wrong in ([3], [True], [0.5], [[0]]):
        with pytest.raises(IndexError):
            batch[wrong]
    ev = gc.Evaluator(batch, "cpu")
    costs = ev.evaluate([[2, 1]] * 3).cost
    assert pickle.loads(pickle.dumps(ev)).costs([[2, 1]] * 3).tolist() == costs.tolist()
