"""Rich instances and their plans in files."""

import csv
import datetime
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import gpu_cvrp as gc
from gpu_cvrp.diagnostics.cases import rough_plans
from gpu_cvrp.diagnostics.rich_cases import EVERY_RULE, RICH_CASES, rich_case, with_rules

pytestmark = pytest.mark.filterwarnings("ignore::gpu_cvrp.CvrpWarning")
EXAMPLE = Path(__file__).parents[2] / "examples" / "depots"
OPTIONS = ["--fleet", EXAMPLE / "fleet.csv", "--speed", 45]
SETS = {
    "Solomon": "dimacs",
    "GH": "dimacs",
    "Prizes": "dimacs",
    "HFVRP": "none",
    "MDVRPTW": "none",
    "SiteDependent": "none",
}
LIST = "id,x,y,demand,from,to\nDepot,0,0,0,,\nA,3,4,1,{},{}\nB,6,8,1,,\n"
SOLOMON = """T2

VEHICLE
NUMBER     CAPACITY
  3         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

 0  0 0 0  0 500 0
 1  3 4 4 20  30 7
 2 -3 4 5  0  10 7
"""
CORDEAU = (
    "6 2 2 2\n90 10\n0 12\n1 3 4 7 4 1 2 1 2 20 30\n2 9 9 7 5 1 1 1 0 "
    "50\n3 0 0 0 0 0 0 0 500\n4 9 5 0 0 0 0 0 400\n"
)


@pytest.mark.parametrize("name", SETS)
def test_published_solutions_have_their_stated_cost(data, name):
    paths = sorted((data / name).glob("*.vrp"))
    assert paths
    for path in paths:
        instance = gc.read_instance(path, SETS[name])
        plan = gc.read_solution(path.with_suffix(".sol"), instance)
        scores = gc.Evaluator(instance, "cpu").evaluate(gc.to_plans([plan]))
        tolerance = 1e-12 if SETS[name] == "dimacs" else 1e-5
        assert [plan.cost, scores.cost[0]] == pytest.approx([plan.stated_cost] * 2, rel=tolerance), path
        # Two sets were solved on edges rounded to 0.001.
        slack = scores.lateness[0] + scores.excess_duration[0]
        assert plan.feasible == scores.feasible[0] == (slack == 0) and slack <= 0.05 * (
            SETS[name] == "none"
        ), path


def test_evaluate_names_the_rounding_and_the_factor(data, cli):
    files = [data / "Prizes" / f"C1_10_3{suffix}" for suffix in (".vrp", ".sol")]
    assert "pass --rounding dimacs" in cli("evaluate", *files, status=1).stderr
    done = cli("evaluate", *files, "--rounding", "dimacs")
    assert "cost 24395.50" in done.stdout and "its cost times 10" in done.stderr


@pytest.mark.parametrize("seed", range(30))
def test_written_instances_read_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    instance = with_rules(9, {rule for rule in EVERY_RULE if rng.random() < 0.4} | {"types"}, rng)
    gc.write_instance(tmp_path / "a.vrp", instance)
    again, rows = gc.read_instance(tmp_path / "a.vrp"), rough_plans(9, 12, rng)[1::4]
    rows = np.where(rows > 0, rows + instance.depots - 1, -rng.integers(0, 3, rows.shape))
    ours, theirs = (gc.Evaluator(one, "cpu").evaluate(rows) for one in (instance, again))
    for name in (
        "cost",
        "feasible",
        "lateness",
        "barred",
        "excess_load",
        "excess_stops",
        "missing",
        "unserved",
    ):
        assert getattr(theirs, name) == pytest.approx(getattr(ours, name)), name
    assert theirs.excess_length + theirs.excess_duration == pytest.approx(
        ours.excess_length + ours.excess_duration
    )


def test_the_longest_distance_leaves_service_out(write, square_text):
    def limited(keys):
        return gc.read_instance(write("a.vrp", f"{keys}\n{square_text}"))

    assert (
        limited("VEHICLES_MAX_DISTANCE : 36").max_length
        == limited("VEHICLES_MAX_DURATION : 36").max_length
        == 36
    )
    verdicts = [
        gc.Solution.from_routes(limited(f"SERVICE_TIME : 1\n{keys}"), [[1, 2], [3, 4]]).feasible
        for keys in (
            "VEHICLES_MAX_DISTANCE : 36",
            "VEHICLES_MAX_DISTANCE : 35",
            "VEHICLES_MAX_DURATION : 37",
            "VEHICLES_MAX_DURATION : 38",
        )
    ]
    assert verdicts == [True, False, False, True]


