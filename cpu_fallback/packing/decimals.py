"""Floats read as the decimals that they print as. Twin of kernels/packing/decimals.cuh.

gpu_cvrp/model/decimals.py does the same for one instance. `powers` is its table of the powers of ten.
"""

import numpy as np

from ...model.decimals import WIDEST
from ..compiler.jit import Array, bits_of, from_bits, pointer, short_loop, step

LEAST_FLOAT32 = 2.0**-126  # a device flushes those below to 0
USUAL_EXPONENTS = range(-30, 23)  # binary ones, of the floats that `print_all` takes at once

# For each exponent of a float64: the largest power of ten whose inverse is above the gap between two float32s there.
# It is 0 for the unusual exponents, and any power serves for the number 0.
COARSER = np.zeros(2048)
COARSER[0] = 1
COARSER[np.add(USUAL_EXPONENTS, 1023)] = [10.0 ** (len(str(2 ** (23 - e))) - 1) for e in USUAL_EXPONENTS]


@step
def power(powers: Array, exponent: int) -> float:
    return powers[exponent + WIDEST]


@step
def magnitude(powers: Array, value: float) -> int:
    """floor(log10(value)). The binary exponent gives it, or one less."""
    value = min(value, 1e250) if value > 1e-250 else 1e-250
    least = ((bits_of(value) >> 52) - 1023) * 78913 >> 18
    return least + (value >= power(powers, least + 1))


@step
def shifted(powers: Array, value: float, places: int) -> float:
    """value * 10**places, rounded only once."""
    return value * power(powers, places) if places >= 0 else value / power(powers, -places)


@step
def rounded(powers: Array, value: float, places: int) -> float:
    return shifted(powers, np.rint(shifted(powers, value, places)), -places)


@step
def printed(powers: Array, value: float) -> float:
    """The shortest decimal that reads back as the float32 `value`."""
    places = 5 - magnitude(powers, abs(value))
    for more in range(4 if abs(value) >= LEAST_FLOAT32 else 0):
        short_loop()
        candidate = rounded(powers, value, places + more)
        if np.float32(candidate) == np.float32(value):
            return candidate
    return value


@step
def print_all(powers: Array, values: Array, count: int) -> None:
    """`printed` in place, by a loop without a branch.

    A decimal reads back as a value if it is within half the gap to the next float32. At most one multiple of
    1 / COARSER is that close, and so it is the shortest. If there is none, the next digit gives one.
    """
    scales, unusual = pointer(COARSER), False
    for at in range(count):
        value, exponent = values[at], bits_of(values[at]) >> 52 & 0x7FF
        scale, half_gap = scales[exponent], from_bits(exponent << 52) * 2.0**-24
        scale *= 1.0 if abs(np.rint(value * scale) - value * scale) < half_gap * scale else 10.0
        values[at] = np.rint(value * scale) / scale if scale else value
        unusual |= scale == 0
    for at in range(count if unusual else 0):
        values[at] = printed(powers, np.float64(np.float32(values[at])))


@step
def finest_digits(powers: Array, largest: float, ceiling: float) -> int:
    """The most decimals that keep `largest` within `ceiling`."""
    return magnitude(powers, ceiling / max(largest, 1e-200)) if largest > 0 else 0


@step
def has_digits(powers: Array, value: float, digits: int) -> bool:
    scaled = value * power(powers, digits)
    return abs(scaled - np.rint(scaled)) <= 1e-14 * scaled


@step
def product_remainder(a: float, b: float, product: float) -> float:
    """What a * b lost in being rounded to `product`, exactly (Dekker 1971)."""
    wide_a, wide_b = 134_217_729.0 * a, 134_217_729.0 * b
    high_a, high_b = wide_a - (wide_a - a), wide_b - (wide_b - b)
    low_a, low_b = a - high_a, b - high_b
    return high_a * high_b - product + high_a * low_b + low_a * high_b + low_a * low_b


@step
def floored(powers: Array, value: float, places: int, most: int) -> int:
    """floor(value * 10**places), at most `most`, where the value counts to 15 digits."""
    if value == np.rint(value) and places >= 0 and value * power(powers, places) < 1e15:
        return min(int(value * power(powers, places)), most)
    own_places = 14 - magnitude(powers, value)
    product = shifted(powers, value, own_places)
    digits = np.rint(product)
    rest = product - digits
    remainder = product_remainder(value, power(powers, own_places), product) if own_places >= 0 else 0.0
    whole = int(digits) + (rest == 0.5 and remainder > 0) - (rest == -0.5 and remainder < 0)
    gap = places - own_places
    unit = int(power(powers, min(abs(gap), 18)))
    return min(whole // unit if gap < 0 else min(whole, most // unit + 1) * unit, most)
