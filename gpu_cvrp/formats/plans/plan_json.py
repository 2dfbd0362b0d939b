"""Plans in JSON and GeoJSON."""

import json
import math
from typing import Any

from ...errors import InputError, file_error
from ...model.fleet import last_depot
from ...model.instance import Instance
from ...model.places import map_points, moment, node_id, type_name
from ...model.solution import Solution
from ...model.timetable import Rest, Visit, legs, path_of, total_time, working_hours
from ...text import well_formed
from ..files import PathLike
from ..roads.shapes import Roads
from .sol import Parsed

FORMAT, VERSION = "gpu-cvrp solution", 1


def _times(instance: Instance, visit: Visit) -> dict[str, Any]:
    times: dict[str, Any] = {"arrival": visit.arrival, "wait": visit.wait, "departure": visit.departure}
    clock = {f"{name}_time": moment(instance, times[name]) for name in ("arrival", "departure")}
    return times | clock if instance.clock_times else times


def _rest(instance: Instance, rest: Rest) -> dict[str, Any]:
    clock = {"start_time": moment(instance, rest.start), "end_time": moment(instance, rest.end)}
    return rest._asdict() | (clock if instance.clock_times else {})


def describe(instance: Instance, solution: Solution) -> dict[str, Any]:
    """A solution's fields in JSON."""
    fields = {
        "instance": instance.name,
        "cost": solution.cost,
        "feasible": solution.feasible,
        "routes": solution.routes,
        **({} if solution.quantities is None else {"quantities": solution.quantities}),
        "ids": [[node_id(instance, customer) for customer in route] for route in solution.routes],
        "rounding": instance.rounding,
        "violations": solution.violations,
    }
    if instance._rules.stated:
        fields |= {
            "distance": solution.distance,
            "vehicle_types": solution.vehicle_types,
            "vehicles": [type_name(instance, kind) for kind in solution.vehicle_types],
            "depots": [
                node_id(instance, instance._rules.types[kind].depot) for kind in solution.vehicle_types
            ],
            "unserved": solution.unserved,
            "unserved_ids": [node_id(instance, customer) for customer in solution.unserved],
        }
    if instance._rules.has_end_depots:
        types = [instance._rules.types[kind] for kind in solution.vehicle_types]
        fields["end_depots"] = [node_id(instance, last_depot(one)) if one.returns else None for one in types]
    if solution.timetable is not None:
        fields["timetable"] = [
            [
                {"node": visit.node, "id": node_id(instance, visit.node), **_times(instance, visit)}
                for visit in visits
            ]
            for visits in solution.timetable
        ]
        fields["duration"] = total_time(solution.timetable)
    if solution.breaks is not None:
        fields["breaks"] = [[_rest(instance, rest) for rest in rests] for rests in solution.breaks]
    run = ("backend", "method", "seed", "population", "sizes", "generations", "seconds")
    return {**fields, **{name: getattr(solution, name) for name in run if hasattr(solution, name)}}


def to_json(value: Any) -> str:
    """Strict JSON: an infinite cost becomes null."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [finite(entry) for entry in item]
        if isinstance(item, str):
            return well_formed(item)
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value))


def geojson(instance: Instance, solution: Solution, roads: Roads | None = None) -> dict[str, Any]:
    points = map_points(instance).tolist()

    def feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        return {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": coordinates},
            "properties": properties,
        }

    def point(node: int, **properties: Any) -> dict[str, Any]:
        return feature("Point", points[node], id=node_id(instance, node), **properties)

    features = [point(depot, depot=True) for depot in range(instance.depots)]
    for at, route in enumerate(solution.routes):
        kind, visits = solution._type(at), solution.timetable[at] if solution.timetable else None
        figures: dict[str, Any] = {
            "ids": [node_id(instance, customer) for customer in route],
            "customers": route,
        }
        figures |= {} if solution.quantities is None else {"quantities": solution.quantities[at]}
        figures |= {
            "load": solution._amounts(instance, at).sum(axis=0).tolist(),
            "distance": float(legs(instance, route, kind).sum()),
        }
        figures |= (
            {"vehicle_type": kind, "vehicle": type_name(instance, kind)} if instance._rules.stated else {}
        )
        figures |= dict(zip(("start", "end"), working_hours(visits), strict=True)) if visits else {}
        figures |= (
            {"breaks": [_rest(instance, rest) for rest in solution.breaks[at]]} if solution.breaks else {}
        )
        first, *path = path_of(instance, route, kind)
        line = [points[first]]
        for leg, node in enumerate(path):
            line += [*(roads[at][leg].tolist() if roads else ()), points[node]]
        features.append(feature("LineString", line, route=at + 1, **figures))
        for stop, customer in enumerate(route, 1):
            figures = (
                {"demand": instance.demands[customer].tolist()}
                if customer >= instance.depots
                else {"reload": True}
            )
            figures |= {} if instance.pickups is None else {"pickup": instance.pickups[customer].tolist()}
            figures |= {} if solution.quantities is None else {"quantity": solution.quantities[at][stop - 1]}
            features.append(
                point(
                    customer,
                    route=at + 1,
                    stop=stop,
                    **figures,
                    **(_times(instance, visits[stop]) if visits else {}),
                )
            )
    features += [
        point(node, unserved=True, demand=instance.demands[node].tolist()) for node in solution.unserved
    ]
    return {"type": "FeatureCollection", "format": FORMAT, "version": VERSION, "features": features}


def load_json(path: PathLike, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise file_error(
            path, getattr(error, "lineno", 1), f"is not JSON: {getattr(error, 'msg', error)}"
        ) from None


def parse_object(path: PathLike, data: Any) -> Parsed:
    try:
        if data.get("version", VERSION) > VERSION:
            raise file_error(
                path, None, f"has format version {data['version']}, newer than {VERSION}: upgrade gpu-cvrp"
            )
        if "features" in data:
            lines = [
                feature["properties"] for feature in data["features"] if "customers" in feature["properties"]
            ]
            data = {
                "routes": [line["customers"] for line in lines],
                "quantities": [line["quantities"] for line in lines if "quantities" in line] or None,
                "vehicle_types": [line["vehicle_type"] for line in lines if "vehicle_type" in line] or None,
            }
        quantities = None if data.get("quantities") is None else [list(row) for row in data["quantities"]]
        cost = None if data.get("cost") is None else float(data["cost"])
        return Parsed([list(route) for route in data["routes"]], quantities, cost, data.get("vehicle_types"))
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise file_error(path, 1, 'expected an object whose "routes" are lists of customer numbers') from None