def test_solomon_cordeau_and_the_or_library(write):
    solomon = gc.read_instance(write("t2.dat", SOLOMON))
    assert (solomon.name, solomon.vehicles, solomon.time_windows[1].tolist()) == ("T2", 3, [20, 30])
    assert gc.solve(solomon, generations=2).routes == [[2, 1]]
    cordeau = gc.read_instance(write("p01", CORDEAU))
    assert (cordeau.ids, cordeau.depots, cordeau.time_windows[:, 1].tolist()) == (
        ("3", "4", "1", "2"),
        2,
        [500, 400, 30, 50],
    )
    assert cordeau.fleet == (
        gc.VehicleType(10, 2, max_duration=90, serves=[2]),
        gc.VehicleType(12, 2, depot=1),
    )
    library = gc.read_instance(write("vrpnc.txt", "2 10 30 2\n0 0\n1 1 4\n3 4 5\n"))
    assert (library.max_length, library.service_time[1], library.distance(0, 1)) == (30, 2, math.sqrt(2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON.replace("20  30", "30  20"), "line 11: the due time is before"),
        (SOLOMON.replace(" 10 7\n", ""), "line 12: expected id, x, y"),
        (CORDEAU.replace("6 2 2 2", "5 2 2 2"), "line 1: .*several days"),
        (CORDEAU.rpartition("4 9 5")[0], "line 6: .*cut off"),
    ],
)
def test_faults_in_the_text_formats(write, text, message):
    with pytest.raises(gc.InputError, match=message):
        gc.read_instance(write("a.txt", text))


@pytest.mark.parametrize("suffix", [".sol", ".json", ".csv", ".xlsx", ".geojson"])
@pytest.mark.parametrize("name", RICH_CASES)
def test_every_output_reads_back_with_its_vehicles(tmp_path, name, suffix):
    instance = rich_case(name)
    plan = gc.solve(instance, generations=1, population=1, steps=200)
    gc.write_solution(tmp_path / f"plan{suffix}", instance, plan)
    again = gc.read_solution(tmp_path / f"plan{suffix}", instance)
    assert sorted(zip(again.vehicle_types, again.routes, strict=True)) == sorted(
        zip(plan.vehicle_types, plan.routes, strict=True)
    )
    assert (again.cost, again.unserved) == (pytest.approx(plan.cost), plan.unserved)


def test_a_route_number_is_a_vehicle(write, square):
    instance = square.replace(fleet=[gc.VehicleType(9, 2), gc.VehicleType(11, 2)])
    path = write("a.sol", "Route #1:\nRoute #2: 2 4\nRoute #4: 1 3\n")
    gc.write_solution(path, instance, plan := gc.read_solution(path, instance))
    assert plan.vehicle_types == [0, 1]
    assert path.read_text() == "Route #1: 2 4\nRoute #2:\nRoute #3: 1 3\nRoute #4:\nCost 50\n"
    with pytest.raises(gc.InputError, match="line 1: route #5 stands for a vehicle"):
        gc.read_solution(write("b.sol", "Route #5: 1"), instance)


@pytest.mark.parametrize(
    "cells",
    [
        ("08:30", "13:00"),
        ("8:30 AM", "1:00 PM"),
        ("8.30am", "1 p.m."),
        ("8h30", "13h"),
        ("510", "780"),
        ("0830", "1300"),
        ("0.354166667", "0.541666667"),
        ("2030-01-07 08:30:00", "2030-01-07T13:00"),
        ("\uff10\uff18\uff1a\uff13\uff10", "13:00:00"),
    ],
)
def test_times_as_people_write_them(write, cells):
    instance = gc.read_instance(write("a.csv", LIST.format(*cells)), capacity=2, speed=30)
    assert instance.time_windows.tolist() == [[0, math.inf], [510, 780], [0, math.inf]]
    assert instance.speed == 0.5


@pytest.mark.parametrize(
    "cell",
    ["08:30-13:00", "8:30 AM \u2013 1 PM", "8:30 to 13:00", "8.30-13", "510-780", "0830-1300", "[510; 780]"],
)
def test_a_window_in_one_column(write, cell):
    path = write("a.csv", f"id,x,y,demand,Delivery window\nDepot,0,0,0,\nA,3,4,1,{cell}\n")
    assert gc.read_instance(path, capacity=2, speed="0.5/min").time_windows[1].tolist() == [510, 780]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("soon", "9:00"), "'soon' is not a time"),
        (("22:00", "02:00"), "as 26:00"),
        (("13:00 pm", "14:00"), "is not a time"),
    ],
)
def test_a_bad_time_names_its_line(write, cells, message):
    path = write("a.csv", LIST.format(*cells) + "C,1,1,1,8:00,9:00\nD,1,2,1,8:00,9:00\n")
    with pytest.raises(gc.InputError, match=f"line 3: .*{message}"):
        gc.read_instance(path, capacity=2, speed=30)


