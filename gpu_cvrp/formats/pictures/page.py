"""A plan as one web page, with a map and the tables. The files that it is made of are in gpu_cvrp/web."""

import html
import json
import re
from importlib import resources
from typing import Any

from ...model.instance import Instance
from ...model.places import drawn_points, is_geographic
from ...model.solution import Solution
from ...model.timetable import path_of
from ..plans.route_sheet import Tables, text_of


def _data(instance: Instance, solution: Solution, tables: Tables) -> dict[str, Any]:
    def texts(rows: Any) -> list[list[str]]:
        return [list(map(text_of, row)) for row in rows]

    return {
        "geographic": is_geographic(instance),
        "points": None if instance.coords is None else drawn_points(instance).tolist(),
        "depots": [instance.ids[depot] if instance.ids else str(depot) for depot in range(instance.depots)],
        "violations": solution.violations,
        "routeHeader": tables.route_header(),
        "stopHeader": tables.stop_header(),
        "routes": [
            {
                "path": path_of(instance, route, solution._type(at)),
                "summary": texts([tables.route(at)])[0],
                "stops": texts(tables.stops(at)),
            }
            for at, route in enumerate(solution.routes)
        ],
        "leftOut": {"path": solution.unserved, "stops": texts(tables.left_out())},
    }


def page(instance: Instance, solution: Solution) -> str:
    tables, folder = Tables(instance, solution), resources.files("gpu_cvrp") / "web"
    data = json.dumps(_data(instance, solution, tables), separators=(",", ":"))
    own = {"title": html.escape(tables.headline), "data": data.replace("<", "\\u003c")}
    return re.sub(
        r"\{\{([\w.-]+)\}\}",
        lambda name: own.get(name[1]) or (folder / name[1]).read_text("utf-8"),
        (folder / "plan.html").read_text("utf-8"),
    )
