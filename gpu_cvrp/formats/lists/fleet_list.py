"""A fleet from a table with a row for each vehicle or type of vehicle."""

import math
from collections.abc import Sequence
from typing import Any

from ...errors import InputError, counted, warn
from ...model.fleet import VehicleType
from ..cells import Row, label_key, truth
from ..files import quoted
from ..table import Table
from . import fleet_day
from .columns import Columns
from .contents import UNLIMITED
from .list_columns import ListColumns
from .periods import Durations, Periods
from .restrictions import allowed_customers
from .rows import drop_totals, drop_unwanted
from .units import length_factor, load_factor, load_kind, load_unit


class FleetList(Columns):
    def __init__(
        self, table: Table, orders: ListColumns, capacity: Any, has_times: bool, takes_speeds: bool
    ) -> None:
        """Settles which of the `orders`' loads count. A `capacity` replaces the table's.

        If it `takes_speeds` and gives every vehicle one, there are times in any case.
        """
        super().__init__(table, "fleet", reading=orders.reading)
        table.learn_decimal(cell for row in self.rows for cell in row.cells)
        drop_totals(self, self.candidates("count") or self.candidates("capacity"))
        drop_unwanted(self)
        if not self.rows:
            raise table.fail(self.header.line, "there is no vehicle")
        for column in list(self.likely["count"]):  # a "number" that runs on is the vehicle's own
            if self.words(column).has("id") and self._runs_on(column):
                self.likely["count"].remove(column)
        has_speeds = any(all(text.strip("-") for text in self.texts(at)) for at in self.candidates("speed"))
        has_times = has_times or (takes_speeds and has_speeds)
        self.orders, self.has_times = orders, has_times
        self._speed: float | None = None
        self.day = fleet_day.WorkingDay(self, has_times, has_times and takes_speeds)
        timed = ("max duration",) if has_times else ()
        roles = (
            "count",
            "distance cost",
            "fixed cost",
            *timed,
            "max length",
            "max stops",
            "returns",
            "open route",
        )
        self.of = {role: self.take(role) for role in (*roles, "depot")}
        self.longest = None if (longest := self.of.get("max duration")) is None else Durations(self, longest)
        self.shifts = Periods(self, ("shift", "shift start", "shift end")) if has_times else None
        self.name = next(iter(self.candidates("name")), None)
        self.used |= {} if self.name is None else {self.name: "name"}
        self.limited: dict[int, int] = {}  # for each column of capacities, the list's column of loads
        self._shared, self._limits = (
            (orders.take_loads(capacity), []) if capacity is not None else ([], self._capacities())
        )

    def _runs_on(self, column: int) -> bool:
        """Whether it numbers the vehicles: from 1 on or, in a header such as "Vehicle number", in any way."""
        texts = self.texts(column)
        return texts == [str(at + 1) for at in range(len(texts))] or (
            self.words(column).words[-1].text in ("number", "num", "#", "numero")
            and self.words(column).has("vehicle")
        )

    def _load_of(self, column: int) -> int | None:
        orders, named = self.orders, self.pins[column].load if column in self.pins else ""
        if not named:
            return orders.match_load(self.texts_of_headers[column], load_kind(self, column))
        if (load := orders.by_title().get(named)) not in orders.loads:
            raise self.fail(
                f"the mapping gives {self.title(column)} the load {quoted(named)}, which the list lacks"
            )
        return load

    def _capacities(self) -> list[int]:
        orders, own = self.orders, sorted(self.candidates("capacity"))
        if not orders.loads:
            return []
        if not own:
            raise self.fail("no capacity column was found: add one, or pass --capacity")
        matched = {column: load for column in own if (load := self._load_of(column)) is not None}
        if (
            len({*matched.values()}) != len(matched)
            or not matched
            or (len(matched) < len(own) == len(orders.loads))
        ):
            loads = orders.loads_for(len(own)) if len(own) == 1 or len(matched) == len(own) - 1 else None
            if loads is None or len({*matched.values()}) != len(matched):
                names = " and ".join(orders.names[column] for column in orders.loads)
                raise self.fail(
                    f"it is ambiguous which capacity goes with which load: name them after {names}"
                )
            rest = iter(column for column in loads if column not in matched.values())
            matched = {column: matched[column] if column in matched else next(rest) for column in own}
        for column, load in matched.items():
            kinds = load_kind(self, column), load_kind(orders, load)
            if all(kinds) and kinds[0] != kinds[1]:
                self.doubt(
                    [column],
                    f"measures {kinds[0]}, but is held against {orders.title(load)}, which measures {kinds[1]}",
                )
            if {*self.guesses.get((column, "capacity"), ())} <= {*orders.words(load).apart_from()}:
                self.guesses.pop((column, "capacity"), None)  # the list has the same word for its load
        orders.loads, self.limited = sorted(matched.values()), matched
        orders.used |= dict.fromkeys(orders.loads, "demand")
        self.used |= dict.fromkeys(matched, "capacity")
        self.remarks += [
            f"{self.title(at)} limits {orders.title(load)}"
            for at, load in matched.items()
            if len(matched) > 1
        ]
        return sorted(matched, key=matched.__getitem__)

    def _cell(self, row: Row, role: str) -> str:
        return "" if (column := self.of.get(role)) is None else row.text(column)

    def _figure(self, row: Row, role: str) -> float | None:
        if not self._cell(row, role).strip("-") or (column := self.of[role]) is None:
            return None
        return self.amount(row, column)

    def _lengths(self, unit: float | None, are_times: bool) -> tuple[float, float]:
        """How many of the instance's distances a cost is given for, and how many a longest route counts in."""
        factors = []
        for column in (self.of["distance cost"], self.of["max length"]):
            own = None if column is None else self.unit(column, "length")
            self.units |= {column: own.name} if own and column is not None else {}
            factors.append(length_factor(own, unit))
            if column is not None and are_times:
                warn(
                    f"{self.table.path}, line {self.header.line}: there are no distances, so {self.title(column)} "
                    "counts the travel times; pass --matrix, or give coordinates"
                )
            elif column is not None and factors[-1] != 1:
                self.remarks.append(f"{self.title(column)} is converted to the unit of the distances")
        return factors[0], factors[1]

    def _whole(self, row: Row, role: str) -> int | None:
        if (value := self._figure(row, role)) is not None and value % 1:
            raise self.table.fail(row.line, f"the {role} {value:g} is not a whole number")
        return None if value is None else int(value)

    def _count(self, row: Row) -> int | None:
        text = self._cell(row, "count")
        if text.lower() in UNLIMITED:
            return None
        return 1 if not text else self._whole(row, "count") if truth(text) is None else int(bool(truth(text)))

    def _flag(self, row: Row, role: str) -> bool | None:
        if (text := self._cell(row, role)) and truth(text) is None:
            raise self.table.fail(row.line, f"{role} must be yes or no, not {quoted(text)}")
        return truth(text)

    def _take_end_depots(self, names: Sequence[set[str]]) -> None:
        """A column that holds anything but depots, such as hours or addresses, stays unused and draws a warning."""
        known = {name for own in names for name in own}
        self.likely["end depot"] = [
            column
            for column in self.likely["end depot"]
            if all(label_key(text) in known for text in self.texts(column) if text)
        ]
        self.of["end depot"] = self.take("end depot")

    def _end_depot(self, row: Row, names: Sequence[set[str]]) -> int | None:
        end = self._depot(row, names, "end depot") if self._cell(row, "end depot") else None
        return None if end == self._depot(row, names) else end

    def _depot(self, row: Row, names: Sequence[set[str]], role: str = "depot") -> int:
        text = self._cell(row, role)
        found = [at for at, own in enumerate(names) if label_key(text) in own] if text else range(len(names))
        if len(found) != 1:
            cause = (
                f"no depot is called {quoted(text)}"
                if text
                else "with several depots, each vehicle needs one in a column depot"
            )
            raise self.table.fail(row.line, cause)
        return found[0]

    def usual_speed(self, given: float | None, unit: float | None) -> float | None:
        """That of the instance, from which the others differ by a factor: the `given` one, if a vehicle has it."""
        speeds = [self.day.speed(row, unit) or given for row in self.rows]
        self._speed = given if given in speeds else speeds[0]
        return self._speed

    def types(
        self,
        depots: Sequence[set[str]],
        ids: list[str],
        customers: dict[int, Row],
        unit: float | None,
        are_times: bool,
    ) -> list[VehicleType]:
        """`depots` holds the names of each, as `label_key` gives them.

        `unit` is that of the distances in kilometres, if it is known. With `are_times`, times stand in for them.
        """
        priced, counted_in = self._lengths(unit, are_times)
        self._take_end_depots(depots)
        factors = [
            load_factor(load_unit(self, at), load_unit(self.orders, self.limited[at])) for at in self._limits
        ]
        fleet, allowed = [], allowed_customers(self, self.orders, customers, ids)
        for at, (row, serves) in enumerate(zip(self.rows, allowed, strict=True), 1):
            shift = self.shifts.of(row) if self.shifts and self.shifts.columns else (0, math.inf)
            if shift[1] < 0:
                self.remarks.append(f"the shift on line {row.line} is over before the list's first day")
                continue
            limits = [
                self.amount(row, column) * factor
                for column, factor in zip(self._limits, factors, strict=True)
            ]
            rate, longest = self._figure(row, "distance cost"), self._figure(row, "max length")
            if rate is None and any(self._figure(other, "distance cost") for other in self.rows):
                warn(f"{self.table.path}, line {row.line}: the cost for distance is empty, so it counts as 1")
            fields: dict[str, Any] = {
                "count": self._count(row),
                "name": (self.name is not None and row.text(self.name)) or f"vehicle {at}",
                "depot": self._depot(row, depots),
                "end_depot": self._end_depot(row, depots),
                "fixed_cost": self._figure(row, "fixed cost") or 0,
                "distance_cost": (1 if rate is None else rate) / priced,
                "shift": None if shift == (0, math.inf) else shift,
                "max_duration": self.longest and self.longest.of(row),
                "max_length": longest and longest * counted_in,
                "max_stops": self._whole(row, "max stops"),
                "returns": self._flag(row, "returns") is not False and not self._flag(row, "open route"),
                "serves": serves if len(serves) < len(customers) else None,
                **self.day.fields(row, self._speed, unit),
            }
            try:
                fleet.append(VehicleType(self._shared or limits or 1, **fields))
            except InputError as error:
                raise self.table.fail(row.line, str(error)) from None
        if not fleet:
            raise self.table.fail(self.rows[-1].line, "every shift is over before the list's first day")
        counts: list[Any] = [one.count for one in fleet]
        self.remarks += [] if None in counts else [counted(sum(counts), "vehicle")]
        return fleet