def test_times_without_colons(write):
    path = write("a.csv", "id,x,y,demand,window\nDepot,0,0,0,\nA,3,4,1,0800-1200\nB,3,4,1,1300-1730\n")
    assert gc.read_instance(path, capacity=2, speed=30).time_windows[1:].tolist() == [[480, 720], [780, 1050]]
    with pytest.warns(gc.CvrpWarning, match="read as minutes; if 830 is a time of day"):
        gc.read_instance(write("b.csv", LIST.format(830, 1300)), capacity=2, speed=30)


# A is 111.2 km from the depot.
GLOBE, NAMES = "id,lat,lon,demand\nDepot,0,0,0\nA,1,0,1\n", "id,demand\nDepot,0\nA,1\n"
GRID = "{0},Depot,A\nDepot,0,{1}\nA,{1},0\n"
MILE = 1.609344


@pytest.mark.parametrize(
    ("orders", "matrix", "unit"),
    [
        (GLOBE, None, 1),
        (GLOBE, GRID.format("", 140), 1),
        (GLOBE, GRID.format("", 87), MILE),
        (GLOBE, GRID.format("", 140_000), 0.001),
        (NAMES, GRID.format("miles", 87), MILE),
        (NAMES, GRID.format("metres", 87), 0.001),
        (NAMES, "from,to,distance_mi\nDepot,A,87\nA,Depot,87\n", MILE),
        (NAMES, '{"code": "Ok", "distances": [[0, 9], [9, 0]]}', 0.001),
    ],
)
@pytest.mark.parametrize(("header", "speed", "size"), [("km", "60km/h", 1), ("miles", "60mph", MILE)])
def test_distances_in_several_units(write, orders, matrix, unit, header, speed, size):
    fleet = write("fleet.csv", f"name,capacity,Cost per {header},Range ({header})\nvan,5,2,300\n")
    instance = gc.read_instance(
        write("a.csv", orders), matrix=matrix and write("m.txt", matrix), fleet=fleet, speed=speed
    )
    found = instance.speed, instance.fleet[0].distance_cost, instance.fleet[0].max_length
    assert found == pytest.approx((size / unit, 2 * unit / size, 300 * size / unit))


def test_distances_in_an_unknown_unit_or_none(write):
    fleet = write("fleet.csv", "name,capacity,Cost per 100 miles,Range (miles)\nvan,5,80,300\n")
    files = {"fleet": fleet, "path": write("a.csv", NAMES)}
    instance = gc.read_instance(**files, matrix=write("m.csv", GRID.format("", 9)), speed="60mph")
    assert (instance.speed, instance.fleet[0].distance_cost, instance.fleet[0].max_length) == (1, 0.8, 300)
    with pytest.warns(gc.CvrpWarning, match=r"no distances, so Range \(miles\) counts the travel times"):
        gc.read_instance(**files, times=write("t.csv", GRID.format("", 9)))


def test_a_cost_per_km_on_distances_in_metres(write):
    fleet = write("fleet.csv", "name,capacity,Fixed cost,Cost per km\nlorry,5,10,1.15\nvan,5,20,0.85\n")
    matrix = write("m.csv", GRID.format("metres", 20_001))
    result = gc.solve(gc.read_instance(write("a.csv", NAMES), matrix=matrix, fleet=fleet), generations=2)
    assert (result.vehicle_types, result.cost) == ([1], pytest.approx(20 + 0.85 * 40.002))


def test_vehicles_that_share_a_name(write):
    fleet = [
        gc.VehicleType(5, name=name, depot=depot, fixed_cost=cost)
        for name, depot, cost in (("van", 0, 9), ("van", 1, 9), ("bike", 1, 0))
    ]
    instance = gc.Instance(
        coords=[[0, 0], [9, 0], [1, 0], [8, 0]], demands=[0, 0, 1, 1], depots=2, fleet=fleet, ids="NSAB"
    )
    sheet = write("mine.csv", "route,vehicle,id\n1,van,S\n1,van,A\n2,van,B\n")
    assert gc.read_solution(sheet, instance).vehicle_types == [1, 1]


