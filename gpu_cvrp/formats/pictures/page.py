"""A plan as one web page, with a map and the tables. The files that it is made of are in gpu_cvrp/web."""

import html
import json
import re
from importlib import resources
from typing import Any

from ...model.day.timetable import driving_times
from ...model.instance import Instance
from ...model.places import drawn_points, is_geographic
from ...model.solution import Solution
from ...model.timetable import Rest, path_of
from ..lists.vocabulary import header_of
from ..plans.route_sheet import Tables, text_of
from ..roads.shapes import Roads
from .tiles import with_tiles


def _share(instance: Instance, solution: Solution, at: int, rest: Rest) -> float:
    """Of its road that a vehicle has driven when it starts a break."""
    assert solution.timetable is not None
    travel = [*driving_times(instance, solution.routes[at], solution._type(at)).tolist(), 0.0][rest.after]
    return (
        min(1.0, max(0.0, (rest.start - solution.timetable[at][rest.after].departure) / travel))
        if travel
        else 0.0
    )


def _first_columns(header: list[str]) -> list[int]:
    """Those that a route's table starts with: the stop, its id and address, and its times."""
    addresses = [
        at for at, name in enumerate(header) if header_of(name).has("address", "street", "city", "name")
    ]
    times = [at for at, name in enumerate(header) if name in ("arrival", "departure", "window")]
    return list(dict.fromkeys([1, 2, *addresses, *times]))


def _data(instance: Instance, solution: Solution, tables: Tables, roads: Roads | None) -> dict[str, Any]:
    def texts(rows: Any) -> list[list[str]]:
        return [list(map(text_of, row)) for row in rows]

    return {
        "geographic": is_geographic(instance),
        "points": None if instance.coords is None else drawn_points(instance).tolist(),
        "depots": [instance.ids[depot] if instance.ids else str(depot) for depot in range(instance.depots)],
        "violations": solution.violations,
        "routeHeader": tables.route_header(),
        "stopHeader": tables.stop_header(),
        "firstColumns": _first_columns(tables.stop_header()),
        "routes": [
            {
                "path": path_of(instance, route, solution._type(at)),
                "roads": roads and [leg.tolist() for leg in roads[at]],
                "summary": texts([tables.route(at)])[0],
                "stops": texts(tables.stops(at)),
                "breaks": [
                    {
                        "after": rest.after,
                        "share": _share(instance, solution, at, rest),
                        "cells": texts([row])[0],
                    }
                    for rest, row in tables.breaks(at)
                ],
            }
            for at, route in enumerate(solution.routes)
        ],
        "leftOut": {"path": solution.unserved, "stops": texts(tables.left_out()), "breaks": []},
    }


def page(instance: Instance, solution: Solution, roads: Roads | None, tiles: str | None) -> str:
    tables, folder = Tables(instance, solution), resources.files("gpu_cvrp") / "web"
    data = json.dumps(_data(instance, solution, tables, roads), separators=(",", ":"))
    own = {"title": html.escape(tables.headline), "data": data.replace("<", "\\u003c")}
    text = re.sub(
        r"\{\{([\w.-]+)\}\}",
        lambda name: own.get(name[1]) or (folder / name[1]).read_text("utf-8"),
        (folder / "plan.html").read_text("utf-8"),
    )
    return with_tiles(text, tiles) if tiles else text
