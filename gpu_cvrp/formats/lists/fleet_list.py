"""A fleet from a table with a row for each vehicle or type of vehicle."""

import math
import re
from collections.abc import Sequence
from typing import Any

from ...errors import InputError, counted, warn
from ...model.fleet import VehicleType
from ..cells import Row, items, label_key, truth
from ..files import quoted
from ..table import Table
from . import fleet_day
from .clock import Periods, duration, ends_of, is_duration, is_moment, on_clock
from .columns import Columns, Role, is_amount
from .list_columns import DEPOT, END, LOAD, SKILLS, START, WINDOW, ListColumns
from .units import length_factor, load_factor

_MONEY, _DISTANCE = (
    r"cost|price|rate\b|fee|charge|kosten|\b(eur|usd|gbp)\b",
    r"dist|\b(km|kms|kilomet\w*|miles?|mi)\b",
)
_NO_SHIFT = rf"{fleet_day.BREAK}|\b(lat\w*|lo?ng?|longitud\w*|x|y|loc\w*)\b|return|route|{DEPOT}"
_ENDS = r"\b(ends?|finish|final|returns?)\b"
ROLES = {
    "name": Role(
        "name vehiclename vehicle vehicleid id truck truckid van vehicletype type plate driver",
        r"\b(name|id|plate|registration|type|model|fahrzeug|vehiculo)\b|(vehicle|truck) (no|nr|number)|^number$",
        f"fuel|{DEPOT}",
    ),
    "count": Role(
        "count quantity qty vehicles trucks available anzahl cantidad",
        r"\b(count|available|how many)\b|\b(number|num|no|n|#) (of )?(vehicles|trucks|vans)|fleet size|^number$",
        "stop|customer|pallet|from|until|hour",
        lambda cell: is_amount(cell) or truth(cell) is not None,
    ),
    "capacity": Role(
        "capacity cap kapazitat capacidad capacite kapasitas",
        rf"capac|kapa[sz]it|\bcap\b|{LOAD}",
        rf"{_MONEY}|fuel|tank|batter|empty|tare|gross|hour|time|stops",
        is_amount,
    ),
    "depot": Role(
        "depot base home",
        rf"{DEPOT}|\b(base|home)\b|start loc",
        r"return|reload|\b(end|finish|final|back|lat\w*|lo?ng?|longitud\w*|x|y)\b",
    ),
    "end depot": Role(words=rf"{_ENDS}.*({DEPOT}|\b(base|home|loc\w*)\b)|({DEPOT}).*{_ENDS}"),
    "fixed cost": Role(
        "cost fixkosten",
        rf"(fixed|daily|day|hire|vehicle|use) .*({_MONEY})|({_MONEY}) .*\b(fixed|fijo|day|use|vehicle|route)\b",
        _DISTANCE,
        is_amount,
    ),
    "distance cost": Role(
        words=rf"(variable|unit|{_DISTANCE}).*({_MONEY})|({_MONEY}).*(variable|{_DISTANCE})|per (km|mile)",
        unless=r"co ?2|emission|lit|consum|hour|time",
        holds=is_amount,
    ),
    "shift": Role(words=rf"shift|{WINDOW}", unless=_NO_SHIFT, holds=ends_of),
    "shift start": Role(words=START, unless=_NO_SHIFT, holds=is_moment),
    "shift end": Role(words=END, unless=_NO_SHIFT, holds=is_moment),
    "max duration": Role(
        words=r"duration|(max\w*|work\w*|longest|shift) .*\b(time|h|hrs|hours?|min\w*)\b|shift length",
        unless=f"{fleet_day.BREAK}|load|servic|driv|wait|{START}|{END}|{_MONEY}",
        holds=is_duration,
    ),
    "max length": Role(
        "range",
        rf"\brange\b|(max\w*|longest|limit) .*({_DISTANCE}|route length)|({_DISTANCE}).* (max|limit)|^max length$",
        f"speed|\\bh\\b|{_MONEY}",
        is_amount,
    ),
    "max stops": Role(
        "stops", r"(max\w*|limit) .*\b(stops|customers|visits|drops|orders|deliveries)\b", holds=is_amount
    ),
    "returns": Role(words=r"\breturns?\b|round trip", holds=lambda cell: truth(cell) is not None),
    "open route": Role(words=r"^open( route)?$|one way", holds=lambda cell: truth(cell) is not None),
    "serves": Role("serves customers clients", r"(allow|may|only|permit).*(customer|client|stop|serve)"),
    "skills": Role(words=SKILLS),
    **fleet_day.ROLES,
}


