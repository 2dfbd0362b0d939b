"""Instances from files of any kind that the package reads."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import instances
from ..errors import InputError, file_error, warn
from ..model.instance import Instance
from .benchmarks.classic import parse_cordeau, parse_or_library, parse_solomon
from .benchmarks.dimacs import parse_dimacs
from .benchmarks.pairs import parse_li_lim, parse_sartori
from .benchmarks.vrplib import parse_vrplib
from .files import PathLike
from .lists.columns import Mapped
from .lists.customers import ListOptions, parse_customers
from .lists.depots import Depot
from .lists.doubts import warn_of_rounding
from .lists.mapping import read_mapping
from .lists.reading import Reading
from .recognise import instance_format
from .roads.osrm import Server
from .vroom.problem import parse_vroom

RULES = (
    *("rounding", "capacity", "vehicles", "max_stops", "max_length", "service_time"),
    *("split_deliveries", "speed", "fewest_routes", "deliveries_first"),
)
_PARSERS: dict[str, Callable[[PathLike, str], dict[str, Any]]] = {
    "dimacs": parse_dimacs,
    "solomon": parse_solomon,
    "cordeau": parse_cordeau,
    "or-library": parse_or_library,
    "li-lim": parse_li_lim,
    "sartori": parse_sartori,
}


def shipped_instances() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(instances.__file__).parent.glob("*.vrp"))}


def read_instance(
    path: PathLike,
    rounding: str | None = None,
    *,
    capacity: Any = None,
    vehicles: int | None = None,
    max_stops: int | None = None,
    max_length: float | None = None,
    service_time: float | None = None,
    split_deliveries: bool | None = None,
    columns: Mapped | None = None,
    depot: Depot | None = None,
    matrix: PathLike | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    fleet: PathLike | None = None,
    speed: float | str | None = None,
    times: PathLike | None = None,
    fewest_routes: bool | None = None,
    deliveries_first: bool | None = None,
    places: PathLike | None = None,
    mapping: PathLike | None = None,
    osrm: str | None = None,
    detour: float | None = None,
) -> Instance:
    """Read a file of any format in docs/files.md, or a shipped instance by name.

    Rules that are given replace the file's. Distances from VRPLIB and DIMACS coordinates are rounded by
    default, and all others are not. `columns`, `depot`, `matrix`, `times`, `fleet`, `places`, `mapping`, `detour`,
    `decimal` and `sheet` are for lists, whose times are minutes and whose `speed` is the distance in an hour.
    `osrm` is the address of a server for the roads of a list or of a VROOM problem.
    """
    given = dict(locals())
    return read_with(given.pop("path"), given, Reading())


def read_with(path: PathLike, given: dict[str, Any], reading: Reading) -> Instance:
    """`given` has all of read_instance's other arguments. `reading` learns how the tables of a list were read."""
    path, rules = _located(path), {name: given[name] for name in RULES if given[name] is not None}
    options = ListOptions._make(given[name] for name in ListOptions._fields)._replace(
        columns=given["columns"] or None
    )
    reading.mapping = None if options.mapping is None else read_mapping(options.mapping)
    encoding, capacity = given["encoding"] or reading.setting("encoding"), given["capacity"]
    kind, text = instance_format(path, encoding)
    server = None if given["osrm"] is None else Server(given["osrm"])
    if server and kind not in ("list", "vroom"):
        raise file_error(path, None, "osrm applies to customer lists and VROOM problems only")
    if kind == "list":
        arguments = parse_customers(path, text, encoding, options, rules, server, reading)
        rules = {name: value for name, value in rules.items() if name not in ("capacity", "speed")}
    else:
        for name in (name for name, value in options._asdict().items() if value is not None):
            raise file_error(path, None, f"{name} applies to CSV and Excel customer lists only")
        if isinstance(capacity, Mapping):
            raise file_error(path, None, "its loads have no names: give the capacity as plain numbers")
        parsers: dict[str, Any] = {
            **_PARSERS,
            "vrplib": partial(parse_vrplib, capacity=capacity),
            "vroom": partial(parse_vroom, server=server),
        }
        arguments = parsers[kind](path, text)
        if kind == "dimacs" and "split_deliveries" not in rules:
            warn(
                f"{path} is in the split-delivery format, but deliveries are split only with --split-deliveries"
            )
    try:
        instance = Instance(**_overruled(arguments, rules))
    except InputError as error:
        raise file_error(path, None, str(error)) from None
    if "rounding" not in rules and kind != "list":
        stated = re.search("EDGE_WEIGHT_TYPE", text, re.IGNORECASE)
        warn_of_rounding(path, text.count("\n", 0, stated.start() if stated else 0) + 1, instance)
    return instance


def _overruled(arguments: dict[str, Any], rules: dict[str, Any]) -> dict[str, Any]:
    """A fleet takes a capacity into each of its types, and a number of vehicles if it has only one."""
    if fleet := arguments.get("fleet"):
        if "vehicles" in rules and len(fleet) > 1:
            raise InputError(
                "the fleet has vehicles of several types, each with its own count: leave out --vehicles"
            )
        changes = {
            field: rules[name]
            for name, field in (("capacity", "capacity"), ("vehicles", "count"))
            if name in rules
        }
        rules = {
            **rules,
            "fleet": [replace(one, **changes) for one in fleet],
            "capacity": None,
            "vehicles": None,
        }
    own, depots = arguments.get("service_time", 0), arguments.get("depots", 1)
    if "service_time" in rules and np.ndim(own) and np.any(own[:depots]):  # a depot keeps its loading time
        rules = {**rules, "service_time": [*own[:depots], *[rules["service_time"]] * (len(own) - depots)]}
    return arguments | rules | ({"durations": None} if "speed" in rules else {})


def _located(path: PathLike) -> Path:
    shipped = shipped_instances().get(str(path).removesuffix(".vrp"))
    if shipped and not os.path.isfile(path):
        return shipped
    if not os.path.exists(path):
        raise file_error(
            path, None, f"no such file; the shipped instances are {', '.join(shipped_instances())}"
        )
    return Path(path)
