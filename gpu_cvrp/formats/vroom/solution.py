"""Plans in VROOM's format. Its times and costs are whole numbers."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import file_error
from ...model.day.timetable import driving_times, loads_on_leaving
from ...model.instance import Instance
from ...model.places import is_geographic, map_points, node_id
from ...model.solution import Solution, cost_of_time
from ...model.timetable import legs
from ..files import PathLike, quoted
from ..plans.sol import Parsed
from .entries import document
from .problem import ANYWHERE

SUFFIX = ".vroom.json"
SUMS = "cost", "setup", "service", "duration", "waiting_time", "priority"


def is_vroom_solution(data: Any) -> bool:
    return isinstance(data, dict) and "code" in data and "format" not in data


def require_vroom_problem(path: PathLike, instance: Instance) -> None:
    """The format names vehicles and tasks by numbers, and has no reloads."""
    names = [one.name or "" for one in instance._rules.types]
    ids = [node_id(instance, node) for node in instance._customers]
    is_numbered = all(re.fullmatch("((pickup|delivery) )?[0-9]+", name) for name in names + ids)
    if (
        not is_numbered
        or instance.places is None
        or instance._rules.has_reloads
        or not instance._rules.has_clock
    ):
        raise file_error(
            path, None, f"is in VROOM's format for plans, but {instance.name} is not a VROOM problem"
        )


def parse_vroom_solution(path: PathLike, text: str, instance: Instance) -> Parsed:
    """Only the order of the tasks is read. Times and breaks are worked out anew."""
    solution = document(path, text)
    if str(solution.fields["code"]) != "0":
        raise solution.fail(f"VROOM reports an error here: {quoted(str(solution.fields.get('error')))}")
    require_vroom_problem(path, instance)
    rows = {node_id(instance, node): node for node in instance._customers}
    types = {one.name: kind for kind, one in enumerate(instance._rules.types)}
    routes, kinds = [], []
    for route in solution.children("routes"):
        if (name := str(route.number("vehicle", is_whole=True))) not in types:
            raise route.fail(f"{instance.name} has no vehicle {name}")
        kinds.append(types[name])
        routes.append(stops := list[int]())
        for step in route.children("steps"):
            if (kind := step.fields.get("type")) not in ("start", "end", "break"):
                task = f"{kind} {step.number('id' if 'id' in step.fields else 'job', is_whole=True)}"
                if task.removeprefix("job ") not in rows:
                    raise step.fail(f"{instance.name} has no {quoted(task)}")
                stops.append(rows[task.removeprefix("job ")])
    stated = solution.child("summary").number("cost") if "summary" in solution.fields else None
    return Parsed(routes, None, stated, kinds)


def _whole(values: Any) -> Any:
    return np.floor(np.asarray(values) + 0.5).astype(np.int64).tolist()


def _place(instance: Instance, node: int) -> dict[str, Any]:
    assert instance.places is not None
    has_points = instance.coords is not None and is_geographic(instance)
    point = {"location": map_points(instance)[node].tolist()} if has_points else {}
    return {**point, "location_index": int(instance.places[node])}


def _task(instance: Instance, node: int) -> dict[str, Any]:
    kind, _, number = node_id(instance, node).rpartition(" ")
    note = (instance.details or {}).get("description", {node: ""})[node]
    return {
        "type": kind or "job",
        "id": int(number),
        **({"description": note} if note else {}),
        **_place(instance, node),
    }


def _steps(instance: Instance, solution: Solution, at: int) -> Iterator[dict[str, Any]]:
    assert solution.timetable is not None and instance.places is not None
    route, kind, visits = solution.routes[at], solution._type(at), solution.timetable[at]
    vehicle, rests = instance._rules.types[kind], solution.breaks[at] if solution.breaks else []
    nodes = [visit.node for visit in visits] + route[-1:] * (not vehicle.returns)
    loads = loads_on_leaving(instance, route, kind)
    travel, lengths = (np.pad(own(instance, route, kind), (0, 1)) for own in (driving_times, legs))
    time, driven, length = visits[0].arrival, 0.0, 0.0

    def step(load: Any, start: float, setup: float = 0, service: float = 0) -> dict[str, Any]:
        times = {"setup": setup, "service": service, "waiting_time": max(0, start - time), "arrival": time}
        times |= {"duration": driven, **({} if instance.durations is None else {"distance": length})}
        return {
            **{name: _whole(value) for name, value in times.items()},
            "load": _whole(load),
            "violations": [],
        }

    starts_anywhere = node_id(instance, nodes[0]) == ANYWHERE
    yield {"type": "start", **_place(instance, nodes[starts_anywhere]), **step(loads[0], time)}
    for position, node in enumerate(nodes[1:], 1):
        left = travel[position - 1]
        for rest, given in zip(rests, vehicle.breaks, strict=False):
            if rest.after == position - 1:
                share = max(0.0, min(left, rest.start - time))
                length += lengths[position - 1] * share / (travel[position - 1] or 1)
                time, driven, left = time + share, driven + share, left - share
                yield {
                    "type": "break",
                    "id": int(given.name or 0),
                    **step(loads[position - 1], rest.start, 0, given.duration),
                }
                time = rest.end
        time, driven, length = time + left, driven + left, lengths[:position].sum()
        if position > len(route):
            yield {"type": "end", **_place(instance, node), **step(loads[-1], time)}
            return
        has_moved = instance.places[node] != instance.places[nodes[position - 1]]
        setup = 0 if instance.setup_time is None else instance.setup_time[node] * has_moved
        start, task = visits[position].arrival + visits[position].wait, _task(instance, node)
        yield {**task, "job": task["id"], **step(loads[position], start, setup, instance.service_time[node])}
        time = start + setup + instance.service_time[node]


def _route(instance: Instance, solution: Solution, at: int) -> dict[str, Any]:
    assert solution.timetable is not None
    route, kind, steps = solution.routes[at], solution._type(at), list(_steps(instance, solution, at))
    vehicle, (demands, pickups, shipped) = instance._rules.types[kind], instance._rules.loads
    cost = vehicle.fixed_cost + vehicle.distance_cost * legs(instance, route, kind).sum()
    delivered, collected = (
        _whole(np.ravel((own + shipped / 2)[route].sum(axis=0))) for own in (demands, pickups)
    )
    return {
        "vehicle": int(vehicle.name or 0),
        "cost": _whole(cost + cost_of_time(instance, route, kind, solution.timetable[at])),
        **{"delivery": delivered, "amount": delivered, "pickup": collected},
        **{name: sum(step[name] for step in steps) for name in ("setup", "service", "waiting_time")},
        **{name: steps[-1][name] for name in ("duration", "distance") if name in steps[-1]},
        "priority": 0 if instance.priorities is None else int(instance.priorities[route].sum()),
        "steps": steps,
        "violations": [],
    }


def vroom_solution(instance: Instance, solution: Solution) -> dict[str, Any]:
    """A plan that breaks a rule has VROOM's code for an error, with our sentences."""
    if not solution.feasible:
        return {"code": 1, "error": "; ".join(solution.violations)}
    routes = sorted(
        (_route(instance, solution, at) for at in range(len(solution.routes))), key=lambda own: own["vehicle"]
    )
    none = np.zeros(instance.demands[0].size, int)
    summary = {
        **{
            name: sum(own[name] for own in routes)
            for name in (*SUMS, *["distance"] * (instance.durations is not None))
        },
        **{
            name: sum((own[name] for own in routes), none).tolist()
            for name in ("delivery", "amount", "pickup")
        },
        "routes": len(routes),
        "unassigned": len(solution.unserved),
        "violations": [],
        "computing_times": {
            "loading": 0,
            "solving": round(1000 * getattr(solution, "seconds", 0)),
            "routing": 0,
        },
    }
    return {
        "code": 0,
        "summary": summary,
        "unassigned": [_task(instance, node) for node in solution.unserved],
        "routes": routes,
    }
