import csv
import json
import os
from pathlib import Path

import openpyxl
import pytest
import vrplib

import gpu_cvrp as gc
from gpu_cvrp.formats.pictures.plot import plot_solution

AWKWARD = ["Dépôt", "=1+1", "007", "$x^$", "'Route', \"A\""]
ROUTES = [[1, 2], [3, 4]]


@pytest.fixture
def named(square):
    return square.replace(ids=AWKWARD)


def saved(folder, suffix, instance):
    gc.write_solution(folder / f"plan{suffix}", instance, gc.Solution.from_routes(instance, ROUTES))
    return folder / f"plan{suffix}"


@pytest.mark.parametrize("suffix", [".sol", ".json", ".csv", ".xlsx", ".geojson"])
def test_every_output_reads_back(named, tmp_path, suffix):
    solution = gc.read_solution(saved(tmp_path, suffix, named), named)
    assert (solution.routes, solution.cost, solution.feasible) == (ROUTES, 54, True)
    assert os.listdir(tmp_path) in (["square.vrp", f"plan{suffix}"], [f"plan{suffix}", "square.vrp"])


@pytest.mark.parametrize("suffix", [".sol", ".json", ".csv", ".geojson"])
def test_files_of_the_first_release_open(suffix):
    solution = gc.read_solution(
        Path(__file__).parents[1] / "stored" / f"example-v1{suffix}", gc.read_instance("example")
    )
    assert solution.cost == pytest.approx(146.87)


def test_vrplib_reads_our_sol(named, tmp_path):
    assert vrplib.read_solution(saved(tmp_path, ".sol", named)) == {"routes": ROUTES, "cost": 54}


def test_the_route_sheet(named, tmp_path):
    rows = list(csv.reader(saved(tmp_path, ".csv", named).read_text("utf-8-sig").splitlines()))
    assert rows[:5] == [
        ["route", "stop", "id", "demand", "load", "distance"],
        ["1", "0", "Dépôt", "0", "0", "0"],
        ["1", "1", "'=1+1", "4", "4", "5"],
        ["1", "2", "'007", "5", "9", "13"],
        ["1", "3", "Dépôt", "0", "9", "18"],
    ]


def test_ids_stay_text_in_excel_and_in_a_picture(named, tmp_path):
    sheet = openpyxl.load_workbook(saved(tmp_path, ".xlsx", named))["Routes"]
    assert [(sheet[cell].value, sheet[cell].data_type) for cell in ("C3", "C4")] == [
        ("=1+1", "s"),
        ("007", "s"),
    ]
    plot_solution(tmp_path / "plan.svg", named.replace(name="$^$"), gc.Solution.from_routes(named, ROUTES))
    assert "$x^$" in (tmp_path / "plan.svg").read_text()


def test_geojson_puts_longitude_first(square, tmp_path):
    features = json.loads(saved(tmp_path, ".geojson", square.replace(metric="GREAT_CIRCLE")).read_text())[
        "features"
    ]
    assert features[1]["geometry"] == {"type": "LineString", "coordinates": [[0, 0], [4, 3], [-4, 3], [0, 0]]}


def test_a_planners_own_sheet(square, write):
    path = write("mine.csv", "Monday\nTruck;Seq;Customer\nred;2;3\n;1;2\nblue;1;4\nblue;2;depot\nblue;3;5\n")
    assert gc.read_solution(path, square).routes == [[1, 2], [3], [4]]


@pytest.mark.parametrize(
    "retyped", ["Tournée\u00a01", "TOURNÉE  1", "Tourne\u0301e 1", "Tournée\u200b 1", "Tournée1"]
)
def test_a_retyped_name_is_the_same_route(square, write, retyped):
    path = write("mine.csv", f"route,id\nTournée 1,2\n{retyped},3\nTournée 2,4\nTournée 2,5\n")
    assert gc.read_solution(path, square).routes == [[1, 2], [3, 4]]


def test_each_violation_is_explained(named):
    instance = named.replace(vehicles=1, max_stops=2, max_length=25, service_time=1)
    assert gc.Solution.from_routes(instance, [[1, 2, 3], [1]]).violations == [
        "customer 1 (id =1+1) is visited twice (routes 1, 2)",
        "customer 4 (id 'Route', \"A\") is missing",
        "the plan has 2 routes, but the fleet has 1 vehicle",
        "route 1 carries 15, over the capacity of 10 from customer 3 (id $x^$) on",
        "route 1 has 3 stops, over the limit of 2",
        "route 1 has length 41 with service time, over the route length limit of 25",
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.sol", "Route #1: 1 2\nRoute #2: 3 5", "line 2: there is no customer 5"),
        ("a.sol", "Route #1: 1 two", "line 1: 'two' is not a customer number"),
        ("a.sol", "Route #1: 1 2\n3 4", "line 2: expected 'Route"),
        ("a.csv", "route,id\n1,2\n1,99", "line 3: square has no id '99'"),
        ("a.json", '{"routes": [[1],\n', "line 2: is not JSON"),
        ("a.json", '{"version": 2}', "version 2, newer"),
        ("a.json", '{"routes": [[1.5]]}', "route 1 holds 1.5"),
    ],
)
def test_bad_solutions(square, write, name, content, message):
    with pytest.raises(gc.InputError, match=f"{name}.*{message}"):
        gc.read_solution(write(name, content), square)


def test_a_failed_write_leaves_the_old_file(square, write, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = write("plan.sol", "precious")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gc.InputError, match="No space left"):
        saved(path.parent, ".sol", square)
    assert (path.read_text(), sorted(os.listdir(path.parent))) == ("precious", ["plan.sol", "square.vrp"])