def test_one_workbook_with_everything(tmp_path):
    book, clock = openpyxl.Workbook(), datetime.time
    sheets = {
        "Read me": [["Exported on Monday"], ["by the office"]],
        "Orders": [
            ["id", "kg", "earliest", "latest", "unloading", "needs"],
            ["A", 900, clock(8, 30), clock(12), clock(0, 20), "lift"],
            ["B", 40, None, None, "5 min"],
        ],
        "Depots": [["id", "opens", "closes"], ["W", clock(7), datetime.timedelta(hours=25)]],
        "Vehicles": [
            ["name", "payload (t)", "skills", "returns", "max stops"],
            ["big", 1.5, "lift", "no", 4],
            ["small", 0.5],
        ],
        "Distances": [[None, "W", "A", "B"], ["W", 0, 1, 2], ["A", 3, 0, 4], ["B", 5, 6, 0]],
        "Times": [["seconds", "B", "A", "W"], ["B", 0, 60, 120], ["A", 180, 0, 240], ["W", 300, 360, 0]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "day.xlsx")
    instance = gc.read_instance(path, times="Times")
    assert instance.ids == ("W", "A", "B") and instance.service_time.tolist() == [0, 20, 5]
    assert instance.time_windows.tolist() == [[420, 1500], [510, 720], [0, math.inf]]
    assert (instance.distances[1].tolist(), instance.durations[1].tolist()) == ([3, 0, 4], [4, 0, 3])
    assert instance.fleet == (
        gc.VehicleType(1500, 1, "big", max_stops=4, returns=False),
        gc.VehicleType(500, 1, "small", serves=[2]),
    )
    with pytest.warns(gc.CvrpWarning) as caught:
        assert gc.read_instance(path, fleet=f"{path}:Vehicles").time_windows is None
    said = " ".join(str(warning.message) for warning in caught)
    assert (
        "earliest, latest: time windows take effect only with --speed or --times" in said
        and "the sheet 'Times'" in said
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,Depot North", "1,Depot West", "line 2: no depot is called 'Depot West'"),
        ("lorry,1,", "lorry,1.5,", "line 2: the count 1.5 is not a whole number"),
        ("Depot North,700", "Depot North,", r"line 3: Capacity \(kg\) is empty"),
        ("lorry", "truck", "deliveries.csv, line 8: .*has no vehicle 'lorry'"),
        ("Capacity (kg),Capacity (m3)", "Capacity A,Capacity B", "ambiguous which capacity"),
    ],
)
def test_faults_in_a_fleet(write, old, new, message):
    fleet = write("fleet.csv", (EXAMPLE / "fleet.csv").read_text().replace(old, new))
    with pytest.raises(gc.InputError, match=message):
        gc.read_instance(EXAMPLE / "deliveries.csv", fleet=fleet, speed=45)


def test_an_empty_rate_among_others_is_said(write):
    fleet = write("fleet.csv", (EXAMPLE / "fleet.csv").read_text().replace("90,1.1", "90,"))
    with pytest.warns(gc.CvrpWarning, match="line 2: the cost for distance is empty"):
        assert gc.read_instance(EXAMPLE / "deliveries.csv", fleet=fleet, speed=45).fleet[0].distance_cost == 1


def test_the_example_from_list_to_sheet(cli, tmp_path, write):
    orders, outputs = (
        EXAMPLE / "deliveries.csv",
        [tmp_path / f"plan.{kind}" for kind in ("csv", "geojson", "xlsx")],
    )
    done = cli(
        "solve",
        orders,
        *OPTIONS,
        "--generations",
        9,
        "--json",
        "--plot",
        tmp_path / "a.svg",
        *(f"-o{path}" for path in outputs),
    )
    plan = json.loads(done.stdout)
    assert "Warning" not in done.stderr and plan["feasible"] and plan["unserved_ids"] == ["D-214"]
    assert "waiting" in (tmp_path / "a.svg").read_text() or "serving" in (tmp_path / "a.svg").read_text()
    rows = {row["id"]: row for row in csv.DictReader(outputs[0].read_text("utf-8-sig").splitlines())}
    hotel = next(visit for visits in plan["timetable"] for visit in visits if visit["id"] == "D-207")
    assert (
        hotel["departure"] == pytest.approx(hotel["arrival"] + hotel["wait"] + 25) and hotel["arrival"] <= 570
    )
    assert [rows["D-207"][name] for name in ("arrival", "window", "Weight (kg)", "Address")] == [
        hotel["arrival_time"],
        "07:30 to 09:30",
        "475",
        "Langestraat 45, Alkmaar",
    ]
    assert (rows["D-205"]["vehicle"], rows["D-203"]["vehicle"], rows["D-214"]["route"]) == (
        "lorry",
        "van",
        "left out",
    )
    assert not any(row["wait (min)"].startswith("-") for row in rows.values())
    points = {
        one["properties"].get("id"): one["properties"]
        for one in json.loads(outputs[1].read_text())["features"]
    }
    assert points["D-207"]["arrival"] == hotel["arrival"] and points["D-214"]["unserved"]
    assert "1 left out, feasible" in cli("evaluate", orders, outputs[2], *OPTIONS).stdout
    mine = write("mine.csv", "Truck,Order\nsmall van 1,D-212\n,D-207\n")
    late = "route 1 is late: it reaches customer 8 (id D-207) at 10:43, 73.1 min after the window closes at 09:30"
    lines = [
        cli("evaluate", orders, mine, *OPTIONS, status=1).stdout,
        cli("compare", orders, mine, outputs[0], *OPTIONS, status=1).stderr,
    ]
    assert all(late in text for text in lines)
