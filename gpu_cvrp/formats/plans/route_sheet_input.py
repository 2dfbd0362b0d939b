"""Reads route sheets, ours and the planner's own."""

import math
import re
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import warn
from ...model.instance import Instance
from ...model.packing.pack import pack
from ...model.places import node_id, type_name
from ...model.trips import choose_types
from ..cells import Row, is_number, label_key, simplified
from ..files import PathLike, quoted
from ..lists.columns import Columns, likeness
from ..lists.contents import is_amount
from ..lists.moments import EXCELS_NEXT_DAY, on_clock
from ..lists.rows import drop_totals
from ..table import Table, is_no_note, pick, read_tables, titled
from .sol import Parsed

_TYPE_KEYS: WeakKeyDictionary[Instance, dict[str, list[int]]] = WeakKeyDictionary()
_BREAKS = {"break", "lunch", "lunchbreak", "rest", "pause"}
_NO_ROUTE = {"leftout", "unserved", "unassigned", "notserved"}


class _Stop(NamedTuple):
    turn: float
    node: int
    amount: float
    row: Row


def types_called(instance: Instance, name: str) -> list[bool]:
    """For each type, whether people may mean it by this name. Several may share one."""
    if instance not in _TYPE_KEYS:
        names = ((type_name(instance, kind), one.name) for kind, one in enumerate(instance._rules.types))
        _TYPE_KEYS[instance] = keys = defaultdict[str, list[int]](list)
        for kind, (full, own) in enumerate(names):
            for key in {label_key(full), label_key(own or full)}:
                keys[key].append(kind)
    is_called = [False] * len(instance._rules.types)
    for kind in _TYPE_KEYS[instance].get(label_key(name), ()):
        is_called[kind] = True
    return is_called


def open_sheet(path: PathLike, text: str, instance: Instance) -> "_Sheet":
    def is_sheet(table: Table) -> bool:
        return max(likeness(row, "plan", only=("route", "id")) for row in table.rows[:9]) > 2

    wishes = is_no_note, lambda table: table.title != "Summary", titled("route|plan|tour"), is_sheet
    return _Sheet(pick(path, read_tables(path, text=text), None, "call the plan's Routes", *wishes), instance)


def parse_route_sheet(path: PathLike, text: str, instance: Instance, is_timed: bool) -> Parsed:
    """A column of quantities counts only with split deliveries, and one of departures only if `is_timed`."""
    sheet = open_sheet(path, text, instance)
    homes, trips = sheet.trips()
    routes, kinds = [[stop.node for stop in trip] for trip in trips], None
    if len(instance._rules.types) > 1 and trips:
        among = [
            sheet.types(trip[0].row, home and home.node) for trip, home in zip(trips, homes, strict=True)
        ]
        is_settled = all(sum(own) == 1 for own in among)
        kinds = (
            [own.index(True) for own in among]
            if is_settled
            else choose_types(pack(instance), routes, np.array(among))
        )
    departures = sheet.departures(homes, trips) if is_timed and instance._rules.has_clock else None
    sheet.explain()
    return Parsed(
        routes,
        None if sheet.quantity is None else [[stop.amount for stop in trip] for trip in trips],
        None,
        kinds,
        departures,
    )


