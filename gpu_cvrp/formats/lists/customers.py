"""Customer lists in CSV and Excel files, with their depots, roads and fleet."""

import math
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, warn
from ...model.instance import check_size
from ...model.metrics import METRICS
from ..cells import Row, is_number, label_key
from ..files import PathLike, quoted
from ..table import Table, is_no_note, pick, read_tables, titled
from . import fleet_list
from .clock import Periods, duration
from .columns import Mapped, likeness
from .companions import TITLES, Companions
from .depots import WINDOW_ROLES, Depot, Depots, find_depots
from .doubts import warn_of_degrees, warn_of_far_places
from .goods import Goods, may_lack_loads
from .list_columns import SECOND_WINDOW, ListColumns
from .matrix_places import read_roads
from .units import per_minute, road_unit

SLOWEST, FASTEST = 2, 300  # km/h in a straight line, beyond which travel times are probably not minutes


class ListOptions(NamedTuple):
    columns: Mapped | None = None
    depot: Depot | None = None
    matrix: PathLike | None = None
    times: PathLike | None = None
    fleet: PathLike | None = None
    decimal: str | None = None
    sheet: str | None = None


def parse_customers(
    path: PathLike, text: str, encoding: str | None, options: ListOptions, rules: dict[str, Any]
) -> dict[str, Any]:
    """The arguments of an Instance. `rules` are those that the user gives. Customers keep the order of their rows."""
    sheets = read_tables(path, encoding, options.decimal, text)
    files = Companions(path, sheets, encoding, options.decimal)
    layout = ListColumns(files.use(_list_sheet(path, sheets, options)), options.columns)
    matrix = options.matrix or (None if layout.axes else files.sheet_for("matrix") or options.times)
    fleet = options.fleet or (None if "capacity" in rules else files.sheet_for("fleet"))
    has_times = "speed" in rules or options.times is not None
    _require_columns(
        layout, matrix is not None, options.times is not None, fleet is not None or has_times, rules
    )
    vehicles, capacity = None, rules.get("capacity")
    if fleet is not None:
        table = files.open(
            fleet, "fleet", lambda own: max(likeness(row, fleet_list.ROLES) for row in own.rows[:9]) > 2
        )
        vehicles = fleet_list.FleetList(table, layout, capacity, has_times, options.times is None)
        has_times = vehicles.has_times
    else:
        capacity = layout.take_loads(capacity) if layout.loads else 1
    places = _Places(layout, find_depots(layout, options.depot, files, matrix is not None, has_times))
    arguments = {
        "name": Path(path).stem,
        **places.loads(),
        **places.stops(has_times, "max_length" in rules or fleet is not None),
    }
    roads, unit = places.roads(matrix, options.times, rules.get("speed"), files)
    arguments |= roads
    arguments["capacity"] = None if vehicles else capacity
    if vehicles:
        are_times = options.matrix is None and matrix is not None and matrix == options.times and unit is None
        names = places.depot_names()
        if has_times and options.times is None:
            arguments["speed"] = vehicles.usual_speed(arguments.get("speed"), unit)
        arguments["fleet"] = vehicles.types(names, places.ids, places.customers, unit, are_times)
    arguments |= {
        "ids": places.ids,
        "depots": places.depots,
        "details": places.details(),
        "clock_times": has_times,
    }
    layout.explain(has_times)
    if vehicles:
        vehicles.explain()
    files.warn_of_spare_sheets()
    places.doubt(arguments)
    return arguments


def _list_sheet(path: PathLike, sheets: list[Table], options: ListOptions) -> Table:
    def found(table: Table) -> tuple[bool, bool]:
        try:
            layout = ListColumns(table, options.columns)
        except InputError:
            return False, False
        return bool(layout.loads), bool(layout.axes)

    def is_no_companion(table: Table) -> bool:
        return not any(titled(pattern)(table) for pattern in TITLES.values())

    wishes = is_no_note, is_no_companion, lambda table: any(found(table)), lambda table: found(table)[0]
    return pick(path, sheets, options.sheet, "name the list's with --sheet", *wishes)


def _require_columns(
    layout: ListColumns, has_matrix: bool, has_durations: bool, has_rules: bool, rules: dict[str, Any]
) -> None:
    if not layout.axes and not has_matrix:
        raise layout.fail(
            "no x and y, or latitude and longitude, were found: name them as --column x=HEADER, or pass --matrix"
        )
    if not layout.loads and (
        "capacity" in rules or not (has_rules or rules.keys() & {"max_stops", "max_length", "vehicles"})
    ):
        advice = (
            "name it as --column demand=HEADER, or limit the routes by --max-stops in place of a capacity"
        )
        raise layout.fail(f"no demand column was found: {advice}")
    if not layout.rows:
        raise layout.fail("there is no row below the header")
    try:
        check_size(len(layout.rows) - 1, needs_matrix=has_matrix or has_durations)
    except InputError as error:
        raise layout.table.fail(layout.rows[-1].line, str(error)) from None


