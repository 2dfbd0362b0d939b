"""The tables in a routing service's JSON: OSRM's, Google's, Valhalla's, openrouteservice's or GraphHopper's."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...errors import file_error
from ..files import PathLike, quoted

ROUNDING_METRES = 10  # OSRM's distances can be a little below 0
UNITS = {"m": 0.001, "km": 1.0, "kilometers": 1.0, "mi": 1.609344, "miles": 1.609344}  # in kilometres


class Answer(NamedTuple):
    tables: dict[
        str, Any
    ]  # rows of "distances" and of "durations", which are seconds. None or nan is no road
    unit: float  # of the distances, in kilometres
    labels: list[str] | None = None


def without_small_negatives(rows: Any) -> Any:
    values = np.array(rows, np.float64)
    values[(values < 0) & (values >= -ROUNDING_METRES)] = 0
    return values


def _each(rows: Any, value_of: Callable[[Any], Any]) -> list[list[Any]]:
    return [[value_of(cell) for cell in row] for row in rows]


def _from_google_rows(data: Any) -> Answer:
    """The Distance Matrix API. Its values are metres, whatever unit its texts have."""
    rows = [row["elements"] for row in data["rows"]]

    def table(key: str, unit: float) -> list[list[Any]]:
        return _each(
            rows, lambda cell: cell[key]["value"] / unit if cell.get("status", "OK") == "OK" else None
        )

    has_traffic = all("duration_in_traffic" in cell for row in rows for cell in row)
    durations = table("duration_in_traffic" if has_traffic else "duration", 1)
    return Answer({"distances": table("distance", 1000), "durations": durations}, 1.0)


def _from_google_elements(cells: Any) -> Answer:
    """The Routes API, which leaves out every field that is 0."""
    size = 1 + max(max(cell.get("originIndex", 0), cell.get("destinationIndex", 0)) for cell in cells)
    if size > 2 * math.isqrt(2 * len(cells)) + 2:
        raise ValueError(size)
    distances, durations = np.full((2, size, size), np.nan)
    for cell in cells:
        if cell.get("condition", "ROUTE_EXISTS") == "ROUTE_EXISTS" and not cell.get("status"):
            at = cell.get("originIndex", 0), cell.get("destinationIndex", 0)
            distances[at], durations[at] = (
                cell.get("distanceMeters", 0) / 1000,
                float(cell.get("duration", "0s")[:-1]),
            )
    found = (("distances", distances, "distanceMeters"), ("durations", durations, "duration"))
    return Answer({name: table for name, table, key in found if any(key in cell for cell in cells)}, 1.0)


def _from_valhalla(data: Any) -> Answer:
    tables = data["sources_to_targets"]
    if not isinstance(tables, dict):
        tables = {
            "distances": _each(tables, lambda cell: cell["distance"]),
            "durations": _each(tables, lambda cell: cell["time"]),
        }
    return Answer(
        {key: tables[key] for key in ("distances", "durations") if key in tables},
        UNITS[data.get("units", "km")],
    )


def _from_tables(data: Any) -> Answer:
    """OSRM's form, which the others of its kind follow."""
    keys = {"distances": "distances", "durations": "durations", "times": "durations"}
    tables = {name: without_small_negatives(data[key]) for key, name in keys.items() if key in data}
    labels = next((data[key] for key in ("ids", "labels", "names") if isinstance(data.get(key), list)), None)
    unit = UNITS[data.get("metadata", {}).get("query", {}).get("units", "m")]
    return Answer(tables, unit, labels and list(map(str, labels)))


def _reader_for(data: Any) -> Callable[[Any], Answer] | None:
    if isinstance(data, list):
        return _from_google_elements if data and isinstance(data[0], dict) else None
    if "sources_to_targets" in data:
        return _from_valhalla
    if "rows" in data and {"status", "origin_addresses"} & data.keys():
        return _from_google_rows
    return _from_tables if {"code", "sources"} & data.keys() or {"info", "times"} <= data.keys() else None


def read_answer(path: PathLike, data: Any) -> Answer | None:
    """None for JSON that is no service's."""
    if (reader := _reader_for(data)) is None:
        return None
    state = "Ok" if isinstance(data, list) else data.get("code", data.get("status", "Ok"))
    if str(state).lower() != "ok":
        raise file_error(path, None, f"holds the error {quoted(str(state))} in place of a table")
    try:
        return reader(data)
    except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError):
        raise file_error(
            path, None, "looks like a routing service's table, but its rows are damaged"
        ) from None
