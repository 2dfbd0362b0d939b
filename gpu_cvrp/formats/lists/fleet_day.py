"""The columns of a fleet that describe a working day: breaks, reloads, speeds and the cost of an hour."""

import math
import re
from typing import Any

from ...errors import InputError
from ...model.fleet import Break
from ..cells import Row, truth
from .clock import MINUTES, SECOND, Periods, duration, ends_of, is_duration, is_moment
from .columns import Columns, Role, is_amount
from .list_columns import END, START
from .units import per_minute

BREAK = r"\b(breaks?|lunch|rest|pause|descanso)\b"
_BY_DRIVING = r"\b(after|every|paid)\b"
_UNLIMITED = "any", "unlimited", "inf", "\u221e"
_BREAK_TIMES = {
    "break window": Role(words=BREAK, unless=_BY_DRIVING, holds=ends_of),
    "break from": Role(
        words=rf"(?=.*{BREAK}).*({START})",
        unless=rf"latest|\b(by|before|until)\b|{_BY_DRIVING}",
        holds=is_moment,
    ),
    "break until": Role(words=rf"(?=.*{BREAK}).*({END})", unless=_BY_DRIVING, holds=is_moment),
    "break": Role(words=BREAK, unless=f"{_BY_DRIVING}|{START}|{END}|window|load", holds=is_duration),
}
ROLES = {
    **{name: role._replace(unless=f"{role.unless}|{SECOND}") for name, role in _BREAK_TIMES.items()},
    **{
        f"second {name}": role._replace(words=f"(?=.*({SECOND})).*?(?:{role.words})")
        for name, role in _BREAK_TIMES.items()
    },
    "reload time": Role(
        words=r"reload\w* .*\b(time|duration|min\w*|h|hours?)\b|turn ?around", holds=is_duration
    ),
    "reloads": Role(
        words=r"reload|multi\w* ?trip", unless=r"\b(time|duration|min\w*|h|hours?|depot|at|cost)\b"
    ),
    "trips": Role(words=r"^(max\w* |number of )?trips( (per|a) day| max| allowed)?$"),
    "time cost": Role(
        words=r"\bhourly\b|\bwage|(cost|price|rate|pay|eur|usd|gbp) .*\b(h|hr|hour|min|minute)\b|\btime cost",
        unless=r"overtime|wait|driving|\b(km|miles?|mi)\b",
        holds=is_amount,
    ),
    "speed factor": Role(words=r"speed (factor|multipl\w*)|relative speed", holds=is_amount),
    "speed": Role(
        words=r"speed|velocid|geschwind|\b(km h|kmh|kph|mph)\b",
        unless="factor|multipl|relative|max|top|limit",
        holds=is_amount,
    ),
    "max driving": Role(
        words=r"(max\w*|limit).* driving|driving .*(max|limit)",
        unless=r"dist|\b(km|miles?)\b|" + BREAK,
        holds=is_duration,
    ),
}


class WorkingDay:
    def __init__(self, fleet: Columns, has_times: bool, has_speeds: bool) -> None:
        """With `has_speeds`, times come from distances and a speed, and not from a matrix."""
        self.fleet = fleet
        roles = [
            "reloads",
            "trips",
            *["reload time", "time cost", "speed factor", "max driving"] * has_times,
            *["speed"] * has_speeds,
        ]
        self.of = {role: column for role in roles if (column := fleet.take(role, option=False)) is not None}
        self.breaks = [
            own for prefix in ("", "second ") if has_times and (own := self._break_columns(prefix))
        ]

    def _break_columns(self, prefix: str) -> tuple[int | None, Periods] | None:
        """That of its length, and its times. A break without times is not taken up, and draws a warning."""
        fleet, roles = self.fleet, [f"{prefix}break {name}" for name in ("window", "from", "until")]
        has_times = [bool(fleet.candidates(role)) for role in roles]
        if not any(has_times) or not (
            fleet.candidates(f"{prefix}break") or has_times[0] or all(has_times[1:])
        ):
            return None
        times, length = Periods(fleet, roles, option=False), fleet.take(f"{prefix}break", option=False)
        fleet.remarks.append(
            f"a {prefix}break {'starts between' if length is not None else 'lasts between'} its times"
        )
        return length, times

    def _text(self, row: Row, role: str) -> str:
        return row.text(self.of[role]).strip("-") if role in self.of else ""

    def _duration(self, row: Row, role: str) -> float | None:
        return duration(self.fleet, row, self.of[role]) if self._text(row, role) else None

    def _breaks(self, row: Row) -> list[Break]:
        found = []
        for column, times in self.breaks:
            start, end = times.of(row)
            if column is None and end < math.inf:
                found.append(Break(end - start, (start, start)))
            elif (
                column is not None
                and row.text(column).strip("-")
                and (length := duration(self.fleet, row, column))
            ):
                if (start, end) == (0, math.inf):
                    raise self.fleet.table.fail(row.line, "the break has no time at which it may start")
                found.append(Break(length, (start, end)))
        return found

    def _reloads(self, row: Row) -> float:
        for role, first in (("reloads", 0), ("trips", 1)):
            if text := self._text(row, role):
                if not is_amount(text) and (text.lower() in _UNLIMITED or truth(text) is not None):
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
        words = f"{self.fleet.words[self.of['speed']]} {self._text(row, 'speed').lower()}"
        name = (
            "mph" if re.search(r"mph|\bmiles?\b", words) else "km" * bool(re.search("km|kph", words)) + "/h"
        )
        name = name.replace("/h", "/min") if re.search(MINUTES, words) else name
        try:
            if re.search(r"\bm s\b", words):
                return per_minute(f"{3.6 * self.fleet.amount(row, self.of['speed'])}km/h", unit)
            return per_minute(f"{self.fleet.amount(row, self.of['speed'])}{name}", unit)
        except InputError as error:
            raise self.fleet.table.fail(row.line, str(error)) from None

    def fields(self, row: Row, usual_speed: float | None, unit: float | None) -> dict[str, Any]:
        """Those of a VehicleType."""
        fleet, speed = self.fleet, self.speed(row, unit)
        factor = fleet.amount(row, self.of["speed factor"]) if self._text(row, "speed factor") else 1.0
        rate = fleet.amount(row, self.of["time cost"]) if self._text(row, "time cost") else 0.0
        return {
            "breaks": self._breaks(row),
            "reloads": self._reloads(row),
            "reload_time": self._duration(row, "reload time"),
            "max_driving": self._duration(row, "max driving"),
            "speed_factor": factor * (speed / usual_speed if speed and usual_speed else 1),
            "time_cost": rate and rate / (1 if re.search(MINUTES, fleet.words[self.of["time cost"]]) else 60),
        }
