"""Pickups: their arguments, their words, their files and their route sheets."""

import csv

import numpy as np
import pytest
from reference_rich import RichRules

import gpu_cvrp as gc

# Driven in this order, a vehicle leaves with 9, and has 13 on board after customer 1.
LINE = {"coords": [[0, 0], [10, 0], [20, 0], [30, 0]], "demands": [0, 2, 7, 0], "pickups": [0, 6, 0, 3]}
LKH = """NAME : two
TYPE : VRPSPDTW
DIMENSION : 3
CAPACITY : 10
DISTANCE : 0
EDGE_WEIGHT_TYPE : EXACT_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
PICKUP_AND_DELIVERY_SECTION
1 0 0 100 0 0 0
2 0 5 30 2 8 1
3 0 0 40 4 1 6
DEPOT_SECTION
1
-1
EOF
"""


def test_the_load_must_fit_on_every_leg():
    instance = gc.Instance(**LINE, capacity=10)
    assert gc.Solution.from_routes(instance, [[1, 2, 3]]).violations == [
        "route 1 carries 13 after the pickup at customer 1, over the capacity of 10"
    ]
    assert gc.Evaluator(instance, "cpu").evaluate([[1, 2, 3], [2, 3, 1]]).excess_load.tolist() == [3, 0]
    result = gc.solve(instance, generations=3)
    assert result.cost == 60 and result.routes[0][-1] == 1


def test_deliveries_first():
    instance = gc.Instance(**LINE, capacity=20, deliveries_first=True)
    assert gc.Solution.from_routes(instance, [[3, 2], [1]]).violations == [
        "route 1 delivers to customer 2 after the pickup at customer 3, but deliveries come first"
    ]
    assert gc.Solution.from_routes(instance, [[2, 1], [3]]).feasible
    assert gc.Solution.from_routes(instance.replace(must_deliver=True), [[2, 1], [3]]).violations == [
        "route 2 picks up at customer 3 and delivers nothing, but every route must deliver"
    ]
    assert gc.Evaluator(instance, "cpu").evaluate([[3, 1, 2]]).misordered.tolist() == [2]
    assert gc.solve(instance.replace(must_deliver=True), generations=3).cost == 80


def test_pickups_alone_keep_their_digits():
    instance = gc.Instance(
        coords=LINE["coords"], demands=np.zeros(4), pickups=[0, 4e6, 3e6, 3e6 + 1], capacity=1e7
    )
    assert gc.solve(instance, generations=3).cost == 80
    shares = np.array([0, 10, 10, 10], np.float32) / 30
    assert gc.solve(instance.replace(pickups=shares, capacity=1), generations=3).cost == 60


def test_pickups_that_always_fit_leave_the_instance_plain():
    assert gc.solve(gc.Instance(**LINE, capacity=19), method="ga-ls", generations=1, population=4).cost == 60
    with pytest.raises(gc.InputError, match=r"cannot keep these rules.*pickups"):
        gc.solve(gc.Instance(**LINE, capacity=17), method="ga-ls")


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"pickups": [0, 1]}, gc.InputError, "the shape of the demands"),
        ({"pickups": [1, 0, 0, 0]}, gc.InputError, "row 0 is a depot"),
        ({"pickups": [0, -1, 0, 0]}, gc.InputError, "pickups"),
        ({"split_deliveries": True}, gc.InputError, "cannot be combined with pickups"),
        ({"must_deliver": True}, gc.InputError, "needs deliveries_first"),
        ({"pickups": [0, 11, 0, 0]}, gc.InfeasibleError, "customer 1 cannot be served: it has 11 to pick up"),
        (
            {"pickups": [0, 6, 0, 5], "vehicles": 1},
            gc.InfeasibleError,
            "the total pickup is 11, but the fleet takes only 10",
        ),
    ],
)
def test_what_is_refused(change, error, cause):
    with pytest.raises(error, match=cause):
        gc.solve(gc.Instance(**LINE | change, capacity=10))


def test_lkhs_section(write):
    instance = gc.read_instance(write("two.vrpspdtw", LKH))
    assert (instance.pickups.tolist(), instance.demands.tolist()) == ([0, 8, 1], [0, 1, 6])
    assert instance.time_windows.tolist() == [[0, 100], [5, 30], [0, 40]] and instance.service_time[2] == 4
    assert instance.max_length is None and not instance.deliveries_first
    with pytest.raises(gc.InputError, match=r"line 13: expected a node id and 6"):
        gc.read_instance(write("short.vrpspdtw", LKH.replace(" 2 8 1", " 2 8")))


def test_a_written_instance_keeps_them(tmp_path):
    instance = gc.Instance(**LINE, capacity=10, deliveries_first=True)
    gc.write_instance(tmp_path / "line.vrp", instance)
    again = gc.read_instance(tmp_path / "line.vrp")
    assert (again.pickups.tolist(), again.deliveries_first, again.must_deliver) == (
        LINE["pickups"],
        True,
        False,
    )


def test_a_route_sheet_shows_what_is_on_board(tmp_path):
    instance = gc.Instance(**LINE, capacity=10)
    plan = gc.Solution.from_routes(instance, [[2, 3, 1]])
    for suffix in (".csv", ".xlsx", ".geojson"):
        gc.write_solution(tmp_path / f"plan{suffix}", instance, plan)
        assert gc.read_solution(tmp_path / f"plan{suffix}", instance).routes == plan.routes
    rows = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    assert [[int(row[name]) for name in ("demand", "pickup", "on board")] for row in rows] == [
        [0, 0, 9],
        [7, 0, 2],
        [0, 3, 5],
        [2, 6, 9],
        [0, 0, 0],
    ]


@pytest.mark.parametrize(("name", "count"), [("VRPB", 6), ("VRPSPD", 8), ("VRPSPDTW", 7)])
def test_every_published_plan_has_its_stated_cost(data, name, count):
    paths = sorted((data / "rules" / name).glob("*.vrp*"))
    assert len(paths) == count
    for path in paths:
        instance = gc.read_instance(path)
        (file,) = (own for own in path.parent.glob(f"{path.stem}.*") if own != path)
        plan = gc.read_solution(file, instance)
        stated = plan.stated_cost or int(file.suffixes[0][1:]) / (1000 if instance.distances is None else 1)
        assert plan.feasible and plan.cost == pytest.approx(stated, abs=0.03), path
        assert gc.Evaluator(instance, "cpu").evaluate(gc.to_plans([plan])).feasible.all(), path
        fleet = [gc.VehicleType(instance.capacity, instance.vehicles)]
        assert RichRules(instance.replace(fleet=fleet)).evaluate([(0, tuple(own)) for own in plan.routes])[
            "feasible"
        ]
