"""The text formats of Solomon (1987), of Cordeau, and of Beasley's OR-Library. Their distances are unrounded."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import counted, file_error
from ...model.fleet import VehicleType
from ...model.values import MAX_MAGNITUDE
from ..files import PathLike, quoted
from .dimacs import NUMBER

PERIODIC, SEVERAL_DEPOTS, SITE_DEPENDENT, WINDOWED = (1, 5), (2, 6), (3, 7), (4, 5, 6, 7)  # Cordeau's types
NO_LIMIT = 999_999


class Row(NamedTuple):
    line: int
    tokens: list[str]


def rows_of(text: str) -> list[Row]:
    return [Row(line, content.split()) for line, content in enumerate(text.split("\n"), 1) if content.strip()]


def values_in(path: PathLike, row: Row, names: str) -> list[float]:
    """One for each of the `names`, which commas separate."""
    wanted = names.split(", ")
    if len(row.tokens) != len(wanted):
        raise file_error(path, row.line, f"expected {names}, but found {counted(len(row.tokens), 'value')}")
    for name, token in zip(wanted, row.tokens, strict=True):
        value = float(token) if NUMBER.fullmatch(token) else math.nan
        if not abs(value) <= MAX_MAGNITUDE or (value < 0 and name not in ("x", "y", "load")):
            cause = "is not a number" if math.isnan(value) else "is negative" if value < 0 else "is too large"
            raise file_error(path, row.line, f"the {name} {quoted(token)} {cause}")
    values = dict(zip(wanted, map(float, row.tokens), strict=True))
    if values.get("ready time", 0) > values.get("due time", math.inf):
        raise file_error(path, row.line, "the due time is before the ready time")
    return list(map(float, row.tokens))


def _require_rows(path: PathLike, rows: list[Row], expected: int) -> None:
    if len(rows) != expected:
        cut = "; is the file cut off?" * (len(rows) < expected)
        cause = f"its first line calls for {counted(expected, 'line')}, but it has {len(rows)}{cut}"
        raise file_error(path, rows[min(expected, len(rows) - 1)].line, cause)


def parse_solomon(path: PathLike, text: str) -> dict[str, Any]:
    rows = rows_of(text)
    heading = next(at for at, row in enumerate(rows) if re.match("cust", row.tokens[0], re.IGNORECASE))
    stated = [
        Row(row.line, [token]) for row in rows[1:heading] for token in row.tokens if NUMBER.fullmatch(token)
    ]
    body = [row for row in rows[heading:] if not re.match("cust", row.tokens[0], re.IGNORECASE)]
    if len(stated) != 2 or not body:
        raise file_error(
            path, rows[heading].line, "expected a number of vehicles and a capacity above, and nodes below"
        )
    count, capacity = (
        values_in(path, row, name)[0] for row, name in zip(stated, ("fleet size", "capacity"), strict=True)
    )
    table = np.array(
        [values_in(path, row, "id, x, y, demand, ready time, due time, service time") for row in body]
    )
    return {
        "name": " ".join(rows[0].tokens),
        "ids": [row.tokens[0] for row in body],
        "coords": table[:, 1:3],
        "demands": table[:, 3],
        "time_windows": table[:, 4:6],
        "service_time": table[:, 6],
        "capacity": capacity,
        "vehicles": int(count),
    }


def parse_or_library(path: PathLike, text: str) -> dict[str, Any]:
    rows = rows_of(text)
    n, capacity, longest, service = values_in(
        path, rows[0], "number of customers, capacity, route limit, drop time"
    )
    _require_rows(path, rows, int(n) + 2)
    table = np.array(
        [[*values_in(path, rows[1], "x, y"), 0], *(values_in(path, row, "x, y, demand") for row in rows[2:])]
    )
    return {
        "name": Path(path).stem,
        "coords": table[:, :2],
        "demands": table[:, 2],
        "capacity": capacity,
        "max_length": longest if 0 < longest < NO_LIMIT else None,
        "service_time": service,
    }


def _cordeau_node(path: PathLike, row: Row, has_window: bool) -> tuple[list[float], list[float]]:
    """Its id, x, y, service time, demand and window; and the patterns of depots or vehicles that may serve it."""
    patterns = max(0, len(row.tokens) - 7 - 2 * has_window)
    names = ["id, x, y, service time, demand, frequency, number of patterns", *["pattern"] * patterns]
    values = values_in(path, row, ", ".join(names + ["ready time, due time"] * has_window))
    if values[6] != patterns:
        raise file_error(
            path, row.line, f"{values[6]:g} patterns are announced, but the line has room for {patterns}"
        )
    return values[:5] + values[7 + patterns :], values[7 : 7 + patterns]


def parse_cordeau(path: PathLike, text: str) -> dict[str, Any]:
    rows = rows_of(text)
    kind, count, n, groups = map(
        int, values_in(path, rows[0], "type, number of vehicles, number of customers, number of depots")
    )
    if kind in PERIODIC or kind > 7:
        raise file_error(
            path, rows[0].line, f"Cordeau's type {kind}: plans over several days are not supported"
        )
    depots = groups if kind in SEVERAL_DEPOTS else 1
    _require_rows(path, rows, 1 + groups + n + depots)
    limits, body = (
        [values_in(path, row, "duration, capacity") for row in rows[1 : 1 + groups]],
        rows[1 + groups :],
    )
    body = body[n:] + body[:n] if kind in SEVERAL_DEPOTS else body
    values, patterns = zip(*(_cordeau_node(path, row, kind in WINDOWED) for row in body), strict=True)
    table, fleet = np.array(values), []
    for at, (duration, capacity) in enumerate(limits):
        # A pattern is a string of bits, with the first depot or type at its left.
        serves = [
            row
            for row in range(depots, len(body))
            if not patterns[row] or any(int(pattern) >> (groups - 1 - at) & 1 for pattern in patterns[row])
        ]
        limit: dict[str, Any] = {"max_duration" if kind in WINDOWED else "max_length": duration or None}
        is_choosy = kind in SEVERAL_DEPOTS + SITE_DEPENDENT and len(serves) < n
        fleet.append(
            VehicleType(
                capacity, count, depot=min(at, depots - 1), serves=serves if is_choosy else None, **limit
            )
        )
    return {
        "name": Path(path).stem,
        "ids": [row.tokens[0] for row in body],
        "depots": depots,
        "coords": table[:, 1:3],
        "service_time": table[:, 3],
        "demands": table[:, 4],
        "time_windows": table[:, 5:] if kind in WINDOWED else None,
        "fleet": fleet,
    }
