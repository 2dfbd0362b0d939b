"""The columns of a fleet that describe a working day: breaks, reloads, speeds and the cost of an hour."""

import math
import re
from typing import Any

from ...model.fleet import Break
from ..cells import Row, truth
from .columns import Columns
from .contents import UNLIMITED, is_amount
from .periods import Durations, Periods
from .units import speed_per_minute
from .vocabulary import header_of


class WorkingDay:
    def __init__(self, fleet: Columns, has_times: bool, has_speeds: bool) -> None:
        """With `has_speeds`, times come from distances and a speed, and not from a matrix."""
        self.fleet = fleet
        roles = [
            "reloads",
            "trips",
            *["reload time", "time cost", "speed factor", "time factor", "max driving"] * has_times,
            *["speed"] * has_speeds,
        ]
        self.of = {role: column for role in roles if (column := fleet.take(role)) is not None}
        timed = self.of.keys() & {"reload time", "max driving"}
        self.durations = {role: Durations(fleet, self.of[role]) for role in sorted(timed)}
        self.minutes_paid = self._minutes_paid()
        self.breaks = [
            own for prefix in ("", "second ") if has_times and (own := self._break_columns(prefix))
        ]

    def _minutes_paid(self) -> float:
        """For which the cost of time is given."""
        if (column := self.of.get("time cost")) is None:
            return 60
        unit = self.fleet.unit(column, "span")
        self.fleet.units[column] = unit.name if unit else "hours"
        if unit is None:
            self.fleet.doubt(
                [column], "is read as the cost of an hour; state the unit in the header, or in a --mapping"
            )
        return unit.size if unit else 60

    def _break_columns(self, prefix: str) -> tuple[Durations | None, Periods] | None:
        """That of its length, and its times. A break without times is not taken up, and draws a warning."""
        fleet, roles = self.fleet, [f"{prefix}break {name}" for name in ("window", "from", "until")]
        has_times = [bool(fleet.candidates(role)) for role in roles]
        if not any(has_times) or not (
            fleet.candidates(f"{prefix}break") or has_times[0] or all(has_times[1:])
        ):
            return None
        times, length = Periods(fleet, roles), fleet.take(f"{prefix}break")
        fleet.remarks.append(
            f"a {prefix}break {'starts between' if length is not None else 'lasts between'} its times"
        )
        return None if length is None else Durations(fleet, length), times

    def _text(self, row: Row, role: str) -> str:
        return row.text(self.of[role]).strip("-") if role in self.of else ""

    def _duration(self, row: Row, role: str) -> float | None:
        return self.durations[role].of(row) if role in self.durations else None

    def _breaks(self, row: Row) -> list[Break]:
        found = []
        for lengths, times in self.breaks:
            start, end = times.of(row)
            if end < 0:
                continue  # it is of an earlier day
            if lengths is None and end < math.inf:
                found.append(Break(end - start, (start, start)))
            elif lengths is not None and (length := lengths.of(row)):
                if (start, end) == (0, math.inf):
                    raise self.fleet.table.fail(row.line, "the break has no time at which it may start")
                found.append(Break(length, (start, end)))
        return found

    def _reloads(self, row: Row) -> float:
        for role, first in (("reloads", 0), ("trips", 1)):
            if text := self._text(row, role):
                if not is_amount(text) and (text.lower() in UNLIMITED or truth(text) is not None):
                    return 0 if truth(text) is False else math.inf
                if (count := self.fleet.amount(row, self.of[role])) % 1 or count < first:
                    raise self.fleet.table.fail(
                        row.line, f"the {role} must be a whole number from {first} on, not {count:g}"
                    )
                return int(count) - first
        is_implied = not {"reloads", "trips"} & self.of.keys() and self._text(row, "reload time")
        return math.inf if is_implied else 0

    def speed(self, row: Row, unit: float | None) -> float | None:
        """In distance for each minute. `unit` is that of the distances in kilometres, if it is known."""
        if not self._text(row, "speed"):
            return None
        fleet, column = self.fleet, self.of["speed"]
        length, span = fleet.unit(column, "length"), fleet.unit(column, "span")
        fleet.units |= {column: f"{length.name} per {span.name if span else 'hours'}"} if length else {}
        figure = Row(row.line, [re.sub(r"(?i)\s*(km/?h|kph|mph)$", "", row.text(column))])
        if not (speed := fleet.table.amount(figure, 0, fleet.title(column))):
            raise fleet.table.fail(row.line, "the speed must be above 0")
        return speed_per_minute(speed, header_of(row.text(column)).unit("length") or length, span, unit)

    def fields(self, row: Row, usual_speed: float | None, unit: float | None) -> dict[str, Any]:
        """Those of a VehicleType."""
        fleet, speed = self.fleet, self.speed(row, unit)
        factor = fleet.amount(row, self.of["speed factor"]) if self._text(row, "speed factor") else 1.0
        if self._text(row, "time factor"):
            if not (slowness := fleet.amount(row, self.of["time factor"])):
                raise fleet.table.fail(row.line, f"{fleet.title(self.of['time factor'])} must be above 0")
            factor /= slowness
        rate = fleet.amount(row, self.of["time cost"]) if self._text(row, "time cost") else 0.0
        return {
            "breaks": self._breaks(row),
            "reloads": self._reloads(row),
            "reload_time": self._duration(row, "reload time"),
            "max_driving": self._duration(row, "max driving"),
            "speed_factor": factor * (speed / usual_speed if speed and usual_speed else 1),
            "time_cost": rate / self.minutes_paid,
        }
