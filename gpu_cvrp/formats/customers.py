"""Customer lists in CSV and Excel files, with an optional road-distance matrix."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..model.instance import MAX_MAGNITUDE, check_size
from ..model.metrics import Floats
from .columns import Columns, Mapped
from .files import PathLike, quoted
from .table import SUFFIXES, Row, Table, is_number, simplified

Depot = PathLike | int | Sequence[float]
_NO_ROAD = {"inf", "infinity", "\u221e"}


class Place(NamedTuple):
    line: int
    id: str
    position: list[float]
    loads: list[float]
    service: float


def parse_customers(
    path: PathLike,
    capacity: Any,
    columns: Mapped | None = None,
    depot: Depot | None = None,
    matrix: PathLike | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> dict[str, Any]:
    """The arguments of an Instance. Customers are numbered in the order of their rows."""
    layout = Columns(Table(path, encoding, decimal, sheet), columns)
    axes, geographic = layout.position()
    if not axes and matrix is None:
        raise layout.fail("no x and y, or latitude and longitude, were found: name them as --column x=HEADER")
    if not layout.of["demand"]:
        raise layout.fail("no demand column was found: name it as --column demand=HEADER")
    try:
        check_size(len(layout.rows) - 1, needs_matrix=geographic or matrix is not None)
    except InputError as error:
        raise layout.table.fail(layout.rows[-1].line, str(error)) from None
    outside = _outside_depot(layout, depot, encoding, decimal)
    home = None if outside else _depot_row(layout, depot)
    listed = _places(layout, home)
    if outside:
        taken = {place.id for place in listed}
        name = next(
            name for name in (outside.id, "depot", "depot 0", f"depot of {path}") if name not in taken
        )
        listed.insert(0, outside._replace(id=name, loads=[0.0] * len(layout.of["demand"])))
    first = layout.rows.index(home) if home else 0
    order = [first, *(at for at in range(len(listed)) if at != first)]
    places = [listed[at] for at in order]
    ids, loads = [place.id for place in places], np.array([place.loads for place in places])
    distances = None
    if matrix is not None:
        distances = _matrix(Table(matrix, encoding, decimal), [place.id for place in listed])[
            np.ix_(order, order)
        ]
    capacity = _capacity(layout, capacity)
    layout.warn_of_unsupported()
    if layout.table.assumed_encoding and not all(name.isascii() for name in ids):
        warn(f"{path} is not UTF-8, so it was read as Windows-1252; if ids look wrong, pass --encoding")
    return {
        "name": Path(path).stem,
        "ids": ids,
        "demands": loads[:, 0] if loads.shape[1] == 1 else loads,
        "capacity": capacity,
        "coords": [place.position for place in places] if axes else None,
        "metric": "GREAT_CIRCLE" if geographic else "EUC_2D",
        "distances": distances,
        "service_time": [place.service for place in places],
    }


def _amount(layout: Columns, row: Row, column: int, signed: bool = False) -> float:
    name = layout.names[column]
    value = layout.table.number(row, column, name)
    if abs(value) > MAX_MAGNITUDE or (value < 0 and not signed):
        raise layout.table.fail(
            row.line, f"{name} {value:g} is {'too large' if abs(value) > MAX_MAGNITUDE else 'negative'}"
        )
    return value


def _off_the_globe(position: Sequence[float]) -> str | None:
    if abs(position[0]) > 90:
        return f"the latitude {position[0]:g} is past 90; are latitude and longitude swapped?"
    return f"the longitude {position[1]:g} is past 180" if not -180 <= position[1] <= 360 else None


def _position(layout: Columns, row: Row) -> list[float]:
    axes, geographic = layout.position()
    position = [_amount(layout, row, column, signed=True) for column in axes]
    if geographic and (cause := _off_the_globe(position)):
        raise layout.table.fail(row.line, cause)
    return position


def _learn_decimal(layout: Columns) -> None:
    axes, geographic = layout.position()
    numeric = [*axes, *layout.of["demand"], *layout.of["service"]]
    degrees = [row.cell(column) for row in layout.rows for column in axes] if geographic else []
    layout.table.learn_decimal((row.cell(column) for row in layout.rows for column in numeric), degrees)


def _places(layout: Columns, home: Row | None) -> list[Place]:
    _learn_decimal(layout)
    places: dict[str, Place] = {}
    customers = 0
    for row in layout.rows:
        customers += row is not home
        name = row.text(layout.of["id"][0]) if layout.of["id"] else str(0 if row is home else customers)
        name = name or ("depot" if row is home else "")
        if not name:
            raise layout.table.fail(row.line, "the id is empty")
        if name in places:
            raise layout.table.fail(
                row.line, f"duplicate id {quoted(name)} (first on line {places[name].line})"
            )
        position = _position(layout, row)
        loads = [
            0.0 if row is home and row.cell(c) == "" else _amount(layout, row, c) for c in layout.of["demand"]
        ]
        service = sum(
            _amount(layout, row, column) for column in layout.of["service"] if row.cell(column) != ""
        )
        if row is home and (any(loads) or service):
            raise layout.table.fail(
                row.line, "this row is the depot, so its demand and service time must be 0"
            )
        places[name] = Place(row.line, name, position, loads, service)
    return list(places.values())


def _depot_row(layout: Columns, depot: Depot | None) -> Row:
    """The row named by `depot`, or marked as the depot, or else the first without a demand."""
    marked = [row for row in layout.rows if layout.is_depot(row)]
    if len(marked) > 1:
        raise layout.table.fail(
            marked[1].line, f"several depots are not supported (one is on line {marked[0].line})"
        )
    if depot is not None:
        named = [row for row in layout.rows for column in layout.of["id"] if row.text(column) == str(depot)]
        if not named:
            raise layout.fail(
                f"the depot {str(depot)!r} is no id in the list, no pair of coordinates and no file"
            )
        return named[0]
    if marked:
        return marked[0]
    empty = [row for row in layout.rows if not any(row.text(c).strip("0.,-") for c in layout.of["demand"])]
    if not empty:
        raise layout.fail(
            "no row is the depot: add one with no demand, or pass --depot (an id, coordinates or a file)"
        )
    if len(empty) > 1 or empty[0] is not layout.rows[0]:
        warn(
            f"{layout.table.path}, line {empty[0].line}: taken as the depot, since it has no demand; see --depot"
        )
    return empty[0]


def _outside_depot(
    layout: Columns, depot: Depot | None, encoding: str | None, decimal: str | None
) -> Place | None:
    """A depot that is given by coordinates or in a file of its own."""
    axes, geographic = layout.position()
    if depot is None or isinstance(depot, int):
        return None
    if any(row.text(column) == depot for row in layout.rows for column in layout.of["id"]):
        return None
    if isinstance(depot, str | os.PathLike) and Path(depot).suffix.lower() in SUFFIXES:
        own = Columns(Table(depot, encoding, decimal))
        if len(own.rows) != 1:
            line = own.rows[1].line if own.rows else own.header.line
            raise own.table.fail(
                line, "several depots are not supported" if own.rows else "there is no depot row"
            )
        if axes and (not own.position()[0] or own.position()[1] != geographic):
            raise own.fail(
                f"the depot needs {'latitude and longitude' if geographic else 'x and y'}, as the list has"
            )
        _learn_decimal(own)
        name = own.rows[0].text(own.of["id"][0]) if own.of["id"] else "0"
        place = Place(0, name or "depot", _position(own, own.rows[0]), [], 0.0)
    else:
        try:
            position = [
                float(part)
                for part in (str(depot).split(",") if isinstance(depot, str | os.PathLike) else depot)
            ]
        except ValueError:
            return None
        if len(position) != 2:
            return None
        if geographic and (cause := _off_the_globe(position)):
            raise InputError(f"the depot: {cause}")
        place = Place(0, "depot", position, [], 0.0)
    for row in filter(layout.is_depot, layout.rows):
        raise layout.table.fail(
            row.line, "this row is a depot, and --depot gives another; several are not supported"
        )
    return place


def _capacity(layout: Columns, capacity: Any) -> list[float]:
    names = [layout.names[column] for column in layout.of["demand"]]
    if isinstance(capacity, Mapping):
        given = {simplified(name): value for name, value in capacity.items()}
        capacity = (
            [given[simplified(name)] for name in names]
            if given.keys() == set(map(simplified, names))
            else None
        )
    if capacity is None or np.size(capacity) != len(names):
        example = ",".join(f"{name}=NUMBER" for name in names) if len(names) > 1 else "NUMBER"
        cause = f"a capacity is needed for {' and '.join(names)}: pass --capacity {example}"
        raise layout.table.fail(layout.header.line, cause)
    return capacity


def _matrix(table: Table, ids: list[str]) -> Floats:
    """Distances from row to column: labelled with ids both ways, or bare and in the order of the list."""
    size = len(ids)
    named = [table.rows[0].text(at) for at in range(1, len(table.rows[0].cells))]
    # With a row too many, or with ids that could not be distances, the first row holds labels.
    if any(name in ids and (len(table.rows) > size or not is_number(name)) for name in named):
        header, body = table.rows[0], table.rows[1:]
        across = _label_positions(
            table, [(header.line, header.text(at)) for at in range(1, len(header.cells))], ids
        )
        down = _label_positions(table, [(row.line, row.text(0)) for row in body], ids)
        rows, columns = [body[at] for at in down], [at + 1 for at in across]
    else:
        rows, columns = table.rows, list(range(size))
        for row in rows:
            if len(rows) != size or any(cell != "" for cell in row.cells[size:]):
                cause = f"expected {size} rows of {size} distances, or ids along the top and down the side"
                raise table.fail(row.line if len(rows) == size else rows[-1].line, cause)
    table.learn_decimal(row.cell(column) for row in rows[:20] for column in columns)
    matrix = np.zeros((size, size))
    for a, row in enumerate(rows):
        for b, column in enumerate(columns):
            if a != b:
                what = f"the distance from {ids[a]} to {ids[b]}"
                matrix[a, b] = (
                    math.inf if row.text(column).lower() in _NO_ROAD else table.number(row, column, what)
                )
                if matrix[a, b] < 0:
                    raise table.fail(row.line, f"{what} is negative")
    return matrix


def _label_positions(table: Table, labels: list[tuple[int, str]], ids: list[str]) -> list[int]:
    positions: dict[str, int] = {}
    for at, (line, label) in enumerate(labels):
        if label and positions.setdefault(label, at) != at:
            raise table.fail(line, f"duplicate id {quoted(label)}")
    for name in ids:
        if name not in positions:
            raise table.fail(labels[-1][0] if labels else 1, f"the matrix lacks the id {quoted(name)}")
    return [positions[name] for name in ids]
