"""Times of day and durations from cells, in minutes."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ...errors import InputError, warn
from ..cells import Cell, Row, is_number, readings, text_of, with_unit
from ..files import quoted
from .columns import Columns

DAY = 1440
EXCELS_NEXT_DAY = "1900-01-01"  # the date that Excel gives a time from 24:00 on
HOURS, SECONDS = (
    r"\b(h|hrs?|hours?|horas?|heures?|stunden?|std)\b",
    r"\b(s|secs?|seconds?|segundos?|sekunden?)\b",
)
MINUTES = r"\bmin(s|ut\w*)?\b"
SECOND = r"\b(2|second|afternoon|alternative)\b"  # in the header of a second window or break
_WITHOUT_COLON = re.compile(r"^(0\d)([0-5]\d)$")  # only its leading 0 tells it from a number
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[ t,]+)?(?P<hour>\d{1,3})"
    r"(?:(?P<mark>[:h.])(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r"\s*(?P<suffix>[ap]\.?m?\.?|h|hrs|uhr|z)?"
)
_BETWEEN = re.compile(r"\s*(?:[-\u2012-\u2015~,;]|\b(?:to|until|bis|a|\u00e0)\b)\s*")
_ANY_TIME = {"", "-", "any", "anytime", "any time", "all day", "none", "n/a", "inf"}


class Moment(NamedTuple):
    minutes: float
    date: str = ""

    @property
    def since_midnight(self) -> float:
        return self.minutes + DAY * (self.date == EXCELS_NEXT_DAY)


def _text(cell: Cell) -> str:
    return unicodedata.normalize("NFKC", text_of(cell)).lower().strip("'[]() ")


def on_clock(cell: Cell) -> Moment | None:
    """From 08:30, 8:30 AM, 8h30 or 0830, with or without a date."""
    text = {"noon": "12:00", "midnight": "0:00"}.get(text := _text(cell), text)
    match = _CLOCK.fullmatch(_WITHOUT_COLON.sub(r"\1:\2", text))
    if not match or not (match["suffix"] or match["mark"] in (":", "h")):
        return None
    hour, half = int(match["hour"]), (match["suffix"] or "-")[0]
    if half in "ap" and not 1 <= hour <= 12:
        return None
    hour = hour % 12 + 12 * (half == "p") if half in "ap" else hour
    return Moment(
        60 * hour + int(match["minute"] or 0) + float(match["second"] or 0) / 60, match["date"] or ""
    )


def is_moment(cell: Cell) -> bool:
    return is_number(cell) or on_clock(cell) is not None


def ends_of(cell: Cell) -> tuple[str, str] | None:
    """The two ends of "08:00-12:00". In "8-12" and "1-3 pm" they are hours."""
    text = _text(cell)
    for gap in _BETWEEN.finditer(text):
        first, last = text[: gap.start()], text[gap.end() :]
        if is_moment(first) and is_moment(last) and not is_number(text):
            if all(
                re.fullmatch(r"([01]?\d|2[0-4])(\.[0-5]\d)?", end) or on_clock(end) for end in (first, last)
            ):
                first, last = (end if on_clock(end) else f"{end}h" for end in (first, last))
            later, end = on_clock(first.removesuffix("h") + "pm"), on_clock(last)
            return (
                first.removesuffix("h") + "pm" if "p" in last and later and end and later <= end else first
            ), last
    return None


def periods_in(cell: Cell) -> list[Cell]:
    """Those of "08:00-10:00, 14:00-16:00"; or else the cell itself."""
    parts = re.split(r"\s*(?:[,;/|&+\n]|\b(?:and|or|und|y|et)\b)\s*", text_of(cell).strip())
    return list(parts) if len(parts) > 1 and all(map(ends_of, parts)) else [cell]


def is_duration(cell: Cell) -> bool:
    return is_moment(cell) or is_number(with_unit(cell)[0])


def minutes_in(words: str) -> float:
    """Of the unit that a header names."""
    return (
        1
        if re.search(MINUTES, words)
        else 60
        if re.search(HOURS, words)
        else 1 / 60
        if re.search(SECONDS, words)
        else 1
    )


def duration(layout: Columns, row: Row, column: int) -> float:
    """From a number in the header's unit, from "20 min", or from 0:20."""
    cell, unit = row.cell(column), with_unit(row.cell(column))[1]
    if not is_number(cell) and not unit and (moment := on_clock(cell)):
        return moment.minutes
    unit = unit if re.fullmatch(f"{HOURS}|{MINUTES}|{SECONDS}", unit) else ""
    return layout.table.amount(row, column, layout.names[column], unit) * minutes_in(
        unit or layout.words[column]
    )


def _lack_colons(numbers: Sequence[float]) -> bool:
    """Whether they are quarters of an hour if 830 is 08:30, but not as minutes."""
    are_quarters = all(value <= 2400 and value % 100 in (0, 15, 30, 45) for value in numbers)
    return are_quarters and any(value % 15 for value in numbers) and max(numbers) >= 1000