class _Sheet(Columns):
    def __init__(self, table: Table, instance: Instance) -> None:
        super().__init__(table, "plan")
        self.instance, self.is_ours = (
            instance,
            list(map(simplified, self.names[:3])) == ["route", "stop", "id"],
        )
        self.nodes = {node_id(instance, node): node for node in range(len(instance.demands))}
        self.keys = {label_key(name): node for name, node in self.nodes.items()}
        table.learn_decimal(
            row.cell(at) for row in self.rows for role in ("quantity", "stop") for at in self.candidates(role)
        )
        drop_totals(self, [])
        self.route = next(iter(self.candidates("route")), None)
        others = [
            at
            for at in range(len(self.names))
            if at != self.route and self._share(at) > 0.9 and at not in self.candidates("stop")
        ]
        named = self.candidates("id")
        found = (
            named[:1]
            if self.is_ours
            else named + others or [at for at in self.candidates("stop") if self._share(at) > 0.9]
        )
        if self.route is None or not found:
            raise self.fail("a route sheet needs the columns route and id")
        self.id = max(found, key=self._share)
        self.used |= {self.route: "route", self.id: "id"}
        self.stop = 1 if self.is_ours else self.take("stop")
        self.used |= {} if self.stop is None else {self.stop: "stop"}
        self.quantity = self.take("quantity") if instance.split_deliveries else None
        if self.is_ours and self._is_numbered():
            self.nodes = {str(node): node for node in range(len(instance.demands))}

    def _node(self, row: Row, column: int) -> int | None:
        name = row.text(column)
        spellings = [name[1:], name] if name.startswith("'") and self.table.delimiter else [name]
        found = [self.nodes[text] for text in spellings if text in self.nodes]
        if len(self.keys) == len(self.nodes):
            found += [self.keys[key] for key in map(label_key, spellings) if key in self.keys]
        return found[0] if found else 0 if simplified(name) == "depot" and self.instance.depots == 1 else None

    def _share(self, column: int) -> float:
        """Of the rows that name different places."""
        nodes = [self._node(row, column) for row in self.rows]
        homes = nodes.count(0) if nodes.count(0) < len(nodes) else 0
        return (len({*nodes} - {None, 0}) + homes) / max(1, len(nodes))

    def _is_numbered(self) -> bool:
        """Whether this sheet was written by a release that found no ids in the list, and so numbered its rows."""
        names, instance = self.texts(self.id), self.instance
        if (
            instance._rules.stated
            or names[:1] != ["0"]
            or not all(
                name.isdecimal() and len(name) < 9 and int(name) < len(instance.demands) for name in names
            )
        ):
            return False
        if self.nodes.get("0") != 0 or not all(name in self.nodes for name in names):
            return "distance" in self.names and self.nodes.get("0") != 0
        if "distance" not in self.names or not all(
            is_amount(row.cell(self.names.index("distance"))) for row in self.rows
        ):
            return False
        steps = np.diff([self.amount(row, self.names.index("distance")) for row in self.rows]).clip(0)
        paths = np.array([[self.nodes[name], int(name)] for name in names]).T
        by_id, by_number = (
            np.allclose(steps, instance.distance(path[:-1], path[1:]), rtol=1e-6) for path in paths
        )
        return by_number and not by_id

    def trips(self, keeps_unknown: bool = False) -> tuple[list[_Stop | None], list[list[_Stop]]]:
        """The depot's row before each trip, if it has one, and each trip's stops.

        Stops go by the stop column if there is one, or else by row. A depot row between stops is a reload if vehicles
        may reload, and else ends a trip. With `keeps_unknown`, an id that the instance lacks is a stop past its
        last node.
        """
        homes: list[_Stop | None] = []
        trips = []
        for stops in self._stops(keeps_unknown).values():
            home, in_turn = None, sorted(stops, key=lambda stop: stop.turn)
            is_first = True
            for is_trip, run in groupby(in_turn, lambda stop: stop.node >= self.instance.depots):
                if is_trip and home and not is_first and self.instance._rules.has_reloads:
                    trips[-1] += [home, *run]
                elif is_trip:
                    trips.append(list(run))
                    homes.append(home)
                    is_first = False
                else:
                    home = list(run)[-1]
        return homes, trips

    def id_of(self, stop: _Stop) -> str:
        is_known = stop.node < len(self.instance.demands)
        return node_id(self.instance, stop.node) if is_known else stop.row.text(self.id).removeprefix("'")

    def vehicle(self, row: Row) -> str:
        """As the sheet names it; empty if it has no column for that."""
        for column in [*self.certain["vehicle"], *self.likely["vehicle"]][:1]:
            self.used.setdefault(column, "vehicle")
            return row.text(column).removeprefix("'")
        return ""

    def _note_break(self, row: Row) -> None:
        if "breaks" not in self.instance._rules.stated:
            warn(f"{self.table.path}, line {row.line}: this break is ignored, since no vehicle has one")

    def _stops(self, keeps_unknown: bool) -> dict[str, list[_Stop]]:
        found: dict[str, list[_Stop]] = defaultdict(list)
        route, turns = "", dict[tuple[str, float], int]()
        for row in self.rows:
            route = label_key(row.text(self.route or 0)) or route  # people name a route on its first row only
            if route in _NO_ROUTE:
                continue
            node = self._node(row, self.id)
            if node is None and any(simplified(row.text(at)) in _BREAKS for at in range(row.width)):
                self._note_break(row)
                continue
            if node is None and keeps_unknown and row.text(self.id):
                node = len(self.instance.demands)
            if node is None or not route:
                cause = (
                    f"{self.instance.name} has no id {quoted(row.text(self.id))}"
                    if route
                    else "the route is empty"
                )
                raise self.table.fail(row.line, cause)
            is_home = node < self.instance.depots
            amount = (
                0.0
                if self.quantity is None or is_home
                else self.table.number(row, self.quantity, "the quantity")
            )
            turn = row.line if self.stop is None else self.table.number(row, self.stop, "the stop")
            if not is_home and turns.setdefault((route, turn), row.line) != row.line:
                warn(
                    f"{self.table.path}, line {row.line}: "
                    f"stop {turn:g} is on line {turns[route, turn]} too, so the two go by row"
                )
            found[route].append(_Stop(turn, node, amount, row))
        return found

    def types(self, row: Row, depot: int | None) -> list[bool]:
        """Those that a trip may have: by its vehicle's name, which may be followed by a number, and by its depot."""
        instance, columns = (
            self.instance,
            [*self.certain["vehicle"], *self.likely["vehicle"], self.route or 0],
        )
        at_home = [depot in (None, one.depot) for one in instance._rules.types]
        for column in columns[:1] if self.is_ours else columns:
            text = row.text(column).removeprefix("'")
            for name in (text, re.sub(r"[\s#_-]*\d+$", "", text)):
                is_named = types_called(instance, name)
                if any(is_named) and (column != self.route or not self.is_ours):
                    self.used.setdefault(column, "vehicle")
                    fits = [a and b for a, b in zip(is_named, at_home, strict=True)]
                    if not any(fits):
                        raise self.table.fail(
                            row.line,
                            f"{quoted(text)} does not start at {quoted(node_id(instance, depot or 0))}",
                        )
                    return fits
        if not any(at_home):
            raise self.table.fail(row.line, f"no vehicle starts at {quoted(node_id(instance, depot or 0))}")
        if (
            instance.fleet is not None
            and sum(at_home) > 1
            and (remark := "the routes get the vehicles that suit them best") not in self.remarks
        ):
            self.remarks.append(remark)
        return at_home

    def departures(self, homes: list[_Stop | None], trips: list[list[_Stop]]) -> list[list[float]] | None:
        """None if the sheet has no column of them that can be read."""
        if not (columns := self.candidates("departure")):
            return None
        column, times = columns[0], {}
        dates = {moment.date for moment in map(on_clock, self.texts(column)) if moment} - {
            "",
            EXCELS_NEXT_DAY,
        }
        for row in (row for row in self.rows if row.text(column).strip("-")):
            moment = on_clock(row.cell(column))
            if self.instance.clock_times and moment and len(dates) < 2:
                times[row.line] = moment.since_midnight
            elif not self.instance.clock_times and is_number(row.cell(column)):
                times[row.line] = self.amount(row, column)
            else:
                wanted = (
                    "a time such as 08:30 on the plan's one day" if self.instance.clock_times else "a number"
                )
                warn(
                    f"{self.table.path}, line {row.line}: the departure {quoted(row.text(column))} is not {wanted}, "
                    f"so the plan is not held to {self.title(column)}"
                )
                return None
        self.used[column] = "departure"
        return [
            [times.get(stop.row.line, math.nan) if stop else math.nan for stop in (home, *trip)]
            for home, trip in zip(homes, trips, strict=True)
        ]

    def _doubt_of(self, column: int) -> str | None:
        words, is_mixed = self.words(column), len(self.instance.fleet or ()) > 1
        is_order = words.has("order", "stop", "id", "time") or column in self.candidates("arrival")
        if self.stop is None and column not in self.candidates("id") and is_order:
            return "stops go by row, unless a column is called stop or sequence"
        if is_mixed and column in self.candidates("vehicle"):
            return "it does not name the fleet's vehicles"
        if words.has("day", "trip", "route") and self.varies(column):
            return "all rows are taken as one day's, with one trip for each route"
        return None

    def explain(self) -> None:
        if not self.is_ours:
            self.report({column: doubt for column in self.unused() if (doubt := self._doubt_of(column))})
