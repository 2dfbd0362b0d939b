"""The nodes of a customer list, with their ids, loads and times."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ...errors import warn
from ..cells import Row, label_key
from ..files import LEGACY, quoted
from .depots import WINDOW_ROLES, Depots
from .doubts import warn_of_degrees, warn_of_far_places
from .goods import Goods, may_lack_loads
from .list_columns import ListColumns
from .periods import Durations, Periods
from .units import load_name

SHOWN_ROLES = (
    "x",
    "y",
    "lat",
    "lon",
    "place",
    "vehicles",
    "excluded",
    "skills",
    "needs",
    "pair",
    "release",
    "status",
)


def window_columns(layout: ListColumns) -> list[Periods]:
    """The first window, the second, and the release time."""
    return [
        Periods(layout, own)
        for own in (WINDOW_ROLES, ("window2", "opens2", "closes2"), (None, "release", None))
    ]


class Nodes:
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
        self.by_line = self._ids(depots)
        self.name_outside([depot.id for depot in self.outside])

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

    def name_outside(self, names: list[str]) -> None:
        self.ids = [self.by_line[row.line] for row in self.rows]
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
        columns = self.layout.labels()
        others = [[depot.id] for depot in self.outside] + [list(map(row.text, columns)) for row in self.rows]
        return [
            {*map(label_key, [name, *own])}
            for name, own in zip(self.ids[: self.depots], others, strict=False)
        ]

    def loads(self) -> dict[str, Any]:
        layout, values = self.layout, np.zeros((len(self.ids), max(1, len(self.layout.loads))))
        names = [load_name(layout, column) for column in layout.loads]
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
        goods = Goods(layout, self.customers, self.ids, values)
        return {**goods.arguments(), "load_names": names or [""]}

    def stops(self, windows: list[Periods] | None, limits_length: bool) -> dict[str, Any]:
        """Service times, windows and prizes. `windows` are from `window_columns`, where there are times."""
        layout, before, has_times = self.layout, len(self.outside), windows is not None
        counts = has_times or limits_length
        is_sure = counts or layout.certain["service"] or len(layout.candidates("service")) == 1
        column = layout.take("service") if is_sure else None
        service, prizes = np.zeros(len(self.ids)), np.full(len(self.ids), np.inf)
        service[:before] = [depot.loading for depot in self.outside]
        if column is not None and (counts or column in layout.certain["service"]):
            durations = Durations(layout, column, has_times)
            service[before:] = [durations.of(row) or 0 for row in self.rows]
        for row, time in zip(self.rows, service[before : self.depots], strict=False):
            if time and counts and not has_times:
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
            **(self._times(*windows) if windows else {}),
        }

    def _times(self, hours: Periods, second: Periods, releases: Periods) -> dict[str, Any]:
        """Windows and release times."""
        layout, always = self.layout, (0, math.inf)
        windows = [[depot.hours] for depot in self.outside]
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
        if releases.columns:
            found["release_times"] = [0] * self.depots + [
                releases.of(row)[0] for row in self.customers.values()
            ]
        return found

    def details(self) -> dict[str, list[Any]]:
        """What a driver may want to see. Text stays as it was written."""
        layout, found = self.layout, {}
        shown = [at for at, role in layout.used.items() if role in SHOWN_ROLES]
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

    def places(self) -> list[str]:
        """Where each node was given."""
        return [depot.place for depot in self.outside] + [
            self.layout.table.place(row.line) for row in self.rows
        ]

    def names(self) -> list[str]:
        """Each node as a message calls it."""
        return ["the depot" if at < self.depots == 1 else quoted(name) for at, name in enumerate(self.ids)]

    def doubt(self, arguments: dict[str, Any]) -> None:
        layout, points = self.layout, arguments["coords"]
        path = layout.table.path
        if layout.table.assumed_encoding and not all(
            row.text(at).isascii() for row in self.rows for at in range(row.width)
        ):
            layout.reading.settings["encoding"] = LEGACY
            warn(f"{path} is not UTF-8, so it was read as Windows-1252; if names look wrong, pass --encoding")
        if points is None:
            return
        warn_of_far_places(points, layout.geographic, self.places(), self.names())
        if not layout.geographic and arguments["distances"] is None and "x" not in layout.mapped:
            warn_of_degrees(f"{path}, line {layout.header.line}", points, *map(layout.title, layout.axes))
