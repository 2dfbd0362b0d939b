"""Route sheets in CSV and Excel: a row for each stop, under the user's own ids."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from ..model.instance import Instance
from ..model.places import node_id
from ..model.plans import Routes
from ..model.solution import Quantities, Solution, legs, number
from .columns import ROLES
from .files import PathLike, atomic_write, quoted, write_text
from .table import EXCEL, Row, Table, simplified

_HEADERS = {
    "route": ["route", "routeid", "routeno", "tour", "trip", "vehicle", "vehicleid", "truck", "driver"],
    "id": ROLES["id"],
    "stop": ["stop", "stopno", "sequence", "seq", "position"],
    "quantity": ["quantity", "qty", "delivered", "delivery", "amount"],
}
# What a spreadsheet would turn into a formula, a date, a truth value or another number.
_RETYPED = re.compile(
    r"[=+\-@'\t\r].*|[\d\s.,:/%$()e+-]+|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[ -]?\d+",
    re.IGNORECASE | re.DOTALL,
)
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,10}")


def _rows(instance: Instance, solution: Solution) -> Iterator[list[str | float]]:
    demands = instance.demands.reshape(instance.num_customers + 1, -1)
    suffixes = [f"_{dim + 1}" for dim in range(demands.shape[1])] if demands.shape[1] > 1 else [""]
    yield [
        "route",
        "stop",
        "id",
        *(
            f"{name}{end}"
            for name in ("demand" if solution.quantities is None else "quantity", "load")
            for end in suffixes
        ),
        "distance",
    ]
    for position, route in enumerate(solution.routes, 1):
        nodes = [0, *route, 0]
        amounts = np.pad(solution._amounts(instance, position - 1).reshape(len(route), -1), ((1, 1), (0, 0)))
        distance = np.cumsum([0.0, *legs(instance, route)])
        figures = np.column_stack([amounts, amounts.cumsum(axis=0), distance])
        for stop, node in enumerate(nodes):
            yield [
                position,
                stop,
                node_id(instance, node),
                *(float(number(value)) for value in figures[stop]),
            ]


def as_text(name: str) -> str:
    """With the apostrophe that keeps a spreadsheet from reading an id as anything but text."""
    is_retyped = _RETYPED.fullmatch(name) and not _PLAIN_INTEGER.fullmatch(name) and name.lower() != "e"
    return f"'{name}" if is_retyped else name


def write_route_sheet(path: PathLike, instance: Instance, solution: Solution) -> None:
    rows = _rows(instance, solution)
    if Path(path).suffix.lower() in EXCEL:
        return _write_excel(path, rows)
    text = io.StringIO()
    csv.writer(text).writerows([as_text(c) if isinstance(c, str) else number(c) for c in row] for row in rows)
    mark = "" if text.getvalue().isascii() else "\ufeff"  # without it Excel assumes a legacy code page
    write_text(path, mark + text.getvalue())


def _write_excel(path: PathLike, rows: Iterator[list[str | float]]) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = book.active.cell(line, column)
            if isinstance(value, str) or np.isinf(value):
                cell.value = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", str(value))
                cell.data_type, cell.number_format = "s", "@"
            else:
                cell.value = value
    with atomic_write(path) as file:
        book.save(file)


def _label(text: str) -> str:
    """A route's name without the differences that retyping makes: case, spacing and how accents are stored."""
    visible = (c for c in unicodedata.normalize("NFKC", text) if unicodedata.category(c) != "Cf")
    return "".join("".join(visible).casefold().split())


def read_route_sheet(path: PathLike, instance: Instance) -> tuple[Routes, Quantities | None]:
    """Stops go by the stop column if there is one, or else by row. A depot row ends a trip.

    A column of quantities counts only with split deliveries.
    """
    table = Table(path)

    def columns(row: Row) -> dict[str, int]:
        names = [simplified(cell) for cell in row.cells]
        found = {
            role: [names.index(name) for name in known if name in names] for role, known in _HEADERS.items()
        }
        return {role: places[0] for role, places in found.items() if places}

    header, body = table.split_header(lambda row: len(columns(row)))
    at = columns(header)
    if "route" not in at or "id" not in at:
        raise table.fail(header.line, "a route sheet needs the columns route and id")
    nodes = {node_id(instance, node): node for node in range(instance.num_customers + 1)}
    has_quantities = instance.split_deliveries and "quantity" in at
    if has_quantities:
        table.learn_decimal(row.cells[at["quantity"]] for row in body if at["quantity"] < len(row.cells))
    visits: dict[str, list[tuple[float, int, float]]] = defaultdict(list)
    route = ""
    for row in body:
        route = _label(row.text(at["route"])) or route  # people name a route on its first row only
        name = row.text(at["id"])
        spellings = [name[1:], name] if name.startswith("'") and table.delimiter else [name]
        node = next(
            (nodes[text] for text in spellings if text in nodes), 0 if simplified(name) == "depot" else None
        )
        if node is None or not route:
            raise table.fail(
                row.line, f"{instance.name} has no id {quoted(name)}" if route else "the route is empty"
            )
        amount = table.number(row, at["quantity"], "the quantity") if has_quantities and node else 0.0
        turn = table.number(row, at["stop"], "the stop") if "stop" in at else row.line
        visits[route].append((turn, node, amount))
    trips = [
        list(trip)
        for stops in visits.values()
        for is_trip, trip in groupby(sorted(stops, key=lambda visit: visit[0]), lambda visit: visit[1] > 0)
        if is_trip
    ]
    quantities = [[amount for _, _, amount in trip] for trip in trips] if has_quantities else None
    return [[node for _, node, _ in trip] for trip in trips], quantities
