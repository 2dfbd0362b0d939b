"""The vehicles of a VRPLIB file. Neighbours in its list that are alike become one type."""

import math
from itertools import groupby
from typing import Any

import numpy as np

from ...errors import InputError, counted
from ...model.fleet import Break, VehicleType, with_limits
from .vrplib_syntax import NODE_FIELDS, VEHICLE_FIELDS, Document, Line

_LIMITS = "max_duration", "max_length"
_TIMED = {"shift", "reload_time", "speed_factor", "time_cost", "driving_cost", "max_driving", "breaks"}


def fleet_arguments(file: Document, others: dict[str, Any], capacity: Any, is_open: bool) -> dict[str, Any]:
    """Those of an Instance, given its `others`. A `capacity` replaces the file's.

    With `is_open`, routes end at their last customer unless the file says that a vehicle returns.
    """
    reader, vehicles = _Fields(file, others), file.count("VEHICLES")
    names = {**VEHICLE_FIELDS, **({} if capacity is not None else {"CAPACITY": "capacity"})}
    shared = {
        field: reader.value(field, file.keys[key], key) for key, field in names.items() if key in file.keys
    }
    listed = {
        field: reader.column(field, key) for key, field in names.items() if f"{key}_SECTION" in file.sections
    }
    shared = {"returns": False, **shared} if is_open else shared
    shared |= {} if capacity is None else {"capacity": capacity}
    if "capacity" not in shared | listed:
        raise file.fail(file.last_line, "the file ends without CAPACITY: add it, or pass --capacity")
    rules = (shared | listed).keys() - {"capacity"}
    has_clock = bool(rules & _TIMED) or any(
        others.get(name) is not None
        for name in ("time_windows", "speed", "durations", "release_times", "setup_time")
    )
    # Without a clock a limit on length counts service time, which a limit on distance does not.
    needs_clock = "max_length" in rules and not has_clock and np.any(others["service_time"])
    is_one_limit = len(rules) <= 1 and rules <= {*_LIMITS} and not (needs_clock or has_clock)
    if not listed and (is_one_limit or not rules) and (others["depots"] == 1 or vehicles is None):
        limits = [limit for limit in (others["max_length"], *map(shared.get, _LIMITS)) if limit is not None]
        return {"capacity": shared["capacity"], "vehicles": vehicles, "max_length": min(limits, default=None)}
    if others["depots"] > 1 and vehicles is not None and "depot" not in rules:
        cause = "with several depots, VEHICLES needs a VEHICLES_DEPOT_SECTION that says where each starts"
        raise file.fail(file.keys["VEHICLES"].number, cause)
    if len({len(column) for column in listed.values()}) > 1:
        raise file.fail(file.last_line, "the sections for vehicles differ in length; is the file cut off?")
    rows: list[tuple[dict[str, Any], int | None]] = [
        (dict(zip(listed, row, strict=True)), len([*run]))
        for row, run in groupby(zip(*listed.values(), strict=True))
    ]
    homes = [{}] if "depot" in rules else [{"depot": depot} for depot in range(others["depots"])]
    if rows and len(homes) > 1:
        raise file.missing("VEHICLES_DEPOT_SECTION")
    try:
        fleet = [
            _vehicle_type(shared | own, count) for own, count in rows or [(home, vehicles) for home in homes]
        ]
    except InputError as error:
        raise file.fail(file.last_line, f"the vehicles: {error}") from None
    if not has_clock and (
        needs_clock or "max_duration" in rules
    ):  # so that DISTANCE goes on counting service
        fleet = list(with_limits(fleet, max_duration=others["max_length"]))
    return {"fleet": fleet, **({"speed": 1} if needs_clock else {})}


def _vehicle_type(fields: dict[str, Any], count: int | None) -> VehicleType:
    """A section has a row for each vehicle, so one without an end depot of its own names its first depot."""
    if fields.get("end_depot") == fields.get("depot", 0):
        fields = {**fields, "end_depot": None}
    if "reload_depots" in fields:
        fields = {"reloads": math.inf, **fields}
        if not (depots := fields.pop("reload_depots")):
            fields["reloads"] = 0
        elif {*depots} != {fields.get("depot", 0)}:
            raise InputError("VEHICLES_RELOAD_DEPOT: a vehicle can reload only at the depot where it starts")
    numbers, breaks = fields.get("breaks", ()), []
    while numbers:
        if len(numbers) < 4 or numbers[1] not in range(1, len(numbers) // 2):
            raise InputError(
                "VEHICLES_BREAKS: each break needs its duration, the number of its windows, and those"
            )
        end = 2 + 2 * int(numbers[1])
        breaks.append(Break(numbers[0], np.reshape(numbers[2:end], (-1, 2))))
        numbers = numbers[end:]
    return VehicleType(**{**fields, "breaks": breaks}, count=count)


class _Fields:
    def __init__(self, file: Document, others: dict[str, Any]) -> None:
        self.file, self.depots, self.loads = file, others["depots"], others["demands"][0].size
        self.row_of = {node: row for row, node in enumerate(others["ids"])}

    def column(self, field: str, key: str) -> list[Any]:
        rows = sorted(self.file.rows(f"{key}_SECTION", "vehicle"))
        return [self.value(field, line, f"vehicle {vehicle}'s {key}") for vehicle, line in rows]

    def value(self, field: str, line: Line, what: str) -> Any:
        values = self.file.numbers(
            line,
            what,
            unbounded=field
            in ("capacity", "shift", "max_stops", "reloads", "breaks", "max_driving", *_LIMITS),
        ).tolist()
        sizes = {
            "capacity": self.loads,
            "shift": 2,
            **dict.fromkeys(("serves", "reload_depots", "breaks"), len(values)),
        }
        size = sizes.get(field, 1)
        if len(values) != size:
            wanted = f"each demand has {size}" if field == "capacity" else f"it takes {size}"
            raise self.file.fail(line.number, f"{what} has {counted(len(values), 'value')}, but {wanted}")
        if field in NODE_FIELDS:
            for node in values:
                if node not in self.row_of or (self.row_of[node] < self.depots) == (field == "serves"):
                    kind = "customer" if field == "serves" else "depot"
                    raise self.file.fail(line.number, f"{what} names node {node:g}, which is no {kind}")
            values = [self.row_of[node] for node in values]
        if field in ("max_stops", "returns"):
            return None if values[0] == np.inf else int(values[0]) if values[0].is_integer() else values[0]
        if field == "reloads" and values[0].is_integer():
            return int(values[0])
        return tuple(values) if field in sizes else values[0]
