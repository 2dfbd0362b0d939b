"""VROOM's problems and solutions."""

import copy
import json
import sys
from pathlib import Path

import pytest

import gpu_cvrp as gc
from gpu_cvrp.formats.solutions import states_its_cost

BRIEF = "--generations", 10, "--population", 2, "--backend", "cpu"
PROBLEM = {
    "vehicles": [{"id": 7, "start_index": 0, "end_index": 0, "capacity": [2], "time_window": [100, 999]}],
    "jobs": [
        {"id": 1, "location_index": 1, "delivery": [1], "service": 5, "setup": 3},
        {"id": 2, "location_index": 1, "delivery": [1], "setup": 3, "description": "Shop"},
    ],
    "shipments": [
        {"amount": [2], "pickup": {"id": 1, "location_index": 2}, "delivery": {"id": 1, "location_index": 1}}
    ],
    "matrices": {"car": {"durations": [[0, 10, 30], [10, 0, 20], [30, 20, 0]]}},
}


def changed(*changes):
    problem = copy.deepcopy(PROBLEM)
    for *trail, key, value in changes:
        owner = problem
        for own in trail:
            owner = owner[own]
        owner.pop(key) if value is None else owner.update({key: value})
    return problem


@pytest.fixture
def solved(cli, write, tmp_path):
    def solve(problem):
        path, plan = write("problem.txt", json.dumps(problem, indent=1)), tmp_path / "plan.vroom.json"
        cli("solve", path, *BRIEF, "-o", plan)
        cli("evaluate", path, plan)
        return json.loads(plan.read_text())

    return solve


@pytest.fixture
def score(monkeypatch):
    """The benchmark's own."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    yield __import__("vroom_made").score
    del sys.modules["vroom_made"]


def test_a_solution_has_vrooms_steps(solved):
    solution = solved(
        changed(("vehicles", 0, "breaks", [{"id": 4, "service": 9, "time_windows": [[105, 105]]}]))
    )
    (route,) = solution["routes"]
    assert [step["type"] for step in route["steps"]] == [
        "start",
        "break",
        "job",
        "job",
        "pickup",
        "delivery",
        "end",
    ]
    assert [step["load"] for step in route["steps"]] == [[2], [2], [1], [0], [2], [0], [0]]
    assert (
        solution["summary"].items()
        >= {"cost": 60, "setup": 3, "service": 14, "duration": 60, "unassigned": 0}.items()
    )
    assert route["vehicle"] == 7 and route["steps"][-1]["arrival"] - route["steps"][0]["arrival"] == 77


@pytest.mark.parametrize(
    ("changes", "cost", "unassigned"),
    [
        ([("vehicles", 0, "start_index", None), ("jobs", [])], 30, 0),
        ([("vehicles", 0, "end_index", None)], 50, 0),
        ([("vehicles", 0, "speed_factor", 0.9)], 67, 0),
        ([("vehicles", 0, "costs", {"fixed": 5, "per_hour": 1800})], 35, 0),
        ([("vehicles", 0, "max_travel_time", 59)], 20, 2),
        (
            [("vehicles", 0, "max_tasks", 2), ("shipments", 0, "priority", 2), ("jobs", 0, "priority", 3)],
            60,
            2,
        ),
        ([("jobs", 0, "skills", [1])], 60, 1),
        (
            [
                ("matrices", "car", "costs", [[0, 1, 1], [1, 0, 1], [1, 1, 0]]),
                ("vehicles", 0, "end_index", 2),
                ("shipments", []),
            ],
            2,
            0,
        ),
        (
            [
                ("matrices", "car", "distances", [[0, 500, 900], [500, 0, 500], [900, 500, 0]]),
                ("vehicles", 0, "costs", {"per_km": 10}),
            ],
            80,
            0,
        ),
    ],
)
def test_each_key_is_honoured(solved, changes, cost, unassigned):
    summary = solved(changed(*changes))["summary"]
    assert (summary["cost"], summary["unassigned"]) == (cost, unassigned)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            ("jobs", 1, "service_per_type", {}),
            r"line 26: jobs\[1\]: the key 'service_per_type' is not supported",
        ),
        (
            ("vehicles", 0, "steps", []),
            r"line 3: vehicles\[0\]: the key 'steps' is not supported: .*--initial",
        ),
        (("vehicles", 0, "costs", {"per_task_hour": 1}), "'per_task_hour' is not supported"),
        (("vehicles", 0, "max_distance", 5), "need a matrix of distances"),
        (("vehicles", 0, "profile", "bike"), "no durations in matrices for the profile 'bike'"),
        (("shipments", 0, "pickup", "deadline", 1), r"shipments\[0\].pickup: the key 'deadline'"),
        (("jobs", 0, "delivery", [1, 1]), "delivery has 2 numbers, but the capacity"),
        (("jobs", 0, "location_index", 3), "location_index is 3, but the matrices have 3 rows"),
        (("jobs", 0, "time_windows", [[2, 1]]), "not end before it starts"),
        (("jobs", 0, "id", 2), r"its id is also that of jobs\[0\]"),
        (("jobs", 0, "service", "5"), "service must be a number"),
        (("jobs", 3), "jobs must be a list of objects"),
        (("matrices", "car", "durations", [[0, 1], [1]]), "must be a square matrix"),
    ],
)
def test_all_else_is_refused_by_name(write, change, cause):
    with pytest.raises(gc.InputError, match=cause):
        gc.read_instance(write("problem.json", json.dumps(changed(change), indent=1)))


def test_only_a_vroom_problem_has_a_vroom_solution(cli, tmp_path):
    assert "not a VROOM problem" in cli("solve", "example", "-o", tmp_path / "a.vroom.json", status=2).stderr


def test_a_break_after_a_shipment(data, solved):
    summary = solved(json.loads((data / "rules" / "VROOM" / "issue_1345.json").read_text()))["summary"]
    assert (summary["cost"], summary["unassigned"]) == (5400, 0)


def test_vrooms_plans_have_their_cost_and_ours_are_sound(data, solved, score):
    paths = [
        *(data / "rules" / "VROOM-made").glob("*[0-9].json"),
        data / "rules" / "VROOM" / "example_2.json",
    ]
    assert len(paths) > 1
    for path in paths:
        instance, problem = gc.read_instance(path), json.loads(path.read_text())
        plan = gc.read_solution(path.with_name(f"{path.stem}_sol.json"), instance)
        assert plan.feasible and plan.stated_cost and states_its_cost(instance, plan)
        ours = solved(problem)
        assert score(problem, ours).cost == pytest.approx(ours["summary"]["cost"], abs=len(ours["routes"]))
