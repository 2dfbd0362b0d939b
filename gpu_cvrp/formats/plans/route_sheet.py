"""A plan as tables for people: a row for each stop under the user's own ids, and a row for each route."""

import csv
import io
import math
import re
from typing import Any, NamedTuple

import numpy as np

from ...errors import counted
from ...model.day.timetable import loads_on_leaving
from ...model.fleet import last_depot
from ...model.instance import Instance
from ...model.places import is_geographic, moment, names_vehicles, node_id, type_name
from ...model.solution import Solution, cost_of_time
from ...model.timetable import Rest, Visit, legs, path_of, total_time, working_hours
from ...model.values import number
from ...model.windows import Window, windows_at
from ..cells import simplified
from ..files import PathLike, write_text

LEFT_OUT = "left out"  # in place of a route
BREAK = "break"  # the activity in a row that is no stop
# What a spreadsheet would turn into a formula, a date, a truth value or another number.
_RETYPED = re.compile(
    r"[=+\-@'\t\r].*|[\d\s.,:/%$()e+-]+|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[ -]?\d+",
    re.IGNORECASE | re.DOTALL,
)
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,10}")


class Shown(NamedTuple):
    """A number that is shown in a form of its own."""

    value: float
    text: str
    excel_format: str


Entry = str | float | Shown


def text_of(entry: Entry) -> str:
    return entry.text if isinstance(entry, Shown) else entry if isinstance(entry, str) else number(entry)


def _decimals(values: Any) -> int:
    """That give the largest value four digits."""
    largest = max((value for value in values if 0 < value < math.inf), default=1)
    return max(0, 3 - math.floor(math.log10(largest)))


def _detail(cell: str | float) -> Entry:
    is_plain = isinstance(cell, str) and re.fullmatch(r"-?(0|[1-9][0-9]{0,3})(\.[0-9]{0,7}[1-9])?", cell)
    return float(cell) if is_plain else cell


def goods_at_stops(instance: Instance) -> tuple[Any, Any, list[str]]:
    """For each node: what is unloaded there and what is loaded, as (nodes, load dimensions), and that in a word."""
    delivered = instance.demands.reshape(len(instance.demands), -1).copy()
    collected = (
        0 * delivered if instance.pickups is None else instance.pickups.reshape(delivered.shape).copy()
    )
    words = "stop", "deliver", "pick up", "deliver and pick up"
    activities = [
        words[int(own.any()) + 2 * int(other.any())] for own, other in zip(delivered, collected, strict=True)
    ]
    activities[: instance.depots] = ["reload"] * instance.depots
    for one in instance.shipments or ():
        collected[one.pickup] += one.load
        delivered[one.delivery] += one.load
        activities[one.pickup] = f"pick up for {node_id(instance, one.delivery)}"
        activities[one.delivery] = f"deliver from {node_id(instance, one.pickup)}"
    return delivered, collected, activities


