"""Times of day and periods, as a cell writes them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..cells import Cell, is_number, phrase, text_of, with_unit
from .vocabulary import cell_words, header_of

DAY = 1440
EXCELS_NEXT_DAY = "1900-01-01"  # the date that Excel gives a time from 24:00 on
WITHOUT_COLON = re.compile(r"^(0\d)([0-5]\d)$")  # only its leading 0 tells it from a number
DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][a-z]{3,9}[- ,]+\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4}"
_CLOCK = re.compile(
    rf"(?:(?P<date>{DATE})(?P<gap>[ t,]+))?(?P<hour>\d{{1,3}})"
    r"(?:(?P<mark>[:h.])(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r"\s*(?P<suffix>[ap]\.?m?\.?|h|hrs|uhr)?"
    r"\s*(?P<zone>z|utc|gmt|(?P<sign>[-+])(?P<ahead>[01]\d):?(?P<and>[0-5]\d)?)?"
)
_BETWEEN = re.compile(r"\s*(?:[-\u2012-\u2015~,;/]|\b(?:to|until|bis|a|\u00e0|tot|and|und|et|y)\b)\s*")


class Moment(NamedTuple):
    minutes: float
    date: str = ""
    zone: float | None = None  # minutes ahead of UTC

    @property
    def since_midnight(self) -> float:
        return self.minutes + DAY * (self.date == EXCELS_NEXT_DAY)


def time_text(cell: Cell) -> str:
    return unicodedata.normalize("NFKC", text_of(cell)).lower().strip("'[]() ")


def is_any_time(cell: Cell) -> bool:
    return time_text(cell) in ("", "-") or phrase(time_text(cell)) in cell_words("any-time")


@lru_cache(4096)
def on_clock(cell: Cell) -> Moment | None:
    """From 08:30, 8:30 AM, 8h30 or 0830, with or without a date and a time zone."""
    text = {"noon": "12:00", "midnight": "0:00"}.get(text := time_text(cell), text)
    match = _CLOCK.fullmatch(WITHOUT_COLON.sub(r"\1:\2", text))
    if not match or not (match["suffix"] or match["zone"] == "z" or match["mark"] in (":", "h")):
        return None
    is_stamp = match["date"] and (match["sign"] == "+" or match["gap"] == "t" or match["second"])
    if match["sign"] and not is_stamp:
        return None  # 08:00-12:00 is a period
    hour, half = int(match["hour"]), (match["suffix"] or "-")[0]
    if half in "ap" and not 1 <= hour <= 12:
        return None
    hour = hour % 12 + 12 * (half == "p") if half in "ap" else hour
    ahead = (60 * int(match["ahead"] or 0) + int(match["and"] or 0)) * (-1 if match["sign"] == "-" else 1)
    minutes = 60 * hour + int(match["minute"] or 0) + float(match["second"] or 0) / 60
    return Moment(minutes, match["date"] or "", ahead if match["zone"] else None)


def is_date(cell: Cell) -> bool:
    """A day without a time, which Excel gives as its midnight."""
    return bool(re.fullmatch(rf"({DATE})( 00:00:00)?", time_text(cell))) and not is_number(cell)


def is_moment(cell: Cell) -> bool:
    return is_number(cell) or on_clock(cell) is not None


def is_duration(cell: Cell) -> bool:
    moment = on_clock(cell)
    return is_number(with_unit(cell)[0]) or (moment is not None and moment.date in ("", EXCELS_NEXT_DAY))


def _as_hour(end: str) -> str | None:
    return end if on_clock(end) else f"{end}h" if re.fullmatch(r"([01]?\d|2[0-4])(\.[0-5]\d)?", end) else None


def _two_ends(text: str) -> tuple[str, str] | None:
    for gap in _BETWEEN.finditer(text):
        first, last = text[: gap.start()], text[gap.end() :]
        if is_moment(first) and is_moment(last) and (gap[0].strip() != "/" or on_clock(first)):
            hours = _as_hour(first), _as_hour(last)
            first, last = (hours[0], hours[1]) if hours[0] and hours[1] else (first, last)
            in_afternoon = first.removesuffix("h") + "pm"
            later, end = on_clock(in_afternoon), on_clock(last)
            is_later = "p" in last and later and end and later.minutes <= end.minutes
            return in_afternoon if is_later else first, last
    return None


def ends_of(cell: Cell) -> tuple[str, str] | None:
    """The two ends of "08:00-12:00". In "8-12" and "1-3 pm" they are hours. "Before 9" has an empty start."""
    text = time_text(cell)
    if is_moment(text) or len(text) > 80:
        return None
    if ends := _two_ends(text):
        return ends
    if not (worded := re.fullmatch(r"(\D+?)\s*(\d.*|noon)", text)):
        return None
    lead, rest = (
        {"<": "before", "<=": "before", ">": "after", ">=": "after"}.get(worded[1], worded[1]),
        worded[2],
    )
    header, moment = header_of(lead), _as_hour(rest)
    if not header.words:
        return None
    if not header.apart_from("filler", "start", "between") and (ends := _two_ends(rest)):
        return ends
    for senses in (("latest", "end"), ("earliest", "after", "start")):
        if moment and header.has(*senses) and not header.apart_from("filler", *senses):
            return ("", moment) if "end" in senses else (moment, "")
    return None


def periods_in(cell: Cell) -> list[Cell]:
    """Those of "08:00-10:00, 14:00-16:00"; or else the cell itself."""
    parts = re.split(r"\s*(?:[,;/|&+\n]|\b(?:and|or|und|y|et)\b)\s*", text_of(cell).strip())
    return list(parts) if len(parts) > 1 and all(map(ends_of, parts)) else [cell]
