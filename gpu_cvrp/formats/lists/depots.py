"""The depots of a customer list: rows of it, or places outside it."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, warn
from ..cells import Row, items
from ..files import PathLike, quoted
from ..recognise import TABLES
from .columns import likeness
from .companions import Companions, split_source
from .list_columns import ListColumns, off_the_globe
from .periods import Durations, Periods
from .unused import report

Depot = PathLike | int | Sequence[float]
WINDOW_ROLES = "window", "opens", "closes"
SHARED_ROLES = {
    "id",
    "x",
    "y",
    "lat",
    "lon",
    "position",
    *WINDOW_ROLES,
}  # that --column names in a depot's file too


class Outside(NamedTuple):
    id: str  # empty if the matrix has to say
    position: list[float] | None
    hours: tuple[float, float] = 0.0, math.inf
    place: str = "--depot"  # where it was given
    loading: float = 0.0  # the time that it takes to load a vehicle there


class Depots(NamedTuple):
    rows: list[Row]
    outside: list[Outside]
    spare: list[Row]  # depots of the list that are neither used nor served


def find_depots(
    layout: ListColumns, depot: Depot | None, files: Companions, has_matrix: bool, has_times: bool
) -> Depots:
    marked = _marked(layout)
    depot = layout.reading.setting("depot") if depot is None else depot
    if depot is None and not marked:
        depot = files.sheet_for("depot")
    if depot is None and len(marked) > 1:
        lines = ", ".join(str(row.line) for row in marked[:10]) + ", ..." * (len(marked) > 10)
        layout.remarks.append(f"{len(marked):,} depots, on lines {lines}")
    if depot is None:
        return Depots(marked, [], []) if marked else _guessed(layout, has_matrix)
    if rows := _named(layout, depot):
        spare = [row for row in marked if row not in rows and layout.is_unloaded(row)]
        layout.remarks += [f"the depot on line {row.line} is not used" for row in spare]
        return Depots(rows, [], spare)
    outside = _from_file(layout, depot, files, has_times) or _from_coordinates(layout, depot)
    if not outside and not (has_matrix and isinstance(depot, str | int)):
        raise layout.fail(
            f"the depot {str(depot)!r} is no id in the list, no pair of coordinates and no file"
        )
    for row in marked:
        raise layout.table.fail(
            row.line, "this row is a depot, and --depot gives another: list all depots in one place"
        )
    return Depots([], outside or [Outside(name, None) for name in items(str(depot))], [])


def _marked(layout: ListColumns) -> list[Row]:
    """A list may close with its depot again. That row is a stop like any other."""
    found: dict[object, Row] = {}
    for row in filter(layout.is_depot, layout.rows):
        found.setdefault(tuple(map(row.text, layout.axes)) or row.line, row)
    return list(found.values())


def _named(layout: ListColumns, depot: Depot) -> list[Row]:
    if not isinstance(depot, str | int):
        return []
    is_pair = layout.axes and _from_coordinates(layout, depot, checked=False)
    for names in ([str(depot)], [] if is_pair else items(str(depot))):
        for column in [layout.id] * (layout.id is not None) + layout.labels():
            rows = {row.text(column or 0): row for row in reversed(layout.rows)}
            if names and all(name in rows for name in names):
                return [rows[name] for name in dict.fromkeys(names)]
    return []


def _guessed(layout: ListColumns, has_matrix: bool) -> Depots:
    empty = list(filter(layout.is_unloaded, layout.rows))
    if origin := _from_constant_columns(layout):
        return Depots([], origin, [])
    if not empty and has_matrix:
        return Depots([], [Outside("", None)], [])
    if not empty:
        raise layout.fail(
            "no row is the depot: add one with no demand, or pass --depot (an id, coordinates or a file)"
        )
    row, is_blank = empty[0], all(empty[0].cell(column) == "" for column in layout.loads)
    who = "this row" if layout.id is None else quoted(row.text(layout.id))
    reason = (
        "it comes first" if not layout.loads else "its demand is empty" if is_blank else "it has no demand"
    )
    is_settled = layout.is_pinned and layout.id is None and len(empty) == 1  # a mapping has no id to name
    if (is_blank or len(empty) > 1 or row is not layout.rows[0]) and not is_settled:
        warn(
            f"{layout.table.place(row.line)}: {who} is taken as the depot, since {reason}; if it is not, pass --depot"
        )
        layout.reading.settings |= {} if layout.id is None else {"depot": row.text(layout.id)}
    else:
        layout.remarks.append(f"line {row.line} is the depot, since {reason}")
    return Depots([row], [], [])


def _from_constant_columns(layout: ListColumns) -> list[Outside]:
    """Such as depot_lat and depot_lon, in a list of orders."""
    roles, named = ("lat", "lon") if layout.geographic else ("x", "y"), ("depot lat", "depot lon")
    found = [
        [
            at
            for at in layout.candidates(own) or layout.candidates(role)
            if at not in layout.axes and not layout.varies(at)
        ]
        for role, own in zip(roles, named, strict=True)
    ]
    if (
        not layout.axes
        or any(len(own) != 1 for own in found)
        or any(layout.is_unloaded(row) for row in layout.rows if layout.loads)
    ):
        return []
    columns = [own[0] for own in found]
    layout.used |= dict(zip(columns, named, strict=True))
    if named[0] not in layout.mapped:
        names = " and ".join(map(layout.title, columns))
        warn(
            f"{layout.table.place(layout.rows[0].line)}: the depot is taken from {names}; "
            "if it is not there, pass --depot"
        )
    return _from_coordinates(
        layout, [layout.amount(layout.rows[0], column, signed=True) for column in columns]
    )


def _from_coordinates(layout: ListColumns, depot: Depot, checked: bool = True) -> list[Outside]:
    try:
        position = list(
            map(float, str(depot).split(",") if isinstance(depot, str | int | os.PathLike) else depot)
        )
    except ValueError:
        return []
    if len(position) != 2:
        return []
    if checked and layout.geographic and (cause := off_the_globe(position)):
        raise InputError(f"the depot: {cause}")
    return [Outside("depot", position)]


def _from_file(layout: ListColumns, depot: Depot, files: Companions, has_times: bool) -> list[Outside]:
    if not isinstance(depot, str | os.PathLike):
        return []
    path = Path(split_source(depot)[0])
    if not (files.has_sheet(depot) or path.suffix.lower() in TABLES or os.path.isfile(path)):
        return []
    table = files.open(depot, "depot", lambda table: max(likeness(row, "list") for row in table.rows[:9]) > 3)
    shared = {
        role: [layout.names[at] for at in layout.certain[role]] for role in layout.mapped & SHARED_ROLES
    }
    has_pins = layout.reading.mapping and "depots" in layout.reading.mapping.sections
    own = ListColumns(table, None if has_pins else shared, layout.reading, "depots", may_lack=True)
    own.settle_rows()
    if not own.rows:
        raise own.table.fail(own.header.line, "there is no depot row")
    if layout.axes and (not own.axes or own.geographic != layout.geographic):
        raise own.fail(
            f"the depot needs {'latitude and longitude' if layout.geographic else 'x and y'}, as the list has"
        )
    hours, service = (Periods(own, WINDOW_ROLES), own.take("service")) if has_times else (None, None)
    loading = None if service is None else Durations(own, service)
    found = [
        Outside(
            ("0" if len(own.rows) == 1 else f"depot {at + 1}")
            if own.id is None
            else row.text(own.id) or "depot",
            own.position(row),
            hours.of(row) if hours and hours.columns else (0.0, math.inf),
            own.table.place(row.line),
            (loading and loading.of(row)) or 0.0,
        )
        for at, row in enumerate(own.rows)
    ]
    report(own, own.rows, has_times)
    return found