class Tables:
    def __init__(self, instance: Instance, solution: Solution) -> None:
        self.instance, self.solution = instance, solution
        self._kinds = list(map(solution._type, range(len(solution.routes))))
        self._legs = [
            legs(instance, route, kind) for route, kind in zip(solution.routes, self._kinds, strict=True)
        ]
        self._digits = _decimals(own.sum() for own in self._legs)
        count = instance.demands[0].size
        numbered = [f"demand_{dim + 1}" for dim in range(count)] if count > 1 else ["demand"]
        self._loads = [name for name in instance.load_names or numbered if name]
        has_pickups = instance.pickups is not None or bool(instance.shipments)
        self._pickups = [self._titled(name, "pickup") for name in self._loads if has_pickups]
        self._shows_on_board = has_pickups or instance._rules.has_reloads
        self._activity = ["activity"] * bool({"shipments", "reloads", "breaks"} & {*instance._rules.stated})
        self._delivered, self._collected, self._activities = goods_at_stops(instance)
        self._vehicle = ["vehicle"] * names_vehicles(instance)
        self._unit = " (km)" * (
            is_geographic(instance) and (instance.distances is None or instance.distance_unit == "km")
        )

    def _titled(self, name: str, what: str) -> str:
        """The header of another column for the load `name`."""
        is_unnamed = name == "demand" or self.instance.load_names is None
        return name.replace("demand", what) if is_unnamed else f"{name} {what}"

    def _picked_up(self, nodes: list[int]) -> Any:
        """A row for each node. It has no column if the instance has no pickups."""
        return self._collected[nodes, : len(self._pickups)]

    def _on_board(self, index: int) -> Any:
        """The loads with which a vehicle leaves its depot and each stop, and 0 at the end."""
        route = self.solution.routes[index]
        if self.instance._rules.is_day:
            loads = loads_on_leaving(self.instance, route, self._kinds[index])
            return np.pad(loads[:, : len(self._loads)], ((0, 1), (0, 0)))
        delivered = self._delivered[route, : len(self._loads)]
        changes = np.vstack([delivered.sum(axis=0), self._picked_up(route) - delivered])
        return np.pad(changes.cumsum(axis=0).round(9) + 0.0, ((0, 1), (0, 0)))

    @property
    def headline(self) -> str:
        solution, cost = self.solution, round(self.solution.cost, max(2, _decimals([self.solution.cost])))
        parts = [
            counted(len(solution.routes), "route"),
            counted(sum(map(self._size, solution.routes)), "stop"),
            f"cost {cost:,.12g}",
        ]
        if solution.timetable and self.instance.clock_times:
            parts.append(f"{total_time(solution.timetable) / 60:,.1f} hours")
        parts += [f"{len(solution.unserved):,} left out"] * bool(solution.unserved) + ["infeasible"] * (
            not solution.feasible
        )
        return f"{self.instance.name}: {', '.join(parts)}"

    def _size(self, route: list[int]) -> int:
        return sum(stop >= self.instance.depots for stop in route)

    def _time(self, time: float) -> Entry:
        if not self.instance.clock_times:
            return round(time, 2)
        return Shown(round(time) / 1440, moment(self.instance, time), "[hh]:mm")

    def _span(self, time: float) -> float:
        return round(time, 0 if self.instance.clock_times else 2)

    def _window(self, node: int) -> list[Entry]:
        if self.instance.time_windows is None:
            return []
        return [self._periods(windows_at(self.instance, node))]

    def _periods(self, windows: list[Window]) -> str:
        def period(opens: float, closes: float) -> str:
            first = moment(self.instance, opens)
            return (
                f"{first} to {moment(self.instance, closes)}"
                if closes < math.inf
                else f"from {first}" * bool(opens)
            )

        return ", ".join(period(*own) for own in windows)

    def _times(self, visits: list[Visit], stop: int) -> list[Entry]:
        visit, is_home = visits[stop], visits[stop].node < self.instance.depots
        return [
            self._time(visit.arrival) if stop or visit.arrival < visit.departure else "",
            "" if is_home else self._span(visit.wait),
            "" if stop == len(visits) - 1 and is_home else self._time(visit.departure),
        ]

    def _working_time(self, visits: list[Visit]) -> list[Entry]:
        start, end = working_hours(visits)
        return [
            self._time(start),
            self._time(end),
            round((end - start) / (60 if self.instance.clock_times else 1), 2),
        ]

    def _details(self, node: int) -> list[Entry]:
        return [_detail(cells[node]) for cells in (self.instance.details or {}).values()]

    def stop_header(self) -> list[str]:
        instance = self.instance
        totals = [
            name.replace("demand", "load")
            if name == "demand" or instance.load_names is None
            else f"{name} so far"
            for name in self._loads
        ]
        if self._shows_on_board:
            totals = [*self._pickups, *(self._titled(name, "on board") for name in self._loads)]
        own = [
            *("route", "stop", "id", *self._vehicle, *self._activity),
            *["arrival", "wait" + " (min)" * instance.clock_times, "departure"]
            * (self.solution.timetable is not None),
            *["window"] * (instance.time_windows is not None),
            *([*self._loads, *totals] if self.solution.quantities is None else ["quantity", "load"]),
            f"distance{self._unit}",
        ]
        taken = set(map(simplified, own))
        return own + [
            f"{name} (list)" if simplified(name) in taken else name for name in instance.details or {}
        ]

    def stops(self, index: int) -> list[list[Entry]]:
        """Of one route, from its depot on."""
        instance, solution, kind = self.instance, self.solution, self._kinds[index]
        path = path_of(instance, route := solution.routes[index], kind)
        amounts = self._delivered[route] if instance.shipments else solution._amounts(instance, index)
        amounts = np.pad(amounts.reshape(len(route), -1), ((1, 1), (0, 0)))[:, : len(self._loads)]
        totals = [amounts.cumsum(axis=0)]
        if self._shows_on_board:
            totals = [np.pad(self._picked_up(route), ((1, 1), (0, 0))), self._on_board(index)]
        loads, distances = np.column_stack([amounts, *totals]), np.cumsum([0.0, *self._legs[index]])
        return [
            [
                index + 1,
                stop,
                node_id(instance, node),
                *(type_name(instance, kind) for _ in self._vehicle),
                *(self._activities[node] if 0 < stop <= len(route) else "" for _ in self._activity),
                *(self._times(solution.timetable[index], stop) if solution.timetable else ()),
                *self._window(node),
                *(float(number(value)) for value in loads[stop]),
                round(float(distances[stop]), self._digits),
                *self._details(node),
            ]
            for stop, node in enumerate(path)
        ]

    def breaks(self, index: int) -> list[tuple[Rest, list[Entry]]]:
        """Each of a route's, with its row."""
        kind, found = self._kinds[index], []
        rests = self.solution.breaks[index] if self.solution.breaks else []
        for rest in rests:
            row: list[Entry] = [index + 1, "", "", *(type_name(self.instance, kind) for _ in self._vehicle)]
            row += [BREAK, self._time(rest.start), "", self._time(rest.end)]
            found.append((rest, row + [""] * (len(self.stop_header()) - len(row))))
        return found

    def stops_and_breaks(self, index: int) -> list[list[Entry]]:
        breaks = self.breaks(index)
        return [
            row
            for at, own in enumerate(self.stops(index))
            for row in (own, *(row for rest, row in breaks if rest.after == at))
        ]

    def left_out(self) -> list[list[Entry]]:
        blanks = [""] * (len(self._vehicle) + len(self._activity) + 3 * (self.solution.timetable is not None))
        return [
            [
                *(LEFT_OUT, "", node_id(self.instance, node), *blanks, *self._window(node)),
                *self._delivered[node, : len(self._loads)].tolist(),
                *self._picked_up([node])[0].tolist(),
                *[""] * (len(self._loads) + 1),
                *self._details(node),
            ]
            for node in self.solution.unserved
        ]

    def route_header(self) -> list[str]:
        return [
            *("route", *self._vehicle, *["depot"] * (self.instance.depots > 1)),
            *["end depot"] * self.instance._rules.has_end_depots,
            *("stops", *["reloads"] * self.instance._rules.has_reloads),
            *(
                title
                for name in self._loads
                for title in (
                    self._titled(name, "peak load") if self._shows_on_board else name,
                    "of capacity" if len(self._loads) == 1 else f"{name}, of capacity",
                )
            ),
            f"distance{self._unit}",
            *["start", "end", "hours" if self.instance.clock_times else "duration"]
            * (self.solution.timetable is not None),
            *["cost"] * self.instance._rules.has_vehicle_costs,
        ]

    def route(self, index: int) -> list[Entry]:
        instance, solution, kind = self.instance, self.solution, self._kinds[index]
        own, length = instance._rules.types[kind], float(self._legs[index].sum())
        loads: list[Entry] = []
        for _, load, capacity in zip(
            self._loads,
            self._on_board(index).max(axis=0)
            if self._shows_on_board
            else np.ravel(solution._amounts(instance, index).sum(axis=0)),
            np.ravel(own.capacity),
            strict=False,
        ):
            share = float(load / capacity) if 0 < capacity < math.inf else None
            loads += [float(number(load)), "" if share is None else Shown(share, f"{share:.0%}", "0%")]
        route, cost = solution.routes[index], own.fixed_cost + own.distance_cost * length
        cost += cost_of_time(instance, route, kind, solution.timetable[index]) if solution.timetable else 0
        stops = self._size(route)
        return [
            index + 1,
            *(type_name(instance, kind) for _ in self._vehicle),
            *[node_id(instance, own.depot)] * (instance.depots > 1),
            *[node_id(instance, last_depot(own)) if own.returns else ""] * instance._rules.has_end_depots,
            *(
                stops,
                *[len(route) - stops] * instance._rules.has_reloads,
                *loads,
                round(length, self._digits),
            ),
            *(self._working_time(solution.timetable[index]) if solution.timetable else ()),
            *[round(cost, 2)] * self.instance._rules.has_vehicle_costs,
        ]


def as_text(name: str) -> str:
    """With the apostrophe that keeps a spreadsheet from reading an id as anything but text."""
    is_retyped = _RETYPED.fullmatch(name) and not _PLAIN_INTEGER.fullmatch(name) and name.lower() != "e"
    return f"'{name}" if is_retyped else name


def write_csv(path: PathLike, instance: Instance, solution: Solution) -> None:
    tables, text = Tables(instance, solution), io.StringIO()
    rows: list[Any] = [
        tables.stop_header(),
        *(row for at in range(len(solution.routes)) for row in tables.stops_and_breaks(at)),
        *tables.left_out(),
    ]
    csv.writer(text).writerows(
        [as_text(c) if isinstance(c, str) else text_of(c) for c in row] for row in rows
    )
    mark = "" if text.getvalue().isascii() else "\ufeff"  # without it Excel assumes a legacy code page
    write_text(path, mark + text.getvalue())
