"""Reads a VROOM problem as the arguments of an Instance.

The depots are the places at which vehicles start or end. A job's id is its number, and those of a shipment's stops are
"pickup 4" and "delivery 5". Each vehicle is a type of its own, whose name is its number.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, counted, warn
from ...model.fleet import Break, VehicleType
from ...model.instance import check_size
from ...model.shipments import Shipment
from ..files import PathLike, quoted
from ..roads.osrm import Server
from .entries import Entry, document

STEP_KEYS = "id", "description", "location", "location_index", "setup", "service", "time_windows"
JOB_KEYS = *STEP_KEYS, "delivery", "amount", "pickup", "skills", "priority"
VEHICLE_KEYS = (
    *(
        "id",
        "description",
        "profile",
        "type",
        "start",
        "start_index",
        "end",
        "end_index",
        "capacity",
        "skills",
    ),
    *("time_window", "breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance", "costs"),
)
PER_TYPE = dict.fromkeys(
    ("setup_per_type", "service_per_type"), "a stop takes the same time with every vehicle"
)
STEPS = {"steps": "give a plan to start from with --initial, as a solution in VROOM's format"}
ANYWHERE = "anywhere"  # the id of the depot of vehicles without a start, from which every road takes no time
HOUR, KILOMETRE, MOST_PRIORITY = 3600, 1000, 100


class _Task(NamedTuple):
    name: str
    step: Entry
    owner: Entry  # the job or the shipment


class _Roads(NamedTuple):
    durations: Any
    distances: Any  # or None, as is
    costs: Any


def _tasks(problem: Entry) -> list[_Task]:
    tasks = []
    for job in problem.children("jobs"):
        job.require_keys(JOB_KEYS, PER_TYPE)
        tasks.append(_Task(str(job.number("id", is_whole=True)), job, job))
    for shipment in problem.children("shipments"):
        shipment.require_keys(("pickup", "delivery", "amount", "skills", "priority"))
        for kind in ("pickup", "delivery"):
            (step := shipment.child(kind)).require_keys(STEP_KEYS, PER_TYPE)
            tasks.append(_Task(f"{kind} {step.number('id', is_whole=True)}", step, shipment))
    _require_unique([(task.name, task.step) for task in tasks])
    return tasks


def _require_unique(named: list[tuple[str, Entry]]) -> None:
    first: dict[str, Entry] = {}
    for name, entry in named:
        if first.setdefault(name, entry) is not entry:
            raise entry.fail(f"its id is also that of {first[name].name}")


def _matrix(owner: Entry, key: str) -> Any:
    if key not in owner.fields:
        return None
    try:
        matrix = np.array(owner.fields[key])
    except ValueError:
        matrix = np.zeros(0)
    is_square = matrix.ndim == 2 and len(matrix) == matrix.shape[1] and matrix.dtype.kind in "iuf"
    if not is_square or not (matrix >= 0).all():
        raise owner.fail(f"{key} must be a square matrix of numbers of at least 0")
    return matrix.astype(float)


def _from_server(server: Server, vehicles: list[Entry], tasks: list[_Task]) -> _Roads:
    """Gives every entry the index of its point. As in VROOM, there are distances only where a vehicle needs them."""
    entries = [
        (one, key)
        for one in vehicles
        for key in ("start", "end")
        if {key, f"{key}_index"} & one.fields.keys()
    ]
    indices, names = dict[tuple[float, float], int](), []
    for entry, key in [*entries, *((task.step, "location") for task in tasks)]:
        if (point := entry.point(key)) is None:
            raise entry.fail(f"without matrices it needs {key} as [longitude, latitude]")
        names += [] if point in indices else [str(entry.fail(f"its {key}"))]
        entry.fields[f"{key}_index"] = indices.setdefault(point, len(indices))
    metres, seconds = (
        np.floor(own + 0.5) for own in server.table(np.array([*indices]).reshape(-1, 2), names)
    )
    has_lengths = any(
        "max_distance" in one.fields or ("costs" in one.fields and one.child("costs").number("per_km", 0))
        for one in vehicles
    )
    return _Roads(seconds, metres if has_lengths else None, None)


def _roads(problem: Entry, vehicles: list[Entry], tasks: list[_Task], server: Server | None) -> _Roads:
    profile = vehicles[0].fields.get("profile", "car")
    for vehicle in (own for own in vehicles if own.fields.get("profile", "car") != profile):
        raise vehicle.fail(
            "its profile differs from that of vehicles[0], but all must use the same roads: use speed_factor"
        )
    if "matrices" in problem.fields and str(profile) in problem.child("matrices").fields:
        owner = problem.child("matrices").child(str(profile))
        owner.require_keys(_Roads._fields)
        roads = _Roads(*(_matrix(owner, key) for key in _Roads._fields))
    else:
        owner, roads = problem, _Roads(_matrix(problem, "matrix"), None, None)
    if server is not None and all(own is None for own in roads):
        return _from_server(server, vehicles, tasks)
    if roads.durations is None:
        raise owner.fail(
            f"there are no durations in matrices for the profile {quoted(str(profile))}: add them, or pass --osrm"
        )
    if len({len(own) for own in roads if own is not None}) > 1:
        raise owner.fail("the matrices differ in size")
    return roads


def _place(entry: Entry, key: str, size: int) -> int | None:
    """None for a vehicle's start or end that is not given."""
    if key != "location" and key not in entry.fields and f"{key}_index" not in entry.fields:
        return None
    if (index := entry.number(f"{key}_index", is_whole=True)) >= size:
        raise entry.fail(f"{key}_index is {index}, but the matrices have {counted(size, 'row')}")
    return int(index)