class FleetList(Columns):
    def __init__(
        self, table: Table, orders: ListColumns, capacity: Any, has_times: bool, takes_speeds: bool
    ) -> None:
        """Settles which of the `orders`' loads count. A `capacity` replaces the table's.

        If it `takes_speeds` and gives every vehicle one, there are times in any case.
        """
        super().__init__(table, ROLES)
        table.learn_decimal(cell for row in self.rows for cell in row.cells)
        self.drop_totals(self.candidates("count") or self.candidates("capacity"))
        if not self.rows:
            raise table.fail(self.header.line, "there is no vehicle")
        for column in list(self.likely["count"]):  # a "number" that runs on is the vehicle's own
            if self.words[column] == "number" and self.texts(column) == [
                str(at + 1) for at in range(len(self.rows))
            ]:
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
        self.of = {role: self.take(role, option=False) for role in (*roles, "depot", "serves", "skills")}
        self.shifts = (
            Periods(self, ("shift", "shift start", "shift end"), option=False) if has_times else None
        )
        self.name = next(iter(self.candidates("name")), None)
        self.used |= {} if self.name is None else {self.name: "name"}
        self._shared, self._limits = (
            (orders.take_loads(capacity), []) if capacity is not None else ([], self._capacities())
        )

    def _capacities(self) -> list[int]:
        orders, own = self.orders, sorted(self.candidates("capacity"))
        if not orders.loads:
            return []
        if not own:
            raise self.fail("no capacity column was found: add one, or pass --capacity")
        matched = {column: found[0] for column in own if (found := orders.match_loads([self.words[column]]))}
        if (
            len({*matched.values()}) != len(matched)
            or not matched
            or (len(matched) < len(own) == len(orders.loads))
        ):
            loads = orders.loads_for(len(own)) if len(own) == 1 or len(matched) == len(own) - 1 else None
            if loads is None:
                names = " and ".join(orders.names[column] for column in orders.loads)
                raise self.fail(
                    f"it is ambiguous which capacity goes with which load: name them after {names}"
                )
            rest = iter(column for column in loads if column not in matched.values())
            matched = {column: matched[column] if column in matched else next(rest) for column in own}
        orders.loads = sorted(matched.values())
        orders.used |= dict.fromkeys(orders.loads, "demand")
        self.used |= {column: f"capacity for {orders.names[load]}" for column, load in matched.items()}
        return sorted(matched, key=matched.__getitem__)

    def _cell(self, row: Row, role: str) -> str:
        return "" if (column := self.of.get(role)) is None else row.text(column)

    def _figure(self, row: Row, role: str) -> float | None:
        if not self._cell(row, role).strip("-") or (column := self.of[role]) is None:
            return None
        return duration(self, row, column) if role == "max duration" else self.amount(row, column)

    def _lengths(self, unit: float | None, are_times: bool) -> tuple[float, float]:
        """How many of the instance's distances a cost is given for, and how many a longest route counts in."""
        factors = []
        for column in (self.of["distance cost"], self.of["max length"]):
            factors.append(1 if column is None else length_factor(self.words[column], unit))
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
        if text.lower() in ("any", "unlimited", "inf", "\u221e"):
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
        self.of["end depot"] = self.take("end depot", option=False)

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

    def _serves(self, row: Row, customers: dict[str, int]) -> set[int]:
        text = self._cell(row, "serves")
        names = (
            items(text)
            if all(label_key(name) in customers for name in items(text))
            else re.split(r"[\s,;|]+", text)
        )
        if text.lower() in ("", "all", "any", "*"):
            return {*customers.values()}
        for name in (name for name in names if label_key(name) not in customers):
            raise self.table.fail(row.line, f"the list has no customer {quoted(name)}")
        return {customers[label_key(name)] for name in names}

    def _welcome(self, customers: dict[int, Row]) -> list[set[int]]:
        """For each vehicle, the customers whose own columns allow it."""
        orders, allowed = self.orders, [set(customers) for _ in self.rows]
        named, needs = orders.take("vehicles"), None if self.of["skills"] is None else orders.take("skills")
        names = [{label_key(row.text(column)) for column in self.candidates("name")} for row in self.rows]
        skills = [set(map(label_key, items(self._cell(row, "skills")))) for row in self.rows]
        for node, row in customers.items():
            wanted = (
                []
                if named is None or row.text(named).lower() in ("all", "any", "*")
                else items(row.text(named))
            )
            for name in (name for name in wanted if not any(label_key(name) in own for own in names)):
                raise orders.table.fail(row.line, f"{self.table.path} has no vehicle {quoted(name)}")
            needed = set() if needs is None else set(map(label_key, items(row.text(needs)))) - {"-", "none"}
            for at, own in enumerate(allowed):
                if not needed <= skills[at] or (wanted and not names[at] & {*map(label_key, wanted)}):
                    own.remove(node)
        return allowed

    def usual_speed(self, given: float | None, unit: float | None) -> float | None:
        """That of the instance, from which the others differ by a factor: the `given` one, if a vehicle has it."""
        speeds = [self.day.speed(row, unit) or given for row in self.rows]
        self._speed = given if given in speeds else speeds[0]
        return self._speed

    def types(
        self,
        depots: Sequence[set[str]],
        ids: Sequence[str],
        customers: dict[int, Row],
        unit: float | None,
        are_times: bool,
    ) -> list[VehicleType]:
        """`depots` holds the names of each, as `label_key` gives them.

        `unit` is that of the distances in kilometres, if it is known. With `are_times`, times stand in for them.
        """
        priced, counted_in = self._lengths(unit, are_times)
        self._take_end_depots(depots)
        fleet, by_id = [], {label_key(ids[node]): node for node in customers}
        for at, (row, welcome) in enumerate(zip(self.rows, self._welcome(customers), strict=True), 1):
            serves = welcome & self._serves(row, by_id) if self._cell(row, "serves") else welcome
            shift = self.shifts.of(row) if self.shifts and self.shifts.columns else (0, math.inf)
            limits = [
                self.amount(row, column) * load_factor(self.words[column], self.orders.words[load])
                for column, load in zip(self._limits, self.orders.loads, strict=False)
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
                "max_duration": self._figure(row, "max duration"),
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
        counts: list[Any] = [one.count for one in fleet]
        self.remarks += [] if None in counts else [counted(sum(counts), "vehicle")]
        return fleet

    def explain(self) -> None:
        def is_time(column: int) -> bool:
            roles = ("shift", "shift start", "shift end", "max duration")
            return any(column in self.candidates(role) for role in roles) or self.holds(column, on_clock)

        self.report(
            {
                "a break needs its length and the times of day for its start, and --speed or --times": self.worded(
                    fleet_day.BREAK
                ),
                "vehicles reload only at their own depot, as a column reloads or reload time allows": self.worded(
                    "reload|trips"
                ),
                "a speed takes a figure in every row or --speed; beside --times, give a speed factor": self.worded(
                    "speed|velocid|geschwind"
                ),
                "it fits no rule for times"
                if self.has_times
                else "shifts take effect only with --speed or --times": is_time,
                "no load of the list goes with it, or --capacity replaces it": lambda column: (
                    column in self.candidates("capacity")
                ),
                "a vehicle costs only a fixed sum, and rates for distance and, with times, for hours": self.worded(
                    _MONEY + "|wage|overtime"
                ),
                "it looks like a rule, but like none that is supported": self.worded(
                    rf"\b(max\w*|min|minimum|limit|end|lat\w*|lo?ng?|longitud\w*|zone|area|region)\b|restrict|refrig|chill|frozen|lift|hazard|{DEPOT}"
                ),
            }
        )
