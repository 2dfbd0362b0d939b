"""Reads a plan that is being driven. It may name orders and vehicles that the instance no longer has."""

import math
from typing import Any

from ...errors import file_error, warn
from ...model.earlier_plan import EarlierRoute
from ...model.instance import Instance
from ...model.places import node_id
from ..files import PathLike
from .plan_json import load_json, parse_object
from .route_sheet_input import open_sheet


def earlier_sheet(path: PathLike, text: str, instance: Instance) -> list[EarlierRoute]:
    sheet = open_sheet(path, text, instance)
    homes, trips = sheet.trips(keeps_unknown=True)
    departures = sheet.departures(homes, trips)
    if departures is None:
        warn(f"{path} has no departure times, so each route is taken to keep the times that suit it best")
        departures = [[math.nan] * (len(trip) + 1) for trip in trips]
    routes = [
        EarlierRoute(
            sheet.vehicle(trip[0].row),
            node_id(instance, home.node) if home else "",
            [sheet.id_of(stop) for stop in trip],
            times,
            are_rounded=True,
        )
        for home, trip, times in zip(homes, trips, departures, strict=True)
    ]
    sheet.explain()
    return routes


def earlier_json(path: PathLike, text: str) -> list[EarlierRoute]:
    data = load_json(path, text)
    parse_object(path, data)  # for its errors, and the check of its version
    try:
        return [_route(*own) for own in zip(data["vehicles"], data["ids"], data["timetable"], strict=True)]
    except (KeyError, IndexError, TypeError, ValueError):
        raise file_error(
            path, 1, 'to plan again, it needs the "vehicles", "ids" and "timetable" of `solve`'
        ) from None


def _route(vehicle: Any, stops: Any, visits: Any) -> EarlierRoute:
    departures = [float(visits[at]["departure"]) for at in range(len(stops) + 1)]
    return EarlierRoute(str(vehicle), str(visits[0]["id"]), list(map(str, stops)), departures)
