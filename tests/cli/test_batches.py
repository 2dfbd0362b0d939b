"""solve and evaluate on a folder or an .npz."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpu_cvrp as gc

ROOT = Path(__file__).parents[2]
BRIEF = ("--generations", 5, "--backend", "cpu")
SQUARE = {
    "depot": [[0, 0]] * 2,
    "locs": [[[3, 4], [3, -4], [-6, 8], [-6, -8]]] * 2,
    "demand": [[4, 5, 6, 3]] * 2,
}


@pytest.fixture
def folder(write, square_text):
    write("days/day10.vrp", square_text.replace("CAPACITY : 10", "CAPACITY : 6"))
    return write("days/day9.vrp", square_text).parent


@pytest.fixture
def npz(tmp_path):
    def saved(**arrays):
        np.savez(tmp_path / "set.npz", **arrays)
        return tmp_path / "set.npz"

    return saved


def test_a_folder_gives_a_table(cli, folder):
    assert [line.split() for line in cli("solve", folder, *BRIEF).stdout.splitlines()[1:]] == [
        ["day9", "4", "2", "50"],
        ["day10", "4", "4", "60"],
        ["2", "of", "2", "feasible,", "mean", "cost", "55"],
    ]


@pytest.mark.parametrize("output", ["plans", "plans.json", "plans.npz", "plans.npy", "days"])
def test_what_solve_writes_evaluate_reads(cli, folder, tmp_path, output):
    solved = json.loads(cli("solve", folder, *BRIEF, "--json", "-o", tmp_path / output).stdout)["results"]
    scored = json.loads(cli("evaluate", folder, tmp_path / output, "--json").stdout)["results"]
    assert [(one["routes"], one["cost"]) for one in scored] == [
        (one["routes"], one["cost"]) for one in solved
    ]
    assert solved[0].keys() == json.loads(cli("solve", folder / "day9.vrp", *BRIEF, "--json").stdout).keys()


@pytest.mark.parametrize("output", ["plans", "plans.json", "plans.npy"])
def test_a_batch_starts_from_stored_plans(cli, folder, tmp_path, output):
    for name in ("day9", "day10"):
        coords = np.random.default_rng(len(name)).integers(0, 99, (41, 2))
        gc.write_instance(
            folder / f"{name}.vrp", gc.Instance(coords=coords, demands=[0] + [1] * 40, capacity=7)
        )
    solved = cli("solve", folder, *BRIEF, "-o", tmp_path / output).stdout
    unsearched = "solve", folder, "--generations", 0, "--backend", "cpu"
    assert cli(*unsearched, "--initial", tmp_path / output).stdout == solved != cli(*unsearched).stdout


def test_a_stored_checkpoint_of_a_batch_opens(cli, folder, tmp_path):
    stored = shutil.copy(ROOT / "tests" / "stored" / "batch" / "days-v1.checkpoint", tmp_path)
    found = json.loads(cli("solve", folder, "--resume", stored, "--json", "--backend", "cpu").stdout)
    assert [(one["cost"], one["generations"]) for one in found["results"]] == [(50, 5), (60, 5)]


@pytest.mark.parametrize("name", ["plans-v1.json", "plans-v1.npz"])
def test_stored_plans_open(cli, folder, name):
    assert "mean cost 55" in cli("evaluate", folder, ROOT / "tests" / "stored" / name).stdout


def test_one_instance_without_a_solution(cli, folder, write, square_text, tmp_path):
    write("days/day1.vrp", square_text.replace("CAPACITY : 10", "CAPACITY : 5"))
    run = cli("solve", folder, *BRIEF, "-o", tmp_path / "out", "-o", tmp_path / "table.csv", status=1)
    assert (
        "Instance 0 (day1): day1 has no solution: customer 3" in run.stderr
        and "2 of 3 feasible" in run.stdout
    )
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["day10.sol", "day9.sol"]
    assert (tmp_path / "table.csv").read_text().splitlines()[1:3] == ["day1,,0,False", "day9,50.0,2,True"]
    assert "no plan for it" in cli("evaluate", folder, tmp_path / "out", status=1).stderr


def test_other_files_in_a_folder(cli, folder, write):
    write("days/optima.csv", "instance,cost\nday9,50\n")
    assert "optima.csv is left out" in cli("solve", folder, *BRIEF).stderr
    write("days/day11.vrp", "DIMENSION : x\n")
    assert f"instance 2: {folder / 'day11.vrp'}, line 1" in cli("solve", folder, status=2).stderr


def test_a_folder_of_lists_with_their_plans(cli, tmp_path):
    for name in ("orders.csv", "orders.plan.csv"):
        shutil.copy(ROOT / "examples" / name, tmp_path)
    loads = ("--capacity", "weight=900,volume=7", "--json")
    one = json.loads(cli("evaluate", tmp_path / "orders.csv", tmp_path / "orders.plan.csv", *loads).stdout)
    assert json.loads(cli("evaluate", tmp_path, tmp_path, *loads).stdout)["mean_cost"] == one["cost"]
    assert "is an input" in cli("solve", tmp_path, *loads, "-o", tmp_path / "orders.csv", status=2).stderr


def test_an_npz_and_several_plans_for_each_instance(cli, npz, tmp_path):
    path = npz(**SQUARE, capacity=[10, 18])
    assert gc.read_batch(path, capacity=9)[1].capacity == 9
    np.save(tmp_path / "a.npy", [[[1, 2, 3, 4, 0], [1, 2, 0, 3, 4]]] * 2)
    report = json.loads(cli("evaluate", path, tmp_path / "a.npy", "--json", status=1).stdout)
    assert (report["feasible_plans"], report["rows"], report["results"][0]["cost"]) == (3, [1, 0], 54)
    cli("evaluate", path, tmp_path / "a.npy", "--repair", "--two-opt", "-o", tmp_path / "b.npy")
    assert np.load(tmp_path / "b.npy").shape == (2, 2, 8)
    np.save(tmp_path / "a.npy", [[1], [5]])
    assert (
        "a.npy: instance 1: plans row 0 holds 5" in cli("evaluate", path, tmp_path / "a.npy", status=2).stderr
    )


@pytest.mark.parametrize(
    ("arrays", "message", "status"),
    [
        (SQUARE, "states no capacity: pass --capacity", 2),
        ({**SQUARE, "demand": np.divide(SQUARE["demand"], 10)}, "count as shares of a vehicle", 0),
        ({**SQUARE, "capacity": [10, -1]}, "set.npz: instance 1: capacity", 2),
        ({**SQUARE, "capacity": 10, "time_windows": [1]}, "set.npz: time_windows must have shape", 2),
        ({**SQUARE, "capacity": 10, "penalty": [1]}, "'penalty' is not used", 0),
        ({"locs": SQUARE["locs"]}, "needs the arrays demands", 2),
        ({**SQUARE, "capacity": np.array([None])}, "plain numbers", 2),
        ({**{name: value[0] for name, value in SQUARE.items()}, "capacity": 10}, "1 instance in", 0),
    ],
)
def test_what_an_npz_may_hold(cli, npz, arrays, message, status):
    assert message in cli("solve", npz(**arrays), *BRIEF, status=status).stderr


@pytest.mark.parametrize(
    "options", [("--plot", "a.png"), ("--checkpoint", "day9.vrp"), ("-o", "a.xlsx"), ("-o", "no/such/folder")]
)
def test_options_that_a_batch_refuses(cli, folder, options, monkeypatch):
    monkeypatch.chdir(folder)
    assert "Error" in cli("solve", folder, *options, status=2).stderr
