"""Units of load and distance, as headers and options name them."""

import re

from ...errors import InputError

MILE, METRE = 1.609344, 0.001
Sizes = dict[str, float]
# In kilograms, in cubic metres and in kilometres.
WEIGHTS: Sizes = {r"kgs?|kilo\w*": 1, r"t|tonnes?|tons?": 1000, r"lbs?": 0.45359237}
VOLUMES: Sizes = {r"m3|cbm": 1, r"l|lit(re|er)s?": 0.001, r"ft3": 0.028316846592}
LENGTHS: Sizes = {r"kms?|kilomet\w*": 1, r"mi|miles?": MILE, r"m|met(er|re)s?": METRE}


def size_in(words: str, sizes: Sizes) -> float | None:
    """Of the unit that these words name, if they name just one."""
    found = [size for unit, size in sizes.items() if re.search(rf"\b({unit})\b", words)]
    return found[0] if len(found) == 1 else None


def load_factor(given: str, wanted: str) -> float:
    """From the unit of one header to that of another."""
    for sizes in (WEIGHTS, VOLUMES):
        if (own := size_in(given, sizes)) and (other := size_in(wanted, sizes)):
            return own / other
    return 1


def length_factor(given: str, unit: float | None) -> float:
    """From a header's length, such as miles or 100 km, to the instance's `unit`, where that is known."""
    own, times = size_in(given, LENGTHS), re.search(r"\b(?:per|pro|je|por) (10+)\b|\b(10+) (?:km|mi)", given)
    return (own / unit if own and unit else 1) * (int(times[1] or times[2]) if times else 1)


def road_unit(per_kilometre: float) -> float | None:
    """That of a matrix, by its usual entry for each kilometre in a straight line."""
    ranges = {MILE: (0.6, 0.97), 1.0: (0.97, 3), METRE: (300, float("inf"))}
    return next((unit for unit, (low, high) in ranges.items() if low < per_kilometre <= high), None)


def per_minute(speed: float | str, unit: float | None) -> float:
    """From distance per hour, or from a text such as "40 km/h", "25 mph" or "0.5/min".

    A bare number counts in the instance's `unit`, but in kilometres if that is the metre.
    """
    match = re.fullmatch(
        r"([0-9]*\.?[0-9]+(?:e-?[0-9]+)?)\s*(mph|kmh|kph|(?:km)?/(?:h|min))?", str(speed).strip().lower()
    )
    if not match or not float(match[1]):
        raise InputError(f"the speed must be above 0, such as 40, 40km/h, 25mph or 0.5/min, not {speed!r}")
    named = match[2] or "/h"
    length = "mi" if named == "mph" else "km" if "k" in named or unit == METRE else ""
    return float(match[1]) * length_factor(length, unit) / (1 if "min" in named else 60)