def _load(entry: Entry, key: str, loads: int) -> list[float]:
    """With `loads` of 0, the problem has no capacities."""
    values = entry.numbers(key)
    if key in entry.fields and len(values) != loads:
        raise entry.fail(
            f"{key} has {counted(len(values), 'number')}, but the capacity of vehicles[0] has {loads}"
        )
    return values or [0] * max(1, loads)


def _costs(vehicle: Entry, roads: _Roads, pace: float) -> dict[str, float]:
    costs = vehicle.child("costs") if "costs" in vehicle.fields else vehicle._replace(fields={})
    costs.require_keys(("fixed", "per_hour", "per_km", "per_task_hour"))
    per_hour, per_km = costs.number("per_hour", HOUR), costs.number("per_km", 0)
    fixed = costs.number("fixed", 0)
    if costs.number("per_task_hour", 0):
        raise costs.fail("the key 'per_task_hour' is not supported: the time at stops has no cost of its own")
    if roads.costs is not None and (per_hour != HOUR or per_km or "max_distance" in vehicle.fields):
        raise vehicle.fail("with a matrix of costs, per_hour, per_km and max_distance are not supported")
    if roads.distances is None and (per_km or "max_distance" in vehicle.fields):
        raise vehicle.fail("per_km and max_distance need a matrix of distances")
    if roads.costs is not None:
        return {"fixed_cost": fixed, "distance_cost": pace}
    if roads.distances is None:
        return {"fixed_cost": fixed, "distance_cost": per_hour / HOUR * pace}
    return {"fixed_cost": fixed, "distance_cost": per_km / KILOMETRE, "driving_cost": per_hour / HOUR}


def _break(entry: Entry, loads: int) -> Break:
    entry.require_keys(("id", "description", "time_windows", "service", "max_load"))
    most = _load(entry, "max_load", loads) if "max_load" in entry.fields else None
    return Break(
        entry.number("service", 0),
        entry.windows("time_windows"),
        str(entry.number("id", is_whole=True)),
        most,
    )


def _vehicle_type(
    vehicle: Entry, roads: _Roads, loads: int, ends: tuple[int, int | None], needs: dict[int, set[Any]]
) -> VehicleType:
    """`ends` are the rows of its depots, and `needs` the skills for each task's row."""
    if not 0 < (speed := vehicle.number("speed_factor", 1)) <= 5:
        raise vehicle.fail(f"speed_factor must be above 0 and at most 5, not {speed}")
    pace, skills = math.floor(100 / speed + 0.5) / 100, {*vehicle.numbers("skills")}
    serves, most = (
        [row for row, own in needs.items() if own <= skills],
        vehicle.number("max_tasks", math.inf, True),
    )
    arguments = {
        "capacity": _load(vehicle, "capacity", loads),
        "count": int(most != 0),
        "name": str(vehicle.number("id", is_whole=True)),
        "depot": ends[0],
        "returns": ends[1] is not None,
        "end_depot": None if ends[1] == ends[0] else ends[1],
        "shift": next(iter(vehicle.windows("time_window")), None),
        "serves": serves if len(serves) < len(needs) else None,
        "speed_factor": 1 / pace,
        "breaks": [_break(entry, loads) for entry in vehicle.children("breaks")],
        "max_stops": most or None,
        "max_driving": vehicle.number("max_travel_time", math.inf),
        "max_length": vehicle.number("max_distance", math.inf),
        **_costs(vehicle, roads, pace),
    }
    try:
        return VehicleType(**arguments)
    except InputError as error:
        raise vehicle.fail(str(error)) from None


