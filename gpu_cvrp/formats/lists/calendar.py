"""One count of days and one time zone for a list and all its companions."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from functools import cache, cached_property

from ...errors import InputError, warn
from .moments import DAY, EXCELS_NEXT_DAY, Moment

NEAR_DAYS = 14  # if only one order of day and month puts all dates within so many days, that order is meant


@cache
def _parsed(text: str, is_day_first: bool) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(text)
    from dateutil.parser import parse

    is_year_first = text[:4].isdigit()
    with suppress(ValueError, OverflowError):
        is_first = (is_day_first or "." in text) and not is_year_first
        return parse(text, dayfirst=is_first, default=datetime(2000, 1, 1)).date()
    return None


class Calendar:
    """Minutes count from the midnight before the first window, or else before the first of any other time."""

    def __init__(self) -> None:
        self._moments: dict[str, list[Moment]] = {}  # by the columns that hold them, as messages name those
        self._windows: list[Moment] = []

    def learn(self, columns: str, moments: Iterable[Moment], are_windows: bool) -> None:
        """All columns must be learned before any minutes are asked for."""
        own = [Moment(one.since_midnight) if one.date == EXCELS_NEXT_DAY else one for one in moments]
        self._moments[columns] = own
        self._windows += own * are_windows

    @cached_property
    def _all(self) -> list[Moment]:
        return [*self._windows, *(moment for own in self._moments.values() for moment in own)]

    @cached_property
    def _dated(self) -> list[Moment]:
        """The windows that have a date, or else all other times that have one."""
        return [one for one in self._windows if one.date] or [one for one in self._all if one.date]

    @cached_property
    def _zone(self) -> float | None:
        return next((moment.zone for moment in self._all if moment.zone is not None), None)

    @cached_property
    def _days(self) -> dict[str, int]:
        """The number of each date."""
        texts = sorted({moment.date for moment in self._all} - {""})
        if len(texts) < 2:
            return dict.fromkeys(texts, 0)
        orders = ([_parsed(text, is_day_first) for text in texts] for is_day_first in (True, False))
        readings = {tuple(day.toordinal() for day in days if day) for days in orders if all(days)}
        near = [days for days in readings if max(days) - min(days) <= NEAR_DAYS]
        if len(readings) != 1 and len(near) != 1:
            raise InputError(f"the times lie on several days, so write dates as 2030-01-31, not {texts[0]}")
        return dict(zip(texts, (near or [*readings])[0], strict=True))

    def _absolute(self, moment: Moment) -> float:
        shift = 0 if moment.zone is None or self._zone is None else self._zone - moment.zone
        return moment.minutes + shift + DAY * self._days.get(moment.date, 0)

    @cached_property
    def _midnight(self) -> float:
        return min(map(self._absolute, self._dated)) // DAY * DAY

    def minutes(self, moment: Moment) -> float:
        """Negative for a time before the first day."""
        if moment.date in ("", EXCELS_NEXT_DAY):
            return self._absolute(moment._replace(minutes=moment.since_midnight, date=""))
        return self._absolute(moment) - self._midnight

    def warn_of_mixed_times(self) -> None:
        """Where some times say their day or their zone and others do not, the others may mean another."""
        zones = {moment.zone for moment in self._all} - {None}
        for columns, own in self._moments.items():
            if any(not one.date for one in own) and len({one.date for one in self._dated}) > 1:
                warn(
                    f"{columns}: times without a date hold for the first day alone, though others lie on several days"
                )
            if any(one.zone is None for one in own) and (self._zone == 0 or len(zones) > 1):
                zone = f"UTC{(self._zone or 0) / 60:+g}"
                warn(
                    f"{columns}: times without a time zone are taken to be in {zone}, as the first that has one is"
                )
