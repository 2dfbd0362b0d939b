"""A depot other than the first at which a route ends, and the time that loading takes."""

import csv
import json
import math

import numpy as np
import pytest

import gpu_cvrp as gc

# Two depots at the ends of a line, and two customers between them.
LINE = {"coords": [[0, 0], [30, 0], [10, 0], [20, 0]], "demands": [0, 0, 1, 1], "depots": 2}
ONE_STOP = {"coords": [[0, 0], [10, 0]], "demands": [0, 1], "service_time": [15, 5]}
QUICK = {"generations": 3, "backend": "cpu"}
ORDERS = """id,type,x,y,weight,window,service (min)
West,depot,0,0,,07:00-18:00,20
East,depot,30,0,,07:00-18:00,45
a,,10,0,1,,5
b,,20,0,1,,5
"""


def test_a_route_ends_at_its_end_depot():
    result = gc.solve(gc.Instance(**LINE, fleet=[gc.VehicleType(2, 3, end_depot=1)], speed=1), **QUICK)
    assert (result.routes, result.cost) == ([[2, 3]], 30), "the two unused vehicles do not drive"
    assert [(visit.node, visit.arrival) for visit in result.timetable[0]] == [
        (0, 0),
        (2, 10),
        (3, 20),
        (1, 30),
    ]


def test_a_route_must_end_before_its_end_depot_closes_and_may_end_after_its_first():
    def closing(first, last):
        windows = [[0, first], [0, last], [0, 99], [0, 99]]
        return gc.Instance(**LINE, fleet=[gc.VehicleType(2, end_depot=1)], time_windows=windows)

    assert gc.solve(closing(1, 30), **QUICK).cost == 30
    assert gc.Solution.from_routes(closing(99, 29), [[2, 3]]).violations == [
        "route 1 is late: it ends at 30, 1 after its latest end at 29"
    ]
    with pytest.raises(gc.InfeasibleError, match="ends at 30 at the earliest, and must be over by 29"):
        gc.solve(closing(99, 29), **QUICK)


def test_the_way_to_the_end_depot_decides_who_is_within_reach():
    instance = gc.Instance(**LINE, fleet=[gc.VehicleType(1, end_depot=1, max_length=30)])
    assert gc.solve(instance, **QUICK).cost == 60, "there and back, the second customer is 40 away"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"end_depot": 2}, "ends at row 2, but the instance has 2 depots"),
        ({"end_depot": 1, "returns": False}, "no end depot"),
    ],
)
def test_an_end_depot_that_cannot_be(fields, message):
    with pytest.raises(gc.InputError, match=message):
        gc.Instance(**LINE, fleet=[gc.VehicleType(2, **fields)])


def test_loading_is_part_of_the_shift_and_of_the_duration():
    def within(**fields):
        return gc.Instance(**ONE_STOP, fleet=[gc.VehicleType(1, **fields)])

    assert gc.solve(within(shift=(100, 140), max_duration=40), **QUICK).timetable == [
        [(0, 100, 0, 115), (1, 125, 0, 130), (0, 140, 0, 140)]
    ]
    faults = [
        gc.Solution.from_routes(within(**fields), [[1]]).violations[0]
        for fields in (
            {"shift": (100, 139)},
            {"max_duration": 39},
            {"max_duration": 9},
            {"shift": (100, 110)},
        )
    ]
    assert faults == [
        "route 1 is late: it ends at 140, 1 after its latest end at 139",
        "route 1 takes 40, 1 over the longest duration",
        "route 1 takes 40, 31 over the longest duration",
        "route 1 cannot leave: the shift of type 0 and its depot's hours leave no 15 for loading",
    ]


def test_loading_that_cannot_bind_is_no_rule():
    instance = gc.Instance(**ONE_STOP, capacity=1, speed=1)
    assert not instance._rules.is_rich
    for result in (
        gc.solve(instance, method="ga-ls", **QUICK),
        gc.solve(gc.Batch.of([instance]), **QUICK)[0],
    ):
        assert result.timetable == [[(0, 0, 0, 15), (1, 25, 0, 30), (0, 40, 0, 40)]]


def test_loading_needs_times():
    with pytest.raises(gc.InputError, match="without times, the depot's service time must be 0"):
        gc.Instance(**ONE_STOP, capacity=1, max_length=99)


def test_from_a_list_to_a_route_sheet(cli, write, tmp_path):
    fleet = write("fleet.csv", "vehicle,capacity,start depot,end depot\nvan,5,West,East\n")
    given, sheet = [write("orders.csv", ORDERS), "--fleet", fleet, "--speed", 60], tmp_path / "sheet.csv"
    run = cli(
        "solve", *given, "--generations", 3, "-o", sheet, "-o", tmp_path / "a.json", "-o", tmp_path / "a.html"
    )
    assert (
        "Route #1 (van, from West to East, 07:00 to 08:00): a, b" in run.stdout
        and "Warning" not in run.stderr
    )
    with sheet.open() as file:
        rows = [(row["id"], row["arrival"], row["departure"]) for row in csv.DictReader(file)]
    assert rows == [
        ("West", "07:00", "07:20"),
        ("a", "07:30", "07:35"),
        ("b", "07:45", "07:50"),
        ("East", "08:00", ""),
    ]
    assert json.loads((tmp_path / "a.json").read_text())["end_depots"] == ["East"]
    assert "cost 30, 1.0 hours" in (tmp_path / "a.html").read_text("utf-8")
    assert "cost 30, 1 route, feasible" in cli("evaluate", given[0], sheet, *given[1:]).stdout


def test_a_service_time_for_all_customers_leaves_the_loading(write):
    instance = gc.read_instance(write("orders.csv", ORDERS), capacity=5, speed=60, service_time=7)
    assert instance.service_time.tolist() == [20, 45, 7, 7]


def test_an_end_that_is_no_depot_draws_a_warning(write):
    fleet = write("fleet.csv", "vehicle,capacity,depot,end location\nvan,5,West,12 High Street\n")
    with pytest.warns(gc.CvrpWarning, match="ignores end location"):
        assert gc.read_instance(write("orders.csv", ORDERS), fleet=fleet, speed=60).fleet[0].end_depot is None


def test_the_published_plans_with_open_routes(data):
    tours = sorted((data / "rules" / "OVRP").glob("*.tour"))
    for tour in tours:
        name, cost, _ = tour.name.split(".")
        plan = gc.read_solution(tour, gc.read_instance(tour.with_name(f"{name}.vrp")))
        assert plan.feasible and math.isclose(plan.cost, int(cost) / 1000, rel_tol=1e-4), name
    assert len(tours) == 7


def test_a_file_of_open_routes(write, square_text):
    instance = gc.read_instance(write("open.vrp", square_text.replace("CVRP", "OVRP")))
    assert np.isclose(gc.Solution.from_routes(instance, [[1, 2], [3, 4]]).cost, 5 + 8 + 10 + 16)
