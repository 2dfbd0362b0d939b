"""The lines that a map draws for a plan's routes."""

from ...errors import InputError, warn
from ...model.instance import Instance
from ...model.metrics import Floats
from ...model.places import is_geographic, map_points
from ...model.solution import Solution
from ...model.timetable import path_of
from ...notices import progress
from .osrm import Server

Roads = list[
    list[Floats]
]  # for each leg of each route, the points between its stops as (longitude, latitude)


def roads_along(instance: Instance, solution: Solution, address: str | None) -> Roads | None:
    """None for straight lines. A server that fails here must not cost the plan its map."""
    if address is None or instance.coords is None or not is_geographic(instance):
        return None
    server, points, roads = Server(address), map_points(instance)[:, ::-1], []
    try:
        with progress(len(solution.routes), "asking for the routes' shapes") as advance:
            for at, route in enumerate(solution.routes):
                roads.append(server.legs(points[path_of(instance, route, solution._type(at))]))
                advance(1)
    except InputError as error:
        warn(f"the routes are drawn as straight lines, since {error}")
        return None
    return roads