class Periods:
    """Windows or shifts, from one column of ranges or from a column for either end."""

    def __init__(self, layout: Columns, roles: Sequence[str | None], option: bool = True) -> None:
        """The `roles` are those of the range, the start and the end."""
        self.layout, has_ends = layout, any(layout.candidates(role) for role in roles[1:] if role)
        self.range = (
            layout.take(roles[0], option)
            if roles[0] and (roles[0] in layout.mapped or not has_ends)
            else None
        )
        self.ends = [layout.take(role, option) if role and self.range is None else None for role in roles[1:]]
        self.columns = [column for column in (self.range, *self.ends) if column is not None]
        # Beside 0830, 1200 is noon.
        written = (_text(cell) for row in layout.rows for cell in self._written(row))
        self.lacks_colons = any(map(_WITHOUT_COLON.fullmatch, written))
        cells = [cell for row in layout.rows for cell in self._cells(row) if _text(cell) not in _ANY_TIME]
        self.dates = sorted(
            {moment.date for moment in map(on_clock, cells) if moment and moment.date} - {EXCELS_NEXT_DAY}
        )
        self.unit = self._unit(
            [
                min(readings(text_of(cell)).values())
                for cell in cells
                if is_number(cell) and not on_clock(cell)
            ]
        )

    def _with_colon(self, cell: Cell) -> Cell:
        match = self.lacks_colons and re.fullmatch(r"(\d\d?)([0-5]\d)", _text(cell))
        return f"{match[1]}:{match[2]}" if match else cell

    def _unit(self, numbers: list[float]) -> float:
        layout, most = self.layout, max(numbers, default=0)
        words = " ".join(layout.words[column] for column in self.columns)
        if most <= 1 and any(value % 1 for value in numbers):
            layout.remarks.append("times are shares of a day, as Excel keeps them")
            return DAY
        doubt = (
            "if they are hours, write them as 8:00"
            if 0 < most <= 24
            else "if 830 is a time of day, write it as 8:30"
            if _lack_colons(numbers)
            else None
        )
        if doubt and not re.search(f"{HOURS}|{MINUTES}|{SECONDS}", words):
            names = " and ".join(map(layout.title, self.columns))
            warn(f"{layout.table.path}: {names} are read as minutes; {doubt}")
        return 1 if most > 48 and minutes_in(words) == 60 else minutes_in(words)

    def _fail(self, row: Row, cause: str) -> InputError:
        return self.layout.table.fail(row.line, cause)

    def _cells(self, row: Row) -> list[Cell]:
        return list(map(self._with_colon, self._written(row)))

    def _written(self, row: Row) -> Sequence[Cell]:
        if self.range is None or _text(row.cell(self.range)) in _ANY_TIME:
            return ["" if column is None else row.cell(column) for column in self.ends]
        if ends := [end for period in periods_in(row.cell(self.range)) for end in ends_of(period) or ()]:
            return ends
        cause = "is not a period such as 08:00-12:00"
        raise self._fail(row, f"{self.layout.title(self.range)} {quoted(row.text(self.range))} {cause}")

    def _minutes(self, row: Row, cell: Cell, name: str) -> float:
        if (moment := on_clock(cell)) is None:
            if not is_number(cell):
                raise self._fail(
                    row, f"{name} {quoted(text_of(cell))} is not a time such as 08:30, or minutes"
                )
            return round(
                self.layout.table.amount(Row(row.line, [cell]), 0, name) * self.unit,
                1 if self.unit == DAY else 9,
            )
        if moment.date in ("", *self.dates[:1], EXCELS_NEXT_DAY):
            return moment.since_midnight
        try:
            return (
                moment.minutes
                + DAY * (date.fromisoformat(moment.date) - date.fromisoformat(self.dates[0])).days
            )
        except ValueError:
            raise self._fail(
                row, f"the times lie on several days, so write dates as 2030-01-31, not {moment.date}"
            ) from None

    def of(self, row: Row) -> tuple[float, float]:
        first, *others = self.all_of(row)
        if others:
            raise self._fail(
                row, f"{self.layout.title(self.columns[0])} holds several periods, and may have only one"
            )
        return first

    def all_of(self, row: Row) -> list[tuple[float, float]]:
        cells = self._cells(row)
        return [self._period(row, cells[at : at + 2]) for at in range(0, len(cells), 2)]

    def _period(self, row: Row, cells: list[Cell]) -> tuple[float, float]:
        names = [self.layout.title(at) for at in (self.columns[0], self.columns[-1])]
        start, end = (
            default if _text(cell) in _ANY_TIME else self._minutes(row, cell, name)
            for cell, name, default in zip(cells, names, (0.0, math.inf), strict=True)
        )
        end = DAY if end == 0 and on_clock(cells[1]) else end
        if end < start:
            advice = "; write 02:00 of the next day as 26:00" if on_clock(cells[1]) else ""
            raise self._fail(
                row,
                f"the period ends at {text_of(cells[1])}, before it starts at {text_of(cells[0])}{advice}",
            )
        return start, end
