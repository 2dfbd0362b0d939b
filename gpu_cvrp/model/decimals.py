"""Floats read as the decimals that they print as. kernels/packing/decimals.cuh does the same for a batch."""

from typing import Any

import numpy as np

from .arrays import blocks

WIDEST = 280  # exponent
MOST_PRINTED = (
    1_000_000  # values of one instance; past it, short floats count as the binary fractions they are
)
SHORT_DIGITS = 5  # of a float32 that somebody meant as it prints
SHAVING = 1 - 2.0**-22  # covers a division in float32, or a product with the reciprocal

POWERS = np.array([10.0**k for k in range(-WIDEST, WIDEST + 1)])
_WHOLE_POWERS = 10 ** np.arange(19, dtype=np.int64)


def power(exponents: Any) -> Any:
    """Of ten."""
    return POWERS[exponents + WIDEST]


def magnitude(values: Any) -> Any:
    """floor(log10(values)), whatever the last bit of the library's logarithm."""
    values = np.where(values > 1e-250, np.minimum(values, 1e250), 1e-250)
    guess = np.rint(np.log10(values)).astype(np.int64)
    return guess - (values < power(guess))


def shifted(values: Any, places: Any) -> Any:
    """values * 10**places, rounded only once."""
    return values * power(np.maximum(places, 0)) / power(np.maximum(-places, 0))


def _halves(values: Any) -> tuple[Any, Any]:
    spread = 134_217_729.0 * values
    high = spread - (spread - values)
    return high, values - high


def floored(values: Any, places: Any, most: int) -> Any:
    """floor(values * 10**places) as int64, at most `most`, where each value counts to 15 digits."""
    if bool(((values == np.rint(values)) & (places >= 0)).all()) and bool(
        (values * power(places) < 1e15).all()
    ):
        return np.minimum((values * power(places)).astype(np.int64), most)
    own_places = 14 - magnitude(values)
    product = shifted(values, own_places)
    digits = np.rint(product)
    # A product that ends in a half may have been rounded to it. Dekker's exact remainder says from which side.
    (a, b), (c, d) = _halves(values), _halves(power(own_places))
    remainder = np.where(own_places >= 0, a * c - product + a * d + b * c + b * d, 0.0)
    rest = product - digits
    whole = digits.astype(np.int64) + ((rest == 0.5) & (remainder > 0)) - ((rest == -0.5) & (remainder < 0))
    up, down = (
        _WHOLE_POWERS[np.minimum(np.maximum(sign * (places - own_places), 0), 18)] for sign in (1, -1)
    )
    return np.minimum(np.minimum(whole // down, most // up + 1) * up, most)


def _rounded(values: Any, places: Any) -> Any:
    return shifted(np.rint(shifted(values, places)), -places)


def _shortest(values: Any) -> Any:
    wide = values.astype(np.float64)
    places, result = int(np.finfo(values.dtype).precision) - 1 - magnitude(np.abs(wide)), wide
    for more in (3, 2, 1, 0):
        candidate = _rounded(wide, places + more)
        result = np.where(candidate.astype(values.dtype) == values, candidate, result)
    return result


def widened(values: Any) -> Any:
    """A float64 copy of an array with a row for each instance, in which float32(0.1) becomes 0.1."""
    each = values.size // max(1, len(values))
    if values.dtype not in (np.float16, np.float32) or each > MOST_PRINTED:
        return values.astype(np.float64, order="C")
    result = np.empty(values.shape, np.float64)
    with np.errstate(over="ignore", invalid="ignore"):
        for rows in blocks(len(values), 4 * each):
            result[rows] = _shortest(values[rows])
    return result


def were_float32(loads: Any) -> Any:
    """For each instance, whether its float64 loads are shares of a vehicle that were worked out in float32.

    Those fit a float32 exactly, and some have more binary digits than anybody would choose. It takes any device.
    """
    each = loads.reshape(len(loads), loads.size // max(1, len(loads)))
    shares = each.clip(0, 1)
    scaled = shares * 2.0**20
    return (shares.astype(np.float32) == each).all(axis=1) & (scaled != scaled.round()).any(axis=1)


def shaved(demands: Any) -> Any:
    """Widened float32 demands (instances, nodes, dimensions), less their rounding error.

    Fractions such as 8 / 30 then fill a vehicle exactly. Loads of whole numbers or short decimals stay.
    """
    result = np.empty(demands.shape, np.float64)
    for rows in blocks(len(demands), demands[:1].size):
        own = demands[rows]
        is_meant = _rounded(own, np.maximum(SHORT_DIGITS - 1 - magnitude(own), 0)) == own
        result[rows] = own * np.where(is_meant.all(axis=1), 1.0, SHAVING)[:, None]
    return result
