"""Distances from coordinates: the types of TSPLIB95 (Reinelt 1995), and great-circle kilometres."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

EARTH_RADIUS_KM = 6371.0088  # the mean radius


def round_half_up(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def to_integers(values: ArrayLike, scale: float, most: int) -> NDArray[np.int64]:
    """Each value times `scale`, rounded, and at most `most`."""
    return np.minimum(round_half_up(np.asarray(values) * scale), most).astype(np.int64)


def to_tenths(values: Floats) -> Floats:
    """Cut, as in the 12th DIMACS challenge. The margin keeps a value that has one decimal as it is."""
    return np.floor(values * 10 + 1e-9) / 10


def decimal_degrees(values: Floats) -> Floats:
    """From TSPLIB95's DDD.MM."""
    return np.trunc(values) + 5.0 * (values - np.trunc(values)) / 3.0


def _euclidean(a: Floats, b: Floats) -> Floats:
    return np.sqrt(_squares(a, b))


def _squares(a: Floats, b: Floats) -> Floats:
    return np.asarray(sum((a[..., axis] - b[..., axis]) ** 2 for axis in range(a.shape[-1])))


def _manhattan(a: Floats, b: Floats) -> Floats:
    return np.abs(a - b).sum(axis=-1)


def _maximum(a: Floats, b: Floats) -> Floats:
    return np.abs(a - b).max(axis=-1)


def _pseudo_euclidean(a: Floats, b: Floats) -> Floats:
    return np.sqrt(_squares(a, b) / 10.0)


def _geographical(a: Floats, b: Floats) -> Floats:
    """Latitude and longitude as DDD.MM, with the specification's own constants."""
    a, b = (3.141592 * decimal_degrees(p) / 180.0 for p in (a, b))
    q1 = np.cos(a[..., 1] - b[..., 1])
    q2 = np.cos(a[..., 0] - b[..., 0])
    q3 = np.cos(a[..., 0] + b[..., 0])
    return 6378.388 * np.arccos(np.clip(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), -1.0, 1.0))


def _great_circle(a: Floats, b: Floats) -> Floats:
    """Latitude and longitude in decimal degrees, by the haversine formula."""
    a, b = np.radians(a), np.radians(b)
    half = np.sin(np.abs(a - b) / 2.0) ** 2
    chord = half[..., 0] + np.cos(a[..., 0]) * np.cos(b[..., 0]) * half[..., 1]
    return 2.0 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1.0)))


class Metric(NamedTuple):
    axes: int
    measure: Callable[[Floats, Floats], Floats]
    round: Callable[[Floats], Floats] = round_half_up  # what rounding="nearest" applies


METRICS = {
    "EUC_2D": Metric(2, _euclidean),
    "EUC_3D": Metric(3, _euclidean),
    "CEIL_2D": Metric(2, _euclidean, np.ceil),
    "FLOOR_2D": Metric(2, _euclidean, np.floor),
    "MAN_2D": Metric(2, _manhattan),
    "MAN_3D": Metric(3, _manhattan),
    "MAX_2D": Metric(2, _maximum),
    "MAX_3D": Metric(3, _maximum),
    "ATT": Metric(2, _pseudo_euclidean, np.ceil),
    "GEO": Metric(2, _geographical, lambda km: np.floor(km + 1.0)),
    "GREAT_CIRCLE": Metric(2, _great_circle),
}
