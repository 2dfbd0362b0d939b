"""Conversions between the units that headers and options name."""

import re

from ...errors import InputError
from .columns import Columns
from .vocabulary import Unit, header_of, unit_called

MILE, METRE = 1.609344, 0.001  # in kilometres


def minutes_in(text: str) -> float:
    """Of the unit of time that a heading names; 1 if it names none."""
    return unit.size if (unit := header_of(text).unit("span")) else 1


def kilometres_in(text: str) -> float | None:
    return unit.size if (unit := header_of(text).unit("length")) else None


def unit_name(kilometres: float | None) -> str | None:
    return next((name for name in ("km", "miles", "m") if unit_called(name).size == kilometres), None)


def load_unit(layout: Columns, column: int) -> Unit | None:
    unit = layout.unit(column, "weight") or layout.unit(column, "volume")
    layout.units |= {column: unit.name} if unit else {}
    return unit


def load_name(layout: Columns, column: int) -> str:
    """Its header, with the unit that only a mapping or its cells name."""
    unit, name = load_unit(layout, column), layout.names[column]
    is_elsewhere = (
        unit and unit != header_of(name).unit(unit.dimension) and layout.texts_of_headers[column] == name
    )
    return f"{name} ({unit.name})" if unit and is_elsewhere else name


def load_kind(layout: Columns, column: int) -> str | None:
    """What a load or a capacity measures, if it says so."""
    unit = load_unit(layout, column)
    return unit.dimension if unit else layout.words(column).load_kind


def load_factor(given: Unit | None, wanted: Unit | None) -> float:
    return given.size / wanted.size if given and wanted and given.dimension == wanted.dimension else 1


def length_factor(given: Unit | None, unit: float | None) -> float:
    """From a header's length, such as miles or 100 km, to the instance's `unit`, where that is known."""
    if given is None:
        return 1
    return given.size / (unit or unit_called(given.name).size)


def road_unit(per_kilometre: float) -> float | None:
    """That of a matrix, by its usual entry for each kilometre in a straight line."""
    ranges = {MILE: (0.6, 0.97), 1.0: (0.97, 3), METRE: (300, float("inf"))}
    return next((unit for unit, (low, high) in ranges.items() if low < per_kilometre <= high), None)


def speed_per_minute(speed: float, length: Unit | None, span: Unit | None, unit: float | None) -> float:
    """A speed without a length counts in the instance's `unit`, but in kilometres if that is the metre."""
    length = length or (unit_called("km") if unit == METRE else None)
    return speed * length_factor(length, unit) / (span.size if span else 60)


def per_minute(speed: float | str, unit: float | None) -> float:
    """From distance per hour, or from a text such as "40 km/h", "25 mph" or "0.5/min"."""
    match = re.fullmatch(
        r"([0-9]*\.?[0-9]+(?:e-?[0-9]+)?)\s*(mph|kmh|kph|(?:km)?/(?:h|min))?", str(speed).strip().lower()
    )
    if not match or not float(match[1]):
        raise InputError(f"the speed must be above 0, such as 40, 40km/h, 25mph or 0.5/min, not {speed!r}")
    named = header_of(match[2] or "")
    return speed_per_minute(float(match[1]), named.unit("length"), named.unit("span"), unit)
