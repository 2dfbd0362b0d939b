"""Checks on the numbers that describe an instance."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arrays import host_array
from .decimals import widened
from .metrics import Floats
from .records.unpacked import MAX_MAGNITUDE


def checked(name: str, values: ArrayLike, *, negative: bool = False, unbounded: bool = False) -> Floats:
    """A float64 copy."""
    try:
        array = host_array(values) if hasattr(values, "__dlpack__") else np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(array.dtype)
        result = widened(array[None])[0, ...]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers in a regular array") from None
    faults = [(np.isnan(result), "is not a number")]
    if not negative:
        faults.append((result < 0, "is negative"))
    if not unbounded:
        faults.append((np.abs(result) > MAX_MAGNITUDE, f"is past {MAX_MAGNITUDE:g}"))
    for mask, cause in faults:
        if mask.any():
            at = [int(index) for index in np.argwhere(mask)[0]]
            raise InputError(f"{name}{at or ''} {cause}: {result[tuple(at)]:g}")
    return result


def frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def one_number(name: str, value: ArrayLike, *, unbounded: bool = False) -> float:
    number = checked(name, value, unbounded=unbounded)
    if number.ndim:
        raise InputError(f"{name} must be one number")
    return float(number)


def limit(name: str, value: float | None) -> float | None:
    """None for no limit."""
    number = np.inf if value is None else one_number(name, value, unbounded=True)
    return number if number <= MAX_MAGNITUDE else None


def periods(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Pairs of a start and an end, which may be inf."""
    times = checked(name, values, unbounded=True)
    if times.shape != shape:
        raise InputError(f"{name} must have shape {shape}, a start and an end, not {times.shape}")
    times[times > MAX_MAGNITUDE] = np.inf
    for at, (start, end) in enumerate(times.reshape(-1, 2).tolist()):
        if not start <= min(end, MAX_MAGNITUDE):
            where = f"{name}[{at}]" if times.ndim == 2 else name
            raise InputError(f"{where} ends at {end:g}, before it starts at {start:g}")
    return frozen(times)


def number(value: float) -> str:
    """A figure for people: no exponent at usual sizes, and no noise from binary fractions."""
    return f"{value:.12g}"
