"""The distances and travel times between the nodes of a list: straight lines, matrices or a server's roads."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, warn
from ...model.metrics import METRICS
from ..files import PathLike
from ..roads.osrm import Server
from .companions import Companions
from .matrix_places import read_roads
from .nodes import Nodes
from .units import road_unit

SLOWEST, FASTEST = 2, 300  # km/h in a straight line, beyond which travel times are probably not minutes
MOST_DETOUR = 10


class Sources(NamedTuple):
    matrix: PathLike | None
    times: PathLike | None
    server: Server | None
    detour: float | None
    has_speed: bool  # then a server gives only the distances


def roads_of(nodes: Nodes, sources: Sources, files: Companions) -> tuple[dict[str, Any], float | None]:
    """The arguments of an Instance, and the unit of its distances in kilometres if that is known."""
    layout, names, unit = nodes.layout, [depot.id for depot in nodes.outside], None
    listed = {row.line: at for at, row in enumerate(layout.rows, len(names))}
    order = [*range(len(names)), *(listed[row.line] for row in nodes.rows)]
    metric = "GREAT_CIRCLE" if layout.geographic else "EUC_2D"
    found: dict[str, Any] = {"metric": metric, "distances": None, "coords": None}
    for key, noun, source in (
        ("durations", "time", sources.times),
        ("distances", "distance", sources.matrix),
    ):
        if source is not None:
            roads = read_roads(
                source, noun, layout, [nodes.by_line[row.line] for row in layout.rows], names, files
            )
            found[key], names = roads.values[np.ix_(order, order)], roads.outside
            unit = roads.unit if key == "distances" else None
    nodes.name_outside(names)
    if layout.axes and not all(depot.position for depot in nodes.outside):
        warn(
            f"{layout.table.path}: the depot has no coordinates, so there can be no map; give it a row in the list"
        )
    elif layout.axes:
        found["coords"] = np.array(
            [depot.position for depot in nodes.outside] + list(map(layout.position, nodes.rows))
        )
    _doubt_pace(found)
    if sources.server is not None:
        _ask_server(sources, nodes, found)
    if sources.detour is not None:
        found["distances"] = _with_detour(sources, found)
    if not unit:
        unit = (
            1.0
            if layout.geographic and sources.matrix is None
            else road_unit(_per_kilometre(found, "distances"))
        )
    return found, unit


def _ask_server(sources: Sources, nodes: Nodes, found: dict[str, Any]) -> None:
    """For what no file gives, in kilometres and minutes."""
    if sources.server is None or (
        sources.matrix is not None and (sources.times is not None or sources.has_speed)
    ):
        return
    if not nodes.layout.geographic or found["coords"] is None:
        raise nodes.layout.fail("--osrm needs a latitude and a longitude for every place")
    names = [f"{place}: {name}" for place, name in zip(nodes.places(), nodes.names(), strict=True)]
    metres, seconds = sources.server.table(found["coords"], names)
    found["distances"] = metres / 1000 if sources.matrix is None else found["distances"]
    if sources.times is None and not sources.has_speed:
        found["durations"] = seconds / 60


def _with_detour(sources: Sources, found: dict[str, Any]) -> Any:
    if sources.matrix is not None or sources.server is not None:
        raise InputError("--detour lengthens straight lines, so leave it out beside --matrix or --osrm")
    if not isinstance(sources.detour, int | float) or not 1 <= sources.detour <= MOST_DETOUR:
        raise InputError(
            f"the detour must be a factor from 1 to {MOST_DETOUR}, such as 1.3, not {sources.detour!r}"
        )
    measure, points = METRICS[found["metric"]].measure, found["coords"]
    return np.array([sources.detour * measure(point, points) for point in points])


def _doubt_pace(found: dict[str, Any]) -> None:
    if (minutes := _per_kilometre(found, "durations")) and not SLOWEST < 60 / minutes < FASTEST:
        unit = "seconds" if minutes > 1 else "hours"
        warn(
            f"the travel times are read as minutes, which makes {60 / minutes:.3g} km/h; "
            f"if they are {unit}, write that word in the matrix's corner"
        )


def _per_kilometre(arguments: dict[str, Any], key: str) -> float:
    """The usual entry of a matrix for each kilometre in a straight line, or 0 if that is not known."""
    if arguments["metric"] != "GREAT_CIRCLE" or arguments["coords"] is None or arguments.get(key) is None:
        return 0.0
    straight, given = (
        METRICS["GREAT_CIRCLE"].measure(arguments["coords"], arguments["coords"][0]),
        arguments[key][0],
    )
    usable = (straight > 0) & np.isfinite(given)
    return float(np.median(given[usable] / straight[usable])) if usable.any() else 0.0
