"""Windows, shifts and durations from the columns of a table, in minutes."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from statistics import median

from ...errors import InputError
from ..cells import Cell, Row, is_number, readings, text_of, with_unit
from ..files import quoted
from .columns import Columns
from .moments import DAY, WITHOUT_COLON, Moment, ends_of, is_any_time, on_clock, periods_in, time_text
from .vocabulary import Unit, header_of, unit_called

STATE_IT = "state the unit in the header, or in a --mapping"
EXCEL_DAYS, UNIX_SECONDS = (20_000, 80_000), (1e9, 4e9)  # between which a number may be a date
FIRST_DAYS = {"Excel days": datetime(1899, 12, 30), "Unix seconds": datetime(1970, 1, 1)}
EARLY_MINUTES, LATE_MINUTES, EARLY_SECONDS = 30, 2 * DAY, 4 * 3600  # of a usual time in a real day


def _numbers(cells: Sequence[Cell]) -> list[float]:
    """Roughly, for telling their unit."""
    bare = (cell for cell in cells if is_number(cell) and not on_clock(cell))
    return [min(readings(cell).values()) if isinstance(cell, str) else cell for cell in bare]


def _clock_text(minutes: float) -> str:
    return (
        "any time"
        if minutes == math.inf
        else "an earlier day"
        if minutes < 0
        else "{:02}:{:02}".format(*divmod(round(minutes), 60))
    )


class Durations:
    """A column of numbers in one unit, or of cells such as "20 min" and 0:20."""

    def __init__(self, layout: Columns, column: int, is_time: bool = True) -> None:
        """Unless it `is_time`, its numbers are distances and stay as they are."""
        self.layout, self.column, stated = layout, column, layout.unit(column, "span")
        self.unit = unit_called("minutes")
        if not is_time:
            return
        is_headed = layout.words(column).unit("span") or (column in layout.pins and layout.pins[column].unit)
        self.unit = stated if stated and is_headed else self.unit
        role = layout.used[column]
        if not is_headed and role == "service" and layout.reading.counts_seconds:
            self._guess("seconds", "as the windows are")
        (least, most), usual = layout.roles[role].usual, self._usual()
        if usual and not least <= usual <= most:
            better = "hours" if usual < least else "seconds"
            is_sure = not is_headed and layout.reading.is_on_globe and role.startswith("max")
            if (
                is_sure
                and least <= usual * unit_called(better).size <= most
                and _numbers(layout.filled(column))
            ):
                self._guess(better, f"since {usual:g} minutes would be no usual {role}")
            else:
                said = f"is read as a {role} of {usual:.3g} minutes in the usual row; if those are {better}, {STATE_IT}"
                layout.doubt([column], said)
        layout.units[column] = self.unit.name

    def _guess(self, name: str, why: str) -> None:
        if _numbers(self.layout.filled(self.column)) and not self.layout.is_pinned:
            self.unit = unit_called(name)
            self.layout.doubt([self.column], f"is read as {name}, {why}; {STATE_IT}")

    def _usual(self) -> float:
        return median([own for row in self.layout.rows if (own := self.of(row))] or [0])

    def of(self, row: Row) -> float | None:
        if (minutes := self._minutes(row)) is not None and self.layout.reading.is_trial:
            self.layout.note(row, self.column, f"{minutes:.6g} min")
        return minutes

    def _minutes(self, row: Row) -> float | None:
        layout, cell = self.layout, row.cell(self.column)
        if not text_of(cell).strip("-"):
            return None
        word = with_unit(cell)[1]
        if not is_number(cell) and not word and (moment := on_clock(cell)):
            return moment.since_midnight
        own = header_of("min" if word == "m" else word).unit("span")
        return (
            layout.table.amount(row, self.column, layout.names[self.column], word * bool(own))
            * (own or self.unit).size
        )


def _unit_of_moments(numbers: Sequence[float], is_real: bool) -> tuple[str, str]:
    """For bare numbers: the unit in which they are read, and any other that they may well have."""
    most, usual = max(numbers), median([value for value in numbers if value] or [0])
    has_fractions = any(value % 1 for value in numbers)
    if has_fractions and (
        most <= 1 or (EXCEL_DAYS[0] < min(numbers) and most < min(EXCEL_DAYS[1], min(numbers) + 32))
    ):
        return "Excel days", ""
    if UNIX_SECONDS[0] < min(numbers) and most < UNIX_SECONDS[1]:
        return "Unix seconds", "minutes"
    if 1000 <= most <= 2400 and all(value % 100 in (0, 15, 30, 45) for value in numbers):
        is_clock = is_real and (most > DAY or any(value % 15 for value in numbers))
        return ("hhmm", "minutes") if is_clock else ("minutes", "hhmm")
    if 0 < most <= 24 or usual >= EARLY_SECONDS:
        other = "hours" if most <= 24 else "seconds"
        return (other, "minutes") if is_real and usual <= 60 * LATE_MINUTES else ("minutes", other)
    return "minutes", "seconds" * (is_real and usual > LATE_MINUTES)


class Periods:
    """Windows or shifts, from one column of ranges or from a column for either end."""

    def __init__(self, layout: Columns, roles: Sequence[str | None]) -> None:
        """The `roles` are those of the range, the start and the end."""
        self.layout, has_ends = layout, any(layout.candidates(role) for role in roles[1:] if role)
        self.range = (
            layout.take(roles[0]) if roles[0] and (roles[0] in layout.mapped or not has_ends) else None
        )
        self.ends = [layout.take(role) if role and self.range is None else None for role in roles[1:]]
        self.columns = [column for column in (self.range, *self.ends) if column is not None]
        written = [
            (row, at, cell) for row in layout.rows for at, cell in self._written(row) if not is_any_time(cell)
        ]
        # Beside 0830, 1200 is noon.
        self.lacks_colons = any(WITHOUT_COLON.fullmatch(time_text(cell)) for *_, cell in written)
        self.units = self._units(_numbers([] if self.lacks_colons else [cell for *_, cell in written]))
        moments = [self._moment(*own) for own in written]
        titles = " and ".join(map(layout.title, self.columns))
        are_windows = layout.section == "list" and roles[0] is not None
        layout.reading.calendar.learn(f"{layout.table.path}, {titles}", moments, are_windows)

    def _units(self, numbers: list[float]) -> dict[int, Unit]:
        """For each column. One without a unit shares that of the other."""
        layout, own = self.layout, {column: self.layout.unit(column, "span") for column in self.columns}
        for column, unit in own.items():  # as in "Opening hours", the word may be no unit
            if unit and unit.name == "hours" and not layout.is_pinned:
                own[column] = unit if max(self._numbers_in(column), default=0) <= 48 else None
        shared = next(filter(None, own.values()), None)
        if numbers and not (shared and layout.is_pinned):
            read, other = _unit_of_moments(numbers, layout.reading.is_on_globe)
            is_share = read == "Excel days" and (shared is None or shared.name == "hours")
            if shared is None or is_share:
                own, shared = dict.fromkeys(own), unit_called(read)
                self._say(read, other, numbers)
            elif shared.name not in FIRST_DAYS and shared.name != "hhmm":
                self._doubt_stated({column: unit or shared for column, unit in own.items()})
        found = {column: unit or shared or unit_called("minutes") for column, unit in own.items()}
        layout.units |= {column: unit.name for column, unit in found.items() if numbers}
        return found

    def _doubt_stated(self, units: dict[int, Unit]) -> None:
        for column, unit in units.items() if self.layout.reading.is_on_globe else ():
            usual = median([value for value in self._numbers_in(column) if value] or [0]) * unit.size
            if usual and not EARLY_MINUTES <= usual <= LATE_MINUTES:
                said = f"puts the usual time {usual / 60:,.3g} hours after midnight; is it in {unit.name}?"
                self.layout.doubt([column], said)

    def _numbers_in(self, column: int) -> list[float]:
        return _numbers([cell for row in self.layout.rows for at, cell in self._written(row) if at == column])

    def _say(self, read: str, other: str, numbers: list[float]) -> None:
        layout, verb = self.layout, "is" if len(self.columns) == 1 else "are"
        layout.reading.counts_seconds |= read == "seconds"
        example = f"{next((value for value in numbers if value), 0):.0f}"
        how = {
            "hhmm": f"times of day without a colon, such as {example}",
            "Unix seconds": "Unix seconds, in UTC",
        }
        instead = f"{example} is a time of day" if other == "hhmm" else f"they are {other}"
        remedy = (
            "write them as 8:30" if other in ("hhmm", "hours") else "say so in the header or in a --mapping"
        )
        if other:
            layout.doubt(
                self.columns,
                f"{verb} read as {how.get(read, read)}; if {instead}, {remedy}",
            )
        elif read != "minutes":
            layout.remarks.append("times are in days, as Excel keeps them")

    def _fail(self, row: Row, cause: str) -> InputError:
        return self.layout.table.fail(row.line, cause)

    def _written(self, row: Row) -> list[tuple[int, Cell]]:
        """The start and the end of each of a row's periods, with their columns."""
        if self.range is None or is_any_time(row.cell(self.range)):
            return [(-1, "") if column is None else (column, row.cell(column)) for column in self.ends]
        if ends := [end for period in periods_in(row.cell(self.range)) for end in ends_of(period) or ()]:
            return [(self.range, end) for end in ends]
        cause = "is not a period such as 08:00-12:00"
        raise self._fail(row, f"{self.layout.title(self.range)} {quoted(row.text(self.range))} {cause}")

    def _moment(self, row: Row, column: int, cell: Cell) -> Moment:
        unit, name = self.units[column], self.layout.title(column)
        if (self.lacks_colons or unit.name == "hhmm") and (
            digits := re.fullmatch(r"(\d?\d?)([0-5]\d)", time_text(cell))
        ):
            return Moment(60 * int(digits[1] or 0) + int(digits[2]))
        if moment := on_clock(cell):
            return moment
        if not is_number(cell) or (unit.name == "hhmm" and text_of(cell).strip("0")):
            raise self._fail(
                row, f"{name} {quoted(text_of(cell))} is not a time such as 08:30, or {unit.name}"
            )
        minutes = self.layout.table.amount(Row(row.line, [cell]), 0, name) * unit.size
        minutes = round(minutes, 1 if unit.size == DAY else 9)
        if unit.name not in FIRST_DAYS or not 366 * DAY < minutes < 1000 * 366 * DAY:
            return Moment(minutes)
        day = FIRST_DAYS[unit.name] + timedelta(minutes // DAY)
        return Moment(minutes % DAY, day.date().isoformat(), None if unit.size == DAY else 0)

    def of(self, row: Row) -> tuple[float, float]:
        first, *others = self.all_of(row)
        if others:
            raise self._fail(
                row, f"{self.layout.title(self.columns[0])} holds several periods, and may have only one"
            )
        return first

    def all_of(self, row: Row) -> list[tuple[float, float]]:
        """A period that is over before the first day ends at a negative time."""
        cells = self._written(row)
        periods = [self._period(row, cells[at : at + 2]) for at in range(0, len(cells), 2)]
        if self.layout.reading.is_trial:
            self._note(row, periods)
        return periods

    def _note(self, row: Row, periods: list[tuple[float, float]]) -> None:
        texts = [[_clock_text(time) for time in period] for period in periods]
        for side, column in enumerate(self.ends):
            if column is not None:
                self.layout.note(row, column, texts[0][side])
        if self.range is not None:
            self.layout.note(row, self.range, ", ".join(map(" to ".join, texts)))

    def _period(self, row: Row, cells: list[tuple[int, Cell]]) -> tuple[float, float]:
        first, last = (
            None if is_any_time(cell) else self._moment(row, column, cell) for column, cell in cells
        )
        if first and last and not last.date:
            last = last._replace(date=first.date)
        try:
            minutes = self.layout.reading.calendar.minutes
            start, end = minutes(first) if first else 0.0, minutes(last) if last else math.inf
        except InputError as error:
            raise self._fail(row, str(error)) from None
        (_, opening), (_, closing) = cells
        if last and last.minutes == 0 and on_clock(closing) and end <= start:
            end += DAY
        if first and end < start:
            advice = "; write 02:00 of the next day as 26:00" if on_clock(closing) else ""
            titles = " and ".join(map(self.layout.title, self.columns))
            cause = f"the period ends at {text_of(closing)}, before it starts at {text_of(opening)}"
            raise self._fail(row, f"in {titles}, {cause}{advice}")
        return max(0.0, start), end