def parse_vroom(path: PathLike, text: str, server: Server | None = None) -> dict[str, Any]:
    problem = document(path, text)
    problem.require_keys(("jobs", "shipments", "vehicles", "matrices", "matrix", "options"))
    if problem.fields.get("options"):
        warn(f"{path}: its options are for a VROOM server, and are ignored")
    if not (vehicles := problem.children("vehicles")):
        raise problem.fail("there are no vehicles")
    for vehicle in vehicles:
        vehicle.require_keys(VEHICLE_KEYS, STEPS)
    _require_unique([(str(own.number("id", is_whole=True)), own) for own in vehicles])
    tasks, loads = _tasks(problem), len(vehicles[0].numbers("capacity"))
    roads = _roads(problem, vehicles, tasks, server)
    size = len(roads.durations)  # it is also the place of ANYWHERE
    depots: dict[int, Any] = {}  # for each place, its point
    ends = []
    for vehicle in vehicles:
        start, end = (_place(vehicle, key, size) for key in ("start", "end"))
        if start is None and end is None:
            raise vehicle.fail("it needs a start_index or an end_index")
        for key, place in (("start", size if start is None else start), ("end", end)):
            if place is not None:
                depots[place] = depots.get(place) or vehicle.point(key)
        ends.append((size if start is None else start, end))
    row_of, first = {place: row for row, place in enumerate(depots)}, len(depots)
    try:
        check_size(first + len(tasks) - 1, needs_matrix=True)
    except InputError as error:
        raise problem.fail(str(error)) from None
    needs = {row: {*task.owner.numbers("skills")} for row, task in enumerate(tasks, first)}
    fleet = [
        _vehicle_type(vehicle, roads, loads, (row_of[start], None if end is None else row_of[end]), needs)
        for vehicle, (start, end) in zip(vehicles, ends, strict=True)
    ]
    places = [*depots, *(_place(task.step, "location", size) for task in tasks)]
    between = np.ix_(*[np.array(places)] * 2)
    lengths = next(own for own in roads[::-1] if own is not None)
    return {
        "name": Path(path).stem,
        "depots": first,
        "ids": [
            *(ANYWHERE if place == size else f"depot {place}" for place in depots),
            *(task.name for task in tasks),
        ],
        "fleet": fleet,
        "places": places,
        "distances": np.pad(lengths, (0, 1))[between],
        **(
            {"speed": 1}
            if lengths is roads.durations
            else {"durations": np.pad(roads.durations, (0, 1))[between]}
        ),
        **_points([*depots.values(), *(task.step.point("location") for task in tasks)], row_of.get(size)),
        **_of_tasks(tasks, first, loads),
    }


def _points(points: list[Any], anywhere: int | None) -> dict[str, Any]:
    """For pictures. A start that is not given is drawn in the middle."""
    given = [point for point in points if point]
    if len(given) < max(1, len(points) - (anywhere is not None)):
        return {}
    return {"coords": [point or np.mean(given, axis=0) for point in points], "metric": "GREAT_CIRCLE"}


def _of_tasks(tasks: list[_Task], depots: int, loads: int) -> dict[str, Any]:
    def column(values: list[Any], usual: Any = 0) -> list[Any]:
        return [usual] * depots + values

    def goods(task: _Task, key: str) -> list[float]:
        if key == "delivery" and not {"delivery", "pickup"} & task.step.fields.keys():
            key = "amount"  # its name in VROOM's first versions
        return _load(task.step, key, loads)

    priorities, none = (
        [task.owner.number("priority", 0, is_whole=True) for task in tasks],
        [0] * max(1, loads),
    )
    for task in (task for task, own in zip(tasks, priorities, strict=True) if own > MOST_PRIORITY):
        raise task.owner.fail(f"priority must be at most {MOST_PRIORITY}")
    demands, pickups = (
        np.array(column([goods(task, key) for task in tasks], none)) for key in ("delivery", "pickup")
    )
    windows, notes = (
        [task.step.windows("time_windows") for task in tasks],
        [task.step.fields.get("description", "") for task in tasks],
    )
    return {
        "demands": demands[:, 0] if loads < 2 else demands,
        "pickups": (pickups[:, 0] if loads < 2 else pickups) if pickups.any() else None,
        "shipments": [
            Shipment(row, row + 1, _load(task.owner, "amount", loads))
            for row, task in enumerate(tasks, depots)
            if task.name.startswith("pickup")
        ],
        "service_time": column([task.step.number("service", 0) for task in tasks]),
        "setup_time": column([task.step.number("setup", 0) for task in tasks]),
        "time_windows": column([own or [[0, math.inf]] for own in windows], [[0, math.inf]])
        if any(windows)
        else None,
        "priorities": column(priorities),
        "details": {"description": column(notes, "")} if any(notes) else None,
    }
