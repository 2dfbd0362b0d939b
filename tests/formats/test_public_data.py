"""The public benchmark files, where GPU_CVRP_DATA names their folder."""

import json

import numpy as np
import pytest
import vrplib

import gpu_cvrp as gc

FAULTY = {
    "B-n50-k8": (1319, ["customer 2 (id 3) is visited twice", "customer 3 (id 4) is missing"]),
    "B-n57-k7": (1155, []),
    "E-n30-k3": (537, []),
}
RICH = ("Solomon", "GH", "HFVRP", "MDVRPTW", "SiteDependent", "Prizes")  # see test_rich_files.py


def plain(data, *patterns):
    return sorted(path for pattern in patterns for path in data.glob(pattern) if path.parent.name not in RICH)


def test_every_instance_reads_as_vrplib_reads_it(data):
    paths = sorted(data.glob("*/*.vrp"))
    assert len(paths) > 150
    for path in paths:
        instance = gc.read_instance(path)
        if "LOWER_COL" not in path.read_text():
            theirs = vrplib.read_instance(path, compute_edge_weights=False)
            order = [int(name) - 1 for name in instance.ids]
            assert np.array_equal(instance.demands, theirs["demand"][order]), path
            assert instance.coords is None or np.array_equal(instance.coords, theirs["node_coord"][order]), (
                path
            )


def test_every_published_solution_has_its_stated_cost(data):
    paths = [path for path in plain(data, "*/*.sol", "*/*.tour") if path.stem not in FAULTY]
    assert len(paths) > 140
    for path in paths:
        name, *middle, _ = path.name.split(".")
        rounding = "none" if path.parent.name in ("CMT", "Unrounded") else None
        instance = gc.read_instance(path.with_name(f"{name}.vrp"), rounding)
        solution = gc.read_solution(path, instance)
        scores = gc.Evaluator(instance, "cpu").evaluate(gc.to_plans([solution.routes]))
        precision = 0.05 if path.parent.name == "Unrounded" else 0.01  # some of those state one decimal
        stated = pytest.approx(int(middle[0]) if middle else solution.stated_cost, abs=precision)
        assert (solution.cost, scores.cost[0], solution.feasible, scores.feasible[0]) == (
            stated,
            stated,
            True,
            True,
        ), path


@pytest.mark.parametrize("name", FAULTY)
def test_the_faulty_solutions_are_reported(data, cli, name):
    base = data / name[0] / name
    result = cli("evaluate", f"{base}.vrp", f"{base}.sol", "--json", status=1)
    report, (cost, faults) = json.loads(result.stdout), FAULTY[name]
    assert (report["cost"], report["feasible"]) == (cost, not faults)
    assert [violation.split(" (routes")[0] for violation in report["violations"]] == faults
    assert f"but the routes cost {cost}" in result.stderr


def test_a_cost_that_matches_only_unrounded_is_pointed_out(data, cli):
    files = data / "CMT/CMT6.vrp", data / "CMT/CMT6.sol"
    assert "--rounding none" in cli("evaluate", *files, status=1).stderr
    assert "555.43" in cli("evaluate", *files, "--rounding", "none").stdout


@pytest.mark.parametrize(
    ("path", "options", "customers"),
    [
        ("astana/vrp_data.csv", [], 20),
        ("bogota/clients.csv", ["--depot", "bogota/depots.csv"], 24),
        ("sfo/sedang.csv", [], 50),
    ],
)
def test_customer_lists_solve(data, cli, monkeypatch, path, options, customers):
    monkeypatch.chdir(data / "CSV")
    result = cli("solve", path, "--capacity", 200, "--generations", 3, "--json", *options)
    assert sum(map(len, json.loads(result.stdout)["ids"])) == customers
    assert ("ready_time, due_time" in result.stderr) == ("astana" in path)