class _Places:
    """The nodes of the instance: the depots, and then the customers."""

    def __init__(self, layout: ListColumns, depots: Depots) -> None:
        self.layout, self.outside, self.depots = (
            layout,
            depots.outside,
            len(depots.rows) + len(depots.outside),
        )
        skipped = {row.line for row in depots.rows + depots.spare}
        self.rows = depots.rows + [row for row in layout.rows if row.line not in skipped]
        self.customers = dict(enumerate(self.rows[len(depots.rows) :], self.depots))
        self._by_line = self._ids(depots)
        self._name_outside([depot.id for depot in self.outside])

    def _ids(self, depots: Depots) -> dict[int, str]:
        layout, column, homes = self.layout, self.layout.id, {row.line for row in depots.rows}
        if column is None:
            return {row.line: str(at) for at, row in enumerate(self.rows + depots.spare, bool(self.outside))}
        ids, first, seen = {}, dict[str, Row](), Counter[str]()
        for row in layout.rows:
            name = row.text(column) or ("depot" if row.line in homes else "")
            if not name:
                raise layout.table.fail(row.line, "the id is empty")
            earlier = first.setdefault(name, row)
            if earlier is not row and (
                layout.is_key(column) or any(earlier.cell(at) != row.cell(at) for at in layout.axes)
            ):
                raise layout.table.fail(
                    row.line, f"duplicate id {quoted(name)} (first on line {earlier.line})"
                )
            seen[name] += 1
            ids[row.line] = name if earlier is row else f"{name} ({seen[name]})"
        if len(first) < len(ids):
            layout.remarks.append("further orders for one place get (2), (3) and so on after its id")
        return ids

    def _name_outside(self, names: list[str]) -> None:
        self.ids = [self._by_line[row.line] for row in self.rows]
        taken, own = {*self.ids}, []
        for at, name in enumerate(names):
            choices = (
                name,
                "depot" if len(names) == 1 else f"depot {name}",
                f"depot {at}",
                f"depot {at} of {self.layout.table.path}",
            )
            own.append(next(choice for choice in choices if choice and choice not in taken))
            taken.add(own[-1])
        self.ids = own + self.ids

    def _is_depot(self, at: int) -> bool:
        return len(self.outside) + at < self.depots

    def depot_names(self) -> list[set[str]]:
        columns = self.layout.candidates("id")
        others = [[depot.id] for depot in self.outside] + [list(map(row.text, columns)) for row in self.rows]
        return [
            {*map(label_key, [name, *own])}
            for name, own in zip(self.ids[: self.depots], others, strict=False)
        ]

    def loads(self) -> dict[str, Any]:
        layout, values = self.layout, np.zeros((len(self.ids), max(1, len(self.layout.loads))))
        has_further_loads = may_lack_loads(layout)
        for at, row in enumerate(self.rows if layout.loads else ()):
            is_depot = self._is_depot(at)
            may_be_empty = is_depot or has_further_loads
            own = [
                0.0
                if may_be_empty and not row.text(c).strip("-")
                else layout.amount(row, c, signed=not is_depot)
                for c in layout.loads
            ]
            if is_depot and any(own):
                raise layout.table.fail(row.line, "this row is the depot, so its demand must be 0")
            values[len(self.outside) + at] = own
        names = [layout.names[column] for column in layout.loads]
        goods = Goods(layout, self.customers, self.ids, values)
        return {**goods.arguments(), "load_names": names or [""]}

    def stops(self, has_times: bool, limits_length: bool) -> dict[str, Any]:
        """Service times, windows and prizes."""
        layout, before = self.layout, len(self.outside)
        hours = Periods(layout, WINDOW_ROLES) if has_times else None
        counts = has_times or limits_length
        column = (
            layout.take("service")
            if counts or layout.certain["service"] or len(layout.candidates("service")) == 1
            else None
        )
        service, prizes = np.zeros(len(self.ids)), np.full(len(self.ids), np.inf)
        for at, row in enumerate(self.rows):
            if (
                column is not None
                and row.text(column).strip("-")
                and (counts or column in layout.certain["service"])
            ):
                is_timed = has_times or not is_number(row.cell(column))
                service[before + at] = (
                    duration(layout, row, column) if is_timed else layout.amount(row, column)
                )
            if self._is_depot(at) and service[before + at] and counts and not has_times:
                cause = (
                    "this row is the depot, so its service time must be 0, unless there is --speed or --times"
                )
                raise layout.table.fail(row.line, cause)
        service[: self.depots] *= has_times
        if service[: self.depots].any():
            layout.remarks.append("a depot's service time is the time for loading a vehicle")
        if (column := layout.take("prize")) is not None:
            for node, row in self.customers.items():
                is_required = row.text(column).lower() in ("", "-", "inf", "required", "must")
                prizes[node] = math.inf if is_required else layout.amount(row, column)
        return {
            "service_time": service,
            "prizes": None if column is None else prizes,
            **(self._times(hours) if hours else {}),
        }

    def _times(self, hours: Periods) -> dict[str, Any]:
        """Windows and release times."""
        layout, always = self.layout, (0, math.inf)
        second, windows = Periods(layout, SECOND_WINDOW), [[depot.hours] for depot in self.outside]
        for at, row in enumerate(self.rows):
            given = [
                own
                for periods in (hours, second)
                if periods.columns
                for own in periods.all_of(row)
                if own != always
            ]
            if len(given) > 1 and self._is_depot(at):
                raise layout.table.fail(row.line, "this row is a depot, so it has one window")
            windows.append(given or [always])
        found: dict[str, Any] = {"time_windows": windows if any(own != [always] for own in windows) else None}
        if layout.candidates("release"):
            releases = Periods(layout, (None, "release", None))
            found["release_times"] = [0] * self.depots + [
                releases.of(row)[0] for row in self.customers.values()
            ]
        return found

    def roads(
        self, matrix: PathLike | None, times: PathLike | None, speed: Any, files: Companions
    ) -> tuple[dict[str, Any], float | None]:
        """The arguments of an Instance, and the unit of its distances in kilometres if that is known."""
        layout, names, unit = self.layout, [depot.id for depot in self.outside], None
        listed = {row.line: at for at, row in enumerate(layout.rows, len(names))}
        order = [*range(len(names)), *(listed[row.line] for row in self.rows)]
        found: dict[str, Any] = {
            "metric": "GREAT_CIRCLE" if layout.geographic else "EUC_2D",
            "distances": None,
            "coords": None,
        }
        for key, noun, source in (("durations", "time", times), ("distances", "distance", matrix)):
            if source is not None:
                roads = read_roads(
                    source, noun, layout, [self._by_line[row.line] for row in layout.rows], names, files
                )
                found[key], names = roads.values[np.ix_(order, order)], roads.outside
                unit = roads.unit if key == "distances" else None
        self._name_outside(names)
        if layout.axes and not all(depot.position for depot in self.outside):
            warn(
                f"{layout.table.path}: the depot has no coordinates, so there can be no map; give it a row in the list"
            )
        elif layout.axes:
            found["coords"] = np.array(
                [depot.position for depot in self.outside] + list(map(layout.position, self.rows))
            )
        if not unit:
            unit = (
                1.0 if layout.geographic and matrix is None else road_unit(_per_kilometre(found, "distances"))
            )
        if speed is not None:
            found["speed"] = per_minute(speed, unit)
        return found, unit

    def details(self) -> dict[str, list[Any]]:
        """What a driver may want to see. Text stays as it was written."""
        layout, found = self.layout, {}
        shown = [
            at
            for at, role in layout.used.items()
            if role in ("x", "y", "lat", "lon", "place", "vehicles", "skills", "pair", "release")
        ]
        for column in sorted(layout.unused() + shown):
            title = layout.title(column).removeprefix("its ")
            cells: list[Any] = [
                layout.amount(row, column, signed=True)
                if column in layout.axes and row.cell(column) != ""
                else row.cell(column)
                for row in self.rows
            ]
            homes = [
                depot.position[layout.axes.index(column)] if column in layout.axes and depot.position else ""
                for depot in self.outside
            ]
            found[title if title not in found else f"{title} ({column + 1})"] = homes + cells
        return found

    def doubt(self, arguments: dict[str, Any]) -> None:
        layout, points = self.layout, arguments["coords"]
        path = layout.table.path
        if layout.table.assumed_encoding and not all(
            row.text(at).isascii() for row in self.rows for at in range(row.width)
        ):
            warn(f"{path} is not UTF-8, so it was read as Windows-1252; if names look wrong, pass --encoding")
        if points is None:
            return
        places = [depot.place for depot in self.outside] + [f"{path}, line {row.line}" for row in self.rows]
        names = ["the depot" if at < self.depots == 1 else quoted(name) for at, name in enumerate(self.ids)]
        warn_of_far_places(points, layout.geographic, places, names)
        if not layout.geographic and arguments["distances"] is None and "x" not in layout.mapped:
            warn_of_degrees(f"{path}, line {layout.header.line}", points, *map(layout.title, layout.axes))
        if (minutes := _per_kilometre(arguments, "durations")) and not SLOWEST < 60 / minutes < FASTEST:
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
