"""Writes instances as VRPLIB files."""

from typing import Any

import numpy as np

from ...errors import file_error
from ...model.fleet import VehicleType
from ...model.instance import Instance
from ..files import PathLike, write_text
from .vrplib import NO_PRIZE
from .vrplib_day import NODE_SECTIONS, shipment_rows
from .vrplib_syntax import NODE_FIELDS, VEHICLE_FIELDS


def _text(values: Any) -> str:
    return " ".join(repr(value).removesuffix(".0") for value in np.ravel(values).tolist())


def _section(name: str, rows: Any) -> list[str]:
    return [f"{name}_SECTION", *(f"{node} {_text(row)}".rstrip() for node, row in enumerate(rows, 1))]


def write_instance(path: PathLike, instance: Instance) -> None:
    """Write a VRPLIB file. Nodes are numbered from 1, the depots first."""
    if any(rest.max_load for one in instance._rules.types for rest in one.breaks):
        raise file_error(path, None, "cannot be written: VRPLIB has no place for the max_load of a break")
    nodes, kind = np.arange(len(instance.demands)), instance.metric
    if instance.distances is not None or instance.rounding != (
        "none" if kind == "GREAT_CIRCLE" else "nearest"
    ):
        kind = "EXACT_2D" if instance._is_planar else "EXPLICIT"
    service, vehicles = np.unique(instance.service_time[instance.depots :]), _vehicles(instance)
    is_uniform = len(service) <= 1 and not instance.service_time[: instance.depots].any()
    needs_speed = instance._rules.has_clock and instance.time_windows is None and instance.durations is None
    header = {
        "NAME": " ".join(instance.name.split()),
        "TYPE": "SDVRP"
        if instance.split_deliveries
        else "CVRP"
        if instance.time_windows is None
        else "CVRPTW",
        "DIMENSION": len(nodes),
        "EDGE_WEIGHT_TYPE": kind,
        "EDGE_WEIGHT_FORMAT": "FULL_MATRIX" if kind == "EXPLICIT" else None,
        "CAPACITY": None if vehicles else _text(instance.capacity),
        "VEHICLES": len(vehicles) or instance.vehicles,
        "MAX_STOPS": instance.max_stops,
        "DISTANCE": None if instance.max_length is None else _text(instance.max_length),
        "SERVICE_TIME": _text(service) if is_uniform and service.any() else None,
        "DELIVERIES_FIRST": 1 if instance.deliveries_first else None,
        "MUST_DELIVER": 1 if instance.must_deliver else None,
        "FEWEST_ROUTES": 1 if instance.fewest_routes else None,
        "TRAVEL_SPEED": _text(instance.speed or 1) if instance.speed or needs_speed else None,
    }
    lines = [f"{key} : {value}" for key, value in header.items() if value is not None]
    if kind == "EXPLICIT":
        lines += ["EDGE_WEIGHT_SECTION", *(_text(instance.distance(node, nodes)) for node in nodes)]
    if instance.durations is not None:
        lines += ["TRAVEL_TIME_SECTION", *map(_text, instance.durations)]
    sections = {
        "NODE_COORD": instance.coords,
        "DEMAND": instance.demands,
        "BACKHAUL": instance.pickups,
        "SERVICE_TIME": None if is_uniform else instance.service_time,
        "TIME_WINDOW": instance.time_windows,
        "PRIZE": None if instance.prizes is None else _prizes(instance),
        **{key: getattr(instance, argument) for key, argument in NODE_SECTIONS.items()},
        **_vehicle_sections(instance, vehicles),
    }
    lines += [line for name, rows in sections.items() if rows is not None for line in _section(name, rows)]
    lines += ["SHIPMENT_SECTION", *map(_text, shipment_rows(instance))] if instance.shipments else []
    depots = map(str, range(1, instance.depots + 1))
    write_text(path, "\n".join([*lines, "DEPOT_SECTION", *depots, "-1", "EOF", ""]))


def _prizes(instance: Instance) -> list[float]:
    assert instance.prizes is not None
    own = instance.prizes[instance.depots :].tolist()
    return [0.0] * instance.depots + [0.0 if prize == np.inf else prize or NO_PRIZE for prize in own]


def _vehicles(instance: Instance) -> list[VehicleType]:
    """A type without a count gets a vehicle for each customer."""
    if instance.fleet is None or not instance._rules.stated:
        return []
    enough = max(1, instance.num_customers)
    return [
        one
        for one in instance._rules.types
        for _ in range(enough if one.count is None else min(one.count, enough))
    ]


def _vehicle_sections(instance: Instance, vehicles: list[VehicleType]) -> dict[str, list[Any]]:
    usual, names = VehicleType(0), dict(VEHICLE_FIELDS)
    del names["VEHICLES_RELOAD_DEPOT"]  # it is their own
    free = {"shift": (0, np.inf), "serves": instance._customers}

    def value(one: VehicleType, field: str) -> Any:
        if field == "breaks":
            return [
                time
                for rest in one.breaks
                for time in (rest.duration, len(rest._windows), *np.ravel(rest.window))
            ]
        unstated = {**free, "end_depot": one.depot, "reload_time": instance.service_time[one.depot]}.get(
            field, np.inf
        )
        own = unstated if getattr(one, field) is None else getattr(one, field)
        return np.array(own, float) + (field in NODE_FIELDS)

    if not instance._rules.has_clock and instance.service_time.any():  # then a route's length is its duration
        names["VEHICLES_MAX_DURATION"] = names.pop("VEHICLES_MAX_DISTANCE")
    return {
        key: [value(one, field) for one in vehicles]
        for key, field in {"CAPACITY": "capacity", **names}.items()
        if any(
            field == "capacity"
            or getattr(one, field) != getattr(usual, field)
            or (field == "depot" and instance.depots > 1)
            for one in vehicles
        )
    }
