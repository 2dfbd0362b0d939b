"""Problems in VROOM's format, in the time that pyvroom takes at level 5 on the same cores, or 2 s if that is more.

Both solvers' plans are scored again from their JSON, step by step, by code that the solver does not share.
"""

import json
import math
import statistics
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from common import cores_option, data, gap, natural, print_header, print_row, seed_option

import gpu_cvrp as gc

SHORTEST = 2.0
ALWAYS = [[0, math.inf]]


class Rank(NamedTuple):
    """Lower is better."""

    lost_priority: float
    lost_tasks: float
    cost: float
    vehicles: float


def tasks_of(problem: dict[str, Any]) -> dict[tuple[str, int], dict[str, Any]]:
    """A shipment's stops get its keys, and the id of its pickup."""
    tasks = {("job", job["id"]): job for job in problem.get("jobs", [])}
    for shipment in problem.get("shipments", []):
        shared = {key: shipment[key] for key in ("amount", "skills", "priority") if key in shipment}
        for kind in ("pickup", "delivery"):
            tasks[kind, shipment[kind]["id"]] = {**shipment[kind], **shared, "pair": shipment["pickup"]["id"]}
    return tasks


def route_cost(problem: dict[str, Any], route: dict[str, Any], tasks: dict[tuple[str, int], Any]) -> float:
    """Removes the route's tasks from `tasks`. A stated time counts only to tell how far it drives before a break."""
    (vehicle,) = (own for own in problem["vehicles"] if own["id"] == route["vehicle"])
    roads, capacity = problem["matrices"]["car"], np.array(vehicle.get("capacity", []))
    pace, (opens, closes) = (
        round(100 / vehicle.get("speed_factor", 1)) / 100,
        vehicle.get("time_window", ALWAYS[0]),
    )
    steps, breaks = route["steps"], list(vehicle.get("breaks", []))
    own = [
        tasks.pop((step["type"], step["id"]), None)
        for step in steps
        if step["type"] in ("job", "pickup", "delivery")
    ]
    if None in own or len(own) > vehicle.get("max_tasks", math.inf):
        return math.inf
    slack = 0 if pace == 1 else len(steps)  # VROOM's own times are rounded to seconds
    load = sum((np.array(task.get("delivery", 0)) for task in own), 0 * capacity)
    place, clock, waiting, aboard = vehicle.get("start_index"), opens, iter(own), set()
    driven = driving = length = 0.0
    is_broken = (load > capacity).any()
    for before, step in pairwise(steps):
        kind = step["type"]
        if kind == "break":
            task = breaks.pop(0)
            is_broken |= task["id"] != step["id"] or (load > task.get("max_load", capacity)).any()
            clock, driven = (
                clock + step["duration"] - before["duration"],
                driven + step["duration"] - before["duration"],
            )
            setup = 0
        else:
            task = {"location_index": vehicle.get("end_index", place)} if kind == "end" else next(waiting)
            there = task["location_index"]
            travel = 0 if place is None else pace * roads["durations"][place][there]
            length += roads["distances"][place][there] if "distances" in roads and place is not None else 0
            is_broken |= driven > travel + slack or not {*task.get("skills", [])} <= {
                *vehicle.get("skills", [])
            }
            setup = task.get("setup", 0) * (there != place)
            clock, driving, driven, place = clock + travel - driven, driving + travel, 0, there
        starts = [max(clock, a) for a, b in task.get("time_windows", ALWAYS) if clock <= b + slack]
        clock = min(starts, default=math.inf) + setup + task.get("service", 0)
        if kind in ("pickup", "delivery"):
            is_broken |= (kind == "delivery") != (task["pair"] in aboard)
            aboard ^= {task["pair"]}
            load = load + np.array(task.get("amount", 0)) * (1 if kind == "pickup" else -1)
        elif kind == "job":
            load = load + np.array(task.get("pickup", 0)) - np.array(task.get("delivery", 0))
        is_broken |= (load > capacity).any()
    is_broken |= bool(breaks or aboard) or clock > closes + slack or clock == math.inf
    is_broken |= driving > vehicle.get("max_travel_time", math.inf) + slack or length > vehicle.get(
        "max_distance", math.inf
    )
    costs = {"fixed": 0, "per_hour": 3600, "per_km": 0} | vehicle.get("costs", {})
    cost = costs["fixed"] + costs["per_hour"] * driving / 3600 + costs["per_km"] * length / 1000
    return math.inf if is_broken else cost


def score(problem: dict[str, Any], solution: dict[str, Any]) -> Rank:
    tasks, routes = tasks_of(problem), solution["routes"]
    cost = sum(route_cost(problem, route, tasks) for route in routes)
    if cost == math.inf or len({route["vehicle"] for route in routes}) < len(routes):
        return Rank(*[math.inf] * 4)
    return Rank(
        sum(task.get("priority", 0) for task in tasks.values()), len(tasks), round(cost, 3), len(routes)
    )


def our_solution(path: Path, seconds: float, seed: int, cores: int) -> Any:
    instance = gc.read_instance(path)
    result = gc.solve(instance, time_limit=seconds, seed=seed, backend="cpu", threads=cores)
    with tempfile.TemporaryDirectory() as folder:
        gc.write_solution(plan := Path(folder, "plan.vroom.json"), instance, result)
        return json.loads(plan.read_text())


@click.command(help=__doc__)
@seed_option
@cores_option
@click.option("--seeds", default=1, show_default=True, help="Runs of each instance, from --seed on.")
def main(seed: int, cores: int, seeds: int) -> None:
    import vroom

    print_header("Problem", "Seconds", "gpu-cvrp: priority and tasks left out, cost", "pyvroom", "Cost")
    behind, gaps = 0, []
    for path in sorted(data("rules", "VROOM-made").glob("*[0-9].json"), key=natural):
        problem, began = json.loads(path.read_text()), time.perf_counter()
        solved = vroom.Input.from_json(path).solve(exploration_level=5, nb_threads=cores)
        seconds, theirs = max(SHORTEST, time.perf_counter() - began), score(problem, solved.to_dict())
        for own_seed in range(seed, seed + seeds):
            ours = score(problem, our_solution(path, seconds, own_seed, cores))
            behind, is_alike = behind + (ours > theirs), ours[:2] == theirs[:2]
            gaps += [gap(ours.cost, theirs.cost)] * is_alike
            cells = (f"{own.lost_priority:g}, {own.lost_tasks:g}, {own.cost:.0f}" for own in (ours, theirs))
            print_row(path.stem, f"{seconds:.1f}", *cells, f"{gaps[-1]:+.2f}%" if is_alike else "")
    print_row(
        "All", "", f"behind in {behind}", "", f"{statistics.mean(gaps or [math.nan]):+.2f}%, of {len(gaps)}"
    )
